"""`auto` on days with a known optimum, or without --data, on generated days with waste (Linux)."""

from statistics import fmean

from common import arguments, files, measured, reference, solved, table, warm_up

import cpsched as cs

SOLVE = """
import cpsched as cs
result = cs.solve(cs.read({path!r}), time_limit={seconds})
first = next(step.seconds for step in result.history if step.objective)
found = [result.objective, result.status, first, result.seconds]
"""


def generated(jobs: int, split: bool, seconds: float, count: int) -> list[object]:
    rows = []
    for seed in range(count):
        day = cs.generate_pharmacy(jobs, split=split, seed=seed)
        result = cs.solve(day, time_limit=seconds)
        shares = [float(each.saving / each.cost) for each in cs.savings(day, result).values()]
        rows.append(
            [float(result.objective / result.bound) - 1, *shares, result.status == "optimal"]
        )
    *means, proved = zip(*rows)
    return [
        jobs,
        "yes" if split else "no",
        seconds,
        f"{sum(proved)} of {count}",
        *(f"{fmean(each):.1%}" for each in means),
    ]


if __name__ == "__main__":
    options = arguments(__doc__, data=True).parse_args()
    warm_up()
    if options.data is None:
        cases = [
            (jobs, split, *rest)
            for jobs, *rest in ((40, 5, 4), (150, 10, 4), (600, 20, 1))
            for split in (True, False)
        ]
        header = (
            "orders",
            "split",
            "limit s",
            "proved",
            "above the bound",
            "saving on fresh vials",
            "saving on sharing",
        )
        table("Generated days", header, (generated(*case) for case in cases))
    else:
        rows = []
        for path in sorted(
            files(options, "pharmacy"), key=lambda path: int(path.name.split("_")[1])
        ):
            solved(options, path, time_limit=1)
            (cost, *rest), peak = measured(
                SOLVE.format(path=str(path), seconds=60 if "_600_" in path.name else 10)
            )
            rows.append([path.stem, 100 * (cost / reference(options, path)[0] - 1), *rest, peak])
        table(
            "Each in a new process",
            ("day", "% above the optimum", "status", "s to a plan", "s in all", "MB"),
            rows,
        )
