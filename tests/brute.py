"""Small random problems, and their optima by enumeration. Nothing here uses models or search."""

import itertools
import math
import random
from functools import cache

import cpsched as cs


def six_jobs(limit=6):
    rows = zip([3, 4, 4, 5, 3, 1], [1, 2, 5, 3, 1, 4], [7, 9, 11, 13, 14, 16])
    return cs.VialProblem([cs.Job(f"J{k}", *row) for k, row in enumerate(rows, 1)], 10, 10, limit)


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def sequences(ids):
    """Every order of the jobs, cut into groups in every way."""
    for order in itertools.permutations(ids):
        for cuts in itertools.product([False, True], repeat=len(ids) - 1):
            groups = [[order[0]]]
            for job, cut in zip(order[1:], cuts):
                groups += [[]] * cut
                groups[-1] = [*groups[-1], job]
            yield groups


def valid(problem, plan, without=()):
    return all(fault.rule in without for fault in problem.violations(plan))


def vial_problem(seed, count=7):
    rng = random.Random(seed)
    sizes = [(rng.randint(0, 7), rng.randint(0, 8)) for _ in range(count)]
    total = sum(duration for duration, _ in sizes)
    jobs = [cs.Job(f"J{k}", *size, rng.randint(-2, total)) for k, size in enumerate(sizes)]
    least = cs.VialProblem(jobs, 10, 12).least_lateness
    return cs.VialProblem(jobs, 10, 12, rng.choice([least, least, least, least + 2, None]))


def subsets(mask):
    part = mask
    while part:
        yield part
        part = (part - 1) & mask


def vial_steps(problem, without=()):
    """By the set of jobs done, which fixes the clock, the vials that can come next. Sets are bits.

    A vial runs by due date, since exchanging two neighbours that are out of order harms neither.
    """
    timed = isinstance(problem, cs.VialProblem)
    jobs, vials = problem.jobs, {}
    for mask in subsets(2 ** len(jobs) - 1):
        own = [job for j, job in enumerate(jobs) if mask >> j & 1]
        length, latest = 0, math.inf
        if timed:
            for job in sorted(own, key=lambda job: math.inf if job.due is None else job.due):
                length += job.duration
                if None not in (job.due, problem.max_lateness) and "lateness" not in without:
                    latest = min(latest, job.due + problem.max_lateness - length)
            over = {"lifetime": length > problem.lifetime}
            over["volume"] = sum(job.consumption for job in own) > problem.volume
        else:
            loads = map(sum, zip(*(job.sizes for job in own)))
            over = {"capacity": any(load > room for load, room in zip(loads, problem.capacity))}
        vials[mask] = (length, latest, not any(over[rule] for rule in over.keys() - without))
    every = 2 ** len(jobs) - 1

    def steps(done):
        clock = vials[done][0] if done else 0
        return [v for v in subsets(every ^ done) if vials[v][2] and clock <= vials[v][1]]

    return steps, every


def fewest_vials(problem, without=(), allowed=lambda ids: True):
    """Infinite if there is no plan."""
    steps, every = vial_steps(problem, without)
    may = cache(lambda v: allowed({job.id for j, job in enumerate(problem.jobs) if v >> j & 1}))

    @cache
    def best(done):
        options = (1 + best(done | vial) for vial in steps(done) if may(vial))
        return 0 if done == every else min(options, default=math.inf)

    return best(0)


def usable_vials(problem, without=()):
    """The sets of ids that are a vial of some valid plan."""
    (steps, every), usable = vial_steps(problem, without), set()

    @cache
    def ends_well(done):
        good = [vial for vial in steps(done) if ends_well(done | vial)]
        usable.update(good)
        return done == every or bool(good)

    ends_well(0)
    return [{job.id for j, job in enumerate(problem.jobs) if v >> j & 1} for v in usable]


