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
from cpsched.result import Result

SHARE_FOR_THE_LEAST, SHARE_FOR_A_PLAN = 0.3, 0.6  # of the time
MOST_JOBS = 20_000  # beyond it, a search gains little on due-date order, and is slow to set up


def _sequenced(
    problem: VialProblem, solve: Solve, objective: str, share: float
) -> tuple[VialSolution, Result]:
    """A plan with a vial for each job, if any was found. Tardiness counts from the limit on."""
    allowed = problem.limit if objective == "tardiness" else 0
    dated = [
        BatchJob(j.id, j.duration, 1, j.due + allowed) for j in problem.jobs if j.due is not None
    ]
    result = solve(BatchProblem(dated, 1, None, objective, machines=problem.machines), share)
    if (found := result.solution) is None:
        return VialSolution([]), result
    names, undated = problem.machine_names, [[job.id] for job in problem.jobs if job.due is None]
    machines = [*found.machines, *(names[k % len(names)] for k in range(len(undated)))]
    return VialSolution([*found.batches, *undated], machines=machines), result


def least_lateness(problem: VialProblem, solve: Solve) -> tuple[VialSolution, Number, Number]:
    """A plan, its lateness, and a bound on that of any plan. Due-date order needs no plan."""
    alone = max(job.duration - job.due for job in problem.jobs if job.due is not None)
    if len(problem.jobs) > MOST_JOBS or alone == problem.least_lateness:
        return VialSolution([]), problem.least_lateness, alone
    plan, result = _sequenced(problem, solve, "lateness", SHARE_FOR_THE_LEAST)
    usual, bound = problem.least_lateness, alone if result.bound is None else result.bound
    if result.objective is None or result.objective > usual:
        return VialSolution([]), usual, bound
    return plan, result.objective, bound


def settled(model: VialModel, start: VialSolution | None, solve: Solve) -> Settled[VialSolution]:
    problem = model.problem
    if not isinstance(problem, VialProblem) or len(problem.machine_names) == 1:
        return Settled(model, start)
    if model.waives("lateness") or (usual := problem.least_lateness) is None:
        return Settled(model, start)
    if not problem.seeks_least_lateness:
        easy = problem.limit is None or usual <= problem.limit or problem.optional
        easy = easy or len(problem.jobs) > MOST_JOBS
        if easy or (start is not None and not model.violations(start)):
            return Settled(model, start)
        plan, result = _sequenced(problem, solve, "tardiness", SHARE_FOR_A_PLAN)
        return Settled(model, plan if result.objective == 0 else start)
    plan, limit, bound = least_lateness(problem, solve)
    if start is not None and not start.left_out and not model.violations(start):
        own = problem.lateness_of(start)
        plan, limit = (start, own) if own <= limit else (plan, limit)
    text = f"The least lateness that the machines allow is {shown(limit)}."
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
