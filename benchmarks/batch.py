"""`auto` on Daste's instances, or without --data on newly drawn ones, and the methods."""

import argparse
from statistics import fmean, geometric_mean

from common import arguments, files, reference, solved, table, warm_up

import cpsched as cs

LIMITS = {10: 5, 20: 5, 50: 30, 75: 10, 100: 10}
WAYS = {
    "auto": ("default", "auto"),
    "default model": ("default", "exact"),
    "MIP model": ("mip", "exact"),
    "CP model": ("cp", "exact"),
    "branch-mip": ("default", "branch-mip"),
    "branch-cp": ("default", "branch-cp"),
}


def of_size(options: argparse.Namespace, jobs: int) -> list[object]:
    paths = [path for path in files(options, "batch") if path.name.startswith(f"bp{jobs}-")]
    results = [solved(options, path, time_limit=LIMITS[jobs]) for path in paths]
    published = [
        r.objective - known[1]
        for r, path in zip(results, paths)
        if (known := reference(options, path))
    ]
    return [
        *(jobs, LIMITS[jobs], sum(result.status == "optimal" for result in results)),
        geometric_mean(result.seconds for result in results),
        max(result.seconds for result in results),
        fmean(result.objective - result.bound for result in results),
        f"{sum(d < 0 for d in published)} / {sum(d > 0 for d in published)}",
    ]


def drawn(jobs: int) -> list[object]:
    problems = (cs.generate_batch(jobs, seed=seed) for seed in range(100, 110))
    results = [cs.solve(problem, time_limit=LIMITS[jobs]) for problem in problems]
    gap = fmean(result.objective - result.bound for result in results)
    return [jobs, sum(result.status == "optimal" for result in results), gap]


def by_way(name: str) -> list[object]:
    formulation, method = WAYS[name]
    row: list[object] = [name]
    for jobs in (10, 20):
        models = [
            cs.BatchModel(cs.generate_batch(jobs, seed=seed), formulation) for seed in range(3)
        ]
        results = [cs.solve(model, method=method, time_limit=5) for model in models]
        proved = sum(result.status == "optimal" for result in results)
        row.append(f"{proved}, {fmean(result.seconds for result in results):.2f} s")
    return row


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("sizes", nargs="*", type=int, default=list(LIMITS))
    options = parser.parse_args()
    warm_up()
    if options.data is None:
        table("Ten newly drawn", ("jobs", "proved", "mean gap"), map(drawn, (75, 100)))
        table(
            "Proved of 3 in 5 s, and mean time", ("method", "10 jobs", "20 jobs"), map(by_way, WAYS)
        )
    else:
        header = (
            "jobs",
            "limit s",
            "proved",
            "geometric mean s",
            "longest s",
            "mean gap",
            "better / worse than published",
        )
        table("Daste's instances", header, (of_size(options, jobs) for jobs in options.sizes))
