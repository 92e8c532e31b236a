"""The data of a pharmacy day, and its validation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

from cpsched.errors import Fault, InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.base import Problem, Solution, Violation, optional_field
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, Scale, exact, shown
from cpsched.problems.pharmacy.parts import (
    Draw,
    Drug,
    OpenVial,
    Order,
    PharmacySolution,
    Preparation,
    VialSize,
)

MOST_STATIONS = 1_000
MOST_VIALS_A_DOSE = 1_000


@dataclass(frozen=True)
class Day(Problem[PharmacySolution]):
    """What the rules of a plan, and planning again, may know of a `PharmacyProblem`."""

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
        rec.settle(self, stations=rec.whole(1, MOST_STATIONS), max_lateness=rec.lateness_limit)
        rec.settle(self, split=_flag, now=rec.optional(exact), clock=rec.optional(_clock))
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

    def _settle_table(
        self, table: str, kind: type, noun: str, rules: Mapping[str, rec.Rule]
    ) -> None:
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

    def _judge_order(self, order: Mapping[str, Any]) -> dict[str, str]:
        if "drug" not in order:
            return {}
        drug, causes = self.drugs_by_name[order["drug"]], {}
        duration, dose = order.get("duration", 0), order.get("dose", 0)
        largest = drug.vials[-1].volume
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
        yield from (f"started: {fault.message}" for fault in self.overlaps(self.started))

    def overlaps(self, jobs: Sequence[Preparation]) -> Iterator[Violation]:
        runs = sorted((w.station, w.start, w.start + self.job(w.id).duration, w.id) for w in jobs)
        for (station, _, end, first), (other, start, _, second) in pairwise(runs):
            if station == other and start < end:
                names = f"{quoted(first)} and {quoted(second)}"
                yield Violation("stations", f"orders {names} overlap at station {station}")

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


def _clock(given: Any) -> Clock:
    return given if isinstance(given, Clock) else Clock(given)


def _flag(value: object) -> bool:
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


def _draws(given: object) -> tuple[Draw, ...]:
    return rec.records(Draw, given or (), "draws", "draw", {"vial": rec.name, "amount": exact})
