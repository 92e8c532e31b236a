"""The data of a pharmacy day, and its validation."""

import math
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
from cpsched.problems.pharmacy import fields
from cpsched.problems.pharmacy.parts import (
    Drug,
    OpenVial,
    Order,
    Outage,
    PharmacySolution,
    Preparation,
    Station,
    Vial,
    VialSize,
)
from cpsched.problems.setups import Setups, SetupTimes, settled

MOST_VIALS_A_DOSE = 1_000
ALWAYS = [(-math.inf, math.inf)]


@dataclass(frozen=True)
class Day(Problem[PharmacySolution]):
    """What the rules of a plan, and planning again, may know of a `PharmacyProblem`."""

    family: ClassVar[str] = "pharmacy"
    solution_type: ClassVar[type[Solution]] = PharmacySolution

    jobs: Sequence[Order]
    drugs: Sequence[Drug]
    stations: int | Sequence[Station] = 1
    max_lateness: Any = 0
    split: bool = True
    open_vials: Sequence[OpenVial] = optional_field(())
    started: Sequence[Preparation] = optional_field(())
    now: Number | None = None
    clock: Clock | None = None
    sharing: str = optional_field(fields.ANYWHERE)
    spent: Sequence[Vial] = optional_field(())
    dropped: Sequence[str] = optional_field(())
    outages: Sequence[Outage] = optional_field(())
    setups: Setups = None

    def __post_init__(self) -> None:
        rec.settle(self, max_lateness=rec.lateness_limit, split=fields.flag, sharing=fields.sharing)
        rec.settle(self, now=rec.optional(exact), clock=rec.optional(fields.clock))
        drug = {
            "name": rec.name,
            "lifetime": rec.positive,
            "vials": fields.sizes,
            "unit": rec.optional(rec.name),
            "stability": rec.optional(rec.not_negative),
            "min_draw": rec.optional(rec.not_negative),
            "concentration": rec.optional(rec.positive),
        }
        self._settle_table("drugs", Drug, "drug", drug)
        rec.store(self, "stations", fields.stations(self.stations, self._known_drug))
        rec.settle(self, setups=lambda given: settled(given, self.drugs_by_name, "drug"))
        order = {
            "id": rec.name,
            "drug": self._known_drug,
            "dose": rec.positive,
            "duration": rec.not_negative,
            "release": lambda value: 0 if value is None else exact(value),
            "due": exact,
            "given": rec.optional(exact),
            "accepted": fields.amounts,
            "known": rec.optional(exact),
        }
        orders = rec.records(Order, self.jobs, "jobs", "order", order, self._judge_order)
        rec.store(self, "jobs", orders)
        vial: dict[str, rec.Rule] = {
            "id": rec.name,
            "drug": self._known_drug,
            "amount": rec.positive,
            "expires": exact,
        }
        vial["station"] = rec.optional(fields.station_number)
        self._settle_table("open_vials", OpenVial, "open vial", vial)
        spent = {"id": rec.name, "drug": rec.name, "volume": rec.positive}
        self._settle_table("spent", Vial, "spent vial", spent)
        outage = {"station": fields.station_number, "start": exact, "end": rec.optional(exact)}
        self._settle_table("outages", Outage, "outage", outage)
        rec.settle(self, dropped=fields.names)
        work = {
            "id": lambda value: self.job(rec.name(value)).id,
            "station": fields.station_number,
            "start": exact,
            "draws": fields.draws,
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
        if self.setups and order.get("duration") == 0:
            causes["duration"] = "with setups, every order has to take some time"
        if duration > drug.lifetime:
            causes["duration"] = (
                f"{shown(duration)} is longer than the lifetime, {shown(drug.lifetime)}"
            )
        if min((dose, *order.get("accepted", ()))) > largest and not self.split:
            causes["dose"] = f"{shown(dose)} is more than the largest vial, and split is off"
        elif max((dose, *order.get("accepted", ()))) > largest * MOST_VIALS_A_DOSE:
            causes["dose"] = (
                f"{shown(dose)} needs over {MOST_VIALS_A_DOSE:,} vials; check the units"
            )
        return causes

    def _impossible_starts(self) -> Iterator[Fault | str]:
        for index, work in enumerate(self.started):
            label, drawn = f"started order {quoted(work.id)}", sum(d.amount for d in work.draws)
            if work.draws and drawn not in self.job(work.id).amounts:
                cause = (
                    f"it got {shown(drawn)}, which is not its dose; list a change as a new order"
                )
                yield Fault("started", index, label, "draws", cause)
            job = self.job(work.id)
            if work.drug not in (None, job.drug):
                cause = f"it was made from {quoted(work.drug)}; list a change as a new order"
                yield Fault("started", index, label, "drug", cause)
            if work.station > self.station_count and (end := work.start + job.duration) > self.now:
                cause = (
                    f"it is at station {work.station} until {self.show_time(end)}, "
                    f"but there are only {self.station_count}; plan again from then"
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
        times += self.setup.all
        times += [job.given for job in self.jobs] + [drug.stability for drug in self.drugs]
        times += [t for own in self.periods for period in own for t in period if abs(t) != math.inf]
        return Scale.fitting([*times, self.lateness_limit], "times")

    @cached_property
    def price_scale(self) -> Scale:
        return Scale.fitting((size.price for drug in self.drugs for size in drug.vials), "prices")

    @cached_property
    def volume_scales(self) -> dict[str, Scale]:
        amounts = {drug.name: [size.volume for size in drug.vials] for drug in self.drugs}
        for job in self.jobs:
            amounts[job.drug] += job.amounts
        for drug in self.drugs:
            amounts[drug.name].append(drug.min_draw)
        for vial in self.open_vials:
            amounts[vial.drug].append(vial.amount)
        return {name: Scale.fitting(all_, f"amounts of {name}") for name, all_ in amounts.items()}

    @cached_property
    def station_list(self) -> Sequence[Station]:
        return [Station()] * self.stations if isinstance(self.stations, int) else self.stations

    @property
    def station_count(self) -> int:
        return len(self.station_list)

    @property
    def vials_stay(self) -> bool:
        return self.sharing == fields.AT_ITS_STATION

    @cached_property
    def periods(self) -> list[list[tuple[Number, Number]]]:
        """By station, when it is open and not down. The first and last time may be infinite."""
        found = [list(ALWAYS if s.open is None else s.open) for s in self.station_list]
        for down in (down for down in self.outages if down.station <= len(found)):
            back, own = math.inf if down.end is None else down.end, found[down.station - 1]
            before = [(a, min(b, down.start)) for a, b in own if a < down.start]
            after = [(max(a, back), b) for a, b in own if b > back]
            found[down.station - 1] = before + after if back > down.start else own
        return found

    @cached_property
    def setup(self) -> SetupTimes:
        return SetupTimes(self.setups)

    def takes(self, station: int, drug: str) -> bool:
        """Whether the station, counted from 1, may prepare the drug."""
        drugs = self.station_list[station - 1].drugs
        return drugs is None or drug in drugs

    def keeps_from(self, job: Order) -> Number | None:
        """The earliest start from which the dose lasts until it is needed, if it can perish."""
        stability = self.drugs_by_name[job.drug].stability
        return None if stability is None else job.needed_until - stability

    def in_stock(self, drug: str, size: VialSize) -> int | None:
        """How many are left to open; None for any number."""
        if size.stock is None:
            return None
        return max(
            0, size.stock - sum((v.drug, v.volume) == (drug, size.volume) for v in self.spent)
        )

    @cached_property
    def unit_rules(self) -> list[str]:
        """The names of the fragments for the rules of a working day that this one has."""
        has = {
            "sharing": self.vials_stay,
            "opening_periods": any(own != ALWAYS for own in self.periods),
            "allowed_drugs": any(each.drugs is not None for each in self.station_list),
            "stability": any(self.keeps_from(job) is not None for job in self.jobs),
            "min_draw": self.split and any(drug.min_draw for drug in self.drugs),
            "stock": any(size.stock is not None for drug in self.drugs for size in drug.vials),
            "accepted": any(job.accepted for job in self.jobs),
            "setups": bool(self.setups),
        }
        return [name for name, present in has.items() if present]

    def show_station(self, number: int) -> str:
        """As "station 2", with its name if it has one."""
        name = self.station_list[number - 1].name if number <= self.station_count else None
        return f"station {number}" + (f" ({name})" if name else "")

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
