"""The pharmacy problem and its validation."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from cpsched.errors import Fault, InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.base import Problem, Solution, Violation, counts_rows, optional_field
from cpsched.problems.clock import Clock
from cpsched.problems.names import listed
from cpsched.problems.numbers import Number, Scale, exact, shown
from cpsched.problems.pharmacy import again, check, stock, usage
from cpsched.problems.pharmacy.parts import (
    Draw,
    Drug,
    OpenVial,
    Order,
    PharmacySolution,
    Preparation,
    Vial,
    VialSize,
)
from cpsched.problems.reading import Reading, warn

MOST_STATIONS = 1_000
MOST_VIALS_A_DOSE = 1_000


@dataclass(frozen=True)
class PharmacyProblem(Problem[PharmacySolution]):
    """Prepare every order within `max_lateness` of its due time, opening the cheapest vials.

    `max_lateness` is a number, None for no limit, or "min" for the least that `solve` can find.
    With `split`, a dose may draw on several vials. `open_vials` cost nothing, `started` work
    stays as it is, and nothing else starts before `now`. `clock` only affects how times are shown.
    """

    family: ClassVar[str] = "pharmacy"
    solution_type: ClassVar[type[Solution]] = PharmacySolution

    jobs: Sequence[Order]
    drugs: Sequence[Drug]
    stations: int = 1
    max_lateness: Any = 0
    split: bool = True
    open_vials: Sequence[OpenVial] = optional_field(())
    started: Sequence[Preparation] = optional_field(())
    now: Number | None = None
    clock: Clock | None = None

    def __post_init__(self) -> None:
        rec.settle(
            self,
            stations=rec.whole(1, MOST_STATIONS),
            max_lateness=rec.lateness_limit,
            split=_flag,
            now=rec.optional(exact),
            clock=rec.optional(lambda given: given if isinstance(given, Clock) else Clock(given)),
        )
        drug = {
            "name": rec.name,
            "lifetime": rec.positive,
            "vials": _sizes,
            "unit": rec.optional(rec.name),
        }
        self._settle_table("drugs", Drug, "drug", drug)
        order = {
            "id": rec.name,
            "drug": self._known_drug,
            "dose": rec.positive,
            "duration": rec.not_negative,
            "release": lambda value: 0 if value is None else exact(value),
            "due": exact,
        }
        orders = rec.records(Order, self.jobs, "jobs", "order", order, self._judge_order)
        rec.store(self, "jobs", orders)
        vial = {"id": rec.name, "drug": self._known_drug, "amount": rec.positive, "expires": exact}
        self._settle_table("open_vials", OpenVial, "open vial", vial)
        work = {
            "id": lambda value: self.job(rec.name(value)).id,
            "station": rec.whole(1, MOST_STATIONS),
            "start": exact,
            "draws": _draws,
            "drug": rec.optional(rec.name),
        }
        self._settle_table("started", Preparation, "started order", work)
        if self.started and self.now is None:
            rec.store(self, "now", max(work.start for work in self.started))
        if faults := list(self._impossible_starts()):
            raise InputError.listing(faults)
        _ = self.time_scale, self.price_scale, self.volume_scales

    def _settle_table(self, table: str, kind: type, noun: str, rules: dict[str, Any]) -> None:
        rec.store(self, table, rec.records(kind, getattr(self, table), table, noun, rules))

    def _known_drug(self, value: object) -> str:
        """No other drug is ever suggested: those with like names are the easiest to mix up."""
        name = rec.name(value)
        if name not in self.drugs_by_name:
            raise InputError(
                f"{quoted(name)} is not a known drug; "
                "check its spelling, or add it to the drugs sheet"
            )
        return name

    def _judge_order(self, order: dict[str, Any]) -> dict[str, str]:
        if "drug" not in order:
            return {}
        drug, causes = self.drugs_by_name[order["drug"]], {}
        duration, dose, largest = (
            order.get("duration", 0),
            order.get("dose", 0),
            drug.vials[-1].volume,
        )
        if duration > drug.lifetime:
            causes["duration"] = (
                f"{shown(duration)} is longer than the lifetime, {shown(drug.lifetime)}"
            )
        if dose > largest and not self.split:
            causes["dose"] = f"{shown(dose)} is more than the largest vial, and split is off"
        elif dose > largest * MOST_VIALS_A_DOSE:
            causes["dose"] = (
                f"{shown(dose)} needs over {MOST_VIALS_A_DOSE:,} vials; check the units"
            )
        return causes

    def _impossible_starts(self) -> Iterator[Fault | str]:
        for index, work in enumerate(self.started):
            label, drawn = f"started order {quoted(work.id)}", sum(d.amount for d in work.draws)
            if work.draws and drawn != self.job(work.id).dose:
                cause = (
                    f"it got {shown(drawn)}, which is not its dose; list a change as a new order"
                )
                yield Fault("started", index, label, "draws", cause)
            job = self.job(work.id)
            if work.drug not in (None, job.drug):
                cause = f"it was made from {quoted(work.drug)}; list a change as a new order"
                yield Fault("started", index, label, "drug", cause)
            if work.station > self.stations and (end := work.start + job.duration) > self.now:
                cause = (
                    f"it is at station {work.station} until {self.show_time(end)}, "
                    f"but there are only {self.stations}; plan again from then"
                )
                yield Fault("started", index, label, "station", cause)
            if work.start > self.now:
                yield Fault("started", index, label, "start", f"{shown(work.start)} is after now")
        yield from (f"started: {fault.message}" for fault in check.overlaps(self, self.started))

    @cached_property
    def drugs_by_name(self) -> dict[str, Drug]:
        return {drug.name: drug for drug in self.drugs}

    @cached_property
    def time_scale(self) -> Scale:
        times = [t for job in self.jobs for t in (job.duration, job.release, job.due)]
        times += [drug.lifetime for drug in self.drugs] + [v.expires for v in self.open_vials]
        times += [work.start for work in self.started] + [self.now]
        return Scale.fitting([*times, self.lateness_limit], "times")

    @cached_property
    def price_scale(self) -> Scale:
        return Scale.fitting((size.price for drug in self.drugs for size in drug.vials), "prices")

    @cached_property
    def volume_scales(self) -> dict[str, Scale]:
        amounts = {drug.name: [size.volume for size in drug.vials] for drug in self.drugs}
        for job in self.jobs:
            amounts[job.drug].append(job.dose)
        for vial in self.open_vials:
            amounts[vial.drug].append(vial.amount)
        return {name: Scale.fitting(all_, f"amounts of {name}") for name, all_ in amounts.items()}

    @property
    def lateness_limit(self) -> Number | None:
        return None if self.max_lateness == "min" else self.max_lateness

    def drug(self, name: str) -> Drug:
        """The drug with this name."""
        return self.drugs_by_name[self._known_drug(name)]

    def price_of(self, drug: str, volume: Number) -> Number | None:
        """The price of a vial; None when the drug is not sold in that size."""
        return next((size.price for size in self.drug(drug).vials if size.volume == volume), None)

    def show_time(self, value: Number) -> str:
        """A time as the clock shows it, or as a number when the day has no clock."""
        return self.clock.show(value) if self.clock else shown(value)

    def show_span(self, value: Number) -> str:
        """A length of time, with its unit when the day has a clock."""
        return f"{shown(value)} {self.clock.unit}" if self.clock else shown(value)

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            **({"max_lateness": None} if self.max_lateness is None else {}),
        }

    def objective_of(self, solution: PharmacySolution) -> Number:
        return sum(self.price_of(vial.drug, vial.volume) or 0 for vial in solution.vials)

    def violations(self, solution: PharmacySolution) -> Iterator[Violation]:
        faults = self._coverage(work.id for work in solution.jobs)
        yield from faults or check.violations(self, solution)

    def lateness_of(self, solution: PharmacySolution) -> Number | None:
        """The maximum lateness of the work that had not yet started; None if there is none."""
        fixed = {work.id for work in self.started}
        runs = ((work.start, self.job(work.id)) for work in solution.jobs if work.id not in fixed)
        return max((start + job.duration - job.due for start, job in runs), default=None)

    def leftovers(self, solution: PharmacySolution) -> list[OpenVial]:
        """What is still usable when the last preparation ends: the next run's `open_vials`."""
        ends = (work.start + self.job(work.id).duration for work in solution.jobs)
        return usage.still_usable(self, solution, max(ends, default=self.now or 0))

    def plan_of(self, vials: Sequence[Vial], jobs: Sequence[Preparation]) -> PharmacySolution:
        """The plan with the state that it is made from, and the drugs of the started work."""
        drugs = {work.id: self.job(work.id).drug for work in self.started}
        jobs = [dataclasses.replace(w, drug=drugs[w.id]) if w.id in drugs else w for w in jobs]
        return PharmacySolution(vials, jobs, self.open_vials, tuple(drugs))

    def replan(self, previous: PharmacySolution, now: Number) -> "PharmacyProblem":
        """This day as it stands at `now`, if `previous` has been followed so far.

        Work that began before `now` is fixed, and what it left in its vials is free.
        The orders may differ from those that `previous` was made for, if the started ones remain
        as they were. So may the number of stations. The next plan keeps the vials' numbers.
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
        fixed, notes = set(previous.started), []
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
        day = dataclasses.replace(self, started=started, open_vials=open_vials, now=now)
        rec.store(day, "_previous", previous)
        rec.store(
            day,
            "reading",
            Reading(self.reading.sheets, (*self.reading.warnings, *notes), self.reading.by_row),
        )
        return day

    def kept_from(self, plan: PharmacySolution, start: PharmacySolution | None) -> PharmacySolution:
        previous = start or getattr(self, "_previous", None)
        return plan if previous is None else again.renumbered(plan, previous)


def _flag(value: Any) -> bool:
    if type(value).__name__ not in ("bool", "bool_"):
        raise InputError(f"{quoted(value)} is neither true nor false")
    return bool(value)


def _sizes(given: object) -> tuple[VialSize, ...]:
    rules = {"volume": rec.positive, "price": rec.not_negative}
    sizes = sorted(rec.records(VialSize, given, "vials", "size", rules), key=lambda s: s.volume)
    if not sizes:
        raise InputError("at least one vial size is needed")
    if len({size.volume for size in sizes}) < len(sizes):
        raise InputError("the same volume is listed twice")
    return tuple(sizes)


def _draws(given: Iterable[Draw] | None) -> tuple[Draw, ...]:
    return rec.records(Draw, given or (), "draws", "draw", {"vial": rec.name, "amount": exact})
