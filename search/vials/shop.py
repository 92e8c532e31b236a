"""A vial or packing problem for the shared local search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cpsched.models.groups.tariff import Tariff
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import ints
from cpsched.search.local.plan import NEVER
from cpsched.search.local.shop import Draft, Shop, left_out
from cpsched.search.local.waits import no_waits
from cpsched.search.vials.jobs import Instance


def vial_shop(
    model: VialModel, instance: Instance, relaxed: Callable[[], Draft]
) -> Shop[VialSolution]:
    jobs, types, ids, data = instance.jobs, instance.types, instance.ids, model.data
    size, kind_of = jobs.size.copy(), {name: kind for kind, name in enumerate(types.names)}
    size[:, : data.size.shape[1]] = data.size[instance.order]  # with any negative ones
    deadline, machines = data.deadline[instance.order], max(1, len(data.machines))

    def plan_of(draft: Draft) -> VialSolution:
        vials = [[ids[j] for j in group] for group in draft.groups]
        absent = left_out(model.problem, vials)
        if types.names and vials and not draft.kinds:
            counts = list(map(len, vials))
            vial_at, machine_at = np.repeat([range(len(vials)), draft.machines], counts, axis=1)
            typed = instance.plan_of(np.concatenate(draft.groups), vial_at, None, machine_at)
            return replace(typed, left_out=absent)
        names = [types.names[kind] for kind in draft.kinds if types.names]
        return VialSolution(
            vials, names, absent, [data.machines[m] for m in draft.machines if data.machines]
        )

    def draft_of(plan: VialSolution) -> Draft:
        plan = model.problem.by_machine(plan)
        groups = [[instance.number[job] for job in vial] for vial in plan.vials]
        lines = list(map(data.machines.index, plan.machines))
        return Draft(groups, [kind_of[name] for name in plan.types], lines)

    return Shop(
        ids=ids,
        size=size,
        capacity=types.capacity,
        price=types.price,
        stock=types.stock,
        duration=jobs.duration,
        deadline=np.where(deadline < data.total, deadline, 2 * data.total if data.dated else NEVER),
        due=np.zeros(len(ids), np.int64),
        additive=True,
        family=instance.family,
        clashes=instance.conflicts,
        waits=no_waits(machines),
        plan_of=plan_of,
        draft_of=draft_of,
        relaxed=relaxed,
        rooms=ints(machines, 0),
        barred=np.zeros((0, 0), np.uint64),
        longest=np.full(len(ids), NEVER),
        may_wait=False,
        tariff=Tariff.free(len(ids))._replace(factor=model.objective_scale.factor),
    )
