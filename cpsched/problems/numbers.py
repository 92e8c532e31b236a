"""Exact numbers: whole ones are `int`, the rest `Decimal`, and solvers see them as ticks."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, TypeAlias

from cpsched.errors import InputError, quoted

# Any finite real on the way in (NumPy's too); always an int or a Decimal on the way out.
Number: TypeAlias = Any

# A million values of this size still sum within 64 bits.
MOST_TICKS = 10**12
MOST_DECIMALS = 9


def exact(value: object) -> Number:
    """`value` as an int or a Decimal. A float counts as the decimal that it prints as."""
    if type(value) is int and -MOST_TICKS <= value <= MOST_TICKS:
        return value
    number = _decimal(value)
    if not number.is_finite():
        raise InputError(f"{quoted(value)} is not a finite number")
    if number.copy_abs() > MOST_TICKS:
        raise InputError(f"{quoted(value)} is beyond the limit of 10^12; use a larger unit")
    if number == number.to_integral_value():
        return int(number)
    rounded = round(number, MOST_DECIMALS)
    if rounded != number:
        raise InputError(
            f"{quoted(value)} has more than {MOST_DECIMALS} decimals; round it as you see fit"
        )
    return rounded.normalize()


def exact_sum(value: object) -> Number:
    """As `exact`, for a total or an objective, which may be far larger and finer than any datum."""
    number = _decimal(value)
    if not number.is_finite() or not -40 < number.adjusted() < 40:
        raise InputError(f"{quoted(value)} is not a number that a result can hold")
    return int(number) if number == number.to_integral_value() else number


def without_noise(value: Number) -> Number:
    """A float that a user's code has computed, as the decimal that is meant."""
    return exact_sum(round(value, MOST_DECIMALS)) if isinstance(value, float) else value


def _decimal(value: object) -> Decimal:
    if value is None:
        raise InputError("the value is missing")
    if isinstance(value, Decimal):
        return value
    if isinstance(value, Fraction):
        return Decimal(value.numerator) / value.denominator
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return Decimal(str(value))
        except InvalidOperation:
            pass
    kind = "text, not a number" if isinstance(value, str) else "not a number"
    raise InputError(f"{quoted(value)} is {kind}")


class LongDecimal(float):
    """A float that stands for a decimal with more digits than it can hold. Files get them all."""

    digits = ""


def plain(value: object) -> object:
    """The number for JSON."""
    if not isinstance(value, Decimal):
        return value
    if value == value.to_integral_value():
        return int(value)
    if Decimal(repr(float(value))) == value:
        return float(value)
    long = LongDecimal(value)
    long.digits = shown(value)
    return long


def shown(value: Number) -> str:
    """The number for people: no exponent and no trailing zeros."""
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)


@dataclass(frozen=True)
class Scale:
    """How many solver ticks make one of the user's units."""

    factor: int = 1

    @classmethod
    def fitting(cls, values: Iterable[Number], what: str) -> "Scale":
        """The coarsest scale on which all of `values` are whole."""
        present = [value for value in values if value is not None]
        factor = math.lcm(*{v.as_integer_ratio()[1] for v in present if type(v) is not int})
        largest = max(map(abs, present), default=0)
        if largest * factor > MOST_TICKS:
            raise InputError(
                f"the {what} reach {shown(largest)} in steps of {shown(Decimal(1) / factor)}, "
                "which is more than 10^12 steps; use fewer decimals"
            )
        return cls(factor)

    def ticks(self, value: Number) -> int:
        """The value in ticks, rounded down if it lies between two."""
        return math.floor(value * self.factor)

    def units(self, ticks: int) -> Number:
        whole, rest = divmod(int(ticks), self.factor)
        return Decimal(int(ticks)) / self.factor if rest else whole
