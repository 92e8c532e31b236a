"""`Search`: one running solve, as a method sees it."""

from typing import Generic, Protocol, runtime_checkable

from cpsched.models.base import Model
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.problems.numbers import Number
from cpsched.result import METHOD
from cpsched.search.running.proofs import Proof
from cpsched.search.toolkit import Toolkit


@runtime_checkable
class Method(Protocol):
    """A search strategy. It offers plans and bounds to `search` until it ends or that is done."""

    @property
    def name(self) -> str: ...

    def run(self, search: "Search[S]") -> None: ...


class Search(Generic[S]):
    """One running solve, as a method sees it. It may be used from several threads."""

    def __init__(self, toolkit: Toolkit[S]) -> None:
        self.toolkit, self.record, self.solver = toolkit, toolkit.record, toolkit.solver
        self.deadline, self.workers = toolkit.budget.deadline, toolkit.budget.workers
        self.rng, self.seed, self.statistics = toolkit.rng, self.solver.seed, self.record.statistics

    @property
    def model(self) -> Model[S]:
        return self.record.model

    @property
    def best(self) -> S | None:
        return self.record.best

    @property
    def objective(self) -> Number | None:
        return self.record.objective

    @property
    def bound(self) -> Number | None:
        """No plan has an objective below this."""
        return self.record.bound

    @property
    def done(self) -> bool:
        """Whether the search should stop: it is proved, out of time or out of iterations."""
        return self.record.done

    @property
    def iterations(self) -> int:
        return self.record.budget.iterations

    @iterations.setter
    def iterations(self, count: int) -> None:
        self.record.budget.iterations = count

    def offer(self, plan: S) -> bool:
        """Check a plan, and keep it if it is valid and the best so far. Returns whether it is."""
        return self.record.offer(plan)

    def prove(self, bound: Number) -> None:
        """Record that no plan of the whole model has an objective below `bound`."""
        self.record.prove(Proof(bound, METHOD))

    def solve_window(
        self, plan: S, window: Window, seconds: float = 0.5, soft: bool = False
    ) -> tuple[S | None, bool]:
        """The best plan found in a window on `plan`, or None, and whether the window is exhausted.

        With `soft`, as few of the user's constraints as possible are broken, rather than none.
        """
        return self.solver.solve_window(self.model, plan, window, seconds, soft)
