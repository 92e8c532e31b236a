"""`compare`: instances by methods by back ends by seeds."""

import contextlib
import dataclasses
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from itertools import product
from typing import Any

from cpsched.backends.registry import portable
from cpsched.compare.comparison import Comparison
from cpsched.compare.executors import locally, on_cluster
from cpsched.compare.runs import Run, Store
from cpsched.errors import InputError, printable
from cpsched.family import model_for
from cpsched.files import PathLike
from cpsched.io.reading import read
from cpsched.models.base import Model
from cpsched.problems import records
from cpsched.problems.records import amount
from cpsched.search.methods import find_method
from cpsched.solve import MOST_WORKERS, cores


def compare(
    instances: Mapping[str, Any] | Iterable[Any],
    methods: Mapping[str, Any] | Iterable[Any] = ("auto",),
    backends: Mapping[str, Any] | Iterable[Any] = ("ortools",),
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
    done = {run._key: run for run in store.runs} if store else {}
    wanted, jobs = [], []
    for (name, model), method, backend in product(models.items(), strategies, solvers):
        runs = [
            Run(
                name, method, backend, seed, limit, workers, _fingerprint(model, strategies[method])
            )
            for seed in numbers
        ]
        wanted += runs
        payload = cloudpickle.dumps((model, strategies[method], solvers[backend]))
        jobs += [(run, payload) for run in runs if run._key not in done]
    arriving = on_cluster(jobs, scheduler) if scheduler and jobs else locally(jobs, processes)
    with contextlib.suppress(KeyboardInterrupt), contextlib.closing(arriving):
        for run in arriving:
            if store:
                store.add(run)
            done[run._key] = run
            if on_run:
                on_run(run)
    found = [done[run._key] for run in wanted if run._key in done]
    return Comparison(found, len(found) == len(wanted))


def _model(given: Any) -> tuple[str | None, Model[Any]]:
    is_path = isinstance(given, str | os.PathLike)
    return str(given) if is_path else None, model_for(read(given) if is_path else given)


def _named(
    noun: str, given: Any, resolve: Callable[[Any], tuple[str | None, Any]]
) -> dict[str, Any]:
    if isinstance(given, Mapping):
        found = {printable(str(name)): resolve(item)[1] for name, item in given.items()}
    else:
        found = {}
        single = isinstance(given, str) or not isinstance(given, Iterable)
        for k, (name, item) in enumerate(map(resolve, [given] if single else given), 1):
            name = printable(name or f"{noun} {k}")
            found[f"{name} #{k}" if name in found else name] = item
    if not found:
        raise InputError(f"a comparison needs at least one {noun}")
    return found


def _fingerprint(model: Model[Any], method: Any) -> str:
    """Of the data, and of the names and plain settings of the fragments and the method."""
    data = model._cached("digest", lambda: _digest(model.problem.to_dict()))
    parts = [list(model.fragments), list(model.own_fragments.values()), model.objective, method]
    return "f" + _digest([data, getattr(model, "formulation", ""), _settings(parts)])[:11]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _settings(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_settings(each) for each in value]
    if dataclasses.is_dataclass(value):
        return [_settings(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if value is None or isinstance(value, int | float | str | Decimal):
        return str(value)
    return getattr(value, "__qualname__", type(value).__qualname__)
