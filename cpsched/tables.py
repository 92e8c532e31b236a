"""A plan as tables, which the terminal, the report and the spreadsheets all show."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from cpsched.errors import InputError, printable
from cpsched.problems.base import Problem, Solution
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, shown
from cpsched.problems.otif import OtifProblem, OtifSolution
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.problems.pharmacy.usage import vial_lives
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.result import Result

CENTS = (2, 4, 5, 10, 20, 25, 50, 100)  # the scales on which prices are whole cents
LEFTOVER_HEADER = ("id", "drug", "amount", "unit", "expires")


class Table(NamedTuple):
    """Cells are text, exact numbers or None."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def plan_and_problem(problem: Any, plan: Result | Solution) -> tuple[Any, Any]:
    """The problem out of a model, and the plan out of a result, once they are seen to match."""
    problem = problem if isinstance(problem, Problem) else getattr(problem, "problem", None)
    solution = plan.solution if isinstance(plan, Result) else plan
    if not isinstance(problem, Problem):
        raise InputError("expected a problem or a model, and then its result")
    if solution is None:
        raise InputError("the result has no plan to show")
    if not isinstance(solution, problem.solution_type):
        raise InputError(f"a {type(solution).__name__} is no plan for a {problem.family} problem")
    problem = problem.numbered() if problem.planned_by_row(solution) else problem
    for fault in problem.violations(solution):
        if fault.rule == "assignment":
            raise InputError(f"the plan is not one for this problem: {fault.message}")
    return problem, solution


def _late(end: Number, due: Number | None) -> Number | None:
    return None if due is None else end - due


def overview(problem: Any, plan: Any) -> Table:
    """One row for each vial, batch, point of a front, or drug."""
    if isinstance(problem, PharmacyProblem):
        return drug_table(problem, plan)
    if isinstance(problem, OtifProblem):
        rows = [
            (p.scheduled, p.full, " ".join(run.id + "*" * (not run.full) for run in p.jobs))
            for p in plan.front
        ]
        return Table("Front", ("scheduled", "in full", "jobs (* cut short)"), rows)
    if isinstance(problem, BatchProblem):
        return _batches(problem, plan)
    return _packed(problem, plan) if isinstance(problem, PackingProblem) else _vials(problem, plan)


def worklist(problem: Any, plan: Any) -> Table:
    """One row for each job."""
    if isinstance(problem, PharmacyProblem):
        return _preparations(problem, plan)
    if isinstance(problem, OtifProblem):
        return _runs(problem, plan)
    rows: list[tuple[Any, ...]] = []
    if isinstance(problem, PackingProblem):
        rows += [
            (k, i, *problem.job(i).sizes) for k, vial in enumerate(plan.vials, 1) for i in vial
        ]
        sizes = [f"size {axis + 1}" for axis in range(len(problem.capacity))]
        return Table("Jobs", ("vial", "id", *sizes), rows)
    if isinstance(problem, BatchProblem):
        ends = problem.ends(plan)
        for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends), 1):
            rows += [
                (k, j.id, start, end, j.size, j.due, _late(end, j.due))
                for j in map(problem.job, batch)
            ]
        return Table("Jobs", ("batch", "id", "start", "end", "size", "due", "lateness"), rows)
    done = problem.completions(plan)
    for k, vial in enumerate(plan.vials, 1):
        for job in map(problem.job, vial):
            end = done[job.id]
            rows.append(
                (k, job.id, end - job.duration, end, job.consumption, job.due, _late(end, job.due))
            )
    return Table("Jobs", ("vial", "id", "start", "end", "consumption", "due", "lateness"), rows)


def _worst(problem: Any, ends: dict[str, Number]) -> Number | None:
    late = (_late(end, problem.job(job).due) for job, end in ends.items())
    return max((each for each in late if each is not None), default=None)


def _vials(problem: VialProblem, plan: VialSolution) -> Table:
    ends, rows, opened = problem.completions(plan), [], 0
    for k, vial in enumerate(plan.vials, 1):
        used, closed = sum(problem.job(i).consumption for i in vial), ends[vial[-1]]
        late = _worst(problem, {i: ends[i] for i in vial})
        rows.append((k, opened, closed, used, problem.volume - used, late, " ".join(vial)))
        opened = closed
    return Table("Vials", ("vial", "from", "to", "used", "waste", "lateness", "jobs"), rows)


def _packed(problem: PackingProblem, plan: VialSolution) -> Table:
    rows = []
    for k, vial in enumerate(plan.vials, 1):
        loads = map(sum, zip(*(problem.job(i).sizes for i in vial)))
        rows.append((k, " ".join(map(shown, loads)), " ".join(vial)))
    return Table(
        "Vials", ("vial", f"load, of {' '.join(map(shown, problem.capacity))}", "jobs"), rows
    )


