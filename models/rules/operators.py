"""Python's operators as a fragment's author means them.

CPMpy refuses decimal weights, cuts them off tables, reads `/` as `//`, rounds that towards 0, and
answers `bool(a == b)` by comparing names. Sums and globals are its own classes, so no subclass can
mend this. The methods are swapped while a fragment is traced, and act as before on other threads.
"""

import dis
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import signature
from itertools import count
from types import FrameType

import cpmpy
import numpy as np
from cpmpy.expressions import variables
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.variables import _BoolVarImpl, _NumVarImpl

from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted
from cpsched.models.rules.binding import FragmentWarning
from cpsched.models.rules.graph import uncollected
from cpsched.models.rules.quantity import Floor, Quantity, rational

STEPS_BETWEEN_CLOCK_READINGS, LONG_SUM = 64, 8
Method = Callable[..., object]

_BINARY: dict[str, Method] = {
    "truediv": lambda a, b: Quantity.of(a) / b,
    "floordiv": Floor,
    "mod": lambda a, b: Quantity.of(a) - Quantity.of(b) * Floor(a, b),
}
_tracing: dict[int, list[Deadline]] = {}  # by thread
_steps = count()
_lock = threading.Lock()


def _product(original: Method) -> Method:
    def method(self: Expression, other: object) -> object:
        if type(other) is int or isinstance(other, Expression | np.ndarray) or _elsewhere():
            return original(self, other)
        weight = rational(other)
        return original(self, weight) if isinstance(weight, int) else Quantity.of(self) * weight

    return method


def _binary(original: Method, meant: Method, reflected: bool) -> Method:
    def method(self: Expression, other: object) -> object:
        if _elsewhere():
            return original(self, other)
        if isinstance(other, np.ndarray):
            each = np.frompyfunc(lambda item: method(self, item), 1, 1)
            return each(np.asarray(other)).view(variables.NDVarArray)
        return meant(other, self) if reflected else meant(self, other)

    return method


def keep_time() -> None:
    """Now and then, abandon a trace whose deadline has passed."""
    if next(_steps) % STEPS_BETWEEN_CLOCK_READINGS == 0:
        for deadline in _tracing.get(threading.get_ident(), ()):
            deadline.check()


def _timed(original: Method) -> Method:
    def method(self: object, argument: object) -> object:
        keep_time()
        return original(self, argument)

    return method


def _operator(name: str, *args: object) -> Operator:
    """Without CPMpy's checks of the arguments, which take most of the time."""
    made = Operator.__new__(Operator)
    Expression.__init__(made, name, args)
    return made


def _implication(original: Method) -> Method:
    def method(self: Expression, other: object, *args: object, **named: object) -> object:
        if type(other) is Comparison and not (args or named) and self.is_bool():
            return _operator("->", self, other)
        return original(self, other, *args, **named)

    return method


def _addition(original: Method) -> Method:
    """Python's `sum` would have CPMpy check every earlier term again for each new one."""

    def method(self: Expression, other: object) -> object:
        keep_time()
        if type(other) is int and other and isinstance(self, _NumVarImpl):
            return _operator("sum", self, other)
        long = (
            type(self) is Operator
            and self.name in ("sum", "wsum")
            and len(self.args[-1] if self.name == "wsum" else self.args) > LONG_SUM
        )
        if not (long and isinstance(other, Expression)) or _elsewhere():
            return original(self, other)
        terms = self.args if self.name == "sum" else (self, *[0] * LONG_SUM)
        return _operator("sum", *terms, other)

    return method


def _uncut(original: Method) -> Method:
    """For constraints that would cut the decimals off their table of values."""

    def method(self: Expression, *args: object, **named: object) -> None:
        if _elsewhere():
            original(self, *args, **named)
            return
        first, table = list(signature(original).bind(self, *args, **named).arguments.values())[1:]
        table = np.array(table if hasattr(table, "__array__") else list(table), object)
        if any(isinstance(value, Expression) for value in table.flat):
            raise InputError("its values have to be numbers; write cp.any(x == y for y in values)")
        original(self, first, np.zeros(table.shape, int))
        self.update_args((self.args[0], table))

    return method


def _unambiguous(original: Method) -> Method:
    """For `MDD`, which would drop all but the last arc that leaves a node with one value."""

    def method(self: Expression, *args: object, **named: object) -> None:
        arcs = signature(original).bind(self, *args, **named).arguments["transitions"]
        targets: dict[tuple[object, object], object] = {}
        for source, value, target in () if _elsewhere() else arcs:
            if targets.setdefault((source, value), target) != target:
                raise InputError(
                    f"its MDD has two arcs from {quoted(source)} with the value {value}; write "
                    "cp.Regular, which takes any path"
                )
        original(self, *args, **named)

    return method


