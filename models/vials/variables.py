"""The variables of the vial model."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any

from cpsched.errors import InputError
from cpsched.models.groups import GroupVariables, Layout
from cpsched.models.lazy import cp
from cpsched.models.machine import one_at_a_time
from cpsched.models.quantity import in_units
from cpsched.models.variables import OTHER, TIMES, safe_to_multiply, weighted
from cpsched.models.vials.data import VialData
from cpsched.problems.numbers import Number
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution

# A vial's running sum gets a variable after this many jobs, which keeps due-date rows short.
JOBS_A_RUNNING_SUM = 12


class VialVariables(GroupVariables[VialSolution]):
    """What vial fragments are written in. Vials count from 0, in processing order.

    `duration`, `consumption`, `lifetime` and `volume` are whole ticks, for use with `assigned`.
    Everything that ends in `_of` is in the user's units.
    """

    def __init__(
        self,
        problem: VialProblem | PackingProblem,
        data: VialData,
        layout: Layout,
        free_order: bool = False,
        plain: bool = False,
        interchangeable: list[int] | None = None,
    ) -> None:
        super().__init__(problem, data.index, layout)
        self._data, self._free_order = data, free_order
        self._plain, self._interchangeable = plain, interchangeable
        self._by_deadline = sorted(layout.free_jobs, key=data.rank.__getitem__)
        self._durations: list[int] = data.duration.tolist()
        if isinstance(problem, VialProblem):
            self.duration, self.consumption = map(safe_to_multiply, data.size.T)
            self.lifetime, self.volume = (
                scale.ticks(room)
                for scale, room in zip(data.scales, (problem.lifetime, problem.volume))
            )

    @property
    def vials(self) -> range:
        """The numbers of the vials that may be opened: one for each job."""
        return self._groups

    @property
    def vials_opened(self) -> Any:
        self._touched.add(OTHER)
        return self._groups_used

    def vial_of(self, job: str) -> Any:
        """The number of the job's vial."""
        return self._group_of(job)

    def load_of(self, vial: int, dimension: int | None = None) -> Any:
        """The volume drawn from a vial, or its load in one dimension of a packing problem."""
        axis = (
            (1 if isinstance(self.problem, VialProblem) else 0) if dimension is None else dimension
        )
        load = self._named_total(f"load{axis}", self._data.size[:, axis], vial)
        return in_units(load, self._data.scales[axis].factor)

    def duration_of(self, vial: int) -> Any:
        """For how long a vial is in use."""
        self._require_clock()
        return self.load_of(vial, 0)

    def start_of(self, job: str) -> Any:
        j = self._position(job)
        return in_units(self._end(j) - self._durations[j], self._data.scales[0].factor)

    def completion_of(self, job: str) -> Any:
        return in_units(self._end(self._position(job)), self._data.scales[0].factor)

    def _require_clock(self) -> None:
        if not isinstance(self.problem, VialProblem):
            raise InputError("a packing problem has no times")

    def _end(self, j: int) -> Any:
        self._require_clock()
        self._touched.add(TIMES)
        if j not in self._free_jobs:
            name, current = f"end[{j}]", self._current_ends[j]
            return self._once(
                name, lambda: self._defined(name, self._fixed_end(j), current, self._ids[j])
            )
        if not self._free_order and not self._layout.whole:
            raise InputError(
                "a window may use times only if the model does; a fragment has to ask for the "
                "same variables whatever their values"
            )
        return self._free_ends[j]

    @cached_property
    def _current_ends(self) -> dict[int, int]:
        order = [j for slot in self._layout.slots for j in slot]
        return dict(zip(order, accumulate(self._durations[j] for j in order)))

    @cached_property
    def _before(self) -> list[tuple[int, Any, int]]:
        """For each slot, the work before it: fixed, free, and what the free work now is."""
        free_total = sum(self._durations[j] for j in self._free_jobs)
        lifetime, count = int(self._data.capacity[0]), 0
        before, fixed, free, current = [], 0, 0, 0
        for k in range(len(self._layout.slots)):
            before.append((fixed, free, current))
            if k not in self._x:
                fixed += self._current_total(self._durations, k)
                continue
            count += 1
            current += self._current_total(self._durations, k)
            most = free_total if not self._plain else min(free_total, count * lifetime)
            closed = self._integer(f"worked[{k}]", 0, most, self._now(current))
            self._definitions.append(closed == free + self._total(self._durations, k))
            free = closed
        return [*before, (fixed, free, current)]

    def _fixed_end(self, j: int) -> Any:
        _, free, current = self._before[self._slot_of[j]]
        return free + (self._current_ends[j] - current)

    @cached_property
    def _free_ends(self) -> dict[int, Any]:
        """End times, which leave the order inside a vial open."""
        ends, lengths = {}, self._durations
        for j in self._by_deadline:
            current = self._now(self._current_ends.get(j))
            end = self._integer(f"end[{j}]", lengths[j], self._data.total, current, self._ids[j])
            for k, column in self._x.items():
                fixed, opens, _ = self._before[k]
                self._definitions += [
                    column[j].implies(end - opens >= fixed + lengths[j]),
                    column[j].implies(end - self._before[k + 1][1] <= fixed),
                ]
            ends[j] = end
        runs = [(end - lengths[j], lengths[j], cp.BoolVal(True)) for j, end in ends.items()]
        self._definitions += one_at_a_time(runs)
        return ends

    def _ends_by(self, job: str, time: Number) -> Iterator[Any]:
        self._require_clock()
        self._touched.add(TIMES)
        return self._meets(self._position(job), self._data.scales[0].ticks(time))

    def _meets(self, j: int, deadline: int) -> Iterator[Any]:
        """Job j ends by the deadline. Rows that cannot bind are left out."""
        if deadline >= self._data.total:
            return
        if j not in self._free_jobs:
            yield self._fixed_end(j) <= deadline
        elif self._free_order:
            yield self._free_ends[j] <= deadline
        else:
            for k, column in self._x.items():
                fixed, opens, _ = self._before[k]
                if fixed + self._durations[j] > deadline:
                    yield ~column[j]
                elif fixed + self._before[k + 1][1].ub > deadline:
                    yield column[j].implies(self._through(j, k, opens) <= deadline - fixed)

    @cached_property
    def _place(self) -> dict[int, int]:
        return {j: place for place, j in enumerate(self._by_deadline)}

    def _through(self, j: int, k: int, opens: Any) -> Any:
        """The free work done by the time that job j ends in slot k, in deadline order."""
        place = self._place[j]
        first = place - place % JOBS_A_RUNNING_SUM
        sums = self._once(("sums", k), lambda: [(opens, self._before[k][2])])
        while len(sums) <= first // JOBS_A_RUNNING_SUM:
            last, current = sums[-1]
            block = self._by_deadline[(len(sums) - 1) * JOBS_A_RUNNING_SUM :][:JOBS_A_RUNNING_SUM]
            current += sum(self._durations[i] for i in block if self._slot_of.get(i) == k)
            most = self._before[k + 1][1].ub
            var = self._integer(f"sum[{k},{len(sums)}]", 0, most, self._now(current))
            self._definitions.append(var == last + self._work(block, k))
            sums.append((var, current))
        return sums[first // JOBS_A_RUNNING_SUM][0] + self._work(
            self._by_deadline[first : place + 1], k
        )

    def _work(self, jobs: list[int], k: int) -> Any:
        return weighted((self._durations[i] for i in jobs), (self._x[k][i] for i in jobs))

    def _decode(self, values: Mapping[str, int]) -> VialSolution:
        def key(j: int) -> tuple[int, int, int]:
            end = values.get(f"end[{j}]")
            return (0, 0, self._data.rank[j]) if end is None else (end, -self._durations[j], j)

        return VialSolution(self._decoded(values, key))
