"""The sheets that hang at the stations: one for each station and day, with a row for each draw."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from cpsched.problems.numbers import Number
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution, Preparation
from cpsched.problems.pharmacy.usage import VialLife, vial_lives
from cpsched.tables import Table

HEADER = (
    *("start", "end", "order", "drug", "dose", "prepare", "unit"),
    *("vial", "size", "draw", "mL", "opens", "discard by", "due", "note"),
)


def millilitres(problem: PharmacyProblem, drug: str, amount: Number) -> Decimal | None:
    """To two decimals, or to two figures if that is finer."""
    if (concentration := problem.drug(drug).concentration) is None:
        return None
    volume = Decimal(amount) / concentration
    return round(volume, max(2, 1 - volume.adjusted()))


def notes_on(problem: PharmacyProblem, work: Preparation) -> str | None:
    job = problem.job(work.id)
    late = work.start + job.duration - job.due
    notes = ["started"] * (work in problem.started) + [f"{problem.show_span(late)} late"] * (
        late > 0
    )
    return ", ".join(notes) or None


def prepared(problem: PharmacyProblem, work: Preparation) -> Number | None:
    """The amount, where it is an accepted one and not the dose."""
    total = sum(draw.amount for draw in work.draws)
    return total if total and total != problem.job(work.id).dose else None


def worklists(problem: PharmacyProblem, plan: PharmacySolution) -> list[Table]:
    lives, clock = {life.id: life for life in vial_lives(problem, plan)}, problem.clock
    sheets: dict[tuple[int, int], list[Sequence[object]]] = defaultdict(list)
    for work in sorted(plan.jobs, key=lambda work: work.start):
        day = clock.day_of(work.start) if clock else 0
        sheets[day, work.station] += _rows(problem, work, lives, day)
    several, found = len({day for day, _ in sheets}) > 1, []
    for (day, station), rows in sorted(sheets.items()):
        date = f", {clock.show_day(day)}" if clock and (clock.dated or several) else ""
        caption = "S" + problem.show_station(station)[1:] + date
        found.append(Table(f"Station {station}{date * several}", HEADER, rows, caption))
    return found


def _rows(
    problem: PharmacyProblem, work: Preparation, lives: Mapping[str, VialLife], day: int
) -> Iterator[Sequence[object]]:
    def time(value: Number) -> Number | str:
        return problem.clock.show(value, on_day=day) if problem.clock else value

    job = problem.job(work.id)
    order = [time(work.start), time(work.start + job.duration), job.id, job.drug, job.dose]
    order += [prepared(problem, work), problem.drug(job.drug).unit]
    ending = [time(job.due), notes_on(problem, work)]
    if not work.draws:
        yield *order, *[None] * 6, *ending
    for k, draw in enumerate(work.draws):
        life, size, opens, expires = lives.get(draw.vial), None, None, None
        if life is not None:
            size, expires = life.volume if life.opened is not None else None, time(life.expires)
            opens = "open" if life.opened is None else time(life.opened)
        drawn = (draw.vial, size, draw.amount, millilitres(problem, job.drug, draw.amount))
        yield (
            *([None, None, job.id, *[None] * 4] if k else order),
            *drawn,
            opens,
            expires,
            *([None] * 2 if k else ending),
        )
