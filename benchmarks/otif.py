"""The labelling program, the model, and `auto`, which joins them."""

from common import arguments, table, warm_up

import cpsched as cs

if __name__ == "__main__":
    options = arguments(__doc__, seconds=30).parse_args()
    warm_up()

    def cell(jobs: int, inner: int, method: str) -> str:
        problems = [
            cs.generate_otif(jobs, inner=inner, seed=seed)
            for seed in range(1 if method == "exact" else 10)
        ]
        results = [
            cs.solve(problem, method=method, time_limit=options.seconds) for problem in problems
        ]
        proved = sum(result.status == "optimal" for result in results)
        return f"{proved} of {len(results)}, {max(result.seconds for result in results):.2f} s"

    methods = ("labelling", "exact", "auto")
    rows = (
        [*case, *(cell(*case, method) for method in methods)]
        for case in ((60, 0), (200, 0), (60, 5))
    )
    table("Proved, and the longest time", ("jobs", "inner windows", *methods), rows)
