"""The two tables of Billaut, Della Croce and Grosso, from files or from generated instances."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import groupby, product
from pathlib import Path
from statistics import fmean
from typing import Any

from common import arguments, files, reference, solved, table, warm_up

import cpsched as cs

METHODS = ("edd", "descent", cs.BeamSearch(), cs.Matheuristic())


def instances(options: argparse.Namespace, folder: str) -> list[tuple[str, int, Any]]:
    if options.data:
        paths = files(options, f"vials/{folder}")
        return [
            (path.name.rsplit("_", 2)[0], int(path.name.split("_")[-2]), path) for path in paths
        ]
    eta, found = 1 if folder == "paper" else None, []
    for kind, jobs, seed in product((1, 6, 7, 9, 10), (50, 100, 200), range(options.count)):
        jobs = round(jobs / 3) * 3 if kind == 10 else jobs
        found.append((str(kind), jobs, cs.generate_vials(jobs, kind=kind, eta=eta, seed=seed)))
    return found


def row_for(options: argparse.Namespace, instance: Any) -> list[Any]:
    solve = partial(solved, options) if isinstance(instance, Path) else cs.solve
    results = [solve(instance, method=m, time_limit=options.seconds, workers=1) for m in METHODS]
    known = reference(options, instance) if isinstance(instance, Path) else None
    bound = max(results[0].bound, known[0] if known else 0)
    return [bound, *(r.objective for r in results), results[2].seconds, results[3].seconds_to_best]


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=2, data=True)
    parser.add_argument(
        "--count", type=int, default=2, help="generated instances of each class and size"
    )
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    header = ("class", "n", "bound", "EDD", "descent", "RBS", "RBS-MH", "RBS s", "RBS-MH s to best")
    with ProcessPoolExecutor(options.processes, initializer=warm_up) as pool:
        for folder, title in (("paper", "With due dates"), ("free", "Without due dates")):
            cases = instances(options, folder)
            found = list(pool.map(partial(row_for, options), [case[2] for case in cases]))
            groups = groupby(zip(cases, found), key=lambda pair: pair[0][:2])
            rows = []
            for key, own in [
                *((key, [row for _, row in pairs]) for key, pairs in groups),
                (("all", ""), found),
            ]:
                columns = list(zip(*own))
                rows.append([*key, *map(sum, columns[:5]), *map(fmean, columns[5:])])
            table(
                f"{title}; the slowest RBS took {max(row[5] for row in found):.2f} s", header, rows
            )
