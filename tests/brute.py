"""Small random problems, and their optima by enumeration. Nothing here uses models or search."""

import itertools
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


def valid(problem, plan):
    return not any(problem.violations(plan))


def vial_problem(seed, count=7):
    rng = random.Random(seed)
    sizes = [(rng.randint(0, 7), rng.randint(0, 8)) for _ in range(count)]
    total = sum(duration for duration, _ in sizes)
    jobs = [cs.Job(f"J{k}", *size, rng.randint(-2, total)) for k, size in enumerate(sizes)]
    least = cs.VialProblem(jobs, 10, 12).least_lateness
    return cs.VialProblem(jobs, 10, 12, rng.choice([least, least, least, least + 2, None]))


def fewest_vials(problem):
    """By dynamic programming over the set of jobs done, which fixes the clock."""
    jobs = sorted(problem.jobs, key=lambda job: job.due)

    @cache
    def best(left):
        clock = sum(job.duration for job in jobs if job not in left)
        options = [
            1 + best(tuple(job for job in left if job not in vial))
            for size in range(1, len(left) + 1)
            for vial in itertools.combinations(left, size)
            if fits(vial, clock)
        ]
        return min(options, default=99) if left else 0

    def fits(vial, clock):
        ends = list(itertools.accumulate(job.duration for job in vial))
        limit = problem.max_lateness
        on_time = limit is None or all(clock + e - job.due <= limit for e, job in zip(ends, vial))
        drawn = sum(job.consumption for job in vial)
        return on_time and ends[-1] <= problem.lifetime and drawn <= problem.volume

    return best(tuple(jobs))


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


def best_batches(problem):
    plans = (
        cs.BatchSolution(sorted(groups, key=lambda batch: min(problem.job(i).due for i in batch)))
        for groups in partitions([job.id for job in problem.jobs])
    )
    return min(problem.objective_of(plan) for plan in plans if valid(problem, plan))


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


def otif_selections(problem):
    """Every set of (id, in full) that some order can schedule."""
    level, seen = {frozenset(): problem.slot_start}, {frozenset()}
    while level:
        following = {}
        for (chosen, clock), job, full in itertools.product(
            level.items(), problem.jobs, [False, True]
        ):
            end = max(clock, job.release) + job.first + full * job.second
            if job.id not in dict(chosen) and end <= min(
                job.due, problem.slot_start + problem.horizon
            ):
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


def timetables(problem, limit):
    windows = [range(job.release, job.due + limit - job.duration + 1) for job in problem.jobs]
    for starts in itertools.product(*windows):
        for stations in itertools.product(range(problem.stations), repeat=len(starts)):
            runs = sorted(
                (s, t, t + job.duration) for s, t, job in zip(stations, starts, problem.jobs)
            )
            if all(a[0] != b[0] or a[2] <= b[1] for a, b in itertools.pairwise(runs)):
                yield starts
                break


def cheapest_day(problem):
    """None if no timetable meets the limit."""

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
            if prices := [price for volume, price in offers if keeps and sum(draws) <= volume]:
                rest = tuple(need - draw for need, draw in zip(needs, draws))
                costs.append(min(prices) + fill(name, runs, rest, stock[1:]))
        return min(costs)

    def cost(starts, name):
        own = [(job, start) for job, start in zip(problem.jobs, starts) if job.drug == name]
        runs = tuple((start, start + job.duration) for job, start in own)
        stock = tuple(vial for vial in problem.open_vials if vial.drug == name)
        return fill(name, runs, tuple(job.dose for job, _ in own), stock)

    totals = (
        sum(cost(s, drug.name) for drug in problem.drugs)
        for s in timetables(problem, problem.max_lateness)
    )
    return min(totals, default=None)
