"""Parallel machines on synthetic instances: lines of vials, a large shop, and spellings."""

import random
import sys
from dataclasses import replace
from pathlib import Path

import cpmpy as cp
from common import arguments, measured, table, warm_up

import cpsched as cs


def parts(rng: random.Random, whole: int, count: int) -> list[int]:
    cuts = sorted(rng.sample(range(1, whole), count - 1))
    return [b - a for a, b in zip([0, *cuts], [*cuts, whole])]


def planted_lines(jobs: int, lines: int, slack: int, seed: int) -> tuple[cs.VialProblem, int]:
    """Vials that are full in volume, and each job due up to `slack` after it ends in them."""
    rng, rows, clocks, vials = random.Random(seed), list[cs.Job](), [0] * lines, 0
    while len(rows) < jobs:
        count, line, vials = min(rng.randint(3, 5), jobs - len(rows)), vials % lines, vials + 1
        for duration, dose in zip(parts(rng, rng.randint(70, 100), count), parts(rng, 100, count)):
            clocks[line] += duration
            rows.append(
                cs.Job(f"J{len(rows)}", duration, dose, clocks[line] + rng.randint(0, slack))
            )
    rng.shuffle(rows)
    return cs.VialProblem(rows, 100, 100, 0, machines=lines), vials


def lines(seconds: float) -> None:
    rows = []
    for slack in (50, 200, 600):
        planted = [planted_lines(150, 3, slack, seed) for seed in range(3)]
        found = [cs.solve(problem, time_limit=seconds).objective for problem, _ in planted]
        rows.append(
            [slack, *(", ".join(map(str, own)) for own in (found, [v for _, v in planted]))]
        )
    table("Three lines, 150 jobs", ("slack", "vials", "planted"), rows)


def large(seconds: float) -> list[object]:
    problem = cs.generate_batch(2_000, machines=10)
    result = cs.solve(problem, time_limit=seconds)
    first = next(step for step in result.history if step.objective is not None)
    return [round(first.seconds, 2), str(first.objective), str(result.objective), str(result.bound)]


def spellings(seconds: float) -> None:
    """Weighted tardiness as the problem's objective, and written out by a modeller."""
    problem = replace(cs.generate_batch(1_000, machines=3), objective="tardiness")
    model = cs.BatchModel(problem)
    model.minimize(
        lambda v: cp.sum(
            [job.weight * cp.max([0, v.completion_of(job.id) - job.due]) for job in problem.jobs]
        )
    )
    values = [cs.solve(own, time_limit=seconds).objective for own in (problem, model)]
    table("Tardiness of 1,000 jobs on three ovens", ("as data", "by hand"), [values])


if __name__ == "__main__":
    options = arguments(__doc__, seconds=10).parse_args()
    warm_up()
    lines(options.seconds)
    spellings(options.seconds)
    code = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import machines\n"
    found, peak = measured(f"{code}found = machines.large({options.seconds})")
    header = ("s to a plan", "its objective", "at the end", "bound", "MB")
    table("2,000 jobs on ten ovens, in a new process", header, [[*found, peak]])
    sys.stdout.flush()
