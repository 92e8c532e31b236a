"""What every family's variables share: hints, constants and a record of what was used."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from cpsched.magnitudes import LARGEST_EVALUATED
from cpsched.models.lazy import cp
from cpsched.models.quantity import Quantity
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import Number
from cpsched.problems.records import name as as_id

Fragment = Callable[[Any], Any]

TERMS_A_VARIABLE = 6  # what a variable costs to make and post, counted in terms

# What a fragment can depend on, as recorded in `Variables._touched`.
GROUPS, TIMES, EVERY_GROUP, OTHER = "groups", "times", "every group", "other"


@dataclass(frozen=True)
class Window:
    """A neighbourhood's choice: these jobs are free, with whatever holds them.

    `minimize(variables)` guides the search among plans that are no worse; by default it is the
    model's objective. `fragment` restricts this window only. `spare` adds empty vials or batches.
    """

    jobs: Iterable[str]
    minimize: Fragment | None = None
    fragment: Fragment | None = None
    spare: int = 0


NOTHING_FREE = Window(())


class Variables(ABC, Generic[S]):
    """The decisions of a whole model or of a window. Whatever is fixed appears as a constant."""

    def __init__(self, problem: Problem[S]) -> None:
        self.problem: Any = problem
        self._definitions: list[Any] = []
        self._all: list[Any] = []
        self._hint: list[tuple[Any, int]] = []
        self._touched: set[str] = set()
        self._constants: set[str] = set()
        self._owner: dict[str, str] = {}
        self._made: dict[Any, Any] = {}

    @abstractmethod
    def _decode(self, values: Mapping[str, int]) -> S:
        """The plan that these values, by variable name, describe."""

    @abstractmethod
    def start_of(self, job: str) -> Any:
        """When the job starts."""

    @abstractmethod
    def completion_of(self, job: str) -> Any:
        """When the job ends."""

    def _ends_by(self, job: str, time: Number) -> Any:
        return Quantity.of(self.completion_of(job)) <= time

    def _precedes(self, first: str, second: str) -> Any:
        return self.completion_of(first) <= self.start_of(second)

    def solution(self) -> S:
        """The plan that a CPMpy solver has left on these variables."""
        solved = (var for var in self._all if var.value() is not None)
        return self._decode({var.name: int(var.value()) for var in solved})

    def _id(self, job_id: object) -> str:
        return str(self.problem.job(as_id(job_id)).id)

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _boolean(self, name: str, current: bool | None, job: str | None = None) -> Any:
        return self._noted(cp.boolvar(name=name), current, job)

    def _integer(
        self, name: str, low: int, high: int, current: int | None, job: str | None = None
    ) -> Any:
        if current is not None and not low <= current <= high:
            current = None
        return self._noted(cp.intvar(int(low), int(high), name=name), current, job)

    def _defined(self, name: str, expression: Any, current: int | None, job: str | None) -> Any:
        """A variable equal to the expression, or a constant if it is a number."""
        if not hasattr(expression, "get_bounds"):
            return self._constant(name, expression, job)
        low, high = expression.get_bounds()
        var = self._integer(name, low, high, current, job)
        self._definitions.append(var == expression)
        return var

    def _constant(self, name: str, value: int, job: str | None = None) -> Any:
        """A fixed value that still behaves as a CPMpy expression, under ~ and .implies too."""
        var = self._integer(name, value, value, value, job)
        var._value = int(value)
        self._constants.add(name)
        return var

    def _noted(self, var: Any, current: int | None, job: str | None) -> Any:
        self._all.append(var)
        if current is not None:
            self._hint.append((var, int(current)))
        if job is not None:
            self._owner[var.name] = job
        return var


def weighted(weights: Iterable[Any], terms: Iterable[Any]) -> Any:
    """The weighted sum as one flat CPMpy expression, or 0 when nothing is left in it."""
    pairs = [(int(weight), term) for weight, term in zip(weights, terms) if weight]
    if not pairs:
        return 0
    return cp.expressions.core.Operator("wsum", [[w for w, _ in pairs], [t for _, t in pairs]])


def as_array(items: Sequence[Any]) -> Any:
    """A CPMpy array of expressions."""
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return cp.cpm_array(array)


def safe_to_multiply(values: Any) -> Any:
    """An array for users' fragments: of Python's own integers if products could pass 64 bits."""
    largest = int(abs(values).max(initial=0))
    return (
        values
        if largest * largest * len(values) <= LARGEST_EVALUATED // 2
        else values.astype(object)
    )
