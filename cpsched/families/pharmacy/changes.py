"""What a new plan changes on the printed worklists."""

from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution, Preparation
from cpsched.result import Result
from cpsched.tables import Table

KINDS = {
    "new": "new",
    "cancelled": "cancelled",
    "station": "at another station",
    "draws": "with other draws",
    "start": "only at another time",
}


class Change(NamedTuple):
    """`kind` is "new", "cancelled", or the first that differs of "station", "draws" and "start"."""

    order: str
    kind: str
    before: Preparation | None
    after: Preparation | None


def _day_plan(given: Result | PharmacySolution, role: str) -> PharmacySolution:
    plan = given.solution if isinstance(given, Result) else given
    if not isinstance(plan, PharmacySolution):
        what = "a result with no plan" if plan is None else f"a {type(plan).__name__}"
        raise InputError(f"{role}: changes are listed between plans of a pharmacy day, not {what}")
    return plan


def changes(previous: Result | PharmacySolution, plan: Result | PharmacySolution) -> list[Change]:
    """The orders whose preparation differs, in order of their start."""
    then, now = _day_plan(previous, "previous"), _day_plan(plan, "plan")
    before, after = ({work.id: work for work in own.jobs} for own in (then, now))
    found = []
    for order, work in sorted((before | after).items(), key=lambda each: each[1].start):
        old, new = before.get(order), after.get(order)
        if old is None or new is None:
            found.append(Change(order, "new" if new else "cancelled", old, new))
            continue
        same = (old.station == work.station, {*old.draws} == {*new.draws}, old.start == new.start)
        found += (
            [Change(order, list(KINDS)[2 + same.index(False)], old, new)] if not all(same) else []
        )
    return [change for change in found if change.order not in now.started]


def change_table(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    def said(work: Preparation | None, drawn: bool) -> str | None:
        if work is None:
            return None
        draws = ", ".join(f"{draw.vial}: {shown(draw.amount)}" for draw in work.draws)
        return (
            f"{problem.show_time(work.start)} at {problem.show_station(work.station)}"
            + f"; {draws}" * drawn
        )

    rows, found = [], changes(problem.previous, plan) if problem.previous else []
    for order, kind, old, new in found:
        drawn = new is not None and (old is None or {*old.draws} != {*new.draws})
        rows.append((order, kind, said(old, drawn), said(new, drawn)))
    return Table("What has changed", ("order", "change", "was", "is now"), rows)
