import itertools
import math

import brute
import numpy as np
import pytest
from audit.common import lone_search
from audit.vials import converged, first_lp, instance_of

import cpsched as cs
from cpsched.search.proofs import packing_bounds
from cpsched.search.vials import perfect
from cpsched.search.vials.incumbent import BestPacking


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


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spare", [0, 1])
def test_the_cover_alone_puts_cut_vials_together_again(seed, spare):
    rng = np.random.default_rng(seed)
    sizes = np.vstack([rng.multinomial(1000, rng.dirichlet([20] * 4), 2).T for _ in range(16)])
    items = [cs.Item(f"J{k}", tuple(size)) for k, size in enumerate(sizes.tolist())]
    model = cs.VialModel(cs.PackingProblem(items, capacity=(1000 + spare, 1000)))
    record, instance = lone_search(model)[0], instance_of(model)
    best = BestPacking(record, instance)
    best.raise_to(packing_bounds.volume_bound(sizes, model.data.capacity), "packing")
    assert perfect.suits(best)
    list(perfect.cover(best, first_lp(instance), rng))
    assert record.objective == 16
