"""Notices functions that were made in a loop, and all see its last values."""

import dis
import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path
from types import CodeType, FunctionType

from cpsched.errors import quoted

_STORES = ("STORE_NAME", "STORE_GLOBAL", "STORE_DEREF")
_UNSET = object()
DEPTH, MOST_HELD = 2, 50


class FragmentWarning(UserWarning):
    """A fragment probably does not say what its author meant."""


class Binding:
    """What a function's loop variables held when it was given to a model."""

    def __init__(self, function: FunctionType, outermost: bool) -> None:
        self.outermost = outermost
        self.function, code = function, function.__code__
        self.seen = {name: self._value(name) for name in sorted(_outer_names(code))}
        frame, self._looped = inspect.currentframe(), None
        while self.seen and self._looped is None and frame and (frame := frame.f_back):
            self._looped = _assigned_in_loops(frame.f_code).get(code)

    def _value(self, name: str) -> object:
        code, cells = self.function.__code__, self.function.__closure__ or ()
        if name not in code.co_freevars:
            return self.function.__globals__.get(name, _UNSET)
        try:
            return cells[code.co_freevars.index(name)].cell_contents
        except ValueError:
            return _UNSET

    @property
    def identity(self) -> tuple[int, ...]:
        """Equal for functions that cannot but do the same."""
        f = self.function
        defaults = (*(f.__defaults__ or ()), *(f.__kwdefaults__ or {}).values())
        return tuple(map(id, (f.__code__, f.__globals__, *(f.__closure__ or ()), *defaults)))

    def suspects(self, twin: "Binding") -> list[str]:
        """The variables that a loop has changed since, or by which a twin was meant to differ."""
        has_twin = twin.function is not self.function
        if not has_twin and twin is not self and self.outermost and twin.outermost:  # added again
            return [name for name in self.seen if _differs(self.seen[name], twin.seen[name])]
        if self._looped is None:  # the code that made it has returned
            return list(self.function.__code__.co_freevars) if has_twin else []
        names = [name for name in self.seen if name in self._looped]
        changed = [name for name in names if _differs(self.seen[name], self._value(name))]
        return changed or (names if has_twin else [])


def bindings_of(given: object, depth: int = DEPTH) -> list[Binding]:
    """Of a function, and of the user's functions that it wraps or holds in a list."""
    if isinstance(given, partial):
        return bindings_of([given.func, *given.args], depth)
    if isinstance(given, list | tuple):
        return [
            each
            for item in given[:MOST_HELD]
            if callable(item)
            for each in bindings_of(item, depth)
        ]
    if not isinstance(given, FunctionType) or (given.__module__ or "").startswith(
        ("cpsched.", "cpmpy")
    ):
        return []
    own = Binding(given, depth == DEPTH)
    held = [*own.seen.values(), *(given.__defaults__ or ())] if depth else []
    return [own, *(each for item in held for each in bindings_of(item, depth - 1))]


def warn_of_late_binding(bindings: Mapping[str, Sequence[Binding]]) -> None:
    """By the place to name in the warning."""
    last = {binding.identity: binding for own in bindings.values() for binding in own}
    for place, binding in ((place, each) for place, own in bindings.items() for each in own):
        if names := binding.suspects(last[binding.identity]):
            code, defaults = binding.function.__code__, ", ".join(f"{n}={n}" for n in names)
            warnings.warn_explicit(
                f"{place} was made in a loop, and sees the last value of "
                f"{' and '.join(map(quoted, names))}, not the one it was made with. To keep that, "
                f"write lambda v, {defaults}: ...",
                FragmentWarning,
                code.co_filename,
                code.co_firstlineno,
                Path(code.co_filename).stem,
            )
            return


def _differs(old: object, new: object) -> bool:
    simple = isinstance(old, str | int | float) and type(old) is type(new)
    return old is not _UNSET and (old != new if simple else old is not new)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(64)
def _outer_names(code: CodeType) -> set[str]:
    steps = (step for inner in _nested(code) for step in dis.get_instructions(inner))
    return {*code.co_freevars, *(step.argval for step in steps if step.opname == "LOAD_GLOBAL")}


@lru_cache(64)
def _assigned_in_loops(outer: CodeType) -> dict[CodeType, set[str]]:
    """For each function in this code, the variables that the loops around it assign."""
    found: dict[CodeType, set[str]] = {}
    for code in _nested(outer):
        steps = list(dis.get_instructions(code))
        loops = [(s.argval, s.offset) for s in steps if "JUMP_BACKWARD" in s.opname]
        for made in (step for step in steps if isinstance(step.argval, CodeType)):
            around = [range(*loop) for loop in loops if made.offset in range(*loop)]
            stores = (
                s for s in steps if s.opname in _STORES and any(s.offset in r for r in around)
            )
            found[made.argval] = {step.argval for step in stores} | found.get(code, set())
    return found
