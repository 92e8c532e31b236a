"""Python's operators as a fragment's author means them.

CPMpy refuses decimal weights, cuts them off tables, reads `/` as `//`, rounds that towards 0, and
answers `bool(a == b)` by comparing names. Sums and globals are its own classes, so no subclass can
mend this. The methods are swapped while a fragment is traced, and act as before on other threads.
"""

import dis
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import signature
from itertools import islice
from types import FrameType

import cpmpy
import numpy as np
from cpmpy.expressions import variables
from cpmpy.expressions.core import Comparison, Expression
from cpmpy.expressions.variables import _BoolVarImpl, _NumVarImpl

from cpsched.errors import InputError, quoted
from cpsched.models.rules.quantity import Floor, Quantity, rational

Method = Callable[..., object]

_BINARY: dict[str, Method] = {
    "truediv": lambda a, b: Quantity.of(a) / b,
    "floordiv": Floor,
    "mod": lambda a, b: Quantity.of(a) - Quantity.of(b) * Floor(a, b),
}
_tracing: list[int] = []  # threads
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


def _uncut(original: Method) -> Method:
    """For constraints that would cut the decimals off their table of values."""

    def method(self: Expression, *args: object, **named: object) -> None:
        if _elsewhere():
            original(self, *args, **named)
            return
        first, table = list(signature(original).bind(self, *args, **named).arguments.values())[1:]
        table = table if isinstance(table, np.ndarray) else np.array(list(table), object)
        original(self, first, np.zeros(table.shape, int))
        self.update_args((self.args[0], table))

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


def _looks_up(caller: FrameType) -> bool:
    """`x in {1, 2}` and `prices.get(x, 0)` hash x and compare nothing, so they quietly miss it."""
    code, at = caller.f_code, caller.f_lasti
    if "get" in code.co_names and (place := next(islice(code.co_positions(), at // 2, None))):
        called = (step for step in dis.get_instructions(code) if step.argval == "get")
        where = (step.positions for step in called if step.positions)
        if any((p.lineno, p.col_offset) == (place[0], place[2]) for p in where):
            return True
    return dis.opname[code.co_code[at]] == "CONTAINS_OP"


def _swaps() -> Iterator[tuple[type, str, Method]]:
    for side in ("", "r"):
        yield Expression, f"__{side}mul__", _product(vars(Expression)[f"__{side}mul__"])
        for operation, meant in _BINARY.items():
            name = f"__{side}{operation}__"
            yield Expression, name, _binary(vars(Expression)[name], meant, bool(side))
    for kind in (cpmpy.InDomain, cpmpy.Table, cpmpy.NegativeTable):
        yield kind, "__init__", _uncut(kind.__init__)
    for kind in (Expression, Comparison):
        yield kind, "__bool__", _guarded(vars(kind)["__bool__"], _outside_cpmpy)
    for kind in (Expression, Quantity, _NumVarImpl, _BoolVarImpl):
        yield kind, "__hash__", _guarded(vars(kind)["__hash__"], _looks_up)


_SWAPS = [(kind, name, vars(kind)[name], method) for kind, name, method in _swaps()]


@contextmanager
def as_meant() -> Iterator[None]:
    """Within the block, and on this thread, operators are exact or refuse."""
    # CPMpy sets this on the main thread only.
    variables._enable_strict_variable_name_check()  # noqa: SLF001
    with _lock:
        for kind, name, _, method in () if _tracing else _SWAPS:
            setattr(kind, name, method)
        _tracing.append(threading.get_ident())
    try:
        with np.errstate(over="raise"):
            yield
    finally:
        with _lock:
            _tracing.remove(threading.get_ident())
            for kind, name, original, _ in () if _tracing else _SWAPS:
                setattr(kind, name, original)
