"""The least lateness on several machines, and a first plan under a tight limit.

Vials can be cut anywhere, so they do not change the least lateness. That is therefore a batch
problem in which each job runs alone.
"""

from collections.abc import Iterator

from cpsched.family import Settled, Solve
from cpsched.models.vials.model import VialModel
from cpsched.problems.batch import BatchJob, BatchProblem
from cpsched.problems.numbers import Number, exact_sum, shown
from cpsched.problems.vials import VialProblem, VialSolution
from cpsched.result import Progress, Result


def least_lateness(
    problem: VialProblem, solve: Solve, enough: Number | None = None
) -> tuple[VialSolution, Number, Number]:
    """A plan with a vial for each job, its lateness, and a bound on that of any plan.

    The search ends once it is seen whether a lateness of `enough` can be reached.
    """

    def decided(found: Progress) -> bool:
        reached = found.objective is not None and found.objective <= enough
        return reached or (found.bound is not None and found.bound > enough)

    dated = [BatchJob(j.id, j.duration, 1, j.due) for j in problem.jobs if j.due is not None]
    result = solve(
        BatchProblem(dated, 1, machines=problem.machines), stop=None if enough is None else decided
    )
    names, undated = problem.machine_names, [[job.id] for job in problem.jobs if job.due is None]
    found, usual = result.solution, problem.least_lateness
    bound = max(job.duration - job.due for job in dated) if result.bound is None else result.bound
    if found is None or result.objective is None or result.objective > usual:
        return VialSolution([]), usual, bound
    machines = [*found.machines, *(names[k % len(names)] for k in range(len(undated)))]
    return VialSolution([*found.batches, *undated], machines=machines), result.objective, bound


def settled(model: VialModel, start: VialSolution | None, solve: Solve) -> Settled[VialSolution]:
    problem = model.problem
    if not isinstance(problem, VialProblem) or len(problem.machine_names) == 1:
        return Settled(model, start)
    if model.waives("lateness") or (usual := problem.least_lateness) is None:
        return Settled(model, start)
    if not problem.seeks_least_lateness:
        easy = problem.limit is None or usual <= problem.limit or problem.optional
        if easy or (start is not None and not model.violations(start)):
            return Settled(model, start)
        plan, late, bound = least_lateness(problem, solve, problem.limit)
        text = f"No order of the jobs has a lateness below {shown(bound)}." * (
            bound > problem.limit
        )
        return Settled(model, plan if late <= problem.limit else start, True, text)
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
