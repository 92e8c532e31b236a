"""Back ends by name: built in, registered, from an entry point, or found by CPMpy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from typing import Any

from cpsched.backends.base import Backend
from cpsched.errors import InputError, quoted, unknown

ENTRY_POINT_GROUP = "cpsched.backends"

_BUILT_IN = {
    "ortools": ("OrToolsBackend", "CP-SAT: optimises, gives bounds, takes hints, uses all workers"),
    "pysat": ("PySatBackend", "SAT: tightens a bound, takes hints; no bound until it is done"),
    "highs": ("HighsBackend", "MIP: optimises, gives bounds, takes hints, one worker"),
}
# Those of the extra "solvers". CPMpy's own extra would bring a Choco that cannot tell a time-out.
_PACKAGES = {
    "choco": "pychoco",
    "exact": "exact",
    "pumpkin": "pumpkin-solver",
    "scip": "pyscipopt",
    "z3": "z3-solver",
}
_registered: dict[str, Backend] = {}


@dataclass(frozen=True)
class BackendInfo:
    """A back end's name, whether it can be used here, and what it does or how to get it."""

    name: str
    available: bool
    description: str


def register_backend(backend: Backend) -> None:
    """Make a back end available under its `name`, in this process."""
    _registered[_valid(backend).name] = backend


def _valid(backend: Any) -> Backend:
    if isinstance(backend, type) or not isinstance(backend, Backend):
        raise InputError(
            f"{quoted(backend)} is not a back end: give a name, or an object with `name` and "
            "`solve(request)`"
        )
    return backend


def _entry_points() -> dict[str, Any]:
    return {point.name: point for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def _cpmpy_solvers() -> dict[str, Any]:
    solvers = import_module("cpmpy").SolverLookup.base_solvers()
    return {name: kind for name, kind in solvers if name not in _BUILT_IN}


@cache
def _fault_of(name: str) -> str | None:
    """Why a solver that CPMpy finds cannot be used, if it cannot."""
    return _module("trial").fault_of(_module("generic").CpmpyBackend(name))


def _module(name: str) -> Any:
    # CPMpy's imports are circular, and fail if another thread enters them through a submodule.
    import_module("cpmpy")
    return import_module(f"{__package__}.{name}")


def _how_to_get(name: str) -> str:
    return f"pip install {_PACKAGES[name]}" if name in _PACKAGES else f'pip install "cpmpy[{name}]"'


def find_backend(backend: str | Backend) -> tuple[str, Callable[[], Backend]]:
    """The back end's name, and a function that gives it: importing a solver takes time."""
    if not isinstance(backend, str):
        given = _valid(backend)
        return given.name, lambda: given
    name = backend
    if name in _registered:
        return name, lambda: _registered[name]
    if name in _BUILT_IN:
        return name, lambda: getattr(_module(name), _BUILT_IN[name][0])()
    if point := _entry_points().get(name):
        try:
            loaded = point.load()
        except Exception as error:
            raise InputError(f"back end {quoted(name)} failed to load: {error}") from error
        plugged = _valid(loaded() if isinstance(loaded, type) else loaded)
        return name, lambda: plugged
    solvers, base = _cpmpy_solvers(), name.partition(":")[0]
    if base not in solvers:
        installed = (own for own, kind in solvers.items() if kind.supported())
        raise unknown("back end", name, [*_BUILT_IN, *_entry_points(), *_registered, *installed])
    if not solvers[base].supported():
        raise InputError(f"back end {quoted(name)} is not installed: {_how_to_get(base)}")
    if fault := _fault_of(name):
        raise InputError(f"back end {quoted(name)} is installed, but cannot work: {fault}")
    return name, lambda: _module("generic").CpmpyBackend(name)


def portable(backend: str | Backend) -> tuple[str, str | Backend]:
    """The back end's name, and what another process needs in order to find it."""
    name, _ = find_backend(backend)
    return name, _registered.get(name, name) if isinstance(backend, str) else backend


def list_backends() -> list[BackendInfo]:
    """Every back end that is here, or that could be."""
    found = {name: BackendInfo(name, True, about) for name, (_, about) in _BUILT_IN.items()}
    for name, point in _entry_points().items():
        found.setdefault(name, BackendInfo(name, True, f"plug-in: {point.value}"))
    found |= {name: BackendInfo(name, True, "registered in this process") for name in _registered}
    for name, kind in _cpmpy_solvers().items():
        installed = bool(kind.supported())
        about = "through CPMpy; no bound until it is done" if installed else _how_to_get(name)
        if installed and (fault := _fault_of(name)):
            installed, about = False, f"installed, but cannot work: {fault}"
        found.setdefault(name, BackendInfo(name, installed, about))
    return sorted(found.values(), key=lambda info: not info.available)
