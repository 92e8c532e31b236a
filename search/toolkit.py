"""What the shared engines need to know about a family."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.models.variables import Window
from cpsched.search.state import Method, Search

if TYPE_CHECKING:
    from cpsched.search.beam import BeamSpace

BUILT_IN = (
    *("auto", "exact", "lns", "rbs", "rbs-mh"),
    *("edd", "descent", "branch-mip", "branch-cp", "labelling"),
)

Neighbourhood: TypeAlias = Callable[[Any, int, np.random.Generator], Window]


class Task(NamedTuple):
    """Work that yields after each short step, and its share of the processor.

    A step may yield a new share. A `late` task waits until the others have had a moment, in which
    they often finish the job.
    """

    name: str
    steps: Iterator[float | None]
    share: float = 1.0
    late: bool = False


class Toolkit(ABC):
    """One family's heuristics and bounds, for one solve."""

    # The built-in methods that the family has. Those not shared are methods of this class.
    methods: tuple[str, ...]
    # Those of them that follow a set recipe, and so refuse a model with fragments of the user's.
    fixed_methods: tuple[str, ...] = ()
    # The whole model's share of `auto` on a plain problem.
    exact_share = 0.0

    def __init__(self, search: Search) -> None:
        self.search = search
        self.problem: Any = search.model.problem

    @property
    def model(self) -> Any:
        return self.search.model

    @property
    def opaque(self) -> bool:
        """Whether the model has fragments that compiled search cannot see."""
        return not self.model.plain

    @abstractmethod
    def begin(self, start: Any) -> None:
        """Offer a first plan and bound, or prove that there is no plan. This has to be quick."""

    @abstractmethod
    def tasks(self) -> Sequence[Task]:
        """The compiled engines of `auto`."""

    def prepare(self) -> None:  # noqa: B027
        """Give methods that start from a plan a good one."""

    def edd(self) -> None:  # noqa: B027
        """Due-date order, which `begin` has offered."""

    def finish(self) -> None:  # noqa: B027
        """Add to the explanation once the search has ended."""

    def accept(self, method: str) -> None:
        """Refuse a built-in method that this family does not have."""
        if method in BUILT_IN and method not in self.methods:
            raise self.refusal(method)
        if method in self.fixed_methods and not self.model.plain:
            own = next(iter(self.model.own_fragments), None)
            what = "a changed objective" if own is None else f"the fragment {quoted(own)}"
            raise InputError(f'method "{method}" cannot honour {what}; use "auto" or "exact"')

    def run(self, method: Method) -> None:
        """Run a method, with the clock stopped while any kernel compiles."""
        from cpsched.search.kernels import uncounted_compilation

        with uncounted_compilation(self.search.deadline):
            method.run(self.search)

    def neighbourhoods(self) -> Mapping[str, Neighbourhood]:
        """Functions of a plan, a number of jobs to free and a generator."""
        raise self.refusal("lns")

    def around(self, plan: Any, jobs: Sequence[str], size: int, rng: np.random.Generator) -> Window:
        """A window of about `size` jobs in which to mend a constraint on `jobs`."""
        raise self.refusal("lns")

    def merit(self, plan: Any) -> float:
        """Breaks ties between plans of equal objective; lower is nearer to an improvement."""
        return 0.0

    def beam_space(self) -> "BeamSpace[Any]":
        raise self.refusal("rbs")

    def refusal(self, method: str) -> InputError:
        return InputError(
            f'method "{method}" is not for {self.problem.family} problems '
            f"(choose from {', '.join(self.methods)})"
        )
