"""Trials of the batch machine's engines."""

import dataclasses
import itertools
import math

import brute
import numpy as np

import cpsched as cs
from audit import common, groups
from cpsched.search.batch import buckets, kinds, layers, partition, prices
from cpsched.search.batch.decomposition import Decomposition
from cpsched.search.batch.engines import Engines
from cpsched.search.batch.incumbent import BestBatches
from cpsched.search.batch.jobs import Instance
from cpsched.search.jit.bits import every_job
from cpsched.search.running.proofs import Proof


def awkward(rng, count, units=common.UNITS):
    time, size = common.magnitude(rng, units), common.magnitude(rng, units)
    room, longest, spread = rng.choice([5, 10, 237]), rng.choice([3, 30]), rng.choice([0, 3, 40])
    rows = []
    for _ in range(count):
        row = time(rng.randint(0, longest)), size(rng.randint(0, room * 4 // 5))
        rows.append(rng.choice(rows) if rows and rng.random() < 0.2 else row)
    jobs = [cs.BatchJob(f"J{j}", *row, time(rng.randint(-2, spread))) for j, row in enumerate(rows)]
    pairs = [p for p in itertools.combinations([job.id for job in jobs], 2) if rng.random() < 0.7]
    objective = rng.choice(["lateness", "lateness", "makespan"])
    return cs.BatchProblem(jobs, size(room), rng.choice([None, pairs]), objective)


def awkward_model(rng, count, units=common.UNITS, formulation="default"):
    model = cs.BatchModel(awkward(rng, count, units), formulation)
    return model, common.without_some(rng, model, list(model.fragments)[1:])


def bounds_layers_and_pools(rng):
    model, without = awkward_model(rng, 7)
    instance = Instance(model)
    jobs, ticks = instance.jobs, instance.scale.ticks
    best = ticks(brute.best_batches(model.problem, without))
    rounds = [prices.area_prices(jobs), *prices.generate(jobs, cs.Deadline())]
    found, bound = buckets.buckets_of(jobs, every_job(7))
    assert max(bound, model.data.bucket[0], *(each.bound(jobs) for each in rounds)) <= best
    for own in (rounds[0], rounds[-1]):
        plan, _ = common.finished(layers.within(jobs, own, found, best, 1_000))
        assert instance.lateness(plan) == best
        assert common.finished(layers.within(jobs, own, found, best - 1, 1_000)) == (None, True)
        plan, proved = common.finished(layers.within(jobs, own, found, best, 1))
        assert not proved
    base = own.bound(jobs)
    for most in (3, 1_000):
        batches, reach = partition.cheapest(jobs, own, best - base + 1e-3, most, cs.Deadline())
        late = [best + 1]
        search = partition.Partition(
            jobs,
            batches,
            min(best, math.ceil(base)),
            lambda late=late: min(late) - 1,
            lambda plan, late=late: late.append(instance.lateness(plan)),
            cs.Deadline(),
        )
        for _ in search.tree.steps(np.random.default_rng(0)):
            assert min(search.bound, base + reach) <= best <= min(late)
    if jobs.duration.max() < 1_000:
        assert min(late) == best == search.bound
    result = cs.solve(model, workers=1, max_iterations=rng.choice([0, 3, 30]))
    common.result_holds(model, result, instance.scale.units(best))


def long_days(rng):
    """Copies of a small day that may not mix, each due when the one before can have ended."""
    small = dataclasses.replace(awkward(rng, 6, [1]), objective="makespan")
    length, copies = brute.best_batches(small), range(rng.randint(3, 12))
    allowed = small.compatible
    if allowed is None:
        allowed = list(itertools.combinations([job.id for job in small.jobs], 2))
    jobs = [
        cs.BatchJob(f"{c} {job.id}", job.duration, job.size, length * c)
        for c in copies
        for job in small.jobs
    ]
    pairs = [(f"{c} {a}", f"{c} {b}") for c in copies for a, b in allowed]
    record, _ = common.lone_search(cs.BatchModel(cs.BatchProblem(jobs, small.capacity, pairs)))
    incumbent = BestBatches(record, Instance(record.model))
    incumbent.put(incumbent.instance.order.argsort())  # every job alone
    engines = Engines(incumbent, 0)
    list(itertools.islice(engines._layers(), 40))
    list(itertools.islice(engines._pools(), 40))
    assert incumbent.bound <= length <= incumbent.value
    proof = record.proofs.certified
    assert common.certified(record.model, proof.certificate) == proof.bound


def lone_incumbent(problem):
    record, _ = common.lone_search(cs.BatchModel(problem))
    incumbent = BestBatches(record, Instance(record.model))
    incumbent.put(np.arange(len(problem.jobs)))  # every job alone
    return incumbent


def trees(rng):
    """Days that are large enough to need cuts and branches, against the search over layers."""
    spread = rng.choice([0, 100, 300])
    jobs = [
        cs.BatchJob(f"J{j}", rng.randint(1, 40), rng.randint(2, 7), rng.randint(0, spread))
        for j in range(rng.randint(14, 22))
    ]
    layered, branched = (Engines(lone_incumbent(cs.BatchProblem(jobs, 12)), 0) for _ in "ab")
    list(layered._layers())
    branched.incumbent.prove(Proof(-spread))
    list(branched._find_prices())
    list(branched._pools())
    assert branched.incumbent.bound == branched.incumbent.value == layered.incumbent.value


def kinds_of_job(rng):
    unit, size = common.magnitude(rng), common.magnitude(rng)
    rows = [(unit(rng.randint(0, 9)), size(rng.randint(0, 7))) for _ in range(rng.randint(2, 5))]
    due, rows = rng.randint(-3, 9), [(unit(3), size(3)), *rng.choices(rows, k=7)]
    jobs = [cs.BatchJob(f"J{j}", *row, due) for j, row in enumerate(rows)]
    incumbent = lone_incumbent(problem := cs.BatchProblem(jobs, size(rng.randint(8, 12))))
    best = incumbent.instance.scale.ticks(brute.best_batches(problem))
    list(kinds.Kinds(incumbent).steps())
    assert incumbent.bound <= best <= incumbent.value
    assert incumbent.record.objective == incumbent.instance.scale.units(incumbent.value)
    if all(size > 0 and duration < 1_000 for duration, size in rows):
        assert incumbent.closed


def branch_and_bound(rng):
    backend = rng.choice(["ortools", "ortools", "highs"])
    small = backend == "highs" or rng.random() < 0.7
    model, without = awkward_model(rng, 4, [1] if small else [1_000, 10**6])
    (record, solver), best = (
        common.lone_search(model, backend),
        brute.best_batches(model.problem, without),
    )
    record.offer(cs.BatchSolution([[job.id] for job in model.problem.jobs]))
    Decomposition(record, solver, Instance(model), backend == "highs" or rng.random() < 0.5).run()
    assert record.objective == best
    assert record.bound == best or (record.bound is None and not small)


def models(rng):
    backend = rng.choice(common.BACKENDS)
    small = backend == "pysat" or rng.random() < 0.6
    formulation = rng.choice(["default", "default", "mip", "cp" if small else "mip"])
    model, without = awkward_model(rng, 4, [1] if small else common.UNITS, formulation)
    problem = model.problem
    ids, total = [job.id for job in problem.jobs], sum(job.duration for job in problem.jobs)
    rules = [groups.any_rule(rng, ids, total) for _ in range(rng.choice([0, 0, 1, 2]))]
    for fragment, _ in rules:
        model.add(fragment)
    if "capacity" in without and rng.random() < 0.5 and small:  # the same rule, in other words
        model.add(lambda v: [v.load_of(k) <= v.capacity for k in v.batches])
        without -= {"capacity"}
    best = math.inf
    for batches in brute.sequences(ids):
        plan, seen = cs.BatchSolution(batches), groups.attributes(problem, batches)
        if all(meaning(*seen) for _, meaning in rules) and brute.valid(problem, plan, without):
            best = min(best, problem.objective_of(plan))
    common.whole_model_holds(model, backend, best, small)


TRIALS = {
    trees: 20,
    kinds_of_job: 60,
    bounds_layers_and_pools: 100,
    long_days: 10,
    branch_and_bound: 20,
    models: 60,
}
