"""The variables of the pharmacy model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cpsched.models.lazy import cp
from cpsched.models.machine import one_at_a_time
from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.models.quantity import in_units
from cpsched.models.variables import Variables, weighted
from cpsched.problems.pharmacy import PharmacySolution


@dataclass
class Slot:
    """A vial that the plan may use. `kinds` is empty if it is open already, or out of reach."""

    was: VialDraws
    fixed: dict[int, int]  # draws by jobs that are not free
    kinds: list[Any] = field(default_factory=list)
    opens: Any = None
    amounts: dict[int, Any] = field(default_factory=dict)
    uses: dict[int, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Scope:
    """The free jobs, how many vials each drug may open, and the rules that domains may assume."""

    free: list[int]
    slots: Mapping[int, int]
    tight: bool  # lateness, volume and lifetime
    exclusive: bool  # stations


class PharmacyVariables(Variables[PharmacySolution]):
    """What pharmacy fragments are written in. Times and prices are in the user's units."""

    def __init__(self, data: DayData, plan: PharmacySolution | None, scope: Scope) -> None:
        super().__init__(data.problem)
        self._data, self._scope, self._hinted = data, scope, plan is not None
        self._free = set(scope.free)
        self._durations: list[int] = data.duration.tolist()
        self._starts, self._stations, vials = data.read(plan or PharmacySolution([], []))
        self._latest = data.latest_starts(data.limit if scope.tight else None).tolist()
        self._start = {}
        for j in scope.free:
            low = int(data.release[j])
            high = max(low, self._latest[j])
            self._start[j] = self._integer(
                f"start[{j}]", low, high, self._now(self._starts[j]), data.ids[j]
            )
        vials.sort(key=lambda vial: min((self._starts[j] for j in vial.draws), default=0))
        for g, wanted in scope.slots.items():
            own = [
                v
                for v in vials
                if v.drug == g and isinstance(v.kind, int) and self._free >= {*v.draws}
            ]
            vials += [VialDraws(g, 0, {}) for _ in range(wanted - len(own))]
        self._slots = [self._slot(k, vial) for k, vial in enumerate(vials)]

    def _now(self, value: Any) -> Any:
        return value if self._hinted else None

    def _slot(self, k: int, vial: VialDraws) -> Slot:
        data, drug = self._data, self._data.drugs[vial.drug]
        slot = Slot(vial, {j: amount for j, amount in vial.draws.items() if j not in self._free})
        if vial.drug not in self._scope.slots:
            return slot
        first = min((self._starts[j] for j in slot.fixed), default=data.horizon)
        last = max((self._starts[j] + self._durations[j] for j in slot.fixed), default=data.now)
        able = [j for j in drug.jobs if j in self._free]
        room = drug.volumes[-1]
        if isinstance(vial.kind, str):
            room = next(stock.amount for stock in drug.stock if stock.id == vial.kind)
        elif slot.fixed and self._scope.tight:
            able = [
                j
                for j in able
                if j in vial.draws
                or (
                    self._latest[j] >= last - drug.lifetime
                    and data.release[j] <= first + drug.lifetime
                )
            ]
        for j in able:
            drawn, job = vial.draws.get(j, 0), data.ids[j]
            slot.uses[j] = self._boolean(f"uses[{j},{k}]", self._now(drawn > 0), job)
            slot.amounts[j] = data.dose[j] * slot.uses[j]
            if self.problem.split:
                most = min(data.dose[j], room) if self._scope.tight else data.dose[j]
                slot.amounts[j] = self._integer(f"draws[{j},{k}]", 0, most, self._now(drawn), job)
        if able and not isinstance(vial.kind, str):
            for kind in range(len(drug.volumes)):
                now = self._now(bool(vial.draws) and kind == vial.kind)
                slot.kinds.append(self._boolean(f"size[{k},{kind}]", now))
            opened = min((self._starts[j] for j in vial.draws), default=data.horizon)
            slot.opens = self._integer(
                f"opens[{k}]", data.now, max(data.horizon, opened), self._now(opened)
            )
        return slot

    def _job(self, job: str) -> int | None:
        """The job's number; None if it has already started."""
        return self._data.index.get(self._id(job))

    def _started(self, job: str) -> Any:
        return next(work for work in self.problem.started if work.id == self._id(job))

    def _fixed(self, name: str, value: int, job: str | None = None) -> Any:
        return self._once(name, lambda: self._constant(name, value, job))

    def _begins(self, job: str) -> Any:
        j = self._job(job)
        if j is not None and j in self._free:
            return self._start[j]
        start = self._data.time.ticks(self._started(job).start) if j is None else self._starts[j]
        return self._fixed(f"start[{self._id(job)!r}]", start, self._id(job))

    def start_of(self, job: str) -> Any:
        return in_units(self._begins(job), self._data.time.factor)

    def completion_of(self, job: str) -> Any:
        length = self._data.time.ticks(self.problem.job(self._id(job)).duration)
        return in_units(self._begins(job) + length, self._data.time.factor)

    def station_of(self, job: str) -> Any:
        """The order's station, counted from 1."""
        j, name, at = self._job(job), f"station[{self._id(job)!r}]", self._at
        if j is not None and j in at:
            number = weighted(range(1, len(at[j]) + 1), at[j])
            now = self._now(self._stations[j] + 1)
            return self._once(name, lambda: self._defined(name, number, now, self._id(job)))
        station = self._started(job).station if j is None else self._stations[j] + 1
        return self._fixed(name, station, self._id(job))

    @cached_property
    def _at(self) -> dict[int, list[Any]]:
        """Stations by name, which a plan needs only if a fragment or a job of no length does."""
        stations = range(self.problem.stations)
        at = {
            j: [self._boolean(f"at[{j},{s}]", self._now(self._stations[j] == s)) for s in stations]
            for j in self._scope.free
        }
        self._definitions += [cp.sum(row) == 1 for row in at.values()]
        for s in stations if at and self._scope.exclusive else ():
            runs = [(self._start[j], self._durations[j], row[s]) for j, row in at.items()]
            runs += [
                (start, length, cp.BoolVal(True)) for start, length, own in self._busy if own == s
            ]
            self._definitions += one_at_a_time(runs)
        return at

    @cached_property
    def _busy(self) -> list[tuple[int, int, int]]:
        """The start, length and station of fixed work that a free job could meet."""
        data = self._data
        first = min(var.lb for var in self._start.values())
        last = max(var.ub + self._durations[j] for j, var in self._start.items())
        runs = [
            (start, end - start, s)
            for s, (start, end) in enumerate(zip(data.begun.tolist(), data.ready.tolist()))
            if end > data.now
        ]
        runs += [
            (self._starts[j], self._durations[j], self._stations[j])
            for j in range(len(data))
            if j not in self._free
        ]
        return [run for run in runs if run[0] < last and run[0] + run[1] > first]

    def _over_vials(self, name: str, drug: str | None, priced: bool) -> Any:
        known = None if drug is None else self.problem.drug(drug).name
        total: Any = 0
        for slot in self._slots:
            own = self._data.drugs[slot.was.drug]
            weights = own.prices if priced else [1] * len(own.prices)
            if known in (None, own.name) and not isinstance(slot.was.kind, str):
                kept = weights[slot.was.kind] if slot.fixed else 0
                total = total + (weighted(weights, slot.kinds) if slot.kinds else kept)
        name = f"{name}[{known!r}]"
        return total if hasattr(total, "get_bounds") else self._fixed(name, total)

    @property
    def cost(self) -> Any:
        """The price of the vials opened."""
        return self.cost_of(None)

    def cost_of(self, drug: str | None) -> Any:
        return in_units(self._over_vials("cost", drug, priced=True), self._data.money.factor)

    @property
    def vials_opened(self) -> Any:
        return self.vials_of(None)

    def vials_of(self, drug: str | None) -> Any:
        """How many vials of a drug are opened."""
        return self._over_vials("vials", drug, priced=False)

    def _uses(self, job: str) -> dict[int, Any]:
        """By slot, whether the job draws on it. Started work draws on nothing that is left."""
        j = self._job(job)
        return {
            k: slot.uses.get(j, cp.BoolVal(True))
            for k, slot in enumerate(self._slots)
            if j is not None and (j in slot.uses or j in slot.fixed)
        }

    def draws_of(self, job: str) -> Any:
        """On how many vials the order draws."""
        if self._job(job) in self._free:
            return cp.sum(self._uses(job).values())
        count = len(self._started(job).draws if self._job(job) is None else self._uses(job))
        return self._fixed(f"draws[{self._id(job)!r}]", count, self._id(job))

    def share_a_vial(self, first: str, second: str) -> Any:
        """Whether two orders that have not started draw on the same vial."""
        a, b = self._uses(first), self._uses(second)
        if self._free.isdisjoint((self._job(first), self._job(second))):
            pair = (self._id(first), self._id(second))
            return self._fixed(f"share{pair!r}", bool(a.keys() & b.keys()), pair[0]) == 1
        return cp.any([cp.BoolVal(False), *(a[k] & b[k] for k in a if k in b)])

    def _decode(self, values: Mapping[str, int]) -> PharmacySolution:
        data, starts, stations = self._data, list(self._starts), list(self._stations)
        for j, var in self._start.items():
            starts[j] = values.get(var.name, var.lb)
        if "_at" in self.__dict__:
            for j, row in self._at.items():
                stations[j] = next(s for s, var in enumerate(row) if values[var.name])
        else:
            stations = data.stations_for(starts)
        vials = []
        for slot in self._slots:
            draws = dict(slot.fixed)
            for j in (j for j, var in slot.uses.items() if values[var.name]):
                draws[j] = values[slot.amounts[j].name] if self.problem.split else data.dose[j]
            chosen = (kind for kind, var in enumerate(slot.kinds) if values[var.name])
            vials.append(VialDraws(slot.was.drug, next(chosen, slot.was.kind), draws))
        return data.plan(starts, stations, vials)
