"""A batch problem for the shared local search."""

from collections.abc import Callable

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.models.groups.tariff import FAR
from cpsched.problems.batch import BatchSolution
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.bits import packed
from cpsched.search.local.plan import NEVER
from cpsched.search.local.shop import Draft, Shop, left_out


def batch_shop(
    model: BatchModel, instance: Instance, relaxed: Callable[[], Draft]
) -> Shop[BatchSolution]:
    problem, data, structure = model.problem, model.data, model.structure
    ids, order, names = instance.ids, instance.order, problem.machine_names
    sizes = [[weights.get(job, 0) for job in ids] for weights, _, _ in structure.dimensions]
    deadline = np.where(data.deadline < FAR, data.deadline, NEVER)[order]
    for job, time in structure.deadlines:
        j = instance.number[job]
        deadline[j] = min(deadline[j], instance.scale.ticks(time))
    dated = "lateness" in problem.weights or "lateness" in model.rules.kinds

    def plan_of(draft: Draft) -> BatchSolution:
        batches = [[ids[j] for j in sorted(group)] for group in draft.groups]
        machines = [names[m] for m in draft.machines if problem.machines]
        starts = [instance.scale.units(start) for start in draft.starts if problem.machines]
        plan = BatchSolution(batches, left_out(problem, batches), machines, starts)
        return plan if starts else model.timed(plan)

    def draft_of(plan: BatchSolution) -> Draft:
        plan = problem.by_machine(plan)
        groups = [[instance.number[job] for job in batch] for batch in plan.batches]
        return Draft(groups, (), list(map(names.index, plan.machines)))

    return Shop(
        ids=ids,
        size=np.column_stack([data.sizes[order], *sizes]),
        capacity=np.array(
            [[*data.rooms.max(axis=0), *(own.capacity for own in structure.dimensions)]]
        ),
        price=np.ones(1, np.int64),
        stock=np.array([len(ids)]),
        duration=data.duration[order],
        deadline=deadline,
        due=data.dates[order] * dated,
        additive=False,
        family=instance.family,
        clashes=instance.conflicts,
        waits=instance.waits,
        plan_of=plan_of,
        draft_of=draft_of,
        relaxed=relaxed,
        rooms=data.rooms,
        barred=packed(data.barred[: len(names) * data.barred.any(), order]),
        longest=data.longest[order],
        may_wait=bool(problem.machines),
        tariff=data.tariff.of_jobs(order),
    )
