"""`exact` on PySAT, on newly drawn vial problems of every class."""

from common import arguments, table, warm_up

import cpsched as cs

DATES = ({"eta": None}, {}, {"beta": 1})


def row(jobs: int, kinds: tuple[int, ...], seeds: int, seconds: float) -> list[object]:
    results = [
        cs.solve(problem, method="exact", backend="pysat", time_limit=seconds)
        for kind in kinds
        for dates in DATES
        for seed in range(200, 200 + seeds)
        for problem in [cs.generate_vials(jobs + (kind == 10), kind=kind, seed=seed, **dates)]
    ]
    return [
        *(jobs, len(results), sum(result.solution is not None for result in results)),
        sum(result.status == "optimal" for result in results),
        max(result.seconds for result in results),
        *(sum(result.objective for result in results), sum(result.bound for result in results)),
    ]


if __name__ == "__main__":
    seconds = arguments(__doc__, seconds=10).parse_args().seconds
    warm_up()
    header = ("jobs", "instances", "plans", "proved", "longest s", "vials", "bound")
    table("PySAT", header, [row(20, (1, 6, 7, 9, 10), 6, seconds), row(100, (1, 6), 1, seconds)])
