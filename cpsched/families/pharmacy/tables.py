"""A day's plan as tables."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from cpsched.families.pharmacy.worklists import millilitres, notes_on, prepared
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.problems.pharmacy.usage import vial_lives
from cpsched.tables import Table

CENTS = (2, 4, 5, 10, 20, 25, 50, 100)  # the scales on which prices are whole cents
LEFTOVER_HEADER = ("id", "drug", "amount", "unit", "expires")


def _time(problem: PharmacyProblem, value: Number) -> Number | str:
    return problem.clock.show(value) if problem.clock else value


def money(problem: PharmacyProblem, value: Number) -> Number:
    """With two decimals, if any price has some."""
    return round(Decimal(value), 2) if problem.price_scale.factor in CENTS else value


def preparations(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    """One row for each order, for programs. The last two columns are there only if needed."""
    rows = []
    for work in sorted(plan.jobs, key=lambda work: (work.station, work.start)):
        job = problem.job(work.id)
        end, drug = work.start + job.duration, problem.drug(job.drug)
        draws = ", ".join(f"{draw.vial}: {shown(draw.amount)}" for draw in work.draws)
        volumes = (f"{d.vial}: {millilitres(problem, drug.name, d.amount)}" for d in work.draws)
        *times, due = (_time(problem, time) for time in (work.start, end, job.due))
        order = (work.station, *times, job.id, job.drug, job.dose, drug.unit, draws, due)
        more = (prepared(problem, work), drug.concentration and ", ".join(volumes))
        rows.append((*order, notes_on(problem, work), *more))
    header = ("station", "start", "end", "order", "drug", "dose", "unit", "draws", "due", "note")
    if any(job.accepted for job in problem.jobs) or any(d.concentration for d in problem.drugs):
        return Table("Worklist", (*header, "prepare", "mL"), rows)
    return Table("Worklist", header, [row[: len(header)] for row in rows])


def by_station(problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
    """The same, in few enough columns for a terminal."""
    table = preparations(problem, plan)
    rows: dict[object, list[Sequence[object]]] = {}
    for station, *row in table.rows:
        rows.setdefault(station, []).append(row[:10])
    return [Table(f"Station {station}", table.header[1:11], own) for station, own in rows.items()]


def vial_log(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    rows = []
    for life in vial_lives(problem, plan):
        vial = (life.id, life.drug, life.volume, problem.drug(life.drug).unit)
        opened = "already open" if life.opened is None else _time(problem, life.opened)
        draws = ", ".join(f"{use.order}: {shown(use.amount)}" for use in life.uses)
        price, expires = money(problem, life.price), _time(problem, life.expires)
        rows.append((*vial, price, opened, expires, draws, life.left))
    header = ("vial", "drug", "volume", "unit", "price", "open at", "discard by", "draws", "waste")
    return Table("Vial log", header, rows)


def leftover_table(
    problem: PharmacyProblem, plan: PharmacySolution, today: date | None = None
) -> Table:
    """In the form that `open_vials` is read from. `today` dates a day that has only a clock."""
    clock = problem.clock
    if clock and today and not clock.dated:
        clock = Clock(f"{today} {clock.start}", clock.unit)
    rows = []
    for vial in problem.leftovers(plan):
        expires = clock.show(vial.expires, with_date=True) if clock else vial.expires
        rows.append(
            (vial.id, vial.drug, vial.amount, problem.drug(vial.drug).unit, expires, vial.station)
        )
    header = (*LEFTOVER_HEADER, *["station"] * problem.vials_stay)
    return Table("Still usable at the end", header, [row[: len(header)] for row in rows])


def drug_table(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    """Waste is what is left in the vials that the plan opens, valued at their price."""
    rows, opened = [], [life for life in vial_lives(problem, plan) if life.opened is not None]
    for drug in problem.drugs:
        lives = [life for life in opened if life.drug == drug.name]
        if orders := sum(job.drug == drug.name for job in problem.jobs):
            lost = round(sum(float(life.price * life.left / life.volume) for life in lives))
            cost, waste = sum(life.price for life in lives), sum(life.left for life in lives)
            rows.append(
                (drug.name, orders, len(lives), money(problem, cost), waste, drug.unit, lost)
            )
    return Table(
        "Cost by drug", ("drug", "orders", "vials", "cost", "waste", "unit", "value of waste"), rows
    )
