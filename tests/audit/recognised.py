"""Trials of rules that are recognised: each spelling, and each engine that then relies on it."""

import itertools
import math
from functools import cache

import brute
import cpmpy as cp

import cpsched as cs
from audit import common, groups, vials
from cpsched.search.vials import relaxation, stations
from cpsched.search.vials.incumbent import BestPacking


def spelt(rng, ids):
    """A fragment, and a test of one vial that says the same."""
    (i, a), (j, b) = rng.sample(list(enumerate(ids)), 2)
    use, most = [rng.randint(0, 4) for _ in ids], rng.randint(4, 7)
    some = rng.sample(ids, 3)

    def each(rule):
        return lambda v: [rule(v, k) for k in v.vials]

    def load(v, k):
        return cp.sum(use * v.assigned[:, k])

    apart = [
        lambda v: abs(v.vial_of(a) - v.vial_of(b)) >= 1,
        lambda v: (v.vial_of(a) < v.vial_of(b)) | (v.vial_of(a) > v.vial_of(b)),
        lambda v: ~(v.vial_of(a) == v.vial_of(b)),
        each(lambda v, k: ~(v.assigned[i, k] & v.assigned[j, k])),
        each(lambda v, k: v.assigned[i, k].implies(v.vial_of(b) != k)),
        each(lambda v, k: v.assigned[i, k] + v.assigned[j, k] <= 1),
    ]
    together = [
        lambda v: cp.max([v.vial_of(a), v.vial_of(b)]) <= cp.min([v.vial_of(a), v.vial_of(b)]),
        each(lambda v, k: v.assigned[i, k] == v.assigned[j, k]),
    ]
    limited = [
        each(lambda v, k: load(v, k) <= most),
        each(lambda v, k: 0.5 * load(v, k) < (most + 1) / 2),
        each(lambda v, k: most * v.opened[k] - load(v, k) >= 0),
        each(lambda v, k: v.opened[k].implies(load(v, k) <= most)),
    ]
    kinds = [
        (apart, lambda vial: not {a, b} <= vial),
        (together, lambda vial: (a in vial) == (b in vial)),
        (limited, lambda vial: sum(use[ids.index(job)] for job in vial) <= most),
        ([each(lambda v, k: v.count_of(k) < 3)], lambda vial: len(vial) < 3),
        (
            [each(lambda v, k: sum(v.vial_of(job) == k for job in some) <= 1)],
            lambda vial: len(vial & set(some)) <= 1,
        ),
    ]
    spellings, meaning = rng.choice(kinds)
    return rng.choice(spellings), meaning


def bounds(rng):
    problem = vials.awkward(rng, 8, [1]) if rng.random() < 0.7 else vials.packing(rng, 8)
    model, ids = cs.VialModel(problem), [job.id for job in problem.jobs]
    chosen = [spelt(rng, ids) for _ in range(rng.randint(1, 6))]
    for fragment, _ in chosen:
        model.add(fragment)
    best = brute.fewest_vials(problem, (), lambda vial: all(test(vial) for _, test in chosen))
    result = cs.solve(model, workers=1, max_iterations=12)
    common.result_holds(model, result, best)
    assert not model.structure.opaque
    instance = vials.instance_of(model)
    if best < math.inf and not instance.has_credit:
        lp = vials.converged(instance)
        shown = math.ceil(lp.bound)
        assert (
            common.certified(model, lp.proof[0].certificate(instance.ids, shown)) == shown <= best
        )


def not_on_every_vial(rng):
    """A limit that spares one vial is no dimension."""
    problem, spared = vials.awkward(rng, 5, [1]), rng.randrange(5)
    model = cs.VialModel(problem)
    model.add(lambda v: [v.count_of(k) <= 1 for k in v.vials if k != spared])
    counts = (
        len(plan)
        for plan in brute.sequences([job.id for job in problem.jobs])
        if all(len(vial) == 1 for k, vial in enumerate(plan) if k != spared)
        and brute.valid(problem, cs.VialSolution(plan))
    )
    result = cs.solve(model, workers=1, max_iterations=8)
    common.result_holds(model, result, min(counts, default=math.inf))


def precedences(rng):
    """The beam over stations alone, against every sequence of vials."""
    count, dimensions, strict = 9, rng.choice([1, 1, 1, 2, 9]), rng.choice([0, 0, 0.3, 1])
    sizes = [[rng.randint(rng.choice([0, 2]), 7) for _ in range(dimensions)] for _ in range(count)]
    sizes = [size if rng.random() < 0.85 else [0] * dimensions for size in sizes]
    items = [cs.Item(str(j), size) for j, size in enumerate(sizes)]
    model = cs.VialModel(cs.PackingProblem(rng.sample(items, count), [12] * dimensions))
    pairs, density = list(itertools.combinations(range(count), 2)), rng.choice([0.1, 0.25, 0.5])
    arcs = [(a, b, int(rng.random() < strict)) for a, b in pairs if rng.random() < density]
    foes = rng.sample(pairs, rng.choice([0, 0, 0, 5]))
    model.add(lambda v: [v.vial_of(str(a)) + lag <= v.vial_of(str(b)) for a, b, lag in arcs])
    model.add(lambda v: [v.vial_of(str(a)) != v.vial_of(str(b)) for a, b in foes])
    steps, every = brute.vial_steps(cs.PackingProblem(items, [12] * dimensions))

    def allowed(done, vial):
        ready = all((done | vial * (not lag)) >> a & 1 for a, b, lag in arcs if vial >> b & 1)
        return ready and not any(vial >> a & vial >> b & 1 for a, b in foes)

    @cache
    def fewest(done):
        options = (1 + fewest(done | vial) for vial in steps(done) if allowed(done, vial))
        return 0 if done == every else min(options)

    record, _ = common.lone_search(model)
    incumbent = BestPacking(record, vials.instance_of(model))
    list(stations.balance(incumbent, model.structure.lags))
    assert incumbent.bound == record.objective == fewest(0)


def refutation(rng):
    """The relaxation calls nothing infeasible that has a plan, and nor does a limit on the goal."""
    problem = vials.awkward(rng, 5, [1])
    model, ids = cs.VialModel(problem), [job.id for job in problem.jobs]
    without = common.without_some(rng, model, vials.RULES)
    total, most = sum(job.duration for job in problem.jobs), rng.randint(1, 5)
    chosen = [groups.any_rule(rng, ids, total) for _ in range(rng.randint(1, 3))]
    for fragment, _ in chosen:
        model.add(fragment)
    counts = (
        len(plan)
        for plan in brute.sequences(ids)
        if all(meaning(*groups.attributes(problem, plan)) for _, meaning in chosen)
        and brute.valid(problem, cs.VialSolution(plan), without)
    )
    best = min(counts, default=math.inf)
    assert best == math.inf or not relaxation.contradiction(model, cs.Deadline(10))
    model.add(lambda v: v.vials_opened <= most)
    result = cs.solve(model, workers=1, max_iterations=4)
    common.result_holds(model, result, best if best <= most else math.inf)


TRIALS = {bounds: 80, not_on_every_vial: 10, precedences: 100, refutation: 40}
