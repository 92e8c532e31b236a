"""The back ends as whole-model solvers and inside LNS, and the methods' convergence."""

from pathlib import Path

from common import arguments, dated_problems, table

import cpsched as cs

BACKENDS = ("ortools", "highs", "pysat")
CASES = {
    ("vials, 20 jobs", "exact"): [
        cs.generate_vials(20, kind=k, beta=1, seed=s) for k in (1, 6) for s in (0, 1)
    ],
    ("batch, 20 jobs", "exact"): [cs.generate_batch(20, seed=s) for s in range(4)],
    ("pharmacy, 15 orders", "exact"): [
        cs.generate_pharmacy(15, drugs=3, stations=2, seed=s) for s in range(4)
    ],
    ("front, 12 jobs", "exact"): [cs.generate_otif(12, inner=2, seed=s) for s in range(4)],
    ("vials, 100 jobs", "lns"): [
        cs.generate_vials(100, kind=k, seed=s) for k in (1, 6) for s in (0, 1)
    ],
    ("batch, 60 jobs", "lns"): [cs.generate_batch(60, seed=s) for s in range(4)],
    ("pharmacy, 80 orders", "lns"): [cs.generate_pharmacy(80, drugs=6, seed=s) for s in range(4)],
}
COLUMNS = ("backend", "best", "proved", "errors", "gap_percent", "build_seconds", "solve_seconds")

if __name__ == "__main__":
    parser = arguments(__doc__, seconds=5)
    parser.add_argument("--plot", type=Path, help="also plot the convergence of the vial methods")
    options = parser.parse_args()
    rows = [
        (name, method, *(row[column] for column in COLUMNS))
        for (name, method), problems in CASES.items()
        for row in cs.compare(problems, [method], BACKENDS, time_limit=options.seconds).summary()
    ]
    table(
        "Four instances each",
        (
            "problems",
            "method",
            "back end",
            "best",
            "proved",
            "errors",
            "gap %",
            "build s",
            "solve s",
        ),
        rows,
    )
    if options.plot:
        problems = dated_problems()
        cs.compare(
            problems, ["auto", "lns", "rbs-mh", "rbs"], time_limit=options.seconds
        ).plot_convergence(options.plot)
