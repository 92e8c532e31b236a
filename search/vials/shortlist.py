"""A window as a choice among the fullest vials that its jobs can make.

The jobs that no chosen vial takes share one more, so the waste gathers there. Vials are rewarded
by the square of their fill, which favours a plan in which one is nearly empty.
"""

import threading
from collections.abc import Iterator
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from cpsched.backends.base import Request
from cpsched.models.lazy import cp
from cpsched.models.rules.lowering import weighted
from cpsched.models.variables import Window
from cpsched.problems.numbers import Number
from cpsched.problems.vials import VialSolution
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver
from cpsched.search.vials import pricing
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.patterns import Patterns, rows_of
from cpsched.search.windows import WindowSolver

VIALS_A_LEADER, NODES_A_LEADER, VIALS_A_JOB = 60, 20_000, 7
MOST_FIXED_TIMES = 200
STEPS = 1_000  # of a full vial's reward
NOISE = 0.01
FOR_HASTE, PRICED_TIMES, FOR_BULK = 0.15, 20, 0.9
EFFORT = 0.25
TIMES_A_VIAL = 2


class _Part(NamedTuple):
    """The jobs that a window frees, their present vials from the emptiest up, and the others."""

    jobs: Ints
    present: Patterns
    fixed: Patterns


class Shortlist(WindowSolver[VialSolution]):
    """For models whose rules an `Instance` holds in full."""

    sizes = (16, 24, 34, 48, 68)

    def __init__(self, record: Record[VialSolution], solver: Solver, instance: Instance) -> None:
        super().__init__(record, solver)
        self.instance, self.jobs = instance, instance.jobs
        self.fill, self.width = instance.share.mean(axis=1), pricing.most_jobs(instance.jobs)
        self.busy = ints(len(instance))  # by job, the threads whose windows have it
        self.lock = threading.Lock()

    def solve(
        self,
        plan: VialSolution,
        objective: Number,
        window: Window,
        seconds: float,
        rng: np.random.Generator,
    ) -> VialSolution | None:
        number = self.instance.number
        if window.minimize or window.fragment or not number.keys() >= set(window.jobs):
            return super().solve(plan, objective, window, seconds, rng)
        vials = Patterns.of(self.jobs, rows_of(self._packing(plan), self.width))
        named = np.zeros(len(number), bool)
        named[[number[job] for job in window.jobs]] = True
        with self.lock:
            freed = ~vials.within(~named)
            if 2 * (own := freed & vials.within(self.busy == 0)).sum() > freed.sum():
                freed = own  # so that both changes can be made
            jobs = np.setdiff1d(vials.jobs[freed], -1)
            self.busy[jobs] += 1
        try:
            present = vials[freed][np.argsort(self._fills(vials[freed]))]
            part = _Part(jobs, present, vials[~freed])
            return self._repacked(part, seconds, rng) if len(present) > 1 else None
        finally:
            with self.lock:
                self.busy[jobs] -= 1

    def carried_over(
        self, before: VialSolution, after: VialSolution, other: VialSolution
    ) -> VialSolution | None:
        old, new, present = ({*map(frozenset, plan.vials)} for plan in (before, after, other))
        if not old - new <= present:
            return None
        vials = [list(vial) for vial in present - (old - new) | new - old]
        packing = self._packing(VialSolution(sorted(vials, key=min)))
        return self.instance.plan(packing) if self.instance.on_time(packing) else None

    def _packing(self, plan: VialSolution) -> Ints:
        number, packing = self.instance.number, ints(len(self.instance))
        order = [number[job] for vial in plan.vials for job in vial]
        packing[order] = np.repeat(np.arange(len(plan.vials)), list(map(len, plan.vials)))
        return packing

    def _fills(self, vials: Patterns) -> Floats:
        return vials.summed(self.fill)

    def _slack(self, part: _Part) -> pricing.Slack:
        """A relaxation, in which the other vials' deadlines are put off to a few of them."""
        if not self.jobs.dated:
            return pricing.Slack.of(ints(0), ints(0))
        ends = part.fixed.start + part.fixed.length
        few = np.sort(ends)[:: -1 - len(ends) // MOST_FIXED_TIMES][::-1]
        return pricing.Slack.of(
            np.append(self.jobs.deadline[part.jobs], few[np.searchsorted(few, ends)]),
            np.append(self.jobs.duration[part.jobs], part.fixed.length),
        )

    def _time_price(self, part: _Part) -> pricing.TimePrice:
        """Work that is brought forward pays for the slack it takes, most where that is scarce."""
        if not self.jobs.dated:
            return pricing.TimePrice.of(ints(0), np.zeros(0))
        unit, deadlines = self.jobs.capacity[0], self.jobs.deadline[part.jobs]
        last = min(deadlines[-1], self.jobs.duration.sum())
        times = np.linspace(min(deadlines[0], last), last, PRICED_TIMES).astype(np.int64)
        slack = times - (part.fixed + part.present).work_before(times).sum(axis=0)
        step = (times[1] - times[0]) / unit
        return pricing.TimePrice.of(times, FOR_HASTE * step / (unit + slack))

    def _haste(self, vials: Patterns, time: pricing.TimePrice) -> Floats:
        """What the vials pay for time, beyond what their jobs would each at its deadline."""
        alone = time.cost(self.jobs.deadline - self.jobs.duration, self.jobs.duration)
        paid = time.cost(vials.start, vials.length)
        return np.asarray(paid - vials.summed(alone))

    def _listed(self, part: _Part, time: pricing.TimePrice, rng: np.random.Generator) -> Patterns:
        """For each job, some of the fullest vials that it can be in."""
        jobs, chosen = self.jobs, part.jobs if self.jobs.dated else rng.permutation(part.jobs)
        subset = jobs._replace(
            size=jobs.size[chosen],
            duration=jobs.duration[chosen],
            deadline=jobs.deadline[chosen],
            name=chosen,
        )
        price = self.fill[chosen] + time.cost(subset.deadline - subset.duration, subset.duration)
        room = (len(chosen) + 1) * 2 * VIALS_A_LEADER
        state = pricing.priced(subset, price, time, self._slack(part), room, False)
        aim, first, parts = pricing.Aim(0.0, VIALS_A_LEADER, NODES_A_LEADER, True), 0, []
        while first < len(chosen):
            first, count, _ = pricing.search(state, first, aim)
            local = state.found.jobs[:count, : self.width]
            rows = np.full((count, self.width), -1)
            rows[:, : local.shape[1]] = np.append(chosen, -1)[local]
            parts.append(Patterns.of(jobs, rows))
        vials = Patterns.joined(parts)
        vials = vials[
            np.argsort(
                NOISE * rng.random(len(vials)) - self._fills(vials) + self._haste(vials, time)
            )
        ]
        vial, place = np.nonzero(vials.jobs >= 0)
        by_job = np.argsort(job := vials.jobs[vial, place], kind="stable")
        rank = np.arange(len(job)) - np.searchsorted(job[by_job], job[by_job])
        return vials[np.unique(vial[by_job][rank < VIALS_A_JOB])]

    def _repacked(
        self, part: _Part, seconds: float, rng: np.random.Generator
    ) -> VialSolution | None:
        began, kept = monotonic(), len(part.present) - 1
        time = self._time_price(part)
        vials = part.present[np.arange(1, kept + 1)] + self._listed(part, time, rng)
        vials = vials[np.sort(np.unique(np.sort(vials.jobs), axis=0, return_index=True)[1])]
        chosen = [cp.boolvar(name=f"vial[{k}]") for k in range(len(vials))]
        left = {job: cp.boolvar(name=f"left[{job}]") for job in part.jobs.tolist()}
        hint = [(var, int(k < kept)) for k, var in enumerate(chosen)]
        hint += [(var, int(job in part.present.jobs[0])) for job, var in left.items()]
        slope = 2 * self._fills(part.present)[0]  # of the square, where the last vial now is
        due, length = self.jobs.deadline[part.jobs], self.jobs.duration[part.jobs]
        early = time.cost(np.minimum(due - length, part.present.start[0]), length) - time.cost(
            due - length, length
        )
        rewards = np.append(
            self._fills(vials) ** 2 - self._haste(vials, time),
            slope * self.fill[part.jobs] - FOR_BULK * self.fill[part.jobs] ** 2 - early,
        )
        model = cp.Model(
            minimize=weighted(
                (-STEPS * rewards).round().astype(int).tolist(), [*chosen, *left.values()]
            )
        )
        rows = [cp.sum(chosen) <= kept, *self._packed(vials, chosen, left)]
        if self.jobs.dated:
            rows += self._on_time(part, vials, chosen, left)
        model.constraints = [row for row in rows if row is not True]
        self.solver.build_seconds += monotonic() - began
        deadline, seed = self.record.budget.slice(3 * seconds + 0.5), int(rng.integers(2**31))
        values = self.solver.ask(Request(model, hint, deadline, seed, 1, EFFORT * seconds)).values
        if values is None:
            return None
        taken = vials[[k for k, var in enumerate(chosen) if values[var.name]]] + part.fixed
        rest = [job for job, var in left.items() if values[var.name]]
        return self.instance.plan(self.instance.packing_of([*taken.lists(), rest]))

    def _packed(self, vials: Patterns, chosen: list[Any], left: dict[int, Any]) -> Iterator[Any]:
        """Each job is in a chosen vial or in the last, where it has to fit."""
        holders, jobs = {job: [var] for job, var in left.items()}, np.array(list(left))
        for var, vial in zip(chosen, vials.lists()):
            for job in vial:
                holders[job].append(var)
        yield from (cp.sum(options) == 1 for options in holders.values())
        for sizes, room in zip(self.jobs.size[jobs].T.tolist(), self.jobs.capacity.tolist()):
            yield weighted(sizes, left.values()) <= room
        for a, b in jobs[np.argwhere(np.triu(self.instance.clash_matrix(jobs), 1))].tolist():
            yield left[a] + left[b] <= 1

    def _on_time(
        self, part: _Part, vials: Patterns, chosen: list[Any], left: dict[int, Any]
    ) -> Iterator[Any]:
        """The work due by each time fits before it, with deadlines brought forward to a few."""
        present, ends = part.present.start + part.present.length, vials.start + vials.length
        lengths, last = self.jobs.duration[part.jobs].tolist(), int(present[0])
        for place, (job, var) in enumerate(left.items()):
            if (early := last - int(self.jobs.deadline[job])) >= self.jobs.capacity[0]:
                yield ~var
            elif early > 0:
                later = list(left.values())[place + 1 :]
                yield weighted([-early, *lengths[place + 1 :]], [var, *later]) >= 0
        some = np.sort(ends)[:: 1 + len(ends) // (TIMES_A_VIAL * len(present))]
        times = np.union1d(present, some)
        room = _room(part.fixed, times)
        step = np.searchsorted(times, np.append(ends, [last] * len(left)), "right") - 1
        work, variables = np.append(vials.length, lengths), [*chosen, *left.values()]
        binding = np.flatnonzero(room < np.append(room[1:], np.inf).clip(max=sum(lengths)))
        done, first = 0, 0
        for k in binding.tolist():
            due = np.flatnonzero((first <= step) & (step <= k)).tolist()
            total = cp.intvar(0, int(room[k]), name=f"work[{k}]")
            yield weighted([1, *work[due].tolist()], [done, *(variables[i] for i in due)]) == total
            done, first = total, k + 1


def _room(fixed: Patterns, times: Ints) -> Ints:
    """The most work that may be due by each time, if these vials are to be on time too."""
    ends = fixed.start + fixed.length
    moments, place = np.unique(np.append(times, ends), return_inverse=True)
    due = ints(len(moments))
    np.add.at(due, place[len(times) :], fixed.length)
    return np.minimum.accumulate((moments - np.cumsum(due))[::-1])[::-1][place[: len(times)]]
