"""Trials of the back ends: on bare rows, and on large numbers, where one step in many decides."""

import itertools
import math
import operator
from unittest.mock import patch

import brute
import cpmpy as cp
import numpy as np

import cpsched as cs
from audit import common, groups, vials
from cpsched.backends.ortools import OrToolsBackend
from cpsched.backends.pysat import PySatBackend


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


def linear_rows(rng):
    """Rows go past CPMpy's transformations, to diagrams or adders, at once or when broken."""
    flags = [cp.boolvar(name=f"b{k}") for k in range(8)]
    variables = [*flags, cp.intvar(-1, 2, name="n")]
    domains = [range(2)] * 8 + [range(-1, 3)]

    def literal(k):
        return (flags[k], lambda x: x[k]) if rng.random() < 0.7 else (~flags[k], lambda x: 1 - x[k])

    def row(relation, weights, terms, side):
        total = cp.sum([w * term for w, (term, _) in zip(weights, terms)])
        return relation(total, side), lambda x: relation(
            sum(w * value(x) for w, (_, value) in zip(weights, terms)), side
        )

    rows = []
    for _ in range(rng.randint(0, 2)):
        rivals = [literal(k) for k in rng.sample(range(8), rng.randint(2, 7))]
        rows.append(row(rng.choice([operator.le, operator.eq]), [1] * 7, rivals, 1))
    for _ in range(rng.randint(1, 3)):
        terms = [literal(rng.randrange(8)) for _ in range(rng.randint(1, 9))]
        terms += [(variables[8], lambda x: x[8])] * (rng.random() < 0.3)
        weights = [rng.choice([1, 1, 2, 3, 5, 9, 14, -1, -4]) for _ in terms]
        relation = rng.choice([operator.le, operator.lt, operator.ge, operator.gt, operator.eq])
        rule, holds = row(relation, weights, terms, sum(w for w in weights if rng.random() < 0.4))
        guard, given = literal(rng.randrange(8))
        implied = guard.implies(rule), lambda x, given=given, holds=holds: holds(x) or not given(x)
        rows.append(rng.choice([(rule, holds), implied]))
    costs = [rng.choice([-7, -3, -1, 2, 5]) for _ in variables]
    model = cp.Model([rule for rule, _ in rows], minimize=cp.sum(np.array(costs) * variables) + 3)
    valid = [x for x in itertools.product(*domains) if all(holds(x) for _, holds in rows)]
    best = min((3 + np.dot(costs, x) for x in valid), default=None)
    with (
        patch("cpsched.backends.clauses.MOST_EDGES", rng.choice([0, 3_000])),
        patch("cpsched.backends.pysat.MOST_CONDITIONAL", rng.choice([0, 1_000])),
    ):
        for backend in (OrToolsBackend(), PySatBackend()):
            answer = backend.solve(cs.Request(model))
            assert (answer.status, answer.bound) == ("optimal" if valid else "infeasible", best)
            assert not valid or tuple(answer.values[var.name] for var in variables) in valid


TRIALS = {linear_rows: 200, highs: 40, cp_sat: 40, sat: 5}
