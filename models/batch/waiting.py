"""The batch model's variables where machines may stand idle, or are several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

from cpsched.models.batch.data import Ints
from cpsched.models.batch.encoding import BatchEncoding
from cpsched.models.encoding import About, Form
from cpsched.models.groups.tariff import FAR
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute
from cpsched.models.rules.lowering import Term, is_fixed, weighted
from cpsched.problems.batch import BatchSolution


class WaitingEncoding(BatchEncoding):
    """Slots are by position. Starts are free if the problem has machines, and otherwise the
    earliest. An empty slot starts, and ends, when the one before it ends."""

    def forms(self) -> Mapping[str, Form]:
        return {**super().forms(), "durations": self._not_too_long, "shifts": self._in_shifts}

    def objective(self) -> tuple[Term, int] | None:
        return super().objective() if self._problem.is_simple else None

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind == "setup cost":
            costs = self._changes("cost", self._data.setup_cost)
            return weighted([1] * len(costs), costs)
        if attribute.kind == "setup":
            return self._of_job(attribute, self._setups, int(self._data.setup.max()))
        if attribute.kind == "makespan" and len(self._data.rooms) > 1 and self._ends:
            return self.defined("makespan", cp.max(self._ends))
        return super()._encode(attribute)

    def _not_too_long(self) -> Iterator[About]:
        for j in self._layout.free_jobs:
            if (most := int(self._data.longest[j])) < FAR:
                rows = [x[j].implies(self._lengths[k] <= most) for k, x in self._x.items()]
                yield About([self._ids[j]], rows)

    def _in_shifts(self) -> Iterator[Term | About]:
        """By job if a conflict may have to name them, and otherwise by slot."""
        inside = [self._inside(k) for k in range(len(self._layout.slots))]
        if not self.scope.open_ended:
            for k, flag in enumerate(inside):
                yield self._used[k].implies(flag) if k in self._x else flag
        for j in self._layout.free_jobs if self.scope.open_ended else ():
            yield About([self._ids[j]], [x[j].implies(inside[k]) for k, x in self._x.items()])

    def _inside(self, k: int) -> Term:
        """A variable that can be true only if the slot lies in a shift of its machine."""
        inside = self.boolean(f"inside[{k}]", True)
        begin, end = self._starts[k] - (self._setups[k] if self._data.leads else 0), self._ends[k]
        for m, (on, shifts) in enumerate(zip(self._lines.on[k], self._data.shifts)):
            if shifts is not None and on is not False:
                within = [self.boolean(f"shift[{k},{m},{s}]") for s in range(len(shifts))]
                self.definitions.append(cp.any([~inside, *([] if on is True else [~on]), *within]))
                for flag, (opens, closes) in zip(within, shifts):
                    self.definitions += [flag.implies(begin >= opens), flag.implies(end <= closes)]
        return inside

    @cached_property
    def _families_around(self) -> list[tuple[Term, Term]]:
        """By slot, the family before it and its own; 0 for none."""
        data, found, last = self._data, [], 0
        most = max(len(data.setup), len(data.setup_cost)) - 1
        for k, follows in enumerate(self._lines.follows):
            first = weighted(data.first.tolist(), self._lines.on[k])
            before = self._either(f"before[{k}]", follows, last, first, most)
            found.append((before, family := self._most("kind", k, data.family)))
            last = self._either(f"last[{k}]", self._is_used(k), family, before, most)
        return found

    def _changes(self, name: str, table: Ints) -> list[Term]:
        """By slot, its entry in a table of setups."""
        if len(table) == 1:
            return [0] * len(self._layout.slots)
        entries = table.ravel().tolist()
        places = (before * len(table) + family for before, family in self._families_around)
        return [
            entries[at] if is_fixed(at) else self.defined(f"{name}[{k}]", cp.Element(entries, at))
            for k, at in enumerate(places)
        ]

    @cached_property
    def _setups(self) -> list[Term]:
        return self._changes("setup time", self._data.setup)

    @cached_property
    def _starts(self) -> list[Term]:
        data, starts, end = self._data, [], 0
        place = self._free_start if self._problem.machines else self._earliest_start
        for k, (length, setup) in enumerate(zip(self._lengths, self._setups)):
            free = self._either(f"free[{k}]", self._lines.follows[k], end, 0, self._horizon)
            released = self._most("release", k, data.release) + (setup if data.follows else 0)
            starts.append(place(k, free + setup, released, setup if data.leads else 0))
            end = starts[-1] + length
        return starts

    def _earliest_start(self, k: int, ready: Term, released: Term, lead: Term) -> Term:
        """`lead` is for how long before it the machine has to be open."""
        both = [ready, released]
        start = max(both) if all(map(is_fixed, both)) else self.defined(f"ready[{k}]", cp.max(both))
        for row, (begin, opens) in enumerate(self._data.closed.tolist()):
            around = [start - lead < opens, start + self._lengths[k] > begin]
            blocked = cp.all([self._is_used(k), *around])
            start = self._either(f"start[{k},{row}]", blocked, opens + lead, start, self._horizon)
        return start

    def _free_start(self, k: int, ready: Term, released: Term, lead: Term) -> Term:
        slot, used = self._layout.slots[k], self.expression(self._is_used(k), boolean=True)
        now = self._starts_now[slot[0]] if slot else None
        start = self.integer(f"opens[{k}]", 0, self._horizon, now)
        end = start + self._lengths[k]
        self.definitions += [start >= ready, start >= released, end <= self._horizon]
        self.definitions += [(~used).implies(start <= ready)] if k in self._x else []
        for begin, opens in self._data.closed.tolist():
            self.definitions.append(used.implies((end <= begin) | (start - lead >= opens)))
        return start

    @cached_property
    def _starts_now(self) -> dict[int, int]:
        """By job."""
        runs = self._problem.runs(self._plan) if self._plan else ()
        ticks = self._problem.scales[0].ticks
        return {self._index[job.id]: ticks(run.start) for run in runs for job in run.jobs}

    @cached_property
    def _ends(self) -> list[Term]:
        return [start + length for start, length in zip(self._starts, self._lengths)]

    @cached_property
    def _worst(self) -> Term:
        data = self._data
        worst = self.integer("worst", data.bucket[0], data.total - int(data.due.min(initial=0)))
        for k, slot in enumerate(self._layout.slots):
            if k in self._x:
                self.definitions += self._lateness_rows(k, worst)
            elif slot:
                self.definitions.append(worst >= self._ends[k] - min(self._dues[j] for j in slot))
        return worst

    def _assignment(self) -> Iterator[Term]:
        _ = self._problem.machines and self._starts  # they are a part of every plan
        return super()._assignment()

    def decode(self, values: Mapping[str, int]) -> BatchSolution:
        batches = self._decoded(values, self._data.rank.__getitem__)
        listed, units = list(batches.values()), self._problem.scales[0].units
        free = self._problem.machines
        starts = [units(values[f"IV_opens[{k}]"]) for k in batches] if free else ()
        return BatchSolution(
            listed, self._left_out(listed), self._machines(batches, values), starts
        )
