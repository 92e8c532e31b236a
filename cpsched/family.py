"""What a family of problems is made of, and the registry of families."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, Generic, NamedTuple

from cpsched.errors import InputError, quoted
from cpsched.io.reader import Reader
from cpsched.models.base import Model
from cpsched.problems.base import P, Problem, S, Solution
from cpsched.result import Result
from cpsched.search.toolkit import Toolkit
from cpsched.view import View

Sample = tuple[Any, Any, int]  # a problem or model, a method, and its iterations
Solve = Callable[[Problem[Any], float], Result]  # within a share of the time


class Settled(NamedTuple, Generic[S]):
    """A model in which nothing is left to be found first. Unless that is `proved` to be the one
    that was asked for, no plan of it is called optimal."""

    model: Model[S]
    start: S | None
    proved: bool = True
    explanation: str = ""
    statistics: Mapping[str, object] = {}


class Family(ABC, Generic[P, S]):
    """One kind of problem, P, with plans S. Subclass it, and give it to `register_family`.

    `name`, which is also the `family` of its problems, `model` and `toolkit` are enough for
    `solve`, `check` and `compare`.
    """

    name: str
    reader: Reader[P, S] = Reader()
    view: View[P, S] = View()
    generate: Callable[..., P] | None = None
    verify: Callable[..., Fraction | float] | None = None  # a model and `Evidence` to a bound

    @abstractmethod
    def model(self, problem: P) -> Model[S]:
        """The problem's default model."""

    @abstractmethod
    def toolkit(self) -> type[Toolkit[S]]:
        """Its heuristics and bounds. Import them here if that takes time."""

    def toolkit_for(self, problem: P) -> type[Toolkit[S]]:
        return self.toolkit()

    def settled(self, model: Any, start: S | None, solve: Solve) -> Settled[S]:
        """For a model with a limit that another solve has to find."""
        return Settled(model, start)

    def samples(self) -> Iterable[Sample]:
        """Small solves that between them call every kernel of the family."""
        return ()

    def formulated(self, problem: P, formulation: str) -> Model[S]:
        raise InputError(f"--formulation: a {self.name} problem has only one")

    def false_claims(self, model: Any, result: Result) -> Iterable[str]:
        """What is wrong with a result beyond its plan, which is valid, its objective and bound."""
        return ()

    def premises(self, model: Any, plan: S) -> Iterable[str]:
        """What a valid plan needs in order to be optimal, beside the bound, and is not verified."""
        return ()

    def score(self, plan: S) -> int | None:
        """What `compare` minimises where plans have no single objective."""
        return None


_families: dict[str, Family[Any, Any]] = {}


def register_family(family: Family[P, S]) -> None:
    """Make a family known by its name. It replaces an earlier one, unless that is built in."""
    if not isinstance(family, Family):
        raise InputError(f"expected an instance of a subclass of Family, not {quoted(family)}")
    name = getattr(family, "name", None)
    if not isinstance(name, str) or not name:
        raise InputError(f"{type(family).__name__} needs a name: the `family` of its problems")
    present = type(_families.get(name))
    if present is not type(family) and present.__module__.startswith("cpsched.families."):
        raise InputError(f"the family {quoted(name)} is built in; choose another name")
    _families[name] = family


def registered() -> list[Family[Problem[Solution], Solution]]:
    return list(_families.values())


def family_of(problem: Problem[S]) -> Family[Problem[S], S]:
    if (name := getattr(problem, "family", None)) not in _families:
        raise InputError(
            f"the family of {type(problem).__name__}, {quoted(name)}, is not registered; "
            "give a Family of that name to cpsched.register_family()"
        )
    return _families[problem.family]


def model_for(given: Problem[S] | Model[S]) -> Model[S]:
    """A problem's default model, or a private copy of a model."""
    if isinstance(given, Model):
        return given.copy()
    if not isinstance(given, Problem):
        hint = "; use cpsched.read() on a file" if isinstance(given, str) else ""
        raise InputError(f"expected a problem or a model, not a {type(given).__name__}{hint}")
    return family_of(given).model(given)


def plan_in(given: S | Result, model: Model[S], role: str) -> S:
    """The plan out of a result, once it is seen to be of the model's kind."""
    plan: S = given.solution if isinstance(given, Result) else given
    kind = model.problem.solution_type
    if not issubclass(type(plan), kind):
        what = "a result with no plan" if plan is None else f"a {type(plan).__name__}"
        raise InputError(f"{role}: expected a {kind.__name__} or a result with one, not {what}")
    return plan


def plan_and_problem(given: Problem[S] | Model[S], plan: Result | S) -> tuple[Problem[S], S]:
    """The problem out of a model, and the plan out of a result, once they are seen to match."""
    problem = given.problem if isinstance(given, Model) else given
    solution: S | None = plan.solution if isinstance(plan, Result) else plan
    if not isinstance(problem, Problem):
        raise InputError("expected a problem or a model, and then its result")
    if solution is None:
        raise InputError("the result has no plan to show")
    if not issubclass(type(solution), problem.solution_type):
        raise InputError(f"a {type(solution).__name__} is no plan for a {problem.family} problem")
    problem = problem.numbered() if problem.planned_by_row(solution) else problem
    for fault in problem.violations(solution):
        if fault.rule == "assignment":
            raise InputError(f"the plan is not one for this problem: {fault.message}")
    return problem, solution
