"""`compare`: instances by methods by back ends by seeds."""

import contextlib
import dataclasses
import hashlib
import io
import json
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from itertools import product
from types import FunctionType
from typing import Any, TypeVar

from cpsched.backends.base import Backend
from cpsched.backends.registry import portable
from cpsched.compare.comparison import Comparison
from cpsched.compare.executors import locally, on_cluster
from cpsched.compare.runs import Run, Store
from cpsched.errors import InputError, printable
from cpsched.family import family_of, model_for
from cpsched.files import PathLike
from cpsched.models.base import Model
from cpsched.problems import records
from cpsched.problems.base import Problem, S, Solution
from cpsched.problems.records import amount
from cpsched.reading import read
from cpsched.search.methods.names import find_method
from cpsched.search.methods.state import Method
from cpsched.solve import MOST_WORKERS, cores

T = TypeVar("T")


def compare(
    instances: Mapping[str, object] | Iterable[object],
    methods: Mapping[str, str | Method] | Iterable[str | Method] = ("auto",),
    backends: Mapping[str, str | Backend] | Iterable[str | Backend] = ("ortools",),
    seeds: Iterable[int] = (0,),
    *,
    time_limit: float = 10,
    workers: int = 1,
    processes: int | None = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    on_run: Callable[[Run], object] | None = None,
) -> Comparison:
    """Solve every combination, each in a separate process with `workers` threads.

    Instances are problems, models or paths; a mapping gives them, or methods or back ends, names.
    `processes` defaults to as many as the cores allow, and `scheduler` is the address of a Dask
    cluster to use instead. Each run is added to the CSV file `output` as it ends, and runs that are
    there already are not repeated. Ctrl-C returns the runs so far.
    """
    import cloudpickle

    limit = amount("time_limit", time_limit)
    if limit is None:
        raise InputError("time_limit: a comparison needs one")
    count = records.whole(1, MOST_WORKERS)
    workers = records.checked("workers", count, workers)
    processes = records.checked(
        "processes", count, max(1, cores() // workers) if processes is None else processes
    )
    models = _named("instance", instances, _model)
    strategies = _named("method", methods, lambda given: ((own := find_method(given)).name, own))
    solvers = _named("back end", backends, portable)
    numbers = dict.fromkeys(
        records.checked("seed", records.whole(0, 10**12), seed) for seed in seeds
    )
    store = None if output is None else Store(output)
    done = {run.key: run for run in store.runs} if store else {}
    digests = {name: _data_digest(model.problem) for name, model in models.items()}
    wanted, jobs = [], []
    for (name, model), method, backend in product(models.items(), strategies, solvers):
        mark = _fingerprint(digests[name], model, strategies[method])
        runs = [Run(name, method, backend, seed, limit, workers, mark) for seed in numbers]
        wanted += runs
        family = family_of(model.problem)
        payload = cloudpickle.dumps((family, model, strategies[method], solvers[backend]))
        jobs += [(run, payload) for run in runs if run.key not in done]
    arriving = on_cluster(jobs, scheduler) if scheduler and jobs else locally(jobs, processes)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(arriving):
        for run in arriving:
            if store:
                store.add(run)
            done[run.key] = run
            if on_run:
                on_run(run)
    found = [done[run.key] for run in wanted if run.key in done]
    return Comparison(found, len(found) == len(wanted))


def _model(given: Any) -> tuple[str | None, Model[Solution]]:
    is_path = isinstance(given, str | os.PathLike)
    return str(given) if is_path else None, model_for(read(given) if is_path else given)


def _named(noun: str, given: object, resolve: Callable[..., tuple[str | None, T]]) -> dict[str, T]:
    if isinstance(given, Mapping):
        found = {printable(str(name)): resolve(item)[1] for name, item in given.items()}
    else:
        found = {}
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        for k, (name, item) in enumerate(map(resolve, items), 1):
            name = printable(name or f"{noun} {k}")
            found[f"{name} #{k}" if name in found else name] = item
    if not found:
        raise InputError(f"a comparison needs at least one {noun}")
    return found


def _fingerprint(data: str, model: Model[S], method: Method) -> str:
    """Of the data, and of the names and plain settings of the fragments and the method."""
    parts = [list(model.fragments), list(model.own_fragments.values()), model.objective, method]
    parts += [objective for _, objective in model.later] + [sign for sign, _ in model.later]
    return "f" + _digest([data, getattr(model, "formulation", ""), _settings(parts)])[:11]


class _Describer(pickle.Pickler):
    """Writes the same bytes in every process: code goes by its name, and sets in order."""

    def persistent_id(self, obj: object) -> object:
        if isinstance(obj, set | frozenset):
            return repr(sorted(map(repr, obj)))
        return obj.__qualname__ if isinstance(obj, type | FunctionType) else None


def _data_digest(problem: Problem[S]) -> str:
    try:
        return _digest(problem.to_dict())
    except TypeError:  # a user's problem need not have a JSON form
        _Describer(content := io.BytesIO()).dump(problem)
        return hashlib.sha256(content.getvalue()).hexdigest()


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _settings(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_settings(each) for each in value]
    if dataclasses.is_dataclass(value):
        # A setting that a later release added counts only where it is used, so old runs resume.
        given = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        return [_settings(own) for f, own in given if "added" not in f.metadata or own != f.default]
    if value is None or isinstance(value, int | float | str | Decimal):
        return str(value)
    return getattr(value, "__qualname__", type(value).__qualname__)
