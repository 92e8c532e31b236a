"""CPMpy expressions that CPMpy lacks: attributes, exact fractions and Python's floor division."""

import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, isfinite, lcm
from numbers import Integral, Real

import cpmpy  # noqa: F401  (its imports are circular, so a thread enters them at the top)
import numpy as np
from cpmpy.expressions.core import BoolVal, Expression
from cpmpy.expressions.utils import get_bounds
from cpmpy.expressions.variables import NDVarArray, _BoolVarImpl, _IntVarImpl

from cpsched.errors import InputError, quoted
from cpsched.models.rules.graph import Attribute, Rational

FLOAT_NOISE = (1e-11, 1e-15)  # how near a decimal, and a simple fraction, has to be
SIMPLE_DENOMINATOR = 10**6


def rational(value: object) -> Rational:
    """A float counts as the decimal that it prints as, but 0.1 + 0.2 and 1 / 3 as what is meant."""
    if isinstance(value, Integral | np.bool_ | BoolVal):
        return int(value)
    if not (isinstance(value, Real | Decimal) and isfinite(value)):
        raise InputError(f"{quoted(value)} is neither a finite number nor an expression")
    found = Fraction(str(value))
    if not isinstance(value, Decimal | Fraction):
        near = zip((round(found, 9), found.limit_denominator(SIMPLE_DENOMINATOR)), FLOAT_NOISE)
        found = next((x for x, noise in near if abs(x - found) <= noise * abs(found)), found)
    return int(found) if found.denominator == 1 else found


class Symbol(_IntVarImpl):
    """An attribute while a fragment is traced. There can be millions, so it holds little."""

    _value = None

    def __init__(self, attribute: Attribute, low: int, high: int) -> None:
        self.attribute, self.lb, self.ub = attribute, low, high

    @property
    def name(self) -> str:
        kind, *rest = self.attribute
        return f"{kind}({', '.join(repr(part) for part in rest if part is not None)})"


class BooleanSymbol(Symbol, _BoolVarImpl):
    lb, ub = 0, 1

    def __init__(self, attribute: Attribute) -> None:
        self.attribute = attribute


class Floor(Expression):
    """`x // y` as Python rounds it. CPMpy's own rounds towards 0."""

    def __init__(self, above: object, below: object) -> None:
        super().__init__("floor", (above, below))

    def is_bool(self) -> bool:
        return False

    def get_bounds(self) -> tuple[int, int]:
        above, below = map(Quantity.of, self.args)
        most = ceil(max(map(abs, above.get_bounds())) * below.factor)
        return -most, most


def _elementwise(
    method: Callable[["Quantity", "Quantity"], Expression],
) -> Callable[..., Expression]:
    def wrapper(self: "Quantity", other: object) -> Expression | NDVarArray:
        if isinstance(other, np.ndarray):
            each = np.frompyfunc(lambda item: method(self, Quantity.of(item)), 1, 1)
            return each(np.asarray(other)).view(NDVarArray)
        return method(self, Quantity.of(other))

    return wrapper


def _relation(relation: Callable[..., Expression]) -> Callable[..., Expression]:
    return _elementwise(lambda a, b: relation(*a.aligned(b)[:2]))


class Quantity(Expression):
    """`ticks / factor`, exactly, where `ticks` is an expression."""

    __array_ufunc__ = None  # so that NumPy defers to the methods below

    def __init__(self, ticks: Expression | int, factor: int) -> None:
        super().__init__("quantity", (ticks,))
        self.ticks, self.factor = ticks, factor

    @classmethod
    def of(cls, value: object) -> "Quantity":
        if isinstance(value, Expression):
            return value if isinstance(value, Quantity) else cls(value, 1)
        return cls(*rational(value).as_integer_ratio())

    def is_bool(self) -> bool:
        return False

    def get_bounds(self) -> tuple[int, int]:
        low, high = (Fraction(rational(end), self.factor) for end in get_bounds(self.ticks))
        return floor(low), ceil(high)

    def value(self) -> Decimal | None:
        ticks = self.ticks if isinstance(self.ticks, int) else self.ticks.value()
        return None if ticks is None else Decimal(int(ticks)) / self.factor

    def aligned(self, other: "Quantity") -> tuple[Expression | int, Expression | int, int]:
        factor = lcm(self.factor, other.factor)
        return self.ticks * (factor // self.factor), other.ticks * (factor // other.factor), factor

    def _plus(self, other: "Quantity") -> "Quantity":
        left, right, factor = self.aligned(other)
        return Quantity(left + right, factor)

    def _over(self, other: "Quantity") -> "Quantity":
        if not isinstance(other.ticks, int):
            raise InputError(
                f"it divides by {quoted(other)}, which depends on the plan; multiply both sides "
                "by that instead, or use // for a quotient that is rounded down"
            )
        return self * (Fraction(other.factor) / other.ticks)

    __add__ = __radd__ = _elementwise(_plus)
    __sub__ = _elementwise(lambda a, b: a + -b)
    __rsub__ = _elementwise(lambda a, b: -a + b)
    __mul__ = __rmul__ = _elementwise(lambda a, b: Quantity(a.ticks * b.ticks, a.factor * b.factor))
    __truediv__ = _elementwise(_over)
    __le__, __lt__, __eq__ = map(_relation, (operator.le, operator.lt, operator.eq))
    __ge__, __gt__, __ne__ = map(_relation, (operator.ge, operator.gt, operator.ne))

    def __neg__(self) -> "Quantity":
        return Quantity(-self.ticks, self.factor)

    def __abs__(self) -> "Quantity":
        return Quantity(abs(self.ticks), self.factor)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"{self.ticks}" if self.factor == 1 else f"({self.ticks}) / {self.factor}"
