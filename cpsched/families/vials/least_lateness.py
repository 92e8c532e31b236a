"""A lateness limit of "min" on several machines, where it takes a search of its own.

Vials can be cut anywhere, so they do not change the least lateness. That is therefore a batch
problem in which each job runs alone.
"""

from collections.abc import Iterator

from cpsched.family import Settled, Solve
from cpsched.models.vials.model import VialModel
from cpsched.problems.batch import BatchJob, BatchProblem
from cpsched.problems.numbers import Number, exact_sum, shown
from cpsched.problems.vials import VialProblem, VialSolution
from cpsched.result import Result


def least_lateness(problem: VialProblem, solve: Solve) -> tuple[VialSolution, Number, Number]:
    """A plan with a vial for each job, its lateness, and a bound on that of any plan."""
    dated = [BatchJob(j.id, j.duration, 1, j.due) for j in problem.jobs if j.due is not None]
    result = solve(BatchProblem(dated, 1, machines=problem.machines))
    names, undated = problem.machine_names, [[job.id] for job in problem.jobs if job.due is None]
    found, usual = result.solution, problem.least_lateness
    bound = max(job.duration - job.due for job in dated) if result.bound is None else result.bound
    if found is None or result.objective is None or result.objective > usual:
        return VialSolution([]), usual, bound
    machines = [*found.machines, *(names[k % len(names)] for k in range(len(undated)))]
    return VialSolution([*found.batches, *undated], machines=machines), result.objective, bound


def settled(model: VialModel, start: VialSolution | None, solve: Solve) -> Settled[VialSolution]:
    problem = model.problem
    assert isinstance(problem, VialProblem)
    plan, limit, bound = least_lateness(problem, solve)
    if start is not None and not start.left_out and not model.violations(start):
        own = problem.lateness_of(start)
        plan, limit = (start, own) if own <= limit else (plan, limit)
    text = f"The least lateness possible is {shown(limit)}."
    if bound < limit:
        text = f"The least lateness found is {shown(limit)}, and no plan is below {shown(bound)}."
    limited = model.limited(limit)
    return Settled(limited, plan, bound >= limit, text, {"max_lateness": limit})


def false_claims(problem: VialProblem, result: Result) -> Iterator[str]:
    if result.solution is None or (late := problem.lateness_of(result.solution)) is None:
        return
    stated = result.statistics.get("max_lateness")
    if isinstance(stated, int | float) and late > exact_sum(stated):
        yield f"the maximum lateness is {shown(late)}, over its own limit of {stated}"
    if result.status == "optimal" and late > problem.least_lateness:
        yield 'the status is optimal under a limit of "min", but due-date order is less late'
