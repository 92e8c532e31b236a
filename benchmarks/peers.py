"""`auto` beside plain CP-SAT and arc-flow models on HiGHS, with the same limit, in one run."""

import random
import sys
import time
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

from arc_flow import makespan_flow, packing_flow
from common import arguments, baseline, table, warm_up

import cpsched as cs

OVENS = ((10, 1, 10), (20, 2, 4), (20, 1, 20), (50, 4, 25))  # a capacity, and the range of sizes


def oven(jobs: int, capacity: int, least: int, most: int) -> cs.BatchProblem:
    rng = random.Random(f"{capacity} {least}")
    rows = [(f"J{k}", rng.randint(1, 20), rng.randint(least, most)) for k in range(jobs)]
    return cs.BatchProblem(rows, capacity, objective="makespan")


def cp_sat(problem: Any, seconds: float) -> int | None:
    return baseline(options, problem, seconds)["objective"]


def row(name: str, problems: list[Any], peer: Callable[[Any, float], int | None]) -> list[object]:
    ours, pairs, times = [], [], []
    for problem in problems:
        ours.append(result := cs.solve(problem, time_limit=options.seconds))
        began, theirs = time.monotonic(), peer(problem, options.seconds)
        times.append(time.monotonic() - began)
        print(name, result.objective, result.bound, theirs, file=sys.stderr)
        assert theirs is None or theirs >= result.bound
        pairs += [] if theirs is None else [(theirs, result.objective)]
    ratio = f"{sum(a for a, _ in pairs) / sum(b for _, b in pairs):.4f}" if pairs else None
    leads = [100 * (1 - a / b) for a, b in pairs if a < b]
    return [
        *(name, "CP-SAT" if peer is cp_sat else "arc flow", len(problems)),
        *(sum(result.status == "optimal" for result in ours), len(pairs)),
        *(f"{len(leads)}, by up to {max(leads):.3f}%" if leads else 0, ratio),
        *(geometric_mean(result.seconds for result in ours), geometric_mean(times)),
    ]


def read(pattern: str, step: int = 1) -> list[Any]:
    return [cs.read(path) for path in sorted(options.data.glob(pattern))[::step]]


if __name__ == "__main__":
    options = arguments(__doc__, seconds=10, data=True).parse_args()
    warm_up()
    cases = [(f"makespan, {n:,} jobs", [oven(n, *o) for o in OVENS]) for n in (5_000, 50_000)]
    cases = [(*case, makespan_flow) for case in cases]
    if options.data:
        cases.append(("packing-1d", read("packing-1d/*", 6), packing_flow))
    if options.data and options.baseline:
        for name in ("free", "paper", "tight"):
            cases.append((f"vials/{name}, 100 jobs", read(f"vials/{name}/CL*_100_01.*"), cp_sat))
        cases.append(("batch, 100 jobs", read("batch/bp100-*", 8), cp_sat))
    header = ("problems", "peer", "count", "we prove", "it has a plan", "a better one")
    header += ("its values over ours", "our s", "its s")
    table("Peers", header, (row(*case) for case in cases))
