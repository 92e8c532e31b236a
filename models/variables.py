"""The vocabulary of fragments: a plan's attributes, as CPMpy expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import InputError
from cpsched.magnitudes import LARGEST_EVALUATED
from cpsched.models.encoding import Encoding
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Rational
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.records import name as as_id

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression
    from cpmpy.expressions.variables import NDVarArray

Fragment = Callable[[Any], object]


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


@dataclass(frozen=True)
class Reduction:
    """A built-in fragment that states no rule, and lets a back end skip plans that are no better.

    Its rows are in the family's encoding, which leaves them out wherever a user's rule could tell.
    """

    about: str

    def __call__(self, v: object) -> list[Expression]:
        return []


class Variables(Generic[S]):
    """What fragments are written in. They stand for any plan, unless `to_cpmpy` has made them."""

    def __init__(self, problem: Problem[S], encoding: Encoding[S] | None = None) -> None:
        self.problem, self._encoding = problem, encoding
        self.declared: dict[Attribute, Expression] = {}

    def integer(self, attribute: Attribute, low: int, high: int, factor: int = 1) -> Expression:
        """An attribute that is a whole number from `low` to `high`, divided by `factor`."""
        from cpsched.models.rules.quantity import Quantity, Symbol

        if attribute not in self.declared:
            self.declared[attribute] = (
                self._encoding.exposed(attribute)
                if self._encoding
                else Symbol(attribute, low, high)
            )
        ticks = self.declared[attribute]
        return ticks if factor == 1 else Quantity.of(ticks) / factor

    def boolean(self, attribute: Attribute) -> Expression:
        """An attribute that is true or false."""
        if attribute not in self.declared:
            self.declared[attribute] = self._booleans([attribute])[0]
        return self.declared[attribute]

    def _booleans(self, attributes: Iterable[Attribute]) -> NDVarArray:
        from cpsched.models.rules.operators import keep_time
        from cpsched.models.rules.quantity import BooleanSymbol

        if encoding := self._encoding:
            return as_array([encoding.exposed(each, boolean=True) for each in attributes])
        symbols = []
        for each in attributes:
            keep_time()
            symbols.append(BooleanSymbol(each))
        return as_array(symbols)

    def is_scheduled(self, job: str) -> Expression:
        """Whether the job runs, as every job does unless the family can leave some out."""
        self._id(job)
        return cp.BoolVal(True)

    def start_of(self, job: str) -> Expression:
        """When the job starts."""
        raise InputError(f"a {self.problem.family} problem has no times")

    def completion_of(self, job: str) -> Expression:
        """When the job ends."""
        return self.start_of(job) + self.problem.job(self._id(job)).duration

    def solution(self) -> S:
        """The plan that a CPMpy solver has left on the variables of `to_cpmpy`."""
        if self._encoding is None:
            raise InputError("a fragment speaks of every plan at once, so it has no solution()")
        solved = (var for var in self._encoding.variables if var.value() is not None)
        return self._encoding.decode({var.name: int(var.value()) for var in solved})

    def _id(self, job: object) -> str:
        return str(self.problem.job(as_id(job)).id)


def steps(value: Number, scale: Scale) -> Rational:
    """The value in steps, unrounded."""
    ticks = value * scale.factor
    return int(ticks) if ticks == int(ticks) else Fraction(ticks)


def as_array(items: Sequence[Expression]) -> NDVarArray:
    return cp.cpm_array(np.fromiter(items, object, len(items)))


def safe_to_multiply(values: NDArray[np.int64]) -> NDArray[np.int64] | NDArray[np.object_]:
    """An array for users' fragments: of Python's own integers if products could pass 64 bits."""
    largest = int(abs(values).max(initial=0))
    safe = largest * largest * len(values) <= LARGEST_EVALUATED // 2
    return values if safe else values.astype(object)
