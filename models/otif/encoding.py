"""One schedule's variables for a back end. They are always all free."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from cpsched.models.base import Model
from cpsched.models.encoding import Encoding, Form, Scope, in_data_steps, one_at_a_time
from cpsched.models.otif.data import Slot
from cpsched.models.rules.graph import Attribute
from cpsched.models.rules.lowering import Term, weighted
from cpsched.problems.otif import OtifPoint, OtifSolution

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class ScheduleEncoding(Encoding[OtifSolution]):
    def __init__(self, model: Model[OtifSolution], scope: Scope[OtifSolution], slot: Slot) -> None:
        super().__init__(scope)
        point = scope.plan.front[0] if scope.plan and scope.plan.front else None
        self.whole, self.hinted = True, point is not None
        self._slot, self._jobs = slot, {job.id: job for job in slot.jobs}
        self._finer, self._implied = (
            model.rules.finer,
            not (model.waives("machine") or scope.open_ended),
        )
        self._scheduled: dict[str, Expression] = {}
        self._full: dict[str, Expression] = {}
        self._start: dict[str, Expression] = {}
        runs = {run.id: run for run in point.jobs} if point else {}
        for j, job in enumerate(slot.jobs):
            run, rest = runs.get(job.id), slot.rest(job)
            start = rest if run is None else slot.scale.ticks(run.start) - slot.origin
            low, high = (
                (0, slot.horizon) if scope.open_ended else (rest, max(rest, job.due - job.cut))
            )
            self._scheduled[job.id] = self.boolean(f"scheduled[{j}]", run is not None)
            self._full[job.id] = self.boolean(f"full[{j}]", run is not None and run.full)
            self._start[job.id] = self.integer(f"start[{j}]", low, high, start)

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind == "start":
            return self._start[attribute.job or ""] + self._slot.origin
        flags = self._full if attribute.kind == "full" else self._scheduled
        return flags[attribute.job] if attribute.job else weighted([1] * len(flags), flags.values())

    def exposed(self, attribute: Attribute, boolean: bool = False) -> Expression:
        finer = self._finer if attribute.kind == "start" else 1
        return in_data_steps(super().exposed(attribute, boolean), finer)

    def forms(self) -> Mapping[str, Form]:
        energy = self._energy if self._implied else list
        return {"assignment": self._assignment, "machine": self._machine, "energy": energy}

    def _assignment(self) -> Iterator[Term]:
        for i, job in self._jobs.items():
            scheduled, full, start = self._scheduled[i], self._full[i], self._start[i]
            yield full.implies(scheduled)
            yield (~scheduled).implies(start == self._slot.rest(job))
            end = weighted([1, job.cut, job.full - job.cut], [start, scheduled, full])
            yield end <= self._slot.horizon

    def _machine(self) -> list[Expression]:
        runs = []
        for j, (i, job) in enumerate(self._jobs.items()):
            cut = self.boolean(f"cut[{j}]")
            self.definitions.append(cut == self._scheduled[i] - self._full[i])
            runs += [(self._start[i], job.cut, cut), (self._start[i], job.full, self._full[i])]
        return one_at_a_time(runs)

    def _energy(self) -> Iterator[Term]:
        jobs = [job for job in self._jobs.values() if job.fits(False)]
        for begin in sorted({job.release for job in jobs}):
            later = [job for job in jobs if job.release >= begin]
            first_due = min(job.due for job in later if job.release == begin)
            for end in sorted({job.due for job in later if job.due >= first_due}):
                inside = [job for job in later if job.due <= end]
                if sum(job.full for job in inside) > end - begin:
                    lengths = [part for job in inside for part in (job.cut, job.full - job.cut)]
                    flags = [x[job.id] for job in inside for x in (self._scheduled, self._full)]
                    yield weighted(lengths, flags) <= end - begin

    def decode(self, values: Mapping[str, int]) -> OtifSolution:
        chosen = [
            (values[self._start[i].name], bool(values[self._full[i].name]), job)
            for i, job in self._jobs.items()
            if values[self._scheduled[i].name]
        ]
        chosen.sort(key=lambda run: (run[0], run[2].length(run[1])))
        return OtifSolution(
            [OtifPoint.of([self._slot.run(job, at, full) for at, full, job in chosen])]
        )
