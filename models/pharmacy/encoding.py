"""The pharmacy model's variables for a back end: a start for each order, and slots for vials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from cpsched.models.base import Model
from cpsched.models.encoding import About, Encoding, Form, Scope, in_data_steps, one_at_a_time
from cpsched.models.lazy import cp
from cpsched.models.pharmacy.data import AMOUNTS, FAR, DayData, VialDraws
from cpsched.models.rules.graph import Attribute
from cpsched.models.rules.lowering import Term, weighted
from cpsched.problems.pharmacy import Delays, PharmacySolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


@dataclass
class Slot:
    """A vial that the plan may use. `kinds` is empty if it is open already, or out of reach."""

    was: VialDraws
    fixed: dict[int, int]  # draws by jobs that are not free
    kinds: list[Expression] = field(default_factory=list)
    opens: Term = 0
    amounts: dict[int, Expression] = field(default_factory=dict)
    uses: dict[int, Expression] = field(default_factory=dict)


def fits_in(start: Expression, duration: int, periods: Sequence[tuple[int, int]]) -> Expression:
    """Whether the work lies within one of the periods."""
    spans = ((max(a, start.lb), min(b - duration, start.ub)) for a, b in periods)
    ways = [(start >= first) & (start <= last) for first, last in spans if first <= last]
    return cp.any(ways) if ways else cp.BoolVal(False)


class DayEncoding(Encoding[PharmacySolution]):
    def __init__(
        self,
        model: Model[PharmacySolution],
        scope: Scope[PharmacySolution],
        data: DayData,
        free: list[int],
        new: Mapping[int, int],
    ) -> None:
        """`new` is how many vials the `free` orders of each drug may open."""
        super().__init__(scope)
        self._data, self._free, self._new, self._finer = data, set(free), new, model.rules.finer
        # Whether domains may assume the rules on lateness, volume and lifetime.
        self._tight = not (scope.open_ended or model.waives("volume"))
        self._exclusive = not model.waives("stations")
        self._by_name = data.stations_differ or data.vials_stay
        self._durations: list[int] = data.duration.tolist()
        self._starts, self._stations, vials = data.read(scope.plan or PharmacySolution([], []))
        self._latest = data.latest_starts(data.limit if self._tight else None).tolist()
        self._start = {}
        for j in free:
            low = int((data.release if self._tight else data.arrival)[j])
            high = max(low, self._latest[j])
            self._start[j] = self.integer(f"start[{j}]", low, high, self._starts[j])
        self._total: dict[int, Term] = {j: data.dose[j] for j in free}
        for j in (j for j in free if len(data.amounts[j]) > 1):
            drawn = sum(vial.draws.get(j, 0) for vial in vials) or data.dose[j]
            self._total[j] = self.integer(f"amount[{j}]", data.dose[j], max(data.amounts[j]), drawn)
        vials.sort(key=lambda vial: min((self._starts[j] for j in vial.draws), default=0))
        for g, wanted in new.items():
            own = (v for v in vials if v.drug == g and isinstance(v.kind, int))
            freed = sum(self._free >= {*vial.draws} for vial in own)
            vials += [VialDraws(g, 0, {}) for _ in range(wanted - freed)]
        self._slots = [self._slot(k, vial) for k, vial in enumerate(vials)]
        if "station" in model.rules.kinds | scope.extra.kinds or self._by_name:
            _ = self._at

    def _slot(self, k: int, vial: VialDraws) -> Slot:
        data, drug = self._data, self._data.drugs[vial.drug]
        slot = Slot(vial, {j: amount for j, amount in vial.draws.items() if j not in self._free})
        if vial.drug not in self._new:
            return slot
        first = min((self._starts[j] for j in slot.fixed), default=data.horizon)
        last = max((self._starts[j] + self._durations[j] for j in slot.fixed), default=data.now)
        able = [j for j in drug.jobs if j in self._free]
        room = drug.volumes[-1]
        if isinstance(vial.kind, str):
            room = next(stock.amount for stock in drug.stock if stock.id == vial.kind)
        elif slot.fixed and self._tight:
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
            drawn = vial.draws.get(j, 0)
            slot.uses[j] = self.boolean(f"uses[{j},{k}]", drawn > 0)
            slot.amounts[j] = data.dose[j] * slot.uses[j]
            if self._varies(j):
                most = min(max(data.amounts[j]), room if self._tight else FAR)
                slot.amounts[j] = self.integer(f"draws[{j},{k}]", 0, most, drawn)
        if able and not isinstance(vial.kind, str):
            for kind in range(len(drug.volumes)):
                now = bool(vial.draws) and kind == vial.kind
                slot.kinds.append(self.boolean(f"size[{k},{kind}]", now))
            opened = min((self._starts[j] for j in vial.draws), default=data.horizon)
            slot.opens = self.integer(f"opens[{k}]", data.now, max(data.horizon, opened), opened)
        return slot

    def _varies(self, j: int) -> bool:
        """Whether the amount of a draw is a variable of its own."""
        return self._data.problem.split or len(self._data.amounts[j]) > 1

    @cached_property
    def _at(self) -> dict[int, list[Expression]]:
        """Stations by name, which a plan needs only if a fragment or a job of no length does."""
        stations = range(len(self._data.ready))
        at = {
            j: [self.boolean(f"at[{j},{s}]", self._stations[j] == s) for s in stations]
            for j in self._start
        }
        self.definitions += [cp.sum(row) == 1 for row in at.values()]
        if self._exclusive and not self._by_name:
            self.definitions += self._in_turn(at)
        return at

    def _in_turn(self, at: Mapping[int, list[Expression]]) -> Iterator[Expression]:
        for s in range(len(self._data.ready)) if at else ():
            runs = [(self._start[j], self._durations[j], row[s]) for j, row in at.items()]
            runs += [
                (start, length, cp.BoolVal(True)) for start, length, own in self._busy if own == s
            ]
            yield from one_at_a_time(runs)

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

    def forms(self) -> Mapping[str, Form]:
        """Rows by vial, which no fragment can name, and only for what is free."""
        return {
            "assignment": self._assignment_rows,
            "volume": self._volume_rows,
            "lifetime": self._lifetime_rows,
            "stations": self._stations_rows,
            "lateness": self._lateness_rows,
            "symmetry": self._symmetry_rows,
            "sharing": self._sharing_rows,
            "opening_periods": self._opening_rows,
            "allowed_drugs": self._allowed_rows,
            "min_draw": self._min_draw_rows,
        }

    def _assignment_rows(self) -> Iterator[Term]:
        """Every order gets its dose, from vials that are opened in one size and put to use."""
        sources = defaultdict(list)
        for slot in self._slots:
            for j, uses in slot.uses.items():
                sources[j].append(slot.amounts[j])
                if self._varies(j):
                    yield slot.amounts[j] >= uses
                    yield slot.amounts[j] <= slot.amounts[j].ub * uses
                if slot.kinds:
                    yield uses <= cp.sum(slot.kinds)
            if slot.kinds:
                yield cp.sum(slot.kinds) == 1 if slot.fixed else cp.sum(slot.kinds) <= 1
                yield bool(slot.fixed) or cp.sum(slot.kinds) <= cp.sum(slot.uses.values())
        for j in self._start:
            yield cp.sum(sources[j]) == self._total[j]
            if self._varies(j) and not self._data.problem.split:
                yield cp.sum(self._uses_by_job[j].values()) <= 1

    def _volume_rows(self) -> Iterator[Term]:
        return (self._left(slot) >= 0 for slot in self._slots if slot.uses)

    def _lifetime_rows(self) -> Iterator[Term]:
        """A vial is opened before its first draw begins, and keeps until its last one ends."""
        for slot in (slot for slot in self._slots if slot.uses):
            drug = self._data.drugs[slot.was.drug]
            expires = sum(stock.expires for stock in drug.stock if stock.id == slot.was.kind)
            if slot.kinds:
                expires = slot.opens + drug.lifetime
                yield from (
                    uses.implies(slot.opens <= self._start[j]) for j, uses in slot.uses.items()
                )
                for j in slot.fixed:
                    yield from [
                        slot.opens <= self._starts[j],
                        expires >= self._starts[j] + self._durations[j],
                    ]
            for j, uses in slot.uses.items():
                yield uses.implies(self._start[j] + self._durations[j] <= expires)

    def _stations_rows(self) -> list[Term]:
        rows = list(self._in_turn(self._at)) if self._by_name else []
        if not self._start or not all(self._durations):
            _ = self._at
            return rows
        runs = [(start, self._durations[j]) for j, start in self._start.items()] + [
            run[:2] for run in self._busy
        ]
        starts, lengths = map(list, zip(*runs))
        capacity = len(self._data.ready)
        return [*rows, cp.Cumulative(starts, lengths, demand=[1] * len(runs), capacity=capacity)]

    def _sharing_rows(self) -> Iterator[Term]:
        """Each vial has one station."""
        data, stations = self._data, range(len(self._data.ready))
        for k, slot in ((k, slot) for k, slot in enumerate(self._slots) if slot.uses):
            stock = (own for own in data.drugs[slot.was.drug].stock if own.id == slot.was.kind)
            homes = [own.station for own in stock if own.station is not None]
            homes += [self._stations[j] for j in slot.fixed]
            was = next((self._stations[j] for j in slot.was.draws), 0)
            at = [
                s in homes if homes else self.boolean(f"home[{k},{s}]", s == was) for s in stations
            ]
            yield bool(homes) or cp.sum(at) == 1
            for j, uses in slot.uses.items():
                yield from (cp.any([~uses, ~self._at[j][s], at[s]]) for s in stations)

    def _opening_rows(self) -> Iterator[About]:
        for j, start in self._start.items():
            fits = (fits_in(start, self._durations[j], own) for own in self._data.periods)
            yield About([self._data.ids[j]], [at.implies(x) for at, x in zip(self._at[j], fits)])

    def _allowed_rows(self) -> Iterator[About]:
        data = self._data
        for j, row in self._at.items():
            yield About(
                [data.ids[j]], [~at for at, may in zip(row, data.takes[data.drug[j]]) if not may]
            )

    def _min_draw_rows(self) -> Iterator[About]:
        data = self._data
        for slot in self._slots:
            least = data.drugs[slot.was.drug].least
            for j, uses in slot.uses.items() if least else ():
                amount = slot.amounts[j]
                enough = amount >= least
                enough = enough if data.dose[j] >= least else enough | (amount == self._total[j])
                yield About([data.ids[j]], [uses.implies(enough)])

    def _lateness_rows(self) -> Iterator[About]:
        latest = self._data.latest_starts(self._data.limit).tolist()
        for j, start in self._start.items():
            if start.ub > latest[j]:
                yield About([self._data.ids[j]], [start <= latest[j]])
        if (allowed := self._data.allowed) and allowed.late:
            yield About((), self._delay_rows(allowed))

    def _delay_rows(self, allowed: Delays) -> Iterator[Term]:
        """No more orders are late than is allowed, and by no more in all."""
        data, late, tardiness = self._data, list[Term](), list[Term]()
        for j, on_time in enumerate((data.due - data.duration).tolist()):
            now, start = max(0, self._starts[j] - on_time), self._start.get(j)
            if start is None:
                late.append(int(now > 0))
                tardiness.append(now)
            elif (most := start.ub - on_time) > 0:
                late.append(self.boolean(f"late[{j}]", now > 0))
                tardiness.append(self.integer(f"tardiness[{j}]", 0, most, now))
                yield from (tardiness[-1] >= start - on_time, tardiness[-1] <= most * late[-1])
        yield weighted([1] * len(late), late) <= allowed.late
        yield weighted([1] * len(late), tardiness) <= data.time.ticks(allowed.total)

    def _symmetry_rows(self) -> Iterator[Term]:
        """A drug's new vials are opened in order. Fragments cannot name a vial, so this is safe."""
        for g in self._new:
            new = [
                slot for slot in self._slots if slot.was.drug == g and slot.kinds and not slot.fixed
            ]
            for earlier, later in pairwise(new):
                yield cp.sum(later.kinds) <= cp.sum(earlier.kinds)
                yield earlier.opens <= later.opens

    def exposed(self, attribute: Attribute, boolean: bool = False) -> Expression:
        finer = self._finer if attribute.kind in ("start", "expiry", *AMOUNTS) else 1
        return in_data_steps(super().exposed(attribute, boolean), finer)

    def _encode(self, attribute: Attribute) -> Term:
        kind, job, _, other = attribute
        if kind == "size":
            return self._of_size(int(other or 0))
        if job is None:
            return self._over_vials(other, priced=kind == "cost")
        data, uses = self._data, self._uses(job) if kind not in ("start", "station") else {}
        if kind == "share":
            others = self._uses(str(other))
            return cp.any([uses[vial] & others[vial] for vial in uses if vial in others])
        if kind == "draws":
            return weighted([1] * len(uses), uses.values())
        if kind == "from":
            name = data.problem.open_vials[int(other or 0)].id
            slot = next(k for k, each in enumerate(self._slots) if each.was.kind == name)
            return uses.get(slot, False)
        if kind in ("amount", "least"):
            return self._drawn(data.index[job], least=kind == "least")
        if kind in ("expiry", "left"):
            return self._least(kind, uses, self._expiry if kind == "expiry" else self._left)
        if (j := data.index.get(job)) is None:
            work = data.started[job]
            return work.station if kind == "station" else data.time.ticks(work.start)
        if kind == "start":
            return self._start.get(j, self._starts[j])
        if j not in self._at:
            return self._stations[j] + 1
        number = weighted(range(1, len(self._at[j]) + 1), self._at[j])
        return self.defined(f"station[{j}]", number, self._stations[j] + 1)

    def _drawn(self, j: int, least: bool) -> Term:
        slots = [(self._slots[int(k)], uses) for k, uses in self._uses_by_job[j].items()]
        if j not in self._free:
            return (min if least else sum)(slot.fixed[j] for slot, _ in slots)
        most = max(self._data.amounts[j])
        parts = [slot.amounts[j] + most * ~uses for slot, uses in slots]
        return cp.min([*parts, most]) if least else self._total[j]

    def _of_size(self, number: int) -> Term:
        """`number` counts the sizes of all drugs."""
        sizes = [(g, k) for g, own in enumerate(self._data.drugs) for k in range(len(own.volumes))]
        g, kind = sizes[number]
        parts = [
            slot.kinds[kind] if slot.kinds else bool(slot.fixed) and slot.was.kind == kind
            for slot in self._slots
            if slot.was.drug == g
        ]
        return weighted([1] * len(parts), parts)

    def _over_vials(self, drug: object, priced: bool) -> Term:
        parts = []
        for slot in self._slots:
            own = self._data.drugs[slot.was.drug]
            weights = own.prices if priced else [1] * len(own.prices)
            if drug in (None, own.name) and not isinstance(slot.was.kind, str):
                kept = weights[slot.was.kind] if slot.fixed else 0
                parts.append(weighted(weights, slot.kinds) if slot.kinds else kept)
        return weighted([1] * len(parts), parts)

    @cached_property
    def _uses_by_job(self) -> dict[int, dict[int | str, Term]]:
        found: dict[int, dict[int | str, Term]] = defaultdict(dict)
        for k, slot in enumerate(self._slots):
            for j in (*slot.fixed, *slot.uses):
                found[j][k] = slot.uses.get(j, True)
        return found

    def _uses(self, job: str) -> dict[int | str, Term]:
        """Whether the order draws on each slot, or on a vial that started work has used up."""
        if job in self._data.index:
            return self._uses_by_job[self._data.index[job]]
        stock = {slot.was.kind: k for k, slot in enumerate(self._slots)}
        return {stock.get(draw.vial, draw.vial): True for draw in self._data.started[job].draws}

    def _least(self, kind: str, uses: Mapping[int | str, Term], of: Callable[[Slot], Term]) -> Term:
        """The least of a measure over the vials that an order draws on."""
        measures = []
        for k in uses:
            if (key := Attribute(kind, other=k)) not in self._terms:
                self._terms[key] = of(self._slots[int(k)])
            measures.append(self._terms[key])
        most = max(cp.expressions.utils.get_bounds(measure)[1] for measure in measures)
        return cp.min(
            [m if x is True else most - x * (most - m) for x, m in zip(uses.values(), measures)]
        )

    def _expiry(self, slot: Slot) -> Term:
        data, drug = self._data, self._data.problem.drugs[slot.was.drug]
        if isinstance(slot.was.kind, str):
            return data.time.ticks(
                next(v.expires for v in data.problem.open_vials if v.id == slot.was.kind)
            )
        never = max([data.horizon, *self._starts, *(self._start[j].ub for j in slot.uses)])
        starts = [never - x * (never - self._start[j]) for j, x in slot.uses.items()]
        return cp.min([*starts, *(self._starts[j] for j in slot.fixed)]) + data.time.ticks(
            drug.lifetime
        )

    def _left(self, slot: Slot) -> Term:
        drug, kind = self._data.drugs[slot.was.drug], slot.was.kind
        if isinstance(kind, str):
            held = next(stock.amount for stock in drug.stock if stock.id == kind)
        else:
            held = weighted(drug.volumes, slot.kinds) if slot.kinds else drug.volumes[kind]
        return held - cp.sum(slot.amounts.values()) - sum(slot.fixed.values())

    def decode(self, values: Mapping[str, int]) -> PharmacySolution:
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
            for j, var in slot.amounts.items():
                if values[slot.uses[j].name]:
                    draws[j] = values[var.name] if self._varies(j) else data.dose[j]
            chosen = (kind for kind, var in enumerate(slot.kinds) if values[var.name])
            vials.append(VialDraws(slot.was.drug, next(chosen, slot.was.kind), draws))
        return data.plan(starts, stations, vials)
