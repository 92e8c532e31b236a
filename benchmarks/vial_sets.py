"""`auto` on the vial and packing sets, or with --baseline, for 1 s beside plain CP-SAT."""

import argparse
import time
from pathlib import Path
from statistics import median

from common import arguments, baseline, files, reference, solved, table, warm_up

import cpsched as cs

SETS = ("vials/free", "vials/paper", "vials/tight", "packing-nd", "packing-1d")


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


def beside_baseline(options: argparse.Namespace, folder: str) -> list[object]:
    paths = [path for path in files(options, folder) if path.stem.endswith("_01")]
    ours = [solved(options, path, time_limit=1).objective for path in paths]
    theirs = [baseline(options, path, options.seconds)["objective"] for path in paths]
    gaps = [other - own for own, other in zip(ours, theirs) if other is not None]
    counts = [sum(gap > 0 for gap in gaps), gaps.count(0), sum(gap < 0 for gap in gaps)]
    return [folder, len(paths), len(paths) - len(gaps), *counts, sum(gaps)]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=10, data=True)
    parser.add_argument("sets", nargs="*", default=SETS)
    options = parser.parse_args()
    warm_up()
    if options.baseline:
        header = (
            "set",
            "files",
            "CP-SAT has no plan",
            "auto better",
            "equal",
            "auto worse",
            "vials saved",
        )
        table(
            "Beside CP-SAT",
            header,
            (beside_baseline(options, s) for s in options.sets if "vials" in s),
        )
    else:
        header = (
            "set",
            "files",
            "vials",
            "our bound",
            "proved",
            "known optima",
            "reference",
            "worse than it",
            "median s to best",
            "certified",
            "longest s to verify, up to 100 jobs",
            "above",
        )
        table("auto", header, [totals(options, folder) for folder in options.sets])
