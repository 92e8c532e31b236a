"""`auto` on the vial and packing sets, or without --data on newly drawn instances."""

import argparse
import time
from pathlib import Path
from statistics import median

from common import arguments, files, reference, solved, table, warm_up

import cpsched as cs

SETS = ("vials/free", "vials/paper", "vials/tight", "packing-nd", "packing-1d")
DATES = {"free": {"eta": None}, "paper": {}, "tight": {"beta": 1}}


def totals(options: argparse.Namespace, folder: str) -> list[object]:
    paths = files(options, folder)
    results = [solved(options, path, time_limit=options.seconds) for path in paths]
    pairs = [
        (result, *known)
        for result, path in zip(results, paths)
        if (known := reference(options, path))
    ]
    optima = [result.objective == lower for result, lower, reached in pairs if lower == reached]
    return [
        *(folder, len(paths), sum(r.objective for r in results), sum(r.bound for r in results)),
        sum(result.status == "optimal" for result in results),
        f"{sum(optima)} of {len(optima)}",
        sum(reached for _, _, reached in pairs),
        sum(result.objective > reached for result, _, reached in pairs),
        median(result.seconds_to_best for result in results),
        *certified(paths, results),
    ]


def certified(paths: list[Path], results: list[cs.Result]) -> list[object]:
    """How many bounds are certified in full, and the longest check of small and of large files."""
    full, longest = 0, [0.0, 0.0]
    for path, result in zip(paths, results):
        problem, began = cs.read(path), time.monotonic()
        full += cs.certified_bound(problem, result) == result.bound
        large = len(problem.jobs) > 100
        longest[large] = max(longest[large], time.monotonic() - began)
    return [full, *longest]


def drawn(name: str, seconds: float) -> list[object]:
    shapes = [(kind, jobs) for kind in (1, 6, 7, 9) for jobs in (50, 100, 200)]
    shapes += [(10, jobs) for jobs in (51, 99, 201)]
    results = [
        cs.solve(cs.generate_vials(jobs, kind=kind, seed=seed, **DATES[name]), time_limit=seconds)
        for kind, jobs in shapes
        for seed in (101, 102)
    ]
    sums = sum(r.objective for r in results), sum(r.bound for r in results)
    return [name, len(results), *sums, sum(r.status == "optimal" for r in results)]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=10, data=True)
    parser.add_argument("sets", nargs="*", default=SETS)
    options = parser.parse_args()
    warm_up()
    header = ("set", "files", "vials", "our bound", "proved")
    if options.data is None:
        table("Newly drawn", header, (drawn(name, options.seconds) for name in DATES))
    else:
        header += ("known optima", "reference", "worse than it", "median s to best", "certified")
        header += ("longest s to verify, up to 100 jobs", "above")
        table("auto", header, (totals(options, folder) for folder in options.sets))