def batch_problem(seed, count=7):
    rng = random.Random(seed)
    capacity = rng.choice([5, 10, 237])
    jobs = [
        cs.BatchJob(
            f"J{k}", rng.randint(0, 30), rng.randint(0, capacity * 4 // 5), rng.randint(-5, 40)
        )
        for k in range(count)
    ]
    pairs = [p for p in itertools.combinations([job.id for job in jobs], 2) if rng.random() < 0.7]
    return cs.BatchProblem(
        jobs,
        capacity,
        pairs if seed % 3 == 1 else None,
        "makespan" if seed % 5 == 4 else "lateness",
    )


def best_batches(problem, without=()):
    plans = (
        cs.BatchSolution(sorted(groups, key=lambda batch: min(problem.job(i).due for i in batch)))
        for groups in partitions([job.id for job in problem.jobs])
    )
    return min(problem.objective_of(plan) for plan in plans if valid(problem, plan, without))


def otif_problem(seed, count=6, inner=True):
    rng = random.Random(seed)
    horizon, start, jobs = rng.randint(6, 18), rng.choice([0, 0, 5]), []
    for k in range(count):
        release, due = rng.randint(-3, horizon - 2), rng.randint(2, horizon + 3)
        if not (inner and rng.random() < 0.5):
            release, due = rng.choice([(0, due), (release, horizon + 1)])
        elif rng.random() < 0.7:
            due = release + rng.randint(1, 7)
        jobs.append(
            cs.OtifJob(f"J{k}", start + release, start + due, rng.randint(0, 4), rng.randint(0, 3))
        )
    return cs.OtifProblem(jobs, horizon, start)


def otif_selections(problem, without=()):
    """Every set of (id, in full) that some order can schedule."""
    level, seen = {frozenset(): problem.slot_start}, {frozenset()}
    while level:
        following = {}
        for (chosen, clock), job, full in itertools.product(
            level.items(), problem.jobs, [False, True]
        ):
            release, due = (clock, math.inf) if "windows" in without else (job.release, job.due)
            end = max(clock, release) + job.first + full * job.second
            if job.id not in dict(chosen) and end <= min(due, problem.slot_start + problem.horizon):
                end = problem.slot_start if "machine" in without else end
                more = chosen | {(job.id, full)}
                following[more] = min(end, following.get(more, end))
        level = following
        seen.update(level)
    return seen


def pareto(selections):
    counts = {(len(chosen), sum(full for _, full in chosen)) for chosen in selections}
    return sorted(
        a for a in counts if not any(b != a and b[0] >= a[0] and b[1] >= a[1] for b in counts)
    )


def counts_of(result):
    return [(point.scheduled, point.full) for point in result.solution.front]


def pharmacy_problem(seed):
    rng = random.Random(seed)
    drugs = [
        cs.Drug("A", rng.randint(3, 5), [cs.VialSize(3, 4), cs.VialSize(5, rng.randint(3, 8))]),
        cs.Drug("B", rng.randint(3, 6), [cs.VialSize(4, 7)]),
    ]
    jobs = []
    for k in range(4):
        release, duration = rng.randint(0, 4), rng.randint(seed % 4 > 0, 3)
        due = release + duration + rng.randint(0, 2)
        jobs.append(
            cs.Order(f"P{k}", rng.choice("AAAB"), rng.randint(1, 4), duration, release, due)
        )
    stock = [cs.OpenVial("old", "A", rng.randint(1, 3), rng.randint(2, 6))] * (seed % 3 == 0)
    return cs.PharmacyProblem(
        jobs, drugs, rng.choice([1, 2, 2]), rng.choice([0, 1]), seed % 2 == 0, stock
    )


def waiting(problem):
    return [job for job in problem.jobs if job.id not in {work.id for work in problem.started}]


def timetables(problem, limit, without=()):
    """The starts of the orders that have not started, for which stations can be found."""
    jobs, now = waiting(problem), -math.inf if problem.now is None else problem.now
    busy = [(w.station - 1, w.start, w.start + problem.job(w.id).duration) for w in problem.started]
    if limit is None or "lateness" in without:  # time for one after another, and a step to spare
        free = max([now, *(job.release for job in jobs), *(end for _, _, end in busy)])
        ends = [free + sum(job.duration for job in jobs) + 1] * len(jobs)
    else:
        ends = [job.due + limit for job in jobs]
    windows = [range(max(now, j.release), end - j.duration + 1) for j, end in zip(jobs, ends)]
    for starts in itertools.product(*windows):
        for stations in itertools.product(range(problem.stations), repeat=len(starts)):
            runs = sorted(
                busy + [(s, t, t + j.duration) for s, t, j in zip(stations, starts, jobs)]
            )
            apart = all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(runs))
            if apart or "stations" in without:
                yield starts
                break


def least_lateness(problem, without=()):
    return next(
        limit
        for limit in itertools.count(-12)
        if any(True for _ in timetables(problem, limit, without))
    )


def least_delays(problem, without=()):
    """The least lateness, the fewest late orders within it and their least sum; and those plans."""
    limit, found = least_lateness(problem, without), {}
    for starts in timetables(problem, limit, without):
        late = [max(0, s + job.duration - job.due) for s, job in zip(starts, waiting(problem))]
        found.setdefault((limit, sum(map(bool, late)), sum(late)), []).append(starts)
    return min(found.items())


def cheapest_day(problem, without=(), among=None):
    """Of these timetables, or of all. None if no timetable meets the limit."""

    @cache
    def fill(name, runs, needs, stock):
        """The cheapest way to meet these needs, drawing on one vial after another."""
        if not any(needs):
            return 0
        drug, first = problem.drug(name), next(k for k, need in enumerate(needs) if need)
        offers = (
            [(stock[0].amount, 0)] if stock else [(size.volume, size.price) for size in drug.vials]
        )
        costs = []
        for draws in itertools.product(*(range(n + 1) if problem.split else {0, n} for n in needs)):
            used = [run for run, draw in zip(runs, draws) if draw]
            if stock:
                keeps = all(end <= stock[0].expires for _, end in used)
            else:
                keeps = (
                    draws[first]
                    and max(e for _, e in used) - min(s for s, _ in used) <= drug.lifetime
                )
            keeps = keeps or ("lifetime" in without and (stock or draws[first]))
            holding = [offer for offer in offers if "volume" in without or sum(draws) <= offer[0]]
            if prices := [price for _, price in holding if keeps]:
                rest = tuple(need - draw for need, draw in zip(needs, draws))
                costs.append(min(prices) + fill(name, runs, rest, stock[1:]))
        return min(costs)

    def cost(starts, name):
        own = [(job, start) for job, start in zip(waiting(problem), starts) if job.drug == name]
        runs = tuple((start, start + job.duration) for job, start in own)
        stock = tuple(vial for vial in problem.open_vials if vial.drug == name)
        return fill(name, runs, tuple(job.dose for job, _ in own), stock)

    totals = (
        sum(cost(s, drug.name) for drug in problem.drugs)
        for s in among or timetables(problem, problem.max_lateness, without)
    )
    return min(totals, default=None)
