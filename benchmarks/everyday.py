"""Vial types, quantities, and ovens that wait, on instances built around a known optimum."""

import random
import time
from statistics import mean

import numpy as np
from arc_flow import packing_flow
from common import arguments, table, warm_up
from own_constraints import plain_cp_sat

import cpsched as cs


def cut(rng: random.Random, length: int, count: int) -> list[int]:
    """Pieces of at least a tenth of it."""
    least = length // 10
    marks = [0, *sorted(rng.randint(0, length - count * least) for _ in range(count - 1))]
    return [least + b - a for a, b in zip(marks, [*marks[1:], length - count * least])]


def typed(items: int, kinds: int, axes: int, rng: random.Random) -> tuple[cs.PackingProblem, int]:
    """Full vials use up the cheaper types' stock, so nothing cheaper has room for the items."""
    lengths, rates = rng.sample(range(100, 400, 10), kinds), sorted(rng.sample(range(8, 20), kinds))
    sizes: list[tuple[int, ...]] = []
    used = [0] * kinds
    while len(sizes) < items:
        kind, count = rng.randrange(kinds), rng.randint(2, 5)
        sizes += zip(*(cut(rng, lengths[kind], count) for _ in range(axes)))
        used[kind] += 1
    rng.shuffle(sizes)
    stocks, prices = [*used[:-1], 2 * used[-1] + 9], [a * b // 10 for a, b in zip(lengths, rates)]
    types = [(f"T{k}", [lengths[k]] * axes, prices[k], stocks[k]) for k in range(kinds)]
    jobs = [(f"J{j}", size) for j, size in enumerate(sizes)]
    return cs.PackingProblem(jobs, vial_types=types), int(np.dot(used, prices))


def types_row(items: int, axes: int) -> list[object]:
    ours, theirs, proved = [], [], 0
    for kinds in (3, 4, 5):
        problem, optimum = typed(items, kinds, axes, random.Random(f"{items} {kinds}"))
        result = cs.solve(problem, time_limit=options.seconds)
        assert result.bound <= optimum <= result.objective
        ours.append(100 * (result.objective / optimum - 1))
        proved += result.status == "optimal"
        if axes == 1 and options.baselines and (found := packing_flow(problem, options.seconds)):
            theirs.append(100 * (found / optimum - 1))
    beside = f"{len(theirs)}, {mean(theirs):.2f}" if theirs else None
    return [items, axes, proved, mean(ours), max(ours), beside]


def numbers_row(kinds: int) -> list[object]:
    rng = random.Random(kinds)
    jobs = [(f"P{size}", size, 2_000) for size in rng.sample(range(300, 3_000), 50)]
    types = [("long", 6_000, 24, 9_000), ("middle", 4_800, 21), ("short", 3_000, 14)]
    began = time.monotonic()
    problem = (
        cs.PackingProblem(jobs, vial_types=types) if kinds > 1 else cs.PackingProblem(jobs, 6_000)
    )
    result = cs.solve(problem, time_limit=options.seconds)
    return [kinds, result.objective, result.bound, result.seconds_to_best, time.monotonic() - began]


def oven(count: int, rng: random.Random) -> cs.BatchProblem:
    """Full batches, each of one length, end at the last due date. So the least lateness is 0."""
    jobs: list[cs.BatchJob] = []
    clock = 0
    while len(jobs) < count:
        length, family = rng.randint(5, 40), rng.choice("ABC")
        for size in cut(rng, 40, min(count - len(jobs), rng.randint(2, 5))):
            due = clock + length + rng.randint(0, 60)
            release = max(0, clock - rng.randint(0, 60))
            jobs.append(cs.BatchJob(f"J{len(jobs)}", length, size, due, release, family))
        clock += length
    jobs = [
        cs.BatchJob(j.id, j.duration, j.size, min(j.due, clock), j.release, j.family) for j in jobs
    ]
    return cs.BatchProblem(rng.sample(jobs, count), 40)


def random_oven(count: int, rng: random.Random) -> cs.BatchProblem:
    jobs = []
    for j in range(count):
        length, release = rng.randint(5, 40), rng.randint(0, 8 * count)
        due = release + length + rng.randint(0, 4 * count)
        jobs.append(
            cs.BatchJob(f"J{j}", length, rng.randint(4, 24), due, release, rng.choice("ABC"))
        )
    return cs.BatchProblem(jobs, 40)


def oven_row(count: int, planted: bool) -> list[object]:
    problems = [(oven if planted else random_oven)(count, random.Random(seed)) for seed in range(3)]
    results = [cs.solve(problem, time_limit=options.seconds) for problem in problems]
    asked = problems if options.baselines and count > 20 else []
    theirs = [plain_cp_sat(cs.BatchModel(problem), options.seconds) for problem in asked]
    ours = ", ".join(f"{result.objective} ({result.bound})" for result in results)
    proved, longest = sum(r.status == "optimal" for r in results), max(r.seconds for r in results)
    beside = ", ".join("no plan" if value is None else str(value) for value in theirs)
    return [count, "planted" if planted else "random", proved, longest, ours, beside]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=10)
    parser.add_argument("--no-baselines", dest="baselines", action="store_false")
    parser.add_argument("--parts", nargs="*", default=["types", "numbers", "ovens"])
    options = parser.parse_args()
    warm_up()
    for small in (typed(60, 3, 2, random.Random(0))[0], random_oven(15, random.Random(0))):
        cs.solve(small, time_limit=1)
    if "types" in options.parts:
        header = ["items", "dimensions", "proved of 3", "mean gap %", "worst", "HiGHS: plans, gap"]
        rows = [(100, 1), (250, 1), (500, 1), (100, 2), (500, 2)]
        table("Three, four and five types", header, (types_row(*row) for row in rows))
    if "numbers" in options.parts:
        header = ["types", "cost", "bound", "s to best", "s in all"]
        table("100,000 pieces of 50 sizes", header, map(numbers_row, (1, 3)))
    if "ovens" in options.parts:
        header = ["jobs", "kind", "proved of 3", "longest s", "lateness (bound)", "CP-SAT"]
        table("Ovens", header, (oven_row(n, kind) for n in (20, 100) for kind in (True, False)))