def _batches(problem: BatchProblem, plan: BatchSolution) -> Table:
    ends, rows = problem.ends(plan), []
    for k, (batch, start, end) in enumerate(zip(plan.batches, [0, *ends], ends), 1):
        load = sum(problem.job(i).size for i in batch)
        rows.append(
            (k, start, end, load, _worst(problem, dict.fromkeys(batch, end)), " ".join(batch))
        )
    return Table("Batches", ("batch", "from", "to", "load", "lateness", "jobs"), rows)


def _runs(problem: OtifProblem, plan: OtifSolution) -> Table:
    rows = [
        (
            point.scheduled,
            point.full,
            run.id,
            run.start,
            problem.end_of(run),
            "full" if run.full else "cut",
        )
        for point in plan.front
        for run in point.jobs
    ]
    return Table("Schedules", ("scheduled", "in full", "id", "start", "end", "part"), rows)


def _time(problem: PharmacyProblem, value: Number) -> Any:
    return problem.clock.show(value) if problem.clock else value


def issued(problem: PharmacyProblem) -> str:
    """The day that a plan is for, and when it was written, to tell it from an earlier one."""
    clock, written = problem.clock, f"written {datetime.now():%Y-%m-%d %H:%M}"
    if clock is None:
        return f"Plan {written}"
    return f"Plan from {clock.show(problem.now or 0, with_date=True)}, {written}"


def money(problem: PharmacyProblem, value: Number) -> Number:
    """With two decimals, if any price has some."""
    return round(Decimal(value), 2) if problem.price_scale.factor in CENTS else value


def _preparations(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    rows, started = [], {work.id for work in problem.started}
    for work in sorted(plan.jobs, key=lambda work: (work.station, work.start)):
        job = problem.job(work.id)
        end, unit = work.start + job.duration, problem.drug(job.drug).unit
        draws = ", ".join(f"{draw.vial}: {shown(draw.amount)}" for draw in work.draws)
        notes = ["started"] * (job.id in started)
        notes += [f"{problem.show_span(end - job.due)} late"] * (end > job.due)
        times = [_time(problem, time) for time in (work.start, end, job.due)]
        rows.append(
            (
                work.station,
                *times[:2],
                job.id,
                job.drug,
                job.dose,
                unit,
                draws,
                times[2],
                ", ".join(notes) or None,
            )
        )
    header = ("station", "start", "end", "order", "drug", "dose", "unit", "draws", "due", "note")
    return Table("Worklist", header, rows)


def by_station(problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
    table = _preparations(problem, plan)
    return [
        Table(
            f"Station {station}",
            table.header[1:],
            [row[1:] for row in table.rows if row[0] == station],
        )
        for station in sorted({row[0] for row in table.rows})
    ]


def vial_log(problem: PharmacyProblem, plan: PharmacySolution) -> Table:
    rows = [
        (
            *(
                life.id,
                life.drug,
                life.volume,
                problem.drug(life.drug).unit,
                money(problem, life.price),
            ),
            "already open" if life.opened is None else _time(problem, life.opened),
            _time(problem, life.expires),
            ", ".join(f"{use.order}: {shown(use.amount)}" for use in life.uses),
            life.left,
        )
        for life in vial_lives(problem, plan)
    ]
    header = ("vial", "drug", "volume", "unit", "price", "open at", "discard by", "draws", "waste")
    return Table("Vial log", header, rows)


def leftover_table(
    problem: PharmacyProblem, plan: PharmacySolution, today: date | None = None
) -> Table:
    """In the form that `open_vials` is read from. `today` dates a day that has only a clock."""
    clock = problem.clock
    if clock and today and not clock.dated:
        clock = Clock(f"{today} {clock.start}", clock.unit)
    rows = [
        (
            vial.id,
            vial.drug,
            vial.amount,
            problem.drug(vial.drug).unit,
            clock.show(vial.expires, with_date=True) if clock else vial.expires,
        )
        for vial in problem.leftovers(plan)
    ]
    return Table("Still usable at the end", LEFTOVER_HEADER, rows)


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


def without_empty_columns(table: Table) -> Table:
    kept = [
        k
        for k in range(len(table.header))
        if not table.rows or any(r[k] is not None for r in table.rows)
    ]
    return Table(
        table.title, [table.header[k] for k in kept], [[r[k] for k in kept] for r in table.rows]
    )


def numeric_columns(table: Table) -> list[bool]:
    return [
        not any(isinstance(row[k], str) for row in table.rows) for k in range(len(table.header))
    ]


def cell_text(cell: Any) -> str:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return "" if cell is None else printable(str(cell))
