"""`check` and `examine`: what is wrong with a plan, and which of a result's claims are true."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from cpsched.errors import named, quoted, require_kind
from cpsched.family import family_of, model_for, plan_in
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import Number, shown
from cpsched.result import CERTIFICATE, Goal, Result, Status
from cpsched.search.methods.goals import stages
from cpsched.search.running.judge import breakdown, judge
from cpsched.verify import certified_bound
from cpsched.view import basis_of

RECORD = (
    "the record of the run, which is its method, back end, seed, times, history, statistics, "
    "explanation and conflict"
)
WITH_A_PLAN = ("optimal", "feasible")


@dataclass(frozen=True)
class Findings:
    """What `examine` makes of a result, in words.

    `faults` are as `check` gives them. If there are none, `certified` is as `certified_bound`
    gives it, `optimal` says whether the plan has been shown to be the best, and `unverified` has
    every claim that was neither confirmed nor refuted.
    """

    faults: Sequence[str] = ()
    certified: Number | None = None
    optimal: bool = False
    unverified: Sequence[str] = ()


def check(problem: Problem[S] | Model[S], plan: S | Result) -> list[str]:
    """Everything that is wrong with a plan, or with a result's figures; empty if nothing is.

    It does not verify that a result is optimal, or its bound: `examine` does.
    """
    if not isinstance(plan, Result):
        return _plan_faults(_model_of(problem, plan), plan)[0]
    if plan.solution is None:
        return [f"the result has no plan (its status is {plan.status})"]
    return _faults(_model_of(problem, plan), plan)


def examine(
    problem: Problem[S] | Model[S],
    result: Result,
    *,
    certificate: bool = True,
    time_limit: float | None = None,
) -> Findings:
    """Verify every claim of a result that can be, and list the rest. It need not have a plan.

    Give the model if the result is for one. With `certificate=False` that is not verified, which
    is quicker. Raises `TimeoutError` if verifying it takes over `time_limit` seconds.
    """
    require_kind("result", result, Result)
    model = _model_of(problem, result)
    if faults := _faults(model, result):
        return Findings(faults)
    claimed = math.inf if result.status == "infeasible" else result.bound
    certified = certified_bound(problem, result, time_limit=time_limit) if certificate else None
    shows_it = certified is not None and (claimed is None or certified >= claimed)
    if certificate and result.proved_by == CERTIFICATE and not shows_it:
        return Findings(["the result claims more than its certificate shows"], certified)
    doubts = [] if shows_it else list(_on_the_bound(result))
    if result.solution is not None:
        doubts += family_of(model.problem).premises(model, result.solution)
    doubts += _on_later_objectives(model, result)
    doubts += _on_unknown_parts(model, result)
    optimal = certified is not None and certified == result.objective
    optimal &= not (doubts or model.later)
    return Findings((), certified, optimal, [*doubts, RECORD])


def _model_of(problem: Problem[S] | Model[S], given: S | Result) -> Model[S]:
    model = model_for(problem)
    if not (isinstance(given, Result) and given.solution is None):
        plan = plan_in(given, model, "plan")
        if model.plain and model.problem.planned_by_row(plan):
            model.problem = model.problem.numbered()
    return model


def _plan_faults(model: Model[S], plan: S) -> tuple[list[str], Number | None]:
    """With the plan's objective, as the user has asked for it."""
    verdict = judge(model, plan)
    faults = [violation.message for violation in verdict.violations]
    for rule, jobs in verdict.broken:
        where = f" on {named('job', jobs)}" if jobs else ""
        faults.append(f"fragment {quoted(rule.fragment)} is broken{where}")
    return faults, verdict.objective and model.sign * verdict.objective


def _faults(model: Model[S], result: Result) -> list[str]:
    plan = result.solution
    faults, value = ([], None) if plan is None else _plan_faults(model, plan)
    faults += _contradictions(model, result)
    if faults:
        return faults
    sense = "max" if model.sign < 0 else "min"
    first = Goal(sense, result.objective, result.bound, result.status)  # type: ignore[arg-type]
    faults += _goal_faults(first, value, "the objective")
    faults += _listed_goal_faults(model, result, first)
    if not faults and len(stated := result.breakdown) > 1:
        parts = breakdown(model.stage(0), plan) or {"objective": value}
        wrong = (name for name in {**parts, **stated} if parts.get(name, 0) != stated.get(name, 0))
        faults += [f"its breakdown is wrong about {quoted(name)}" for name in wrong]
    faults += _history_faults(result, model.sign) if value is not None and not faults else ()
    return [*faults, *family_of(model.problem).false_claims(model, result)]


