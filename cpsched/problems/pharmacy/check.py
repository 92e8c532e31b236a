"""The rules of a pharmacy plan, for one that names every order once."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from cpsched.errors import quoted
from cpsched.problems.base import Violation
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy.day import Day
from cpsched.problems.pharmacy.parts import PharmacySolution, Preparation
from cpsched.problems.pharmacy.usage import vial_lives


def violations(problem: Day, solution: PharmacySolution) -> Iterator[Violation]:
    drug_in = {vial.id: vial.drug for vial in solution.vials}
    drug_in |= {vial.id: vial.drug for vial in problem.open_vials}
    if len(drug_in) < len(solution.vials) + len(problem.open_vials):
        yield Violation("assignment", "two vials have the same id")
        return
    for vial in solution.vials:
        if (
            vial.drug not in problem.drugs_by_name
            or problem.price_of(vial.drug, vial.volume) is None
        ):
            yield Violation("assignment", f"vial {quoted(vial.id)} is of an unknown drug or size")
            return
    fixed = {work.id: work for work in problem.started}
    for work in solution.jobs:
        if before := fixed.get(work.id):
            place = (before.station, before.start, *before.draws)
            if (work.station, work.start, *work.draws) != place:
                yield Violation("assignment", f"order {quoted(work.id)} had started, but moved")
            continue
        for rule, fault in _preparation_faults(problem, work, drug_in):
            yield Violation(rule, f"order {quoted(work.id)} {fault}")
    yield from problem.overlaps(solution.jobs)
    yield from _vial_faults(problem, solution)
    in_turn = sorted(solution.jobs, key=lambda w: (w.station, w.start)) if problem.setups else ()
    for first, second in pairwise(in_turn):
        a, b = problem.job(first.id), problem.job(second.id)
        gap, needed = second.start - first.start - a.duration, problem.setup(a.drug, b.drug)
        if first.station == second.station and 0 <= gap < needed and b.id not in fixed:
            after = f"{shown(gap)} after {quoted(a.id)}, but the setup takes {shown(needed)}"
            yield Violation("setups", f"order {quoted(b.id)} starts {after}")


def _preparation_faults(
    problem: Day, work: Preparation, drug_in: dict[str, str]
) -> Iterator[tuple[str, str]]:
    job = problem.job(work.id)
    if work.station not in range(1, problem.station_count + 1):
        yield "assignment", f"is at station {work.station}, which does not exist"
    else:
        place, end = problem.show_station(work.station), work.start + job.duration
        if not problem.takes(work.station, job.drug):
            yield "allowed_drugs", f"is at {place}, which does not take {quoted(job.drug)}"
        if not any(a <= work.start and end <= b for a, b in problem.periods[work.station - 1]):
            yield "opening_periods", f"is at {place} when that is closed"
    if (earliest := problem.keeps_from(job)) is not None and work.start < earliest:
        yield "stability", f"starts before {problem.show_time(earliest)}, and will not keep"
    if work.start < job.release or (problem.now is not None and work.start < problem.now):
        yield "assignment", "starts too early"
    late = work.start + job.duration - job.due
    if problem.lateness_limit is not None and late > problem.lateness_limit:
        yield (
            "lateness",
            f"is {shown(late)} late, over the limit of {shown(problem.lateness_limit)}",
        )
    drawn = sum(draw.amount for draw in work.draws)
    if drawn not in job.amounts:
        rule = "accepted" if min(job.amounts) < drawn < max(job.amounts) else "assignment"
        others = " or an accepted amount" * bool(job.accepted)
        yield rule, f"gets {shown(drawn)}, not its dose of {shown(job.dose)}{others}"
    least = problem.drug(job.drug).min_draw or 0
    if len(work.draws) > 1 and 0 < (small := min(draw.amount for draw in work.draws)) < least:
        yield "min_draw", f"draws {shown(small)} from one vial, under the least of {shown(least)}"
    if not problem.split and len(work.draws) > 1:
        yield "assignment", "draws on several vials, but split is off"
    for draw in work.draws:
        if draw.amount <= 0:
            yield "assignment", f"draws nothing from vial {quoted(draw.vial)}"
        if drug_in.get(draw.vial) != job.drug:
            yield "assignment", f"draws on {quoted(draw.vial)}, which is not a vial of its drug"


def _vial_faults(problem: Day, solution: PharmacySolution) -> Iterator[Violation]:
    lives = vial_lives(problem, solution)
    for name in sorted({vial.id for vial in solution.vials} - {life.id for life in lives}):
        yield Violation("assignment", f"vial {quoted(name)} is opened but never used")
    opened = Counter((vial.drug, vial.volume) for vial in solution.vials)
    for drug, size in ((each.name, own) for each in problem.drugs for own in each.vials):
        if (left := problem.in_stock(drug, size)) is not None and opened[drug, size.volume] > left:
            what = f"{opened[drug, size.volume]} vials of {shown(size.volume)} {quoted(drug)}"
            yield Violation("stock", f"{what} are opened, but the stock is {left}")
    for life in lives:
        if problem.vials_stay and life.moves:
            yield Violation("sharing", f"vial {quoted(life.id)} leaves its station")
        if life.left < 0:
            yield Violation("volume", f"vial {quoted(life.id)} is {shown(-life.left)} short")
        for use in life.uses:
            if use.end > life.expires:
                names = f"{quoted(life.id)} expires before order {quoted(use.order)}"
                yield Violation("lifetime", f"vial {names} ends")
