"""`auto` and `replay` on days under a unit's rules, each solve in a new process (Linux)."""

import csv
import runpy
import time
from pathlib import Path
from typing import Any

from common import arguments, files, measured, table

import cpsched as cs

SOLVE = """
import cpsched as cs
result = cs.solve(cs.read({path!r}), time_limit={seconds})
found = result.to_dict()
"""


def planned(path: Path, lower: int) -> list[Any]:
    seconds = 60 if len(cs.read(path).jobs) >= 600 else 10
    result, peak = measured(SOLVE.format(path=str(path), seconds=seconds))
    if options.checker:
        checker = runpy.run_path(str(options.checker))
        checker["check"](checker["load"](path), result)
    first = next(seconds for seconds, cost, _ in result["history"] if cost)
    gaps = (100 * (result["objective"] / base - 1) for base in (lower, result["bound"]))
    return [path.stem, *gaps, result["status"], first, result["seconds"], peak]


def replayed(path: Path) -> list[Any]:
    began = time.monotonic()
    usual, again, best = cs.replay(cs.read(path)).values()
    savings = [f"{1 - own.cost / usual.cost:.1%}" for own in (again, best)]
    most = usual.cost - best.cost
    share = f"{(usual.cost - again.cost) / most:.0%}" if most > 0 else None
    late = [f"{own.late_orders} ({max(0, own.max_lateness)})" for own in (usual, again)]
    return [path.stem, *savings, share, *late, round(time.monotonic() - began)]


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--replay", action="store_true")
    options = parser.parse_args()
    paths = [path for path in files(options, "working-days") if path.suffix == ".json"]
    cs.solve(cs.generate_pharmacy(40, working=True), time_limit=1)
    if options.replay:
        header = (
            "day",
            "replan saves",
            "hindsight saves",
            "share",
            "practice late",
            "replan late",
            "s",
        )
        table("Late orders, and in brackets the most minutes", header, map(replayed, paths))
    else:
        with (options.data / "working-days" / "reference.csv").open() as file:
            lower = {row["file"]: int(row["lower"]) for row in csv.DictReader(file)}
        header = (
            "day",
            "% above the reference",
            "above our bound",
            "status",
            "s to a plan",
            "s",
            "MB",
        )
        table("auto", header, (planned(path, lower[path.name]) for path in paths))
