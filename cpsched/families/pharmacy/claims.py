"""What a day's result claims beside its cost: the state that it began from, and its delays."""

from collections.abc import Iterator
from itertools import zip_longest

from cpsched.certificates.pharmacy import least_delays
from cpsched.errors import quoted
from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.problems.numbers import exact_sum
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.result import Result
from cpsched.search.pharmacy.practices import due_date_plan


def false_claims(model: PharmacyModel, result: Result) -> Iterator[str]:
    day, plan = model.problem, result.solution
    if plan is None:
        return
    yield from _false_state(day, plan)
    stated = result.statistics.get("max_lateness")
    if stated is not None and not _states(stated, worst := day.lateness_of(plan)):
        yield f"the maximum lateness is {worst}, not {stated}"
    if model.seeks_least_lateness and result.status == "optimal" and len(model.data):
        usual = due_date_plan(model.data, sharing=True)
        if not model.violations(usual) and day.delays_of(usual) < day.delays_of(plan):
            yield 'the status is optimal under a limit of "min", but due-date order is less late'


def _states(stated: object, value: object) -> bool:
    try:
        return bool(exact_sum(stated) == value)
    except ValueError:
        return False


def _false_state(day: PharmacyProblem, plan: PharmacySolution) -> Iterator[str]:
    """Planning again takes these on trust."""
    true = day.plan_of(plan.vials, plan.jobs)
    for field in ("open_vials", "started", "spent", "dropped", "outages"):
        if set(getattr(plan, field)) != set(getattr(true, field)):
            yield f"the plan's {quoted(field)} are not those of the day"
    for number, (said, name) in enumerate(zip(plan.stations, true.stations), 1):
        if said and name and said.casefold() != name.casefold():
            yield f"station {number} is {quoted(name)}, not {quoted(said)}"
    for work in plan.jobs:
        if work.drug not in (None, drug := day.job(work.id).drug):
            yield f"order {quoted(work.id)} is of {quoted(drug)}, not {quoted(work.drug)}"


def premises(model: PharmacyModel, plan: PharmacySolution) -> Iterator[str]:
    if model.seeks_least_lateness and model.problem.delays_of(plan) != least_delays(model):
        yield 'that no plan is less late, which under a limit of "min" comes before the cost'
    # Not a fault, because older results have no names.
    pairs = zip_longest(model.problem.station_list, plan.stations)
    if any(station and station.name and not said for station, said in pairs):
        yield "that its stations are the day's, in their order, since the plan does not name them"