def _contradictions(model: Model[S], result: Result) -> Iterator[str]:
    """Between the fields that say what kind of answer it is."""
    problem, status = model.problem, result.status
    if result.problem != problem.family:
        yield f"the result is for a {result.problem} problem, not a {problem.family} one"
    if status not in get_args(Status):
        yield f"{quoted(status)} is not a status"
    elif (status in WITH_A_PLAN) != (result.solution is not None):
        yield f"the status is {status}, but there is {'no' if status in WITH_A_PLAN else 'a'} plan"
    if status == "infeasible" and result.bound is not None:
        yield "the status is infeasible, but there is a bound"
    if result.conflict and status != "infeasible":
        yield f"the status is {status}, but there is a conflict"
    for job in sorted({j for part in result.conflict for j in part.jobs} - {*problem.jobs_by_id}):
        yield f"its conflict names {quoted(job)}, which is no job"
    if result.proved_by == CERTIFICATE and result.certificate is None:
        yield "the result is said to rest on a certificate, but has none"


def _goal_faults(goal: Goal, value: Number | None, name: str) -> Iterator[str]:
    if goal.value != value:
        yield f"{name} is {_or_none(value)}, not {_or_none(goal.value)}"
    elif value is None:
        if goal.bound is not None and goal.status in WITH_A_PLAN:
            yield "there is a bound, but no objective"
    elif goal.bound is not None and _better(value, goal.bound, goal.sense):
        yield f"the bound of {goal.bound} is {'above' if goal.sense == 'min' else 'below'} {name}"
    elif goal.status == "optimal" and goal.bound != value:
        yield f"the status is optimal, but the bound on {name} is not met"


def _listed_goal_faults(model: Model[S], result: Result, first: Goal) -> Iterator[str]:
    goals, models = result.objectives, stages(model)
    if goals and goals[0][:3] != first[:3]:
        yield "the first of its objectives is not the objective, with its sense and bound"
    if result.status == "optimal" and len(goals or [first]) < len(models):
        yield f"the status is optimal, but the result has nothing on objective {len(models)}"
    allowed = WITH_A_PLAN if result.status == "feasible" else [result.status]
    for number, goal in enumerate(goals, 1):
        name, value = f"objective {number}", goal.value
        if result.solution is None:
            value = None
        elif 1 < number <= len(models):
            stage = models[number - 1]
            value = _plan_faults(stage, result.solution)[1]
            if (goal.sense == "max") != (stage.sign < 0):
                yield f"{name} is not {goal.sense}imised"
        if goal.status not in allowed:
            yield f"the status is {result.status}, but that of {name} is {goal.status}"
        yield from _goal_faults(goal, value, name)


def _history_faults(result: Result, sign: int) -> Iterator[str]:
    sense, value = "min" if sign > 0 else "max", result.objective
    if any(s.objective is not None and _better(s.objective, value, sense) for s in result.history):
        yield "its history has a better plan than the one that it gives"
    if any(s.bound is not None and _better(value, s.bound, sense) for s in result.history):
        yield "its history has a bound that the plan refutes"


def _on_the_bound(result: Result) -> Iterator[str]:
    """The claim that no certificate has been seen to show, if there is one."""
    if result.status == "infeasible":
        claim = "that no plan exists"
    elif result.bound is not None:
        claim = f"that no plan is {'above' if result.maximised else 'below'} {shown(result.bound)}"
        claim += ", and so that the plan is optimal" * (result.status == "optimal")
    elif result.status == "optimal":
        claim = "that the plan is optimal, or the front complete"
    else:
        return
    yield claim + (f"; this {basis_of(result)}" if result.proved_by else "")


def _on_later_objectives(model: Model[S], result: Result) -> Iterator[str]:
    for number, goal in enumerate(result.objectives[1:], 2):
        if number > 1 + len(model.later):
            yield f"all that it says of objective {number}, which needs the model"
        elif goal.bound is not None:
            yield f"the bound of {shown(goal.bound)} on objective {number}, and so its status"


def _on_unknown_parts(model: Model[S], result: Result) -> Iterator[str]:
    """A part of 0 adds up whatever its name, yet claims that a rule is kept."""
    if len(result.breakdown) > 1:
        known = {"objective", *breakdown(model.stage(0), result.solution)}
        for name in (name for name in result.breakdown if name not in known):
            yield f"the part {quoted(name)} of its breakdown, which needs the model"


def _better(value: Number, other: Number, sense: str) -> bool:
    return bool(value < other if sense == "min" else value > other)


def _or_none(value: Number | None) -> str:
    return "none" if value is None else str(value)
