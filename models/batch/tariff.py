"""A batch problem's objective in whole numbers."""

import math
from fractions import Fraction

import numpy as np

from cpsched.errors import InputError
from cpsched.models.groups.tariff import FAR, Ints, Tariff
from cpsched.problems.batch import OBJECTIVES, BatchProblem
from cpsched.problems.numbers import Scale


def tariff_of(problem: BatchProblem, due: Ints, costs: Scale, horizon: int) -> Tariff:
    """`due` and `horizon` are in ticks, and `costs` is the scale of the setup costs."""
    counts = Scale.fitting((job.weight for job in problem.jobs), "weights")
    weight = np.array([counts.ticks(job.weight) for job in problem.jobs], np.int64)
    time, jobs = problem.scales[0].factor, len(weight)
    span = horizon + int(abs(due[due < FAR]).max(initial=0)) + 1
    dearest = costs.ticks(max(problem.setup_cost.all))
    whole = int(weight.sum())
    steps_and_most = {
        "tardiness": (time * counts.factor, whole * span),
        "completion": (time * counts.factor, whole * span),
        "tardy_jobs": (counts.factor, whole),
        "setup_cost": (costs.factor, jobs * dearest),
    }
    steps, most = zip(*(steps_and_most.get(name, (time, span)) for name in OBJECTIVES))
    each = [Fraction(problem.weights.get(name, 0)) / own for name, own in zip(OBJECTIVES, steps)]
    factor = math.lcm(*(own.denominator for own in each))
    price = {name: int(own * factor) for name, own in zip(OBJECTIVES, each)}
    if sum(own * max(1, high) for own, high in zip(price.values(), most)) > 4 * FAR:
        raise InputError(
            "objective: its values could pass 64 bits; use smaller weights, fewer decimals or "
            "coarser units"
        )
    dated = weight * (due < FAR)
    return Tariff(
        due,
        price["tardiness"] * dated,
        price["tardy_jobs"] * dated,
        price["completion"] * weight,
        price["lateness"],
        price["makespan"],
        price["running_time"],
        price["setup_cost"],
        factor,
    )
