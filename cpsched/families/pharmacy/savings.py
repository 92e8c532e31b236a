"""What a plan saves against usual practice."""

from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.families.pharmacy.tables import money
from cpsched.family import plan_and_problem
from cpsched.models.pharmacy.data import DayData
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.result import Result
from cpsched.search.pharmacy.practices import due_date_plan
from cpsched.tables import Table

PRACTICES = {"a fresh vial for every order": False, "due-date order, sharing what is open": True}


class Saving(NamedTuple):
    """What a practice costs, its maximum lateness, and how much less the plan costs."""

    cost: Number
    lateness: Number | None
    saving: Number


def savings(problem: PharmacyProblem, result: Result | PharmacySolution) -> dict[str, Saving]:
    """By practice. Both work in due-date order and buy the cheapest vials that hold each dose."""
    day, planned = plan_and_problem(problem, result)
    if not isinstance(day, PharmacyProblem):
        raise InputError("savings are stated for a pharmacy day")
    data, found = DayData(day), {}
    for name, sharing in PRACTICES.items():
        plan = due_date_plan(data, sharing)
        cost = day.objective_of(plan)
        found[name] = Saving(cost, day.lateness_of(plan), cost - day.objective_of(planned))
    return found


def savings_table(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    rows = []
    for name, (cost, late, saving) in savings(problem, plan).items():
        delay = f"up to {problem.show_span(late)}" if late and late > 0 else None
        share = f"{saving / (cost or 1):.1%}"
        rows.append((name, money(problem, cost), money(problem, saving), share, delay))
    header = ("practice", "its cost", "saving", "share", "its lateness")
    return Table("Saving against usual practice", header, rows)


def saving_lines(problem: PharmacyProblem, plan: PharmacySolution) -> list[str]:
    """Against the better practice, which is the fair comparison."""
    name, (cost, late, saving) = [*savings(problem, plan).items()][-1]
    delay = f" and is up to {problem.show_span(late)} late" if late and late > 0 else ""
    amount = f"{money(problem, abs(saving))} ({abs(saving) / (cost or 1):.1%})"
    text = f"It costs {amount} {'more' if saving < 0 else 'less'} than {name}"
    return [f"{text}, which costs {money(problem, cost)}{delay}."] if cost or saving else []
