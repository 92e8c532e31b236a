"""`auto` under rules of a user's own, beside plain CP-SAT on the model from `to_cpmpy()`.

With `--script`, the solves are those that an outside script makes, and further arguments are its.
"""

import multiprocessing
import random
import resource
import runpy
import sys
from statistics import mean
from typing import Any
from unittest.mock import patch

from common import arguments, table, warm_up
from further_rules import RULES

import cpsched as cs

SECONDS_TO_BUILD = 20  # which CP-SAT gets beside the limit


def plain_cp_sat(model: Any, seconds: float) -> float | None:
    """In a process of its own, since building the model cannot be interrupted."""

    def run() -> None:
        plain, _ = model.to_cpmpy()
        found = plain.solve(solver="ortools", time_limit=seconds, num_workers=2)
        queue.put(plain.objective_value() if found else None)

    context = multiprocessing.get_context("fork")
    queue, child = context.SimpleQueue(), context.Process(target=run)
    child.start()
    child.join(seconds + SECONDS_TO_BUILD)
    child.kill()
    return None if queue.empty() else queue.get()


def watched(model: Any, **settings: Any) -> cs.Result:
    result = solve(model, **settings)
    first = next((step.seconds for step in result.history if step.objective is not None), None)
    beside = len(model.problem.jobs) <= options.cp_sat_up_to
    theirs = plain_cp_sat(model, settings["time_limit"]) if beside else "not run"
    moves = result.statistics.get("interpreter", {}).get("moves", 0) / result.seconds
    rows.append([result.objective, result.status, first, result.seconds, round(moves), theirs])
    print(*rows[-1], file=sys.stderr)
    return result


def further_rules() -> None:
    for rule in (rule for rule in RULES if rule.__name__ in (others or [rule.__name__])):
        for seed in range(options.seeds):
            world = RULES[rule](options.jobs, random.Random(seed))
            rule(world)
            result = watched(world.model, time_limit=options.seconds)
            assert result.status != "infeasible" and (result.bound or 0) <= world.optimum
            rows[-1][:0] = rule.__name__, world.optimum
    gaps = [float(row[2] / row[1] - 1) for row in rows if row[2] is not None]
    print(f"{len(gaps)} of {len(rows)} have a plan, {gaps.count(0)} the optimum")
    print(f"mean gap {mean(gaps or [0]):.1%}")


def report() -> None:
    header = ("rule", "optimum", "ours", "status", "s to a plan", "s", "moves a second", "CP-SAT")
    table("auto", header[-len(rows[0]) :], rows)
    pairs = [(row[-6], row[-1]) for row in rows if row[-1] != "not run"]
    found = [(ours, theirs) for ours, theirs in pairs if theirs is not None]
    behind = sum(ours is None or ours > theirs for ours, theirs in found)
    equal = sum(ours == theirs for ours, theirs in found)
    print(f"\nCP-SAT has a plan for {len(found)} of {len(pairs)}: {equal} equal, {behind} better")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    parser = arguments(__doc__, seconds=10)
    parser.add_argument("--script")
    parser.add_argument("--jobs", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=1, help="how many")
    parser.add_argument("--cp-sat-up-to", type=int, default=150, help="jobs")
    cut = sys.argv.index("--script") + 2 if "--script" in sys.argv else len(sys.argv)
    options, others = parser.parse_known_args(sys.argv[1:cut])
    solve = cs.solve
    rows: list[list[Any]] = []
    warm_up()
    for rule in RULES:
        rule(small := RULES[rule](30, random.Random(0)))
        solve(small.model, time_limit=0.3)
    if options.script:
        with patch("cpsched.solve", watched), patch("sys.argv", sys.argv[cut - 1 :]):
            runpy.run_path(options.script, run_name="__main__")
    else:
        further_rules()
    report()
