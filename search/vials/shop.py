"""A vial or packing problem for the shared local search."""

from collections.abc import Callable

import numpy as np

from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Ints
from cpsched.search.local.plan import NEVER
from cpsched.search.local.shop import Draft, Shop, groups_of, left_out
from cpsched.search.local.waits import NO_WAITS
from cpsched.search.vials.jobs import Instance


def vial_shop(
    model: VialModel, instance: Instance, relaxed: Callable[[], Ints]
) -> Shop[VialSolution]:
    """`relaxed()` gives each job's vial."""
    jobs, types, ids = instance.jobs, instance.types, instance.ids
    size, kind_of = jobs.size.copy(), {name: kind for kind, name in enumerate(types.names)}
    size[:, : model.data.size.shape[1]] = model.data.size[instance.order]  # with any negative ones

    def plan_of(draft: Draft) -> VialSolution:
        vials = [[ids[j] for j in group] for group in draft.groups]
        names = [types.names[kind] for kind in draft.kinds if types.names]
        return VialSolution(vials, names, left_out(model.problem, vials))

    def draft_of(plan: VialSolution) -> Draft:
        groups = [[instance.number[job] for job in vial] for vial in plan.vials]
        return Draft(groups, [kind_of[name] for name in plan.types])

    return Shop(
        ids=ids,
        size=size,
        capacity=types.capacity,
        price=types.price,
        stock=types.stock,
        duration=jobs.duration,
        deadline=jobs.deadline if jobs.dated else np.full(len(ids), NEVER),
        due=np.zeros(len(ids), np.int64),
        additive=True,
        family=instance.family,
        clashes=instance.conflicts,
        waits=NO_WAITS,
        plan_of=plan_of,
        draft_of=draft_of,
        relaxed=lambda: groups_of(relaxed()),
    )
