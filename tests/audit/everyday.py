"""Trials of vial types, machines that wait, setups, and objectives in order."""

import dataclasses
import itertools
import math
from decimal import Decimal

import numpy as np
from brute import partitions

import cpsched as cs
from audit import common, working
from audit.interpreter import searched
from cpsched.search.batch import subsets
from cpsched.search.batch.bounds import waiting_bound
from cpsched.search.batch.toolkit import BatchToolkit
from cpsched.search.vials.cutting import Cutting
from cpsched.search.vials.jobs import Instance


def typed(rng, dated=False):
    axes, money = 2 if dated else rng.choice([1, 1, 2]), rng.choice([1, 1, Decimal("0.05")])
    rooms = [[rng.randint(5, 14) for _ in range(axes)] for _ in range(rng.randint(1, 3))]
    types = [
        cs.VialType(f"T{k}", room, money * rng.randint(0, 9), rng.choice([None, None, 1, 2, 3]))
        for k, room in enumerate(rooms)
    ]
    sizes = [[rng.randint(0, c * 3 // 4) for c in rng.choice(rooms)] for _ in range(4)]
    counts = [1, 1, 1, rng.choice([1, 2] if dated else [2, 3])]
    if not dated:
        items = [cs.Item(f"J{j}", *own) for j, own in enumerate(zip(sizes, counts))]
        return cs.PackingProblem(items, vial_types=types)
    total = sum(size[0] * count for size, count in zip(sizes, counts))
    jobs = [
        cs.Job(f"J{j}", *size, rng.randint(total // 2, total + 3), count)
        for j, (size, count) in enumerate(zip(sizes, counts))
    ]
    return cs.VialProblem(jobs, max_lateness=2, vial_types=types)


def cheapest(problem, stocked=True):
    dated = isinstance(problem, cs.VialProblem)

    def in_time(vials):
        jobs = [job for vial in vials for job in sorted(vial, key=lambda job: job.due)]
        ends = itertools.accumulate(job.duration for job in jobs)
        return all(end <= job.due + 2 for job, end in zip(jobs, ends))

    def able(vial):
        sizes = ((job.duration, job.consumption) if dated else job.sizes for job in vial)
        loads = list(map(sum, zip(*sizes)))
        return [t for t in problem.vial_types if all(x <= c for x, c in zip(loads, t.capacity))]

    costs = [
        sum(each.price for each in chosen)
        for vials in partitions(list(problem.jobs))
        if not dated or any(map(in_time, itertools.permutations(vials)))
        for chosen in itertools.product(*map(able, vials))
        if not stocked or all(t.stock is None or chosen.count(t) <= t.stock for t in chosen)
    ]
    return min(costs, default=math.inf)


def typed_model(rng):
    model = cs.VialModel(typed(rng, rng.random() < 0.3))
    without = common.without_some(rng, model, ["stock"] * ("stock" in model.fragments))
    return model, cheapest(model.problem, not without)


def size_prices(rng):
    """The LP's bounds and their certificates; and its dives, which take no notice of dates."""
    model, best = typed_model(rng)
    cutting, proofs = Cutting(instance := Instance(model.data, model.structure), cs.Deadline()), []
    list(cutting.solve(np.arange(len(instance)), lambda *proof: proofs.append(proof)))
    for bound, certificate in proofs:
        claim = bound if bound == math.inf else model.problem.price_scale.units(bound)
        assert claim <= common.certified(model, certificate) <= best
        lie = {**certificate, "worths": [worth // 2 for worth in certificate["worths"]]}
        assert common.certified(model, lie) <= best
    found = common.finished(cutting.dive(np.random.default_rng(0)))
    if found and not instance.jobs.dated:
        assert cs.check(model, instance.plan(*found)) == []


def solves(rng, model, best, methods=("auto", "auto", "exact", "lns", "edd")):
    method = rng.choice(methods if model.plain else methods[:4])
    steps = 200 if method == "exact" else rng.choice([1, 8])
    result = cs.solve(model, method=method, workers=1, max_iterations=steps)
    common.result_holds(model, result, best)
    assert result.solution is None or cs.check(model, result) == []
    assert method != "exact" or result.status == ("infeasible" if best == math.inf else "optimal")


def types(rng):
    model, best = typed_model(rng)
    common.whole_model_holds(model, rng.choice(common.BACKENDS), best)
    solves(rng, model, best, ("auto", "auto", "exact", "lns", "edd", "descent", "rbs", "rbs-mh"))


def oven(rng):
    unit, kinds = rng.choice([1, 1, Decimal("0.5")]), "ABC"[: rng.randint(1, 3)]
    late = rng.choice([0, 6, 15])
    jobs = [
        cs.BatchJob(
            f"J{j}",
            unit * rng.randint(0, 6),
            rng.randint(0, 7),
            rng.randint(0, 20),
            release=unit * rng.randint(0, late),
            family=rng.choice(kinds),
        )
        for j in range(5)
    ]
    times, names = sorted(rng.sample(range(25), 4)), sorted({job.family for job in jobs})
    table = [(a, b, rng.choice([0, 1, 7])) for a in names for b in names]
    return cs.BatchProblem(
        jobs,
        10,
        objective=rng.choice(["lateness", "makespan"]),
        closed=rng.choice([[], [times[:2]], [times[:2], times[2:]]]),
        setups=rng.choice([None, 2, table]),
    )


def schedules(problem, without=()):
    """Each plan's value, and its batches."""
    table = isinstance(problem.setups, tuple) and {(a, b): t for a, b, t in problem.setups}
    for batches in partitions(list(problem.jobs)):
        full = any(sum(job.size for job in batch) > 10 for batch in batches)
        mixed = any(len({job.family for job in batch}) > 1 for batch in batches)
        if (full and "capacity" not in without) or mixed:
            continue
        for order in itertools.permutations(batches):
            end, last, late = 0, None, []
            for batch in order:
                pair, length = (last, batch[0].family), max(job.duration for job in batch)
                change = table.get(pair, 0) if table else (problem.setups or 0) * (last != pair[1])
                start = max(end + change * (last is not None), *(job.release for job in batch))
                for a, b in problem.closed:
                    start = b if start < b and start + length > a else start
                end, last = start + length, pair[1]
                late.append(end - min(job.due for job in batch))
            yield end if problem.objective == "makespan" else max(late), order


def waiting_ovens(rng):
    model = cs.BatchModel(oven(rng), rng.choice(["default", "default", "mip", "cp"]))
    without = common.without_some(rng, model, ["capacity"])
    best = min(value for value, _ in schedules(model.problem, without))
    bound, jobs = waiting_bound(model.data, np.arange(len(model.data.due)), model.data.due)
    ids = [model.problem.jobs[j].id for j in jobs]
    shown = common.certified(model, {"kind": "buckets", "jobs": ids, "functions": [{}]})
    assert model.time_scale.units(bound) <= best and (shown is None or shown <= best)
    toolkit = BatchToolkit.for_trial(model)
    list(subsets.prove(toolkit.instance, toolkit.shop, record := toolkit.record))
    assert record.bound == record.objective == best
    common.whole_model_holds(model, rng.choice(common.BACKENDS), best)
    solves(rng, model, best)


def annealed_ovens(rng):
    """The local search's plans are valid, at the lateness that it gives, and reach the best."""
    model = cs.BatchModel(oven(rng))
    best = min(value for value, _ in schedules(model.problem))
    assert searched(BatchToolkit, model, 60, best).record.objective == best


def objectives_in_order(rng):
    model = cs.BatchModel(problem := oven(rng))
    signs = [rng.choice([1, -1]) for _ in range(2)]
    for sign, goal in zip(signs, (lambda v: v.batches_used, lambda v: v.batch_of("J0") / 3)):
        (model.then_minimize if sign > 0 else model.then_maximize)(goal)
    best = min(
        (value, signs[0] * len(order), signs[1] * [problem.jobs[0] in b for b in order].index(True))
        for value, order in schedules(problem)
    )
    result = cs.solve(model, method="exact", workers=1, max_iterations=500)
    first, second, third = (goal.value for goal in result.objectives)
    assert result.status == "optimal" and cs.check(model, result) == []
    assert (first, signs[0] * second, signs[1] * round(3 * third)) == best


def setups_at_a_station(rng):
    day = working.awkward(rng, hours=10)
    jobs = [
        dataclasses.replace(job, drug=rng.choice("AB"), duration=job.duration or 1)
        for job in day.jobs
    ]
    rows = [(a, b, rng.choice([0, 1, 3])) for a in "AB" for b in "AB"]
    day = dataclasses.replace(day, jobs=jobs, setups=rng.choice([1, 2, rows]), max_lateness=2)
    model = cs.PharmacyModel(day)
    without = common.without_some(rng, model, ["setups"] * ("setups" in model.fragments))
    best = working.cheapest(day, without)
    common.whole_model_holds(model, rng.choice(common.BACKENDS), best)
    solves(rng, model, best)


TRIALS = {
    size_prices: 80,
    types: 40,
    waiting_ovens: 30,
    annealed_ovens: 20,
    objectives_in_order: 10,
    setups_at_a_station: 30,
}
