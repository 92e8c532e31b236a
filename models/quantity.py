"""Expressions in the user's units, for data with decimals."""

import operator
from collections.abc import Callable
from fractions import Fraction
from math import lcm
from typing import Any

from cpsched.problems.numbers import exact


class Quantity:
    """`ticks / factor`, where `ticks` is a CPMpy expression.

    Sums, differences, multiples and comparisons work on it exactly, with decimals too.
    """

    __array_ufunc__ = None  # so that NumPy numbers defer to the methods below

    def __init__(self, ticks: Any, factor: int) -> None:
        self.ticks, self.factor = ticks, factor

    @classmethod
    def of(cls, value: Any) -> "Quantity":
        if isinstance(value, Quantity):
            return value
        if hasattr(value, "get_bounds"):
            return cls(value, 1)
        return cls(*exact(value).as_integer_ratio())

    def _aligned(self, other: Any) -> tuple[Any, Any, int]:
        other = Quantity.of(other)
        factor = lcm(self.factor, other.factor)
        return self.ticks * (factor // self.factor), other.ticks * (factor // other.factor), factor

    def __add__(self, other: Any) -> "Quantity":
        left, right, factor = self._aligned(other)
        return Quantity(left + right, factor)

    def __mul__(self, other: Any) -> "Quantity":
        other = Quantity.of(other)
        return Quantity(self.ticks * other.ticks, self.factor * other.factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Quantity":
        return Quantity(-self.ticks, self.factor)

    def __abs__(self) -> "Quantity":
        return Quantity(abs(self.ticks), self.factor)

    def __sub__(self, other: Any) -> "Quantity":
        return self + -Quantity.of(other)

    def __rsub__(self, other: Any) -> "Quantity":
        return -self + other

    def _compared(self, other: Any, relation: Callable[[Any, Any], Any]) -> Any:
        left, right, _ = self._aligned(other)
        return relation(left, right)

    def __le__(self, other: Any) -> Any:
        return self._compared(other, operator.le)

    def __lt__(self, other: Any) -> Any:
        return self._compared(other, operator.lt)

    def __ge__(self, other: Any) -> Any:
        return self._compared(other, operator.ge)

    def __gt__(self, other: Any) -> Any:
        return self._compared(other, operator.gt)

    def __eq__(self, other: Any) -> Any:
        return self._compared(other, operator.eq)

    def __ne__(self, other: Any) -> Any:
        return self._compared(other, operator.ne)

    def __repr__(self) -> str:
        return f"({self.ticks}) * {Fraction(1, self.factor)}"


def in_units(ticks: Any, factor: int) -> Any:
    """The expression itself when ticks are the user's units, or else a `Quantity`."""
    return ticks if factor == 1 else Quantity(ticks, factor)
