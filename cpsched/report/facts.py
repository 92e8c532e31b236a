"""What a result comes to, in words."""

from typing import Any, NamedTuple

from cpsched.errors import InputError
from cpsched.models.pharmacy.data import DayData
from cpsched.problems.batch import BatchProblem
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy import PharmacyProblem
from cpsched.problems.vials import VialProblem
from cpsched.result import CERTIFICATE, METHOD, SEARCH, Result
from cpsched.search.pharmacy.practices import due_date_plan
from cpsched.tables import Table, money, plan_and_problem

PLANNING_AID = (
    "A planning aid. Doses, prices and lifetimes are as given in the input, "
    "and have to come from your own validated sources."
)
PRACTICES = {"a fresh vial for every order": False, "due-date order, sharing what is open": True}


class Saving(NamedTuple):
    """What a practice costs, its maximum lateness, and how much less the plan costs."""

    cost: Number
    lateness: Number | None
    saving: Number


def savings(problem: PharmacyProblem, result: Result) -> dict[str, Saving]:
    """By practice. Both work in due-date order and buy the cheapest vials that hold each dose."""
    problem, planned = plan_and_problem(problem, result)
    if not isinstance(problem, PharmacyProblem):
        raise InputError("savings are stated for a pharmacy day")
    data, found = DayData(problem), {}
    for name, sharing in PRACTICES.items():
        plan = due_date_plan(data, sharing)
        cost = problem.objective_of(plan)
        found[name] = Saving(cost, problem.lateness_of(plan), cost - problem.objective_of(planned))
    return found


def savings_table(problem: PharmacyProblem, result: Result) -> Table:
    rows = [
        (
            name,
            money(problem, cost),
            money(problem, saving),
            f"{saving / (cost or 1):.1%}",
            f"up to {problem.show_span(late)}" if late and late > 0 else None,
        )
        for name, (cost, late, saving) in savings(problem, result).items()
    ]
    return Table(
        "Saving against usual practice",
        ("practice", "its cost", "saving", "share", "its lateness"),
        rows,
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('ch') else 's'}"


def headline(problem: Any, result: Result) -> str:
    plan = result.solution
    if plan is None:
        return "Infeasible: no plan exists." if result.status == "infeasible" else "No plan found."
    if problem.family == "otif":
        proof = "proved complete" if result.status == "optimal" else "not proved complete"
        return f"A front of {_counted(len(plan.front), 'point')}, {proof}."
    value = problem.objective_of(plan)
    if isinstance(problem, PharmacyProblem):
        text = f"{_counted(len(plan.vials), 'vial')} for {_counted(len(plan.jobs), 'order')}"
        text += f", costing {money(problem, value)}"
    elif isinstance(problem, BatchProblem):
        name = "makespan" if problem.objective == "makespan" else "maximum lateness"
        text = f"{_counted(len(plan.batches), 'batch')}, {name} {shown(value)}"
    else:
        text = f"{_counted(len(plan.vials), 'vial')} for {_counted(len(problem.jobs), 'job')}"
    text += "" if value == result.objective else f", objective {shown(result.objective)}"
    if result.status == "optimal":
        return f"{text}: optimal."
    return f"{text}: feasible" + (
        "." if result.bound is None else f"; no plan is below {shown(result.bound)}."
    )


def grounds(result: Result) -> list[str]:
    """A sentence on what the result's claim rests on, if it makes one."""
    if result.proved_by is None:
        return []
    claim = "The proof" if result.bound is None else f"The bound of {shown(result.bound)}"
    return [
        {
            CERTIFICATE: f"{claim} has a certificate, which cpsched check --bound verifies.",
            SEARCH: f"{claim} rests on cpsched's own search.",
            METHOD: f"{claim} rests on the word of the method {result.method}.",
        }.get(result.proved_by, f"{claim} rests on the word of the back end {result.proved_by}.")
    ]


def details(problem: Any, result: Result) -> list[str]:
    lines = [result.explanation] if result.explanation else []
    timed = isinstance(problem, VialProblem | PharmacyProblem) and result.solution is not None
    if timed and (late := problem.lateness_of(result.solution)) is not None:
        span = problem.show_span if isinstance(problem, PharmacyProblem) else shown
        limit = problem.max_lateness
        within = "; no limit was set" if limit is None else ""
        if limit not in (None, "min"):
            within = f", {'within' if late <= limit else 'beyond'} the limit of {span(limit)}"
        lines.append(
            "Every job is on time."
            if late <= 0
            else f"The maximum lateness is {span(late)}{within}."
        )
    stopped = ", interrupted" if result.statistics.get("interrupted") else ""
    return [
        *lines,
        *grounds(result),
        f"Method {result.method}, back end {result.backend}, {result.seconds:.2f} s{stopped}.",
    ]
