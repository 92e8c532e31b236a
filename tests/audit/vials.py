"""Trials of the vial and packing engines."""

import itertools
import math
from fractions import Fraction

import brute
import numpy as np

import cpsched as cs
from audit import common, groups
from cpsched.search.jit.arrays import ints
from cpsched.search.proofs import packing_bounds
from cpsched.search.vials.columns import Columns
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.listed import Listed
from cpsched.search.vials.partition import tree_for
from cpsched.search.vials.patterns import PatternLP, Patterns, Prices, rows_of
from cpsched.search.vials.pricing import Aim, most_jobs
from cpsched.search.vials.shortlist import Shortlist
from cpsched.search.vials.toolkit import VialToolkit
from cpsched.search.vials.waste_tree import WasteTree

RULES = ["lifetime", "volume", "lateness"]


def awkward(rng, count, units=common.UNITS, least=0):
    """Due dates that follow one order closely, so that jobs have to interleave."""
    time, volume = common.magnitude(rng, units), common.magnitude(rng, units)
    longest, largest = rng.choice([3, 5, 9]), rng.choice([3, 6, 9])
    rows = []
    for _ in range(count):
        row = time(rng.randint(least, longest)), volume(rng.randint(0, largest))
        rows.append(rng.choice(rows) if rows and rng.random() < 0.2 else row)
    ends = list(itertools.accumulate(duration for duration, _ in rows))
    slacks = rng.choice([[0], [0, 0, 2], [0, 1, 3, 8], [0, 0, 99], [5, 9, 14]])
    dues = [min(ends[-1], end + time(rng.choice(slacks), blur=False)) for end in ends]
    if rng.random() < 0.3:  # equal due dates
        dues = [max(dues[: j // 3 * 3 + 3]) for j in range(count)]
    jobs = [cs.Job(f"J{j}", *row, due) for j, (row, due) in enumerate(zip(rows, dues))]
    rng.shuffle(jobs)
    return cs.VialProblem(jobs, time(10), volume(10), 0 if least or rng.random() < 0.9 else None)


def packing(rng, count=7):
    size, dimensions = common.magnitude(rng), rng.choice([1, 1, 2, 3, 4])
    room = rng.choice([7, 12, 100])
    low = rng.choice([0, room // 5, room // 3, -1 if dimensions > 2 else 0])
    rows = [
        [size(rng.randint(low if d else max(1, low), room * 2 // 3)) for d in range(dimensions)]
        for _ in range(count)
    ]
    items = [cs.Item(f"J{j}", row) for j, row in enumerate(rows)]
    return cs.PackingProblem(items, [size(room)] * dimensions)


def awkward_model(rng, count):
    if rng.random() < 0.2:
        model = cs.VialModel(packing(rng, count))
        return model, common.without_some(rng, model, ["capacity", "symmetry"])
    model = cs.VialModel(awkward(rng, count))
    return model, common.without_some(rng, model, RULES)


def instance_of(model):
    return Instance(model.data, model.structure)


def first_lp(instance):
    jobs = instance.jobs
    singles = Patterns.of(jobs, rows_of(np.arange(len(instance)), most_jobs(jobs)))
    return PatternLP(jobs, singles, singles[[]], ints(0), cs.Deadline())


def converged(instance, budget=10**6):
    lp = first_lp(instance)
    lp.budget = min(lp.budget, budget)
    common.finished(lp.generate(budget))
    return lp


def cheap_bounds(rng):
    model = cs.VialModel(packing(rng))
    ids = [job.id for job in model.problem.jobs]
    pairs = [set(pair) for pair in itertools.combinations(ids, 2) if rng.random() < 0.3]
    pairs, most = pairs * rng.randint(0, 1), rng.choice([2, 3, 9])
    for fragment in [cs.at_most_jobs(most), *map(cs.keep_apart, map(sorted, pairs))]:
        model.add(fragment)
    best = brute.fewest_vials(
        model.problem, (), lambda vial: len(vial) <= most and not any(p <= vial for p in pairs)
    )
    instance = instance_of(model)
    size, capacity = instance.jobs.size, instance.jobs.capacity
    proofs = [packing_bounds.volume_bound(model.data.size, model.data.capacity)]
    if not instance.has_credit:
        proofs.append(
            packing_bounds.cheap_bound(instance.ids, size, capacity, instance.jobs.clashes)
        )
        for axis, room in enumerate(capacity.tolist()):
            proofs += packing_bounds.dual_feasible_bounds(np.sort(size[:, axis]), room, axis)
            proofs.append(packing_bounds.cardinality_bound(np.sort(size[:, axis]), room, axis))
    for proof in proofs:
        assert common.certified(model, proof.certificate) == proof.bound <= best
    common.result_holds(model, cs.solve(model, method="exact", time_limit=0), best)


def pricing(rng):
    """At any prices, many of them 0, no vial of a valid plan is missed by search or verifier."""
    model = cs.VialModel(awkward(rng, 7))
    without = common.without_some(rng, model, RULES)
    instance, usable = instance_of(model), brute.usable_vials(model.problem, without)
    jobs, lp, total = instance.jobs, first_lp(instance), int(instance.jobs.duration.sum())
    times = np.array([rng.randint(0, total) for _ in range(3 * jobs.dated)], np.int64)
    times, job = np.unique(times), np.array([rng.choice([0.0, rng.random()]) for _ in instance.ids])
    time = np.array([rng.choice([0.0, 0.2 * rng.random() / max(1, total)]) for _ in times])
    prices = Prices(job, times, time, float(job.sum() - time @ times))

    def worth(vial):
        members = sorted(instance.number[i] for i in vial)
        ends = list(itertools.accumulate(jobs.duration[members].tolist()))
        start = min(min(total, int(jobs.deadline[j])) - end for j, end in zip(members, ends))
        early = (Fraction(r) * min(ends[-1], max(0, int(t) - start)) for t, r in zip(times, time))
        return sum(map(Fraction, job[members])) - sum(early)

    worths = {frozenset(vial): worth(vial) for vial in usable}
    most = max(worths.values())
    lp.budget = rng.choice([1, 3, 10**6])
    assert common.finished(lp.price(prices))[0] >= most
    floor = float(most) - rng.random()
    for keep in (1, 3, 1_000):
        listed, missed, _ = common.finished(lp.listed(prices, Aim(floor, keep, 10**6, True)))
        found = {frozenset(instance.ids[j] for j in vial) for vial in listed.lists()}
        assert {vial for vial in worths if worths[vial] > missed} <= found <= worths.keys()
    assert missed < floor + 1e-9
    if prices.revenue > 1e-3:
        shown = common.certified(model, prices.certificate(instance.ids, len(instance)))
        assert shown - 1 - 1e-3 < prices.revenue / most < shown + 1e-3


def pattern_lp(rng):
    model, without = awkward_model(rng, 8)
    instance, best = instance_of(model), brute.fewest_vials(model.problem, without)
    if instance.has_credit:
        return common.result_holds(model, cs.solve(model, workers=1, max_iterations=9), best)
    for lp in (converged(instance, budget=2), converged(instance)):
        vials = math.ceil(lp.bound)
        assert (
            common.certified(model, lp.proof[0].certificate(instance.ids, vials)) == vials <= best
        )
    assert lp.converged and lp.value - 1e-3 < lp.bound
    found, proved = searched(lp, best)
    assert not proved
    if instance.jobs.capacity[0] < 1_000:
        plan = instance.plan(instance.packing_of(found[0].lists()))
        assert brute.valid(model.problem, plan, without) and len(found[0]) == best
        assert searched(lp, best - 1) == ([], True)
    return None


def searched(lp, count):
    """The tree's plans of so many vials, and whether it proves that there are none."""
    found = []
    tree, complete = common.finished(tree_for(lp, count, 1_000, found.append))
    for _ in tree.steps(np.random.default_rng(0)):
        if found:
            break
    return found, complete and tree.bound > count + 1e-6


def joined(rng, blocks):
    """Small days in a row, and the optimum. A job that fills a vial keeps each from the next."""
    small = [awkward(rng, rng.randint(5, 9), units=[1], least=1) for _ in range(rng.randint(1, 3))]
    optima, jobs, clock, best = list(map(brute.fewest_vials, small)), [], 0, 0
    for block in range(blocks):
        k = rng.randrange(len(small))
        jobs += [
            cs.Job(f"{block} {job.id}", job.duration, job.consumption, clock + job.due)
            for job in small[k].jobs
        ]
        clock, best = clock + sum(job.duration for job in small[k].jobs) + 10, best + optima[k] + 1
        jobs.append(cs.Job(f"{block} wall", 10, 10, clock))
    return cs.VialProblem(jobs, 10, 10, 0), best


def long_days(rng):
    """The LP with its beam, dives and partition, and no local search to end it early."""
    problem, best = joined(rng, rng.randint(3, 12))
    record, _ = common.lone_search(cs.VialModel(problem))
    incumbent = BestPacking(record, instance_of(record.model))
    columns = Columns(incumbent, np.random.default_rng(0))
    list(itertools.islice(columns.steps(), 150))
    assert incumbent.bound <= best <= incumbent.value
    list(itertools.islice(columns.branch(np.random.default_rng(0)), 150))
    assert incumbent.bound <= best <= incumbent.value
    assert record.objective == (None if incumbent.best is None else incumbent.value)
    proof = record.proofs.certified
    assert common.certified(problem, proof.certificate) == proof.bound


def trees(rng):
    """The tree alone, on days in a row, whose LP is several vials short."""
    problem, best = joined(rng, rng.randint(3, 6))
    lp = converged(instance_of(cs.VialModel(problem)))
    found, proved = searched(lp, best)
    assert not proved and len(found[0]) == best
    assert searched(lp, best - 1) == ([], True)


def listed_vials(rng):
    """From a vial for every job, so that the back end finds each plan as well as the proof."""
    problem = packing(rng, 8) if rng.random() < 0.2 else awkward(rng, 8, [1, 1, 1, 100, 10**9])
    toolkit = VialToolkit.for_trial(cs.VialModel(problem), rng.choice(common.BACKENDS))
    record, instance, best = toolkit.record, toolkit.instance, brute.fewest_vials(problem)
    if not instance.has_credit and record.offer(instance.plan(np.arange(8))):
        if Listed(record, toolkit.solver, instance).run():
            assert record.objective == record.bound == best
        else:
            assert record.bound is None and instance.jobs.capacity.max() > 1_000


def shortlists(rng):
    """Every window's plan is valid, has no more vials, and keeps the vials that were not freed."""
    model = cs.VialModel(joined(rng, 3)[0] if rng.random() < 0.5 else awkward(rng, 16, least=1))
    ids = [job.id for job in model.problem.jobs]
    for _ in range(rng.choice([0, 6])):
        model.add(cs.keep_apart(*rng.sample(ids, 2)))
    toolkit, plan = VialToolkit.for_trial(model), cs.solve(model, time_limit=0).solution
    windows = Shortlist(toolkit.record, toolkit.solver, toolkit.instance)
    for _ in range(4):
        freed = rng.sample(plan.vials, min(len(plan.vials), rng.randint(2, 6)))
        window = cs.Window([vial[0] for vial in freed])
        found = windows.solve(plan, len(plan.vials), window, 1.0, toolkit.rng)
        assert cs.check(model, found) == [] and len(found.vials) <= len(plan.vials)
        assert {*map(frozenset, plan.vials)} - {*map(frozenset, found.vials)} <= {
            *map(frozenset, freed)
        }
        plan = found


def waste_tree(rng):
    """Every child is on time, and so is what it recovers to, with no more vials placed."""
    problem = awkward(rng, 9)
    instance = instance_of(cs.VialModel(problem))
    tree = WasteTree(instance, cs.Deadline())
    node = tree.root()
    for depth in range(9):
        moves = tree.branch(node, depth).move.tolist()
        children = [tree.child(node, depth, move) for move in moves]
        assert all(brute.valid(problem, tree.plan(child)) for child in children)
        node = tree.recover(child := rng.choice(children), depth + 1)
        assert brute.valid(problem, tree.plan(node)) and node.vial[depth] <= child.vial[depth]


def models(rng):
    backend = rng.choice(common.BACKENDS)
    small = backend == "pysat" or rng.random() < 0.6
    problem = awkward(rng, 4, [1] if small else common.UNITS)
    model = cs.VialModel(problem, rng.choice(["default", "default", "paper"]))
    without = common.without_some(rng, model, [*RULES, "symmetry"])
    ids, total = [job.id for job in problem.jobs], sum(job.duration for job in problem.jobs)
    rules = [groups.any_rule(rng, ids, total) for _ in range(rng.randint(0, 2))]
    for fragment, _ in rules:
        model.add(fragment)
    weight, job = rng.choice([0, 0, 1, -1]), rng.choice(ids)
    if weight:
        model.minimize(lambda v: weight * v.completion_of(job) + 3 * v.vials_opened)
    best = math.inf
    for vials in brute.sequences(ids):
        group, start, end = groups.attributes(problem, vials)
        meant = all(meaning(group, start, end) for _, meaning in rules)
        if meant and brute.valid(problem, cs.VialSolution(vials), without):
            best = min(best, weight * end[job] + 3 * len(vials) if weight else len(vials))
    if rng.random() < 0.7 and not model.data.deadline.min() < 0:
        common.whole_model_holds(model, backend, best, small)
    else:
        result = cs.solve(model, method="exact", backend=backend, workers=1)
        common.result_holds(model, result, best)


TRIALS = {cheap_bounds: 100, pricing: 300, pattern_lp: 100, long_days: 15, trees: 20, models: 80}
TRIALS |= {listed_vials: 40, shortlists: 20, waste_tree: 40}
