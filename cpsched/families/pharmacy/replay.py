"""A day or a week whose orders arrive over time, under three policies."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cpsched.errors import InputError
from cpsched.families.pharmacy.tables import money
from cpsched.models.pharmacy.data import DayData
from cpsched.problems import records
from cpsched.problems.base import as_json
from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution, Vial
from cpsched.problems.pharmacy.usage import vial_lives
from cpsched.search.pharmacy.practices import due_date_plan
from cpsched.solve import solve
from cpsched.tables import Table

Planner = Callable[[PharmacyProblem, PharmacySolution | None], PharmacySolution]


@dataclass(frozen=True)
class Policy:
    """The whole day as one policy carried it out.

    `waste` is the price of what is left in its vials. `faults` are the rules, other than the
    lateness limit, that it had to break: work past closing time, or vials beyond the stock.
    """

    cost: Number
    waste: Number
    max_lateness: Number | None
    late_orders: int
    cost_by_drug: dict[str, Number]
    faults: list[str]
    solution: PharmacySolution

    def to_dict(self) -> dict[str, object]:
        return dict(as_json(self))


def replay(
    problem: PharmacyProblem,
    *,
    time_limit: float = 10,
    replan_limit: float = 0.8,
    seed: int = 0,
    workers: int | None = None,
    on_arrival: Callable[[int, int], object] | None = None,
) -> dict[str, Policy]:
    """The policies "practice", "replan" and "hindsight". Only the last sees an order early.

    `time_limit` is for the first plan and for hindsight, and `replan_limit` for each arrival, of
    which `on_arrival` gets the number and the count.
    """
    if not isinstance(problem, PharmacyProblem):
        raise InputError("replay is for a pharmacy day")
    if problem.started:
        raise InputError("replay runs a day from its beginning, but this one has started work")

    def planner(name: str, seconds: float) -> Planner:
        records.amount(name, seconds)

        def planned(day: PharmacyProblem, start: PharmacySolution | None) -> PharmacySolution:
            for limit in dict.fromkeys([day.max_lateness, "min"]):
                asked = day if limit == day.max_lateness else replace(day, max_lateness=limit)
                result = solve(
                    asked,
                    start=start,
                    time_limit=seconds,
                    seed=seed,
                    workers=workers,
                    interrupt="raise",
                )
                if (plan := result.solution) is not None:
                    return plan
            return day.kept_from(due_date_plan(DayData(day), sharing=True), start)

        return planned

    slowly, quickly = planner("time_limit", time_limit), planner("replan_limit", replan_limit)
    arriving = [
        job if job.known is None else replace(job, release=max(job.release, job.known))
        for job in problem.jobs
    ]
    day = replace(problem, jobs=arriving)
    plans = {"practice": due_date_plan(DayData(day), sharing=True)}
    plans["replan"] = _planning_again(day, slowly, quickly, on_arrival)
    plans["hindsight"] = slowly(problem, None)
    for plan in plans.values():  # hindsight could have done the same
        cheaper = problem.objective_of(plan) < problem.objective_of(plans["hindsight"])
        if cheaper and problem.max_lateness != "min" and not any(problem.violations(plan)):
            plans["hindsight"] = plan
    return {name: _policy(problem, plan) for name, plan in plans.items()}


def _planning_again(
    day: PharmacyProblem,
    first: Planner,
    later: Planner,
    on_arrival: Callable[[int, int], object] | None,
) -> PharmacySolution:
    def known_at(now: Number) -> PharmacyProblem:
        return replace(day, jobs=[j for j in day.jobs if j.known is None or j.known <= now])

    begin = min((job.release for job in day.jobs), default=0)
    begin = begin if day.now is None else max(begin, day.now)
    arrivals = sorted(
        {job.known for job in day.jobs if job.known is not None and job.known > begin}
    )
    plan = first(known_at(begin), None)
    opened: dict[str, Vial] = {}
    for number, now in enumerate(arrivals, 1):
        if on_arrival:
            on_arrival(number, len(arrivals))
        drawn = {draw.vial for work in plan.jobs if work.start < now for draw in work.draws}
        opened |= {vial.id: vial for vial in plan.vials if vial.id in drawn}
        plan = later(known_at(now).replan(plan, now), plan)
    return day.plan_of([*opened.values(), *plan.vials], [replace(w, drug=None) for w in plan.jobs])


def _policy(day: PharmacyProblem, plan: PharmacySolution) -> Policy:
    lives = [life for life in vial_lives(day, plan) if life.opened is not None]
    waste = sum(float(life.price * life.left / life.volume) for life in lives)
    ends = ((work.start + day.job(work.id).duration, day.job(work.id).due) for work in plan.jobs)
    return Policy(
        day.objective_of(plan),
        round(waste),
        day.lateness_of(plan),
        sum(end > due for end, due in ends),
        {d.name: sum(life.price for life in lives if life.drug == d.name) for d in day.drugs},
        [fault.message for fault in day.violations(plan) if fault.rule != "lateness"],
        plan,
    )


def replay_tables(day: PharmacyProblem, policies: dict[str, Policy]) -> list[Table]:
    """The policies side by side, and the drugs from which the saving comes, largest first."""
    usual, again, best = policies.values()
    rows = []
    for name, own in policies.items():
        saving, late = usual.cost - own.cost, max(0, own.max_lateness or 0)
        figures = (
            money(day, own.cost),
            own.waste,
            money(day, saving),
            f"{saving / (usual.cost or 1):.1%}",
        )
        rows.append((name, *figures, own.late_orders, day.show_span(late) if late else None))
    header = ("policy", "cost", "waste", "saving", "share", "late orders", "by up to")
    savings: list[list[Number]] = []
    for drug, cost in usual.cost_by_drug.items():
        if any(saved := [cost - own.cost_by_drug[drug] for own in (again, best)]):
            savings.append([drug, *(money(day, value) for value in (cost, *saved))])
    savings.sort(key=lambda row: -abs(row[2]))
    by_drug = ("drug", "cost in practice", "saved by replan", "saved by hindsight")
    return [Table("Policies", header, rows), Table("Saving by drug", by_drug, savings)]


def replay_remarks(policies: dict[str, Policy]) -> list[str]:
    usual, again, best = (own.cost for own in policies.values())
    lines = [
        f"Warning: {name} breaks {len(own.faults)} of the day's rules, first: {own.faults[0]}."
        for name, own in policies.items()
        if own.faults
    ]
    if best < usual and again <= usual:
        lines.append(
            f"Planning again gets {(usual - again) / (usual - best):.0%} of hindsight's saving."
        )
    return lines
