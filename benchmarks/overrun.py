"""How far every method and back end overruns its time limit."""

import sys
import time
from itertools import product

from common import arguments, table, warm_up

import cpsched as cs

WITH_BACKENDS = {
    "vials": ("exact", "lns", "rbs-mh"),
    "batch": ("exact", "lns", "branch-mip", "branch-cp"),
    "pharmacy": ("exact", "lns"),
    "otif": ("exact",),
}
WITHOUT = {
    "vials": ("auto", "edd", "descent", "rbs"),
    "batch": ("auto", "edd", "rbs"),
    "pharmacy": ("auto", "edd"),
    "otif": ("auto", "edd", "labelling"),
}
MAKERS = {
    "vials": lambda jobs: cs.generate_vials(jobs, kind=6, beta=1),
    "batch": cs.generate_batch,
    "pharmacy": lambda jobs: cs.generate_pharmacy(jobs, split=False),
    "otif": lambda jobs: cs.generate_otif(jobs, inner=8),
}


def worst(family: str, jobs: int, seconds: float) -> str:
    problem, found = MAKERS[family](jobs), []
    ways = [
        *product(WITH_BACKENDS[family], ("ortools", "pysat", "highs")),
        *product(WITHOUT[family], ["ortools"]),
    ]
    for method, backend in ways:
        began = time.monotonic()
        result = cs.solve(problem, method=method, backend=backend, time_limit=seconds)
        found.append((time.monotonic() - began - seconds, method, backend))
        print(
            family,
            jobs,
            method,
            backend,
            f"{found[-1][0]:.2f}",
            result.objective,
            result.explanation,
            file=sys.stderr,
        )
    return "{:.2f} s ({}, {})".format(*max(found))


if __name__ == "__main__":
    options = arguments(__doc__, seconds=2).parse_args()
    warm_up()
    rows = (
        [family, *(worst(family, jobs, options.seconds) for jobs in (200, 2_000))]
        for family in MAKERS
    )
    table("The worst overrun", ("family", "200 jobs", "2,000 jobs"), rows)