def _refused(original: Method, why: str) -> Method:
    def method(self: object, *args: object, **named: object) -> object:
        if not _elsewhere():
            raise InputError(why)
        return original(self, *args, **named)

    return method


def _guarded(original: Method, misused: Callable[[FrameType], bool]) -> Method:
    def method(self: Expression) -> object:
        if not _elsewhere() and misused(sys._getframe(1)):  # noqa: SLF001
            raise InputError(
                f"Python cannot tell anything about {quoted(self)}, which depends on the plan. "
                "For `and`, `or` and `not` write &, | and ~, with each comparison in brackets; "
                "for `a <= x <= b`, (a <= x) & (x <= b); for `x in values`, "
                "cp.InDomain(x, values); for `values[x]`, cp.Element(values, x); for `if`, "
                ".implies(); and for all, any, max and min, CPMpy's own"
            )
        return original(self)

    return method


def _elsewhere() -> bool:
    return threading.get_ident() not in _tracing


def _outside_cpmpy(caller: FrameType) -> bool:
    return not caller.f_globals.get("__name__", "").startswith("cpmpy.")


def _hashed(original: Method) -> Method:
    """A set or a dictionary tells variables apart by name, whatever their values."""
    refusing = _guarded(original, lambda caller: True)

    def method(self: Expression) -> object:
        caller = sys._getframe(1)  # noqa: SLF001
        if _elsewhere() or not _outside_cpmpy(caller):
            return original(self)
        if dis.opname[caller.f_code.co_code[caller.f_lasti]] == "CONTAINS_OP":
            return refusing(self)
        if not self.is_bool():
            warnings.warn(
                f"{quoted(self)} is put in a set, or used as a key, which goes by its name and not "
                "by its value. For values, write cp.NValue, cp.Count or cp.Element",
                FragmentWarning,
                stacklevel=2,
            )
        return original(self)

    return method


def _swaps() -> Iterator[tuple[type, str, Method]]:
    for side in ("", "r"):
        yield Expression, f"__{side}mul__", _product(vars(Expression)[f"__{side}mul__"])
        for operation, meant in _BINARY.items():
            name = f"__{side}{operation}__"
            yield Expression, name, _binary(vars(Expression)[name], meant, bool(side))
    yield Expression, "__add__", _addition(vars(Expression)["__add__"])
    yield Expression, "implies", _implication(vars(Expression)["implies"])
    yield Expression, "__eq__", _timed(vars(Expression)["__eq__"])
    yield variables.NDVarArray, "__getitem__", _timed(vars(variables.NDVarArray)["__getitem__"])
    for kind in (cpmpy.InDomain, cpmpy.Table, cpmpy.NegativeTable):
        yield kind, "__init__", _uncut(kind.__init__)
    yield cpmpy.MDD, "__init__", _unambiguous(cpmpy.MDD.__init__)
    inexact = "FloatSum is not exact; write cp.sum(w * x for w, x in ...), which takes decimals"
    yield cpmpy.FloatSum, "__init__", _refused(cpmpy.FloatSum.__init__, inexact)
    for kind in (Expression, Comparison):
        yield kind, "__bool__", _guarded(vars(kind)["__bool__"], _outside_cpmpy)
    for kind in (Expression, Quantity, _NumVarImpl, _BoolVarImpl):
        yield kind, "__hash__", _hashed(vars(kind)["__hash__"])


_SWAPS = [(kind, name, vars(kind)[name], method) for kind, name, method in _swaps()]


@contextmanager
def as_meant(deadline: Deadline | None = None) -> Iterator[None]:
    """Within the block, and on this thread, operators are exact or refuse."""
    # CPMpy sets this on the main thread only.
    variables._enable_strict_variable_name_check()  # noqa: SLF001
    thread = threading.get_ident()
    with _lock:
        for kind, name, _, method in () if _tracing else _SWAPS:
            setattr(kind, name, method)
        _tracing.setdefault(thread, []).append(deadline or Deadline())
    try:
        with np.errstate(over="raise"), uncollected():
            yield
    finally:
        with _lock:
            _tracing[thread].pop()
            if not _tracing[thread]:
                del _tracing[thread]
            for kind, name, original, _ in () if _tracing else _SWAPS:
                setattr(kind, name, original)
