import itertools
import math
import random

import brute
import numpy as np
import pytest

import cpsched as cs
from cpsched.search import packing_bounds
from cpsched.search.arrays import ints
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.partition import partition, possible_vials
from cpsched.search.vials.patterns import PatternLP, Patterns, rows_of
from cpsched.search.vials.perfect import exact_cover
from cpsched.search.vials.pricing import most_jobs


def instance_of(problem):
    model = cs.VialModel(problem)
    return Instance(model._data, model._structure)


def converged(instance, budget=10**6):
    singles = Patterns.of(
        instance.jobs, rows_of(np.arange(len(instance)), most_jobs(instance.jobs))
    )
    lp = PatternLP(instance.jobs, singles, singles[[]], ints(0), cs.Deadline())
    lp.budget = min(lp.budget, budget)
    for _ in lp.generate(budget):
        pass
    return lp


@pytest.mark.parametrize("seed", range(150))
def test_cheap_bounds_never_pass_the_optimum(seed):
    rng = random.Random(seed)
    room, dimensions = rng.choice([7, 12, 100]), rng.choice([1, 1, 2, 3])
    low = rng.choice([0, room // 5, room // 3])
    size = np.array(
        [[rng.randint(low, room * 2 // 3) for _ in range(dimensions)] for _ in range(7)]
    )
    groupings = brute.partitions(list(range(7)))
    best = min(
        len(g) for g in groupings if all((size[vial].sum(axis=0) <= room).all() for vial in g)
    )
    capacity = np.full(dimensions, room)
    assert (
        packing_bounds.volume_bound(size, capacity)
        <= packing_bounds.cheap_bound(size, capacity)
        <= best
    )


def test_cheap_bounds_see_more_than_volume():
    assert packing_bounds.martello_toth_bound(np.array([45, 45, 45, 60, 60]), 100) == 4
    assert packing_bounds.cardinality_bound(np.full(7, 34), 100) == 4
    assert packing_bounds.dual_feasible_bound(np.full(7, 34), 100) == 4


@pytest.mark.parametrize("seed", range(60))
def test_the_pattern_bound_and_reduced_cost_fixing(seed):
    problem = brute.vial_problem(seed, 9)
    best, instance = brute.fewest_vials(problem), instance_of(problem)
    lp = converged(instance)
    assert lp.converged
    assert lp.value - 1e-3 < lp.bound <= best
    assert math.ceil(converged(instance, budget=2).bound) <= best
    found, _ = partition(lp, possible_vials(lp, best), best, 10**6, cs.Deadline())
    assert brute.valid(problem, instance.plan(instance.packing_of(found.lists())))
    assert len(found) == best
    assert partition(lp, possible_vials(lp, best - 1), best - 1, 10**6, cs.Deadline()) == (
        None,
        True,
    )


def test_the_pattern_bound_sees_due_dates():
    assert math.ceil(converged(instance_of(brute.six_jobs(5))).bound) == 3
    assert math.ceil(converged(instance_of(brute.six_jobs(6))).bound) == 2


@pytest.mark.parametrize("seed", range(20))
def test_deadline_order_is_feasible_whenever_any_order_is(seed):
    problem = brute.vial_problem(seed, 5)
    loose = cs.VialProblem(problem.jobs, 99, 99, problem.max_lateness)
    instance = instance_of(loose)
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
