"""Trials of the back ends on large numbers, where one step in many decides."""

import math

import brute

import cpsched as cs
from audit import common, groups, vials


def _close_call(rng, backend, unit, weight):
    problem = vials.awkward(rng, 4, [unit])
    model, ids = cs.VialModel(problem), [job.id for job in problem.jobs]
    factors = [rng.choice([0, 1, 1, 2, -1]) for _ in ids]
    model.minimize(
        lambda v: (
            weight * v.vials_opened + sum(f * v.completion_of(j) for f, j in zip(factors, ids))
        )
    )
    best = math.inf
    for plan in brute.sequences(ids):
        if brute.valid(problem, cs.VialSolution(plan)):
            end = groups.attributes(problem, plan)[2]
            best = min(best, weight * len(plan) + sum(f * end[j] for f, j in zip(factors, ids)))
    common.whole_model_holds(model, backend, best, small=False)


def highs(rng):
    unit = rng.choice([300, 700, 1_000, 3_000, 3_000, 6_000, 30_000, 900_000, 10**7])
    _close_call(rng, "highs", unit, unit)


def cp_sat(rng):
    unit = rng.choice([1, 1, 10**4, 10**7, 10**9, 10**9, 10**10])
    _close_call(rng, "ortools", unit, rng.choice([unit, 10**13, 10**14, 10**17]))


def sat(rng):
    unit = rng.choice([1, 10**4, 10**9])
    _close_call(rng, "pysat", unit, rng.choice([unit, 10**13, 10**17]))


TRIALS = {highs: 40, cp_sat: 40, sat: 5}
