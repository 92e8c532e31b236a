"""A kernel run as plain Python, in such a way that it can be given up half-way."""

import builtins
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

LOOPS_BETWEEN_LOOKS = 200


class GivenUpError(Exception):
    """The arguments are as they were before the call."""


def arrays_in(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    for part in value if isinstance(value, tuple) else ():
        yield from arrays_in(part)


def run_uncompiled(kernel: Any, arguments: tuple[Any, ...], give_up: Callable[[], bool]) -> Any:
    """`give_up` is asked every so often, as a loop begins."""
    loops, modules = 0, dict[str, Any]()

    def watched_range(*limits: int) -> range:
        nonlocal loops
        loops += 1
        if loops % LOOPS_BETWEEN_LOOKS == 0 and give_up():
            raise GivenUpError
        return builtins.range(*limits)

    def names_of(given: dict[str, Any]) -> Any:
        """A copy of a module, in which every kernel and every module of ours is plain."""
        if (name := given["__name__"]) not in modules:
            modules[name] = types.SimpleNamespace(**{**given, "range": watched_range})
            vars(modules[name]).update({key: plain(each) for key, each in given.items()})
        return modules[name]

    def plain(value: Any) -> Any:
        if type(value) is type(kernel):
            names = vars(names_of(value.py_func.__globals__))
            return types.FunctionType(
                value.py_func.__code__, names, None, value.py_func.__defaults__
            )
        ours = isinstance(value, types.ModuleType) and value.__name__.startswith("cpsched.search")
        return names_of(vars(value)) if ours else value

    saved = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
    try:
        with np.errstate(all="ignore"):
            return _native(plain(kernel)(*arguments))
    except Exception as error:
        for array, copy in saved:
            array[...] = copy
        raise GivenUpError from error


def _native(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_native, value))
    return value.item() if isinstance(value, np.generic) else value
