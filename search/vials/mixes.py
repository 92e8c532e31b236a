"""The local search for vials of several types.

It picks how many of each type to open, for less than the best plan costs. Every vial then has the
largest capacity, and one filler that takes up what its type lacks. No two fillers fit together, so
the usual kernel changes a vial's type by exchanging them.
"""

import copy
import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from cpsched.search.arrays import Ints, ints
from cpsched.search.vials.cutting import Cutting
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.local import SLICES_A_TRY, STEPS_A_SLICE, Packing, with_fewer

MIXES_DRAWN = 3_000


def _with_fillers(instance: Instance, kinds: Ints) -> Instance:
    filled, jobs, count = copy.copy(instance), instance.jobs, len(kinds)
    lacking = jobs.capacity - instance.types.capacity[kinds]
    size = np.block([[jobs.size, ints(len(instance), 1)], [lacking, 1 + ints(count, 1)]])
    words = -(-len(size) // 64) - jobs.clashes.shape[1]
    filled.jobs = jobs._replace(
        size=size,
        capacity=np.append(jobs.capacity, 1),
        duration=np.pad(jobs.duration, (0, count)),
        deadline=np.pad(jobs.deadline, (0, count), constant_values=2 * jobs.duration.sum()),
        clashes=np.pad(jobs.clashes, ((0, count * bool(len(jobs.clashes))), (0, words))),
        name=np.arange(len(size)),
    )
    filled.due = np.pad(instance.due, (0, count), "maximum")
    filled.links = instance.links._replace(first=np.pad(instance.links.first, (0, count), "edge"))
    return filled


def _next_mix(
    cutting: Cutting, around: Ints, ceiling: float, failed: Counter[bytes], rng: np.random.Generator
) -> Ints | None:
    """One near `around` that costs less than the ceiling, and mostly one with much room."""
    types, load = cutting.types, cutting.demand @ cutting.size
    reach = rng.choice([1, 2, 2, 4, 2 + around.max() // 8])
    mixes = np.clip(
        around + rng.integers(-reach, reach + 1, (MIXES_DRAWN, len(around))), 0, types.stock
    )
    costs, spare = (
        mixes @ types.price,
        ((mixes @ types.capacity - load) / types.capacity.max(axis=0)).min(axis=1),
    )
    able = np.flatnonzero(
        (costs < ceiling) & (costs >= cutting.bound) & (spare >= 0) & mixes.any(axis=1)
    )
    appeal = np.minimum(spare[able] + 0.02, 1 + 0.02 * around.sum()) * rng.uniform(
        0.5, 1, len(able)
    )
    appeal /= [1 + 3 * failed[mixes[k].tobytes()] for k in able]
    return mixes[able[appeal.argmax()]] if len(able) else None


def descend_by_mixes(
    incumbent: BestPacking, cutting: Cutting, rng: np.random.Generator
) -> Iterator[None]:
    instance, record, types = incumbent.instance, incumbent.record, cutting.types
    prices, failed = dict(zip(types.names, types.price.tolist())), Counter[bytes]()
    for attempt in itertools.count(1):
        yield
        plan, origin = record.best, incumbent.origin(attempt)
        if plan is not None:
            origin = instance.packing_of(
                [instance.number[job] for job in vial] for vial in plan.vials
            )
        ceiling = np.inf if plan is None else sum(prices[name] for name in plan.types)
        chosen = (plan or instance.plan(origin)).types
        around = np.array([chosen.count(name) for name in types.names])
        if cutting.mix is not None and attempt % 2:
            around = np.round(cutting.mix).astype(np.int64)
        if (mix := _next_mix(cutting, around, ceiling, failed, rng)) is None:
            continue
        kinds = np.repeat(np.arange(len(mix)), mix)
        kinds = kinds[
            np.argsort((types.capacity / instance.jobs.capacity).sum(axis=1)[kinds], kind="stable")
        ]
        packing = with_fewer(instance, origin, len(kinds), rng)
        by_fill = np.argsort(
            np.bincount(packing, instance.share.sum(axis=1), len(kinds)), kind="stable"
        )
        trial = Packing(
            _with_fillers(instance, kinds), np.append(packing, by_fill), int(rng.integers(2**62))
        )
        for _ in range(SLICES_A_TRY * min(16, 1 + failed[mix.tobytes()])):
            if trial.settle(STEPS_A_SLICE):
                packing, type_of = trial.packing[: len(instance)], ints(len(kinds))
                type_of[trial.packing[len(instance) :]] = kinds
                record.offer(instance.plan(packing, type_of[packing]))
                break
            yield
            if record.best is not plan and record.model.objective is None:
                break
        failed[mix.tobytes()] += 1
