"""49 keep-apart constraints and one keep-together, as lambdas, on 50-job class 1 files."""

from itertools import pairwise
from typing import Any

from common import arguments, files, table, warm_up

import cpsched as cs

FORMS = {
    "`!=`, which is recognised": lambda a, b: lambda v: v.vial_of(a) != v.vial_of(b),
    "`abs(...) >= 1`, which is not": lambda a, b: lambda v: abs(v.vial_of(a) - v.vial_of(b)) >= 1,
}


def extra_vials(problem: Any, apart: Any, seconds: float) -> tuple[int, float]:
    free, model = cs.solve(problem), cs.VialModel(problem)
    ids = [job.id for job in problem.jobs]
    for pair in pairwise(ids):
        model.add(apart(*pair))
    first, second = [job.id for job in sorted(problem.jobs, key=lambda job: job.due)[-2:]]
    second = second if abs(ids.index(first) - ids.index(second)) > 1 else ids[ids.index(first) - 2]
    model.add(lambda v: v.vial_of(first) == v.vial_of(second))
    result = cs.solve(model, time_limit=seconds)
    return result.objective - free.bound, result.seconds_to_best


if __name__ == "__main__":
    options = arguments(__doc__, seconds=15, data=True).parse_args()
    problems = [cs.read(path) for path in files(options, "vials/paper") if "CL_01_050" in path.name]
    warm_up()
    rows = []
    for name, form in FORMS.items():
        extra, seconds = zip(*(extra_vials(problem, form, options.seconds) for problem in problems))
        rows.append((name, len(extra), extra.count(0), max(extra), max(seconds)))
    table(
        "auto",
        (
            "written with",
            "files",
            "at the unconstrained optimum",
            "most extra vials",
            "longest s to best",
        ),
        rows,
    )
