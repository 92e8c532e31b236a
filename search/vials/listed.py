"""A small problem as a choice among all the vials that its jobs can make.

Where jobs are assigned to numbered vials, a solver has to refute every order of those. Here each
packing is one solution, and capacities need no rows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cpsched.backends.base import BackendError, Request
from cpsched.backends.trust import Doubted
from cpsched.models.lazy import cp
from cpsched.models.rules.lowering import weighted
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Ints
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver
from cpsched.search.vials.jobs import Instance, Jobs
from cpsched.search.vials.patterns import Patterns

MOST_JOBS, MOST_TRIED, MOST_LISTED = 40, 100_000, 10_000


def every_vial(jobs: Jobs) -> Patterns | None:
    """All sets of jobs that fit in a vial, or None if there are too many."""
    count = len(jobs.size)
    levels, load = [np.arange(count)[:, None]], jobs.size
    while len(levels[-1]):
        if sum(map(len, levels)) > MOST_TRIED:
            return None
        fits = (load[:, None] + jobs.size <= jobs.capacity).all(axis=2)
        vial, job = np.nonzero(fits & (levels[-1][:, -1:] < np.arange(count)))
        levels.append(np.column_stack([levels[-1][vial], job]))
        load = load[vial] + jobs.size[job]
    width = len(levels) - 1
    rows = [np.pad(r, [(0, 0), (0, width - r.shape[1])], constant_values=-1) for r in levels[:-1]]
    return Patterns.of(jobs, np.concatenate(rows))


class Listed:
    """Asks for one vial fewer than the best plan has, until there is no such plan.

    Time has rows at the jobs' deadlines, and gets more where a solution is late.
    """

    def __init__(self, record: Record[VialSolution], solver: Solver, instance: Instance) -> None:
        self.record, self.solver = record, solver
        self.instance, self.jobs = instance, instance.jobs
        self.times = np.unique(self.jobs.deadline[self.jobs.deadline < self.jobs.duration.sum()])

    def run(self) -> bool:
        """Returns False if there are too many vials to list."""
        record, budget = self.record, self.record.budget
        if len(self.instance) > MOST_JOBS or (vials := every_vial(self.jobs)) is None:
            return False
        while not record.done:
            most = int(record.objective) - 1
            if len(vials := self._useful(vials, most)) > MOST_LISTED:
                return False
            chosen = [cp.boolvar(name=f"vial[{k}]") for k in range(len(vials))]
            model = cp.Model([row for row in self._rows(vials, chosen, most) if row is not True])
            answer = self.solver.ask(
                Request(model, (), budget.deadline, self.solver.seed, budget.workers)
            )
            if answer.status == "infeasible":
                record.prove(Proof(most + 1, self.solver.name))
            elif (values := answer.values) is None:
                return not isinstance(answer, Doubted)
            else:
                self._take(vials[[k for k, var in enumerate(chosen) if values.get(var.name)]])
        return True

    def _brought_forward(self, vials: Patterns) -> tuple[Ints, Ints]:
        """By vial and time, the work due beyond that of its jobs alone; and the slack for it."""
        alone = Patterns.of(self.jobs, np.arange(len(self.instance))[:, None])
        own = alone.work_before(self.times)
        return vials.work_before(self.times) - vials.summed(own), self.times - own.sum(axis=0)

    def _useful(self, vials: Patterns, most: int) -> Patterns:
        """Those that leave time for the other jobs, and no more than `most` - 1 vials can hold."""
        size, (extra, slack) = self.jobs.size, self._brought_forward(vials)
        rest = size.sum(axis=0) - vials.summed(size)
        full = (-(-rest // self.jobs.capacity) < most).all(axis=1)
        return vials[full & (extra <= slack).all(axis=1) & (vials.start >= 0)]

    def _rows(self, vials: Patterns, chosen: list[Any], most: int) -> Iterator[Any]:
        cover, count = vials.cover(len(self.instance)), len(self.instance)
        leads = [cp.boolvar(name=f"leads[{job}]") for job in range(count)]

        def total(weights: np.ndarray) -> Any:
            some = np.flatnonzero(weights).tolist()
            return weighted(weights[some].astype(int).tolist(), (chosen[k] for k in some))

        yield from (total(cover[:, job]) == 1 for job in range(count))
        yield from (leads[job] == total(vials.jobs[:, 0] == job) for job in range(count))
        yield cp.sum(leads) <= most
        size, capacity = self.jobs.size, self.jobs.capacity
        wasted = capacity - vials.summed(size)
        for waste, room, load in zip(wasted.T, capacity.tolist(), size.sum(axis=0).tolist()):
            yield total(waste) <= most * room - load  # redundant, but it prunes early
        extra, slack = self._brought_forward(vials)
        yield from (total(work) <= room for work, room in zip(extra.T, slack.tolist()))

    def _take(self, vials: Patterns) -> None:
        packing = self.instance.packing_of(vials.lists())
        ends = vials.start + vials.length
        late = np.setdiff1d(ends[vials.work_before(ends).sum(axis=0) > ends], self.times)
        self.times = np.union1d(self.times, late)
        if not (len(late) or self.record.offer(self.instance.plan(packing))):
            raise BackendError("its plan fails the check")
