"""What the shared engines need to know about a family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, Self, TypeAlias

import numpy as np

from cpsched.backends.registry import find_backend
from cpsched.errors import InputError, quoted
from cpsched.models.base import Model
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.problems.numbers import Number, without_noise
from cpsched.search.beam_space import BeamSpace
from cpsched.search.running.budget import Budget
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver
from cpsched.search.windows import WindowSolver

BUILT_IN = (
    *("auto", "exact", "lns", "rbs", "rbs-mh"),
    *("edd", "descent", "branch-mip", "branch-cp", "labelling"),
)

Neighbourhood: TypeAlias = Callable[[S, int, np.random.Generator], Window]


class NoWindowError(Exception):
    """A neighbourhood has returned something else, which is the argument."""


class Toolkit(ABC, Generic[S]):
    """One family's heuristics and bounds, for one solve. Only `begin` has to be given."""

    methods: tuple[str, ...] = ("auto", "exact", "lns")  # the built-in ones that the family has
    # Those of them that follow a set recipe, and so refuse a model with fragments of the user's.
    fixed_methods: tuple[str, ...] = ()
    exact_share = 1.0  # the whole model's share of `auto` on a plain problem

    def __init__(self, record: Record[S], solver: Solver) -> None:
        self.record, self.solver, self.budget = record, solver, record.budget
        self.model, self.problem = record.model, record.model.problem
        self.rng = np.random.default_rng(solver.seed)

    @classmethod
    def for_trial(cls, model: Model[S], backend: str = "ortools") -> Self:
        """For running engines by themselves: no clock ends them, and no proof."""
        budget = Budget()
        return cls(Record(model, budget, gap=-math.inf), Solver(find_backend(backend)[1], budget))

    @property
    def opaque(self) -> bool:
        """Whether the model has fragments that the engines of `tasks` do not see."""
        return not self.model.plain

    @abstractmethod
    def begin(self, start: S | None) -> None:
        """Offer a first plan and bound, or prove that there is no plan. This has to be quick."""

    def offer(self, plan: S) -> bool:
        """Check a plan, and keep it if it is valid and the best so far. Returns whether it is."""
        return self.record.offer(plan)

    def prove(self, bound: Number) -> None:
        """No plan has less of the family's own objective, under the rules not `model.waives`."""
        self.record.prove_relaxed(Proof(without_noise(bound)))

    def tasks(self) -> Sequence[Task]:
        """The compiled engines of `auto`."""
        return []

    def rule_steps(self, rng: np.random.Generator, thread: int) -> Iterator[None]:
        """One thread's compiled search under the user's rules, if the family has that."""
        self.record.usage.left |= dict.fromkeys(
            self.model.own_fragments, "the family has no interpreter"
        )
        return iter(())

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        """The built-in methods that the family runs in its own way. `begin` has offered "edd"."""
        return {"edd": lambda: None}

    def prepare(self) -> None:
        """Give methods that start from a plan a good one."""

    def solve_listed(self) -> bool:
        """Have the back end choose among all groups, if it is better at that. Returns if it did."""
        return False

    def finish(self) -> None:
        """Add to the explanation once the search has ended."""

    def describe(self, plan: S) -> None:
        """Note what has to be said of the plan that is returned, and be quick.

        The calling thread runs this, even if it has stopped waiting for the search and `finish`.
        """

    def accept(self, method: str) -> None:
        """Refuse a built-in method that this family does not have."""
        if method in BUILT_IN and method not in self.methods:
            raise self.refusal(method)
        own = next(iter(self.model.own_fragments), None)
        if method in self.fixed_methods and (own is not None or self.model.objective):
            what = "a changed objective" if own is None else f"the fragment {quoted(own)}"
            raise InputError(f'method "{method}" cannot honour {what}; use "auto" or "exact"')

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[S]]:
        """Functions of a plan, a number of jobs to free and a generator."""
        if "lns" not in self.methods:
            raise self.refusal("lns")
        return {"random jobs": lambda plan, size, rng: self.around(plan, (), size, rng)}

    def window(self, own: Neighbourhood[S], plan: S, size: int, rng: np.random.Generator) -> Window:
        """A neighbourhood's window, with what else the model's objective may need to be free."""
        given = own(plan, size, rng)
        if not isinstance(given, Window):
            raise NoWindowError(given)
        spare = given.spare if self.model.goal is None else max(1, given.spare)
        return replace(given, jobs=[str(job) for job in given.jobs], spare=spare)

    def window_solver(self) -> WindowSolver[S]:
        return WindowSolver(self.record, self.solver)

    def around(self, plan: S, jobs: Sequence[str], size: int, rng: np.random.Generator) -> Window:
        """A window of about `size` jobs in which to mend a constraint on `jobs`."""
        others = [self.problem.jobs[j].id for j in rng.permutation(len(self.problem.jobs))[:size]]
        return Window([*rng.permutation(list(jobs))[: size // 2].tolist(), *others])

    def merit(self, plan: S) -> float:
        """Breaks ties between plans of equal objective; lower is nearer to an improvement."""
        return 0.0

    def beam_space(self) -> BeamSpace[Any, S]:
        raise self.refusal("rbs")

    def sharper_beam_space(self) -> BeamSpace[Any, S]:
        """The tree for a beam that need not follow a publication."""
        return self.beam_space()

    def matheuristic(self, width: int | None) -> None:
        raise self.refusal("rbs-mh")

    def refusal(self, method: str) -> InputError:
        return InputError(
            f'method "{method}" is not for {self.problem.family} problems '
            f"(choose from {', '.join(self.methods)})"
        )
