"""A batch problem for the shared local search."""

from collections.abc import Callable

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.arrays import Ints
from cpsched.search.local.plan import NEVER
from cpsched.search.local.shop import Draft, Shop, groups_of, left_out


def batch_shop(
    model: BatchModel, instance: Instance, relaxed: Callable[[], Ints]
) -> Shop[BatchSolution]:
    """`relaxed()` gives each job's batch."""
    jobs, ids, structure, ticks = instance.jobs, instance.ids, model.structure, instance.scale.ticks
    sizes = [[weights.get(job, 0) for job in ids] for weights, _, _ in structure.dimensions]
    deadlines, due = {job: ticks(time) for job, time in structure.deadlines}, jobs.due
    if "lateness" in model.rules.kinds:
        due = np.array([ticks(model.problem.job(job).due) for job in ids])

    def plan_of(draft: Draft) -> BatchSolution:
        batches = [[ids[j] for j in sorted(group)] for group in draft.groups]
        return BatchSolution(batches, left_out(model.problem, batches))

    return Shop(
        ids=ids,
        size=np.column_stack([jobs.size, *sizes]),
        capacity=np.array([[jobs.capacity, *(each.capacity for each in structure.dimensions)]]),
        price=np.ones(1, np.int64),
        stock=np.array([len(ids)]),
        duration=jobs.duration,
        deadline=np.array([min(NEVER, deadlines.get(job, NEVER)) for job in ids]),
        due=due,
        additive=False,
        family=instance.family,
        clashes=instance.conflicts,
        waits=instance.waits,
        plan_of=plan_of,
        draft_of=lambda plan: Draft([[instance.number[j] for j in own] for own in plan.batches]),
        relaxed=lambda: groups_of(relaxed()),
    )
