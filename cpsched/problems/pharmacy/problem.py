"""The pharmacy problem: judging a plan for the day, and planning it again."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from cpsched.errors import InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.base import Violation, counts_rows
from cpsched.problems.names import listed
from cpsched.problems.numbers import Number, exact
from cpsched.problems.pharmacy import again, check, mishaps, stock, usage
from cpsched.problems.pharmacy.cautions import cautions
from cpsched.problems.pharmacy.day import Day
from cpsched.problems.pharmacy.parts import Delays, OpenVial, PharmacySolution, Preparation, Vial
from cpsched.problems.reading import warn

MOST_LATE_NAMED = 20


@dataclass(frozen=True)
class PharmacyProblem(Day):
    """Prepare every order within `max_lateness` of its due time, opening the cheapest vials.

    `max_lateness` is a number, None for no limit, or "min": the least that `solve` can find,
    and within it as few late orders as possible, and as little lateness in all, whatever the cost.
    With `split`, a dose may draw on several vials. `open_vials` cost nothing, `started` work
    stays as it is, and nothing else starts before `now`. `clock` only affects how times are shown.

    `stations` is a number or a list. With `sharing="station"`, a vial is drawn on at one station
    only. `setups` are the least times between one drug and the next at a station.
    `replan` sets the rest: the vials `spent` from stock, those `dropped`, and `outages`.
    """

    previous: ClassVar[PharmacySolution | None] = None  # what `replan` made this day from

    def to_dict(self) -> dict[str, object]:
        unlimited = {"max_lateness": None} if self.max_lateness is None else {}
        return {**super().to_dict(), **unlimited}

    def objective_of(self, solution: PharmacySolution) -> Number:
        return sum(self.price_of(vial.drug, vial.volume) or 0 for vial in solution.vials)

    def violations(self, solution: PharmacySolution) -> Iterator[Violation]:
        faults = self.coverage_faults(work.id for work in solution.jobs)
        yield from faults or check.violations(self, solution)

    def cautions(self) -> Iterator[str]:
        return cautions(self)

    def lateness_by_order(self, solution: PharmacySolution) -> dict[str, Number]:
        """How long after its due time each order ends, of those that had not yet started."""
        fixed = {work.id for work in self.started}
        runs = ((work.start, self.job(work.id)) for work in solution.jobs if work.id not in fixed)
        return {job.id: start + job.duration - job.due for start, job in runs}

    def lateness_of(self, solution: PharmacySolution) -> Number | None:
        """The maximum lateness of the work that had not yet started; None if there is none."""
        return max(self.lateness_by_order(solution).values(), default=None)

    def late_orders(self, solution: PharmacySolution) -> dict[str, Number]:
        """Of those, the ones that are late, the latest first."""
        late = (pair for pair in self.lateness_by_order(solution).items() if pair[1] > 0)
        return dict(sorted(late, key=lambda pair: -pair[1]))

    def show_late(self, solution: PharmacySolution) -> str:
        """A sentence that names them, or nothing."""
        orders = self.late_orders(solution).items()
        late = [f"{quoted(order)} by {self.show_span(time)}" for order, time in orders]
        more = f", and {len(late) - MOST_LATE_NAMED} more" * (len(late) > MOST_LATE_NAMED)
        return f"Late: {', '.join(late[:MOST_LATE_NAMED])}{more}." if late else ""

    def delays_of(self, solution: PharmacySolution) -> Delays:
        """What a lateness limit of "min" lowers, before the cost."""
        return Delays.of(self.lateness_by_order(solution).values())

    def leftovers(self, solution: PharmacySolution) -> list[OpenVial]:
        """What is still usable when the last preparation ends: the next run's `open_vials`."""
        ends = (work.start + self.job(work.id).duration for work in solution.jobs)
        return usage.still_usable(self, solution, max(ends, default=self.now or 0))

    def plan_of(self, vials: Sequence[Vial], jobs: Sequence[Preparation]) -> PharmacySolution:
        """The plan with the state that it is made from, and the drugs of the started work."""
        drugs = {work.id: self.job(work.id).drug for work in self.started}
        jobs = [dataclasses.replace(w, drug=drugs[w.id]) if w.id in drugs else w for w in jobs]
        names = tuple(station.name for station in self.station_list)
        state = self.open_vials, tuple(drugs), self.spent, self.dropped, self.outages
        return PharmacySolution(vials, jobs, *state, names if any(names) else ())

    def replan(
        self,
        previous: PharmacySolution,
        now: Number,
        *,
        down: Mapping[int, Number | None] | Iterable[int] = (),
        dropped: Iterable[str] = (),
    ) -> "PharmacyProblem":
        """This day as it stands at `now`, if `previous` has been followed so far.

        Work that began before `now` is fixed, and what it left in its vials is free.
        The orders may differ from those that `previous` was made for, if the started ones remain
        as they were. So may the number of stations. The next plan keeps the vials' numbers.

        The stations in `down` take no more work, until a time if it maps them to one. The vials
        `dropped` are lost, whether open or not. Both carry over to later plans.
        """
        now = rec.checked("now", exact, now)
        previous = getattr(previous, "solution", previous)
        if not isinstance(previous, PharmacySolution):
            raise InputError("previous: expected a pharmacy plan, or a result with one")
        for name in sorted({v.id for v in previous.vials} & {v.id for v in self.open_vials}):
            raise InputError(
                f"open vial {quoted(name)} has the id of a vial of the previous plan; drop it if "
                "it is that vial, which is carried over anyway, or else rename it"
            )
        mishaps.require_same_stations(self, previous)
        fixed, notes = set(previous.started), mishaps.uncounted_stock(self, previous)
        work_before = again.with_drugs(previous)
        started = [w for w in work_before if w.start < now or w.id in fixed]
        ids = previous.job_ids()
        foreign = self.reading.sheets and not ids <= self.jobs_by_id.keys()
        numbered = (
            foreign
            and counts_rows(ids, len(ids))
            and not any(job.id.isdigit() and len(job.id) < 4 for job in self.jobs)
        )
        if started and (self.reading.by_row or numbered):
            names = again.recognised(started, work_before, self.jobs)
            fixed = {names[name] for name in fixed}
            started = [dataclasses.replace(work, id=names[work.id]) for work in started]
            notes.append(
                "one of the two runs knows its orders only by row number, so those that have "
                f"started were recognised by drug and dose: {listed(names.values())}."
            )
        earlier = [work for work in started if work.id in fixed]
        for work in started:
            if work.id not in self.jobs_by_id:
                raise InputError(
                    f"order {quoted(work.id)} started at {self.show_time(work.start)} but is not "
                    "among the orders; keep started orders in the list, even if cancelled since"
                )
        open_vials, doubts = stock.open_at(self, previous, earlier, started, now)
        notes += doubts
        for note in notes:
            warn(note)
        lost = mishaps.lost_vials(self, previous, dropped)
        day = dataclasses.replace(
            self,
            started=started,
            open_vials=[vial for vial in open_vials if vial.id not in lost],
            now=now,
            spent=mishaps.spent_vials(self, previous, started, lost),
            dropped=lost,
            outages=mishaps.outages(self, previous, down, now),
        )
        rec.store(day, "previous", previous)
        warnings = (*self.reading.warnings, *notes)
        rec.store(day, "reading", dataclasses.replace(self.reading, warnings=warnings))
        return day

    def kept_from(self, plan: PharmacySolution, start: PharmacySolution | None) -> PharmacySolution:
        previous = start or self.previous
        plan = self.plan_of(plan.vials, plan.jobs)  # a user's method may have left the state out
        return plan if previous is None else again.renumbered(plan, previous)

    def planned_by_row(self, plan: PharmacySolution) -> bool:
        return not self.started and super().planned_by_row(plan)
