"""The back-end protocol, and what its implementations share."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

from cpsched.deadline import Deadline
from cpsched.magnitudes import reach
from cpsched.result import Status

Values = Mapping[str, int]

CONSTRAINTS_BETWEEN_CLOCK_READINGS = 100


class BackendError(Exception):
    """The back end crashed, or gave an answer that cannot be right."""


@dataclass(frozen=True)
class Request:
    """One model to minimise, or to satisfy if it has no objective.

    `hint` pairs variables with promising values, and may be partial or infeasible. `effort`, when
    set, asks for about that many seconds of work counted in a repeatable way (conflicts, nodes).
    `report(values, bound)` takes solutions as they are found; calling it is optional.
    `lean` says that the linear relaxation has proved of no use, so a solver may do without it.
    """

    model: Any
    hint: Sequence[tuple[Any, int]] = ()
    deadline: Deadline = field(default_factory=Deadline)
    seed: int = 0
    workers: int = 1
    effort: float | None = None
    report: Callable[[Values, int | None], object] = lambda values, bound: None
    lean: bool = False

    @cached_property
    def variables(self) -> list[Any]:
        """The model's variables."""
        from cpmpy.transformations.get_variables import get_variables_model

        return list(get_variables_model(self.model))

    @cached_property
    def largest(self) -> int:
        """No sum, product or number in the model is larger than this."""
        return max([reach(self.model.objective_), *map(reach, chunks(self))])

    def current_values(self) -> dict[str, int]:
        """The values that a CPMpy solver has just left on the variables, by name."""
        return {var.name: int(var.value()) for var in self.variables if var.value() is not None}


@dataclass(frozen=True)
class Answer:
    """A back end's outcome. "optimal", "infeasible" and `bound` must all be proved.

    `values` maps variable names to values, and is None without a solution.
    """

    status: Status
    values: Values | None = None
    bound: int | None = None
    build_seconds: float = 0.0


@runtime_checkable
class Backend(Protocol):
    """A solver of CPMpy models.

    Five attributes are optional. `isolate` is "never" (the default), "whole" or "always", and says
    which solves run in a child process, where a crash or an overrun is contained.
    If `survives_fork` is False, that child is no copy of this process, and is sent the back end.
    `terms_per_second` is how fast models load, and is used to refuse those that are too large.
    `largest_trusted` is the largest value in a model on which its proofs count, 2^50 by default.
    With `prefers_lists`, `exact` gives it a small plain vial problem as a choice among all vials.
    """

    @property
    def name(self) -> str: ...

    def solve(self, request: Request) -> Answer: ...


def not_an_answer(given: object) -> str:
    return f"it returned a {type(given).__name__}, not an Answer"


def changed(request: Request, **fields: Any) -> Request:
    """The request with other settings, keeping what has been worked out about its model."""
    twin = copy.copy(request)
    vars(twin).update(fields)
    return twin


def chunks(request: Request) -> Iterator[list[Any]]:
    """The constraints in small lots, since nothing can interrupt CPMpy's transformations."""
    constraints, size = request.model.constraints, CONSTRAINTS_BETWEEN_CLOCK_READINGS
    for first in range(0, len(constraints), size):
        request.deadline.check()
        yield constraints[first : first + size]


def load(solver: Any, request: Request) -> None:
    """Post the model to a CPMpy solver interface."""
    for chunk in chunks(request):
        solver.add(chunk)
    if request.model.objective_ is not None:
        solver.minimize(request.model.objective_)
    request.deadline.check()


def known_hints(request: Request) -> list[tuple[Any, int]]:
    """The hints for variables that the model uses."""
    names = {var.name for var in request.variables}
    return [(var, int(value)) for var, value in request.hint if var.name in names]


def value_at(expression: Any, values: Values) -> int:
    """The expression's value in a solution."""
    from cpmpy.transformations.get_variables import get_variables

    for var in get_variables(expression):
        value = values[var.name]
        var._value = bool(value) if var.is_bool() else int(value)  # noqa: SLF001
    return int(expression.value())
