"""The variables of the batch model."""

from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any

from cpsched.errors import InputError
from cpsched.models.batch.data import BatchData
from cpsched.models.groups import GroupVariables, Layout
from cpsched.models.lazy import cp
from cpsched.models.quantity import Quantity, in_units
from cpsched.models.variables import OTHER, TIMES, safe_to_multiply
from cpsched.problems.batch import BatchProblem, BatchSolution


class BatchVariables(GroupVariables[BatchSolution]):
    """What batch fragments are written in. Batches count from 0, in processing order.

    `duration`, `size` and `capacity` are whole ticks, for use with `assigned`. Everything that
    ends in `_of` is in the user's units.
    """

    def __init__(
        self,
        problem: BatchProblem,
        data: BatchData,
        layout: Layout,
        led: bool = False,
        reduced: bool = False,
    ) -> None:
        """With `led`, slot k is for the batch that the k-th job by due date leads, or is empty.

        `reduced` says that nothing in the model depends on the order or the times of batches.
        """
        super().__init__(problem, data.index, layout, lambda j, k: not led or data.rank[j] >= k)
        self._data, self._led, self._reduced = data, led, reduced
        self._factor = problem.scales[0].factor
        self.duration, self.size = map(safe_to_multiply, (data.duration, data.size))
        self.capacity = problem.scales[1].ticks(problem.capacity)
        self._durations: list[int] = data.duration.tolist()
        self._dues: list[int] = data.due.tolist()

    @property
    def batches(self) -> range:
        """The numbers of the batches that may be used: one for each job."""
        return self._groups

    @property
    def batches_used(self) -> Any:
        self._touched.add(OTHER)
        return self._groups_used

    def batch_of(self, job: str) -> Any:
        """The number of the job's batch."""
        return self._group_of(job)

    def load_of(self, batch: int) -> Any:
        """The sum of the sizes in a batch."""
        return in_units(self._named_total("load", self.size, batch), self.problem.scales[1].factor)

    def duration_of(self, batch: int) -> Any:
        """How long a batch lasts."""
        if batch not in self._groups:
            raise InputError(f"there is no batch number {batch}")
        _ = self._numbers
        return self._time(f"duration[{batch}]", self._lengths[batch])

    def start_of(self, job: str) -> Any:
        return self._time_of(job, "start", [0, *self._ends])

    def completion_of(self, job: str) -> Any:
        return self._time_of(job, "completion", self._ends)

    @property
    def makespan(self) -> Any:
        return self._time("makespan", self._ends[-1] if self._ends else 0)

    @property
    def max_lateness(self) -> Any:
        if any(job.due is None for job in self.problem.jobs):
            raise InputError("max_lateness needs a due date for every job")
        late = [(Quantity.of(self.completion_of(job.id)) - job.due) for job in self.problem.jobs]
        ticks = [each.ticks * (self._factor // each.factor) for each in late]
        return in_units(cp.max(ticks) if ticks else 0, self._factor)

    def _time(self, name: str, ticks: Any, job: str | None = None) -> Any:
        self._touched.add(TIMES)
        var = self._once(name, lambda: self._defined(name, ticks, None, job))
        return in_units(var, self._factor)

    def _time_of(self, job: str, kind: str, times: list[Any]) -> Any:
        j = self._position(job)
        name = f"{kind}[{j}]"
        if j in self._free_jobs and name not in self._made:
            var = self._made[name] = self._integer(name, 0, self._data.total, None, self._ids[j])
            self._definitions += [
                x[j].implies(var == times[k]) for k, x in self._x.items() if j in x
            ]
        return self._time(name, times[self._slot_of.get(j, 0)], self._ids[j])

    def _no_gaps(self) -> list[Any]:
        return [] if self._led else super()._no_gaps()

    @cached_property
    def _current_lengths(self) -> list[int]:
        return [max((self._durations[j] for j in slot), default=0) for slot in self._layout.slots]

    @cached_property
    def _lengths(self) -> list[Any]:
        """Each slot's length. When reduced, only the objective keeps it from being longer."""
        lengths: list[Any] = list(self._current_lengths)
        for k, column in self._x.items():
            needs = [self._durations[j] * x for j, x in column.items()]
            longest = max(self._durations[j] for j in column)
            lengths[k] = self._integer(f"length[{k}]", 0, longest, self._now(lengths[k]))
            if self._led:
                self._definitions += self._led_length(k, lengths[k])
            elif self._reduced:
                self._definitions += [lengths[k] >= need for need in needs]
            else:
                self._definitions.append(lengths[k] == cp.max(needs))
        return lengths

    def _led_length(self, k: int, length: Any) -> list[Any]:
        """The leader's duration, plus the excess of any longer job. The last row is an area cut."""
        leader, column = int(self._data.order[k]), self._x[k]
        own = self._durations[leader]
        rows = [length >= own * column[leader]]
        for j, x in column.items():
            if self._durations[j] > own:
                rows.append(length >= own * column[leader] + (self._durations[j] - own) * x)
        if self._data.capacity * self._data.total < 2**40:
            area = self._once("area", lambda: self.size * self.duration)
            rows.append(self._data.capacity * length >= self._total(area, k))
        return rows

    @cached_property
    def _ends(self) -> list[Any]:
        ends, fixed, free, current = [], 0, 0, 0
        for k, length in enumerate(self._lengths):
            if k in self._x:
                current += self._current_lengths[k]
                worked = self._integer(f"worked[{k}]", 0, self._data.total, self._now(current))
                self._definitions.append(worked == free + length)
                free = worked
            else:
                fixed += length
            ends.append(free + fixed)
        return ends

    @cached_property
    def _current_lateness(self) -> dict[int, int]:
        slots = enumerate(zip(self._layout.slots, accumulate(self._current_lengths)))
        return {k: end - min(self._dues[j] for j in slot) for k, (slot, end) in slots if slot}

    @cached_property
    def _worst(self) -> Any:
        """At least the lateness of every batch. In a fixed block, only the latest counts."""
        data, current = self._data, self._current_lateness
        if not self._x:
            return max(current.values(), default=0)
        most = data.total - int(data.due.min())
        worst = self._integer("worst", data.bucket[0], most, max(current.values(), default=None))
        latest: dict[int, tuple[int, int, int]] = {}
        block = 0
        for k in range(len(self._layout.slots)):
            block += k in self._x
            if k in current and k not in self._x:
                due = min(self._dues[j] for j in self._layout.slots[k])
                latest[block] = max((current[k], k, due), latest.get(block, (current[k], k, due)))
        self._definitions += [worst >= self._ends[k] - due for _, k, due in latest.values()]
        for k in self._x:
            self._definitions += self._lateness_rows(k, worst)
        return worst

    def _lateness_rows(self, k: int, worst: Any) -> list[Any]:
        end = self._ends[k]
        if self._led:  # if the slot is empty, its job ran in an earlier batch that is no less late
            return [worst >= end - self._dues[self._data.order[k]]]
        if self._reduced:
            return [worst >= end - self._batch_dues[k]]
        return [x.implies(worst >= end - self._dues[j]) for j, x in self._x[k].items()]

    @cached_property
    def _batch_dues(self) -> dict[int, Any]:
        """A due date for each batch that is no later than any of its jobs'."""
        first, last, dues = min(self._dues), max(self._dues), {}
        for k, column in self._x.items():
            current = min((self._dues[j] for j in self._layout.slots[k]), default=last)
            dues[k] = due = self._integer(f"due[{k}]", first, last, self._now(current))
            self._definitions += [
                due + (last - self._dues[j]) * x <= last for j, x in column.items()
            ]
        return dues

    def _decode(self, values: Mapping[str, int]) -> BatchSolution:
        return BatchSolution(self._decoded(values, self._data.rank.__getitem__))
