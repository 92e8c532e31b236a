import itertools
import math

import brute
import numpy as np
import pytest
from audit.vials import converged, instance_of

import cpsched as cs
from cpsched.search import packing_bounds
from cpsched.search.vials.perfect import exact_cover


def test_cheap_bounds_see_more_than_volume():
    assert packing_bounds.martello_toth_bound(np.array([45, 45, 45, 60, 60]), 100) == (4, 45)
    assert packing_bounds.cardinality_bound(np.full(7, 34), 100).bound == 4
    assert max(p.bound for p in packing_bounds.dual_feasible_bounds(np.full(7, 34), 100)) == 4


def test_the_pattern_bound_sees_due_dates():
    assert math.ceil(converged(instance_of(cs.VialModel(brute.six_jobs(5)))).bound) == 3
    assert math.ceil(converged(instance_of(cs.VialModel(brute.six_jobs(6)))).bound) == 2


@pytest.mark.parametrize("seed", range(20))
def test_deadline_order_is_feasible_whenever_any_order_is(seed):
    problem = brute.vial_problem(seed, 5)
    loose = cs.VialProblem(problem.jobs, 99, 99, problem.max_lateness)
    instance = instance_of(cs.VialModel(loose))
    for groups in brute.partitions(list(range(5))):
        named = [[instance.ids[j] for j in sorted(group)] for group in groups]
        possible = any(
            brute.valid(loose, cs.VialSolution(order)) for order in itertools.permutations(named)
        )
        packing = instance.packing_of(groups)
        assert instance.on_time(packing) == possible == brute.valid(loose, instance.plan(packing))


def test_exact_cover_avoids_the_dead_end():
    vials = np.array([[0, 1, -1], [1, 2, -1], [2, 3, 4], [0, 4, -1]])
    assert sorted(exact_cover(vials, 5, np.random.default_rng(0))) == [[0, 1], [2, 3, 4]]
