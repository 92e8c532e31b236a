"""The pattern LP: cover the jobs with vials, so that the work due by each time fits before it.

docs/proofs.md has the argument for its bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpsched.deadline import Deadline
from cpsched.result import Certificate
from cpsched.search.arrays import Floats, Ints
from cpsched.search.bits import holds_each
from cpsched.search.master import INFINITY, Master
from cpsched.search.vials import pricing
from cpsched.search.vials.jobs import Jobs
from cpsched.search.vials.pricing import Slack, TimePrice

TOLERANCE = 1e-6  # far above rounding error, and charged against every bound
FIRST_BUDGET = 2_000  # nodes for each first job; it grows until pricing finds something
NODES_BETWEEN_CLOCK_READINGS = 5_000_000
COLUMNS_A_ROW = 12
SMOOTHING = 0.5


@dataclass(frozen=True)
class Patterns:
    """Vials as rows of jobs in deadline order, padded with -1."""

    jobs: Ints
    length: Ints
    start: Ints  # the latest

    @classmethod
    def of(cls, jobs: Jobs, rows: Ints) -> "Patterns":
        ends = np.cumsum(np.append(jobs.duration, 0)[rows], axis=1)
        start = (np.append(jobs.deadline, pricing.NEVER)[rows] - ends).min(axis=1)
        return cls(rows, ends[:, -1], start)

    def __len__(self) -> int:
        return len(self.jobs)

    def __getitem__(self, which: np.ndarray | list[int]) -> "Patterns":
        return Patterns(self.jobs[which], self.length[which], self.start[which])

    @classmethod
    def joined(cls, parts: list["Patterns"]) -> "Patterns":
        return cls(*map(np.concatenate, zip(*((p.jobs, p.length, p.start) for p in parts))))

    def __add__(self, other: "Patterns") -> "Patterns":
        return Patterns.joined([self, other])

    def work_before(self, times: Ints) -> Ints:
        """By vial and time, the work that has to be done by then."""
        return np.clip(times - self.start[:, None], 0, self.length[:, None])

    def cover(self, count: int) -> Floats:
        """By vial and job, whether it holds the job."""
        cover = np.zeros((len(self), count + 1))
        np.put_along_axis(cover, self.jobs, 1.0, axis=1)
        return cover[:, :-1]

    def lists(self) -> list[list[int]]:
        return [[job for job in row if job >= 0] for row in self.jobs.tolist()]

    def within(self, allowed: np.ndarray) -> np.ndarray:
        """Which vials have only jobs that are `allowed`."""
        return np.asarray(np.append(allowed, True)[self.jobs].all(axis=1))


@dataclass(frozen=True)
class Prices:
    """Any prices give a bound: what all jobs earn, over the most that one vial can."""

    job: Floats
    times: Ints
    time: Floats
    revenue: float

    @property
    def error(self) -> float:
        """Far more than floating point can have lost in the revenue, or in a vial's worth."""
        return 1e-13 * float(self.job.sum() + self.time @ self.times)

    def certificate(self, ids: list[str], vials: int) -> Certificate:
        """The prices as whole numbers, so large that rounding costs less than `TOLERANCE`."""
        binding = np.flatnonzero(self.time > 0)
        times = self.times[binding].tolist()
        scale = 10 ** (7 + len(str(2 * (len(ids) + sum(times)))))
        return {
            "kind": "prices",
            "vials": vials,
            "jobs": {job: int(scale * price) for job, price in zip(ids, self.job.tolist())},
            "times": sorted(
                [t, int(scale * r)] for t, r in zip(times, self.time[binding].tolist())
            ),
        }


class PatternLP:
    """The LP over the jobs that are not in `fixed`. Time rows are added as they are broken."""

    def __init__(
        self, jobs: Jobs, columns: Patterns, fixed: Patterns, times: Ints, deadline: Deadline
    ) -> None:
        self.jobs, self.fixed, self.deadline = jobs, fixed, deadline
        self.open = np.ones(len(jobs.duration) + 1, bool)
        self.open[fixed.jobs] = False
        self.open = self.open[:-1]
        self.rows = np.flatnonzero(self.open)
        self.unit = float(jobs.capacity[0])
        self.times = times
        deadlines = np.append(jobs.deadline[self.rows], fixed.start + fixed.length)
        lengths = np.append(jobs.duration[self.rows], fixed.length)
        self.slack = Slack.of(
            deadlines if jobs.dated else deadlines[:0], lengths[: len(deadlines) * jobs.dated]
        )
        lower = np.append(np.ones(len(self.rows)), np.full(len(times), -INFINITY))
        upper = np.append(np.full(len(self.rows), INFINITY), self._room(times) / self.unit)
        self.master = Master(lower, upper)
        self.columns = columns[[]]
        singles = np.full((len(self.rows), columns.jobs.shape[1]), -1)
        singles[:, 0] = self.rows
        self.singles = len(singles)
        columns = columns[columns.within(self.open)]
        self.add(Patterns.of(jobs, singles) + columns[self.leave_time(columns)])
        self.bound, self.converged = 0.0, False
        self.proof: tuple[Prices, float] | None = None
        self.budget = FIRST_BUDGET

    @property
    def value(self) -> float:
        return self.master.value + len(self.fixed)

    def _room(self, times: Ints) -> Ints:
        return np.asarray(times - self.fixed.work_before(times).sum(axis=0))

    def leave_time(self, patterns: Patterns) -> np.ndarray:
        """Which of these vials could be fixed with every other job still on time."""
        if not self.jobs.dated:
            return np.ones(len(patterns), bool)
        slack, ends = self.slack, patterns.start + patterns.length
        deadline = np.append(self.jobs.deadline, 0)[patterns.jobs]
        duration = np.append(self.jobs.duration, 0)[patterns.jobs]
        ahead = (duration * (deadline > ends[:, None])).sum(axis=1)
        after = np.searchsorted(slack.times, ends, "right")
        fits = slack.due[after] + ahead <= ends
        brought = np.cumsum(duration[:, ::-1], axis=1)[:, ::-1]
        least = slack.least[after[:, None], np.searchsorted(slack.times, deadline)]
        return np.asarray(fits & (least >= brought).all(axis=1))

    def add(self, new: Patterns) -> None:
        cover = new.cover(len(self.open))
        self.master.add_columns(
            1.0, np.hstack([cover[:, self.rows], new.work_before(self.times) / self.unit])
        )
        self.columns += new

    def solve(self) -> bool:
        while self.master.solve(self.deadline):
            if not (self.jobs.dated and self._add_broken_rows()):
                return True
        return False

    def _add_broken_rows(self) -> bool:
        used = self.master.primal > TOLERANCE
        chosen = self.columns[used]
        ends = chosen + self.fixed
        times = np.setdiff1d(ends.start + ends.length, self.times)
        excess = (
            self.master.primal[used] @ chosen.work_before(times) - self._room(times)
        ) / self.unit
        added: list[int] = []
        for i in np.argsort(-excess):
            if excess[i] > 1e-3 and all(abs(times[i] - time) > 4 * self.unit for time in added):
                added.append(int(times[i]))
                entries = self.columns.work_before(times[i : i + 1])[:, 0] / self.unit
                self.master.add_row(entries, self._room(times[i : i + 1])[0] / self.unit)
        self.times = np.append(self.times, np.array(added, np.int64))
        return bool(added)

    def prices(self) -> Prices:
        dual, job = self.master.dual, np.zeros(len(self.open))
        job[self.rows] = np.maximum(0, dual[: len(self.rows)])
        time = np.maximum(0, -dual[len(self.rows) :]) / self.unit
        return Prices(job, self.times, time, float(job.sum() - time @ self._room(self.times)))

    def worth(self, patterns: Patterns, prices: Prices) -> Floats:
        earned = np.append(prices.job, 0)[patterns.jobs].sum(axis=1)
        time = TimePrice.of(prices.times, prices.time)
        times, paid = np.append(0, time.times[:-1]), np.append(0, time.paid[:-1])
        ends = np.interp(patterns.start + patterns.length, times, paid)
        return np.asarray(earned - ends + np.interp(patterns.start, times, paid))

    def pricer(self, prices: Prices, chosen: Ints, rows: int) -> "Pricer":
        if not self.jobs.dated:
            share = (self.jobs.size[chosen] / self.jobs.capacity).mean(axis=1)
            chosen = chosen[np.argsort(0.5 * share - prices.job[chosen], kind="stable")]
        return Pricer(self, prices, chosen, rows)

    def price(self, prices: Prices) -> tuple[Patterns, float, bool]:
        """Each first job's best vial, a ceiling on any vial's worth, and if none was missed."""
        # A job without a price adds nothing, but a vial may be on time only with it in the middle.
        chosen = self.rows if self.jobs.dated else np.flatnonzero(prices.job > 0)
        floor = 1 + TOLERANCE
        found, complete = self.columns[[]], True
        if len(chosen) == 0:
            return found, floor, True
        pricer = self.pricer(prices, chosen, len(chosen))
        step = max(1, NODES_BETWEEN_CLOCK_READINGS // self.budget)
        for first in range(0, len(chosen), step):
            new, _, whole = pricer.search(first, min(first + step, len(chosen)), floor, self.budget)
            found, complete = found + new, complete and whole
        return found, max(floor, float(pricer.state.found.ceiling.max())) + prices.error, complete

    def all_above(self, prices: Prices, floor: float, most: int, budget: int) -> Patterns | None:
        """Every vial worth more than `floor`, or None if that is over `most` or takes too long."""
        pricer, parts = self.pricer(prices, self.rows, most), [self.columns[[]]]
        for leader in range(len(self.rows)):
            found, _, complete = pricer.search(leader, leader + 1, floor, budget, every=True)
            parts.append(found)
            most -= len(found)
            if not complete or most < 0:
                return None
        return Patterns.joined(parts)

    def best_vials(self, prices: Prices, each: int, budget: int) -> Iterator[Patterns]:
        """For one first job after another, about `each` of its best vials, and its best pairs."""
        pricer, gap = self.pricer(prices, self.rows, 8 * each), 0.05
        for leader in range(len(self.rows)):
            for _ in range(6):
                found, worth, _ = pricer.search(leader, leader + 1, 1 - gap, budget, every=True)
                if len(found) == 8 * each:
                    gap = 0.7 * max(1e-4, min(gap, 1 - np.sort(worth)[-2 * each]))
                elif len(found) < each / 2 and gap < 1:
                    gap *= 2
                else:
                    break
            pairs = np.full((len(self.rows) - leader, found.jobs.shape[1]), -1)
            pairs[:, 0] = self.rows[leader]
            if pairs.shape[1] > 1:
                pairs[1:, 1] = self.rows[leader + 1 :]
            if len(self.jobs.clashes) and pairs.shape[1] > 1:
                pairs = pairs[(pairs[:, 1] < 0) | ~holds_each(self.jobs.clashes, *pairs[:, :2].T)]
            size = np.vstack([self.jobs.size, 0 * self.jobs.capacity])[pairs[:, :2]].sum(axis=1)
            small = Patterns.of(self.jobs, pairs[(size <= self.jobs.capacity).all(axis=1)])
            yield found[np.argsort(-worth)[:each]] + small[self.leave_time(small)]

    def _drop_poor_columns(self, prices: Prices) -> None:
        keep = COLUMNS_A_ROW * len(self.rows) + 200
        if len(self.columns) > 1.5 * keep:
            worth = self.worth(self.columns, prices)
            poor = worth < min(1 - 1e-4, np.sort(worth)[-keep])
            poor[: self.singles] = False
            self.master.delete_columns(np.flatnonzero(poor))
            self.columns = self.columns[~poor]

    def generate(self, most_budget: int) -> Iterator[None]:
        """Add columns until none is found within the budget, yielding after each LP solve."""
        centre: Prices | None = None
        while self.solve():
            yield
            actual = self.prices()
            while True:
                trial = actual if centre is None else self._between(centre, actual)
                new, ceiling, complete = self.price(trial)
                bound = (trial.revenue - trial.error) / ceiling - TOLERANCE + len(self.fixed)
                if bound > self.bound:
                    self.bound, self.proof = bound, (trial, ceiling)
                new = new[self.worth(new, actual) > 1 + TOLERANCE]
                if len(new) < 5 and not complete and self.budget < most_budget:
                    self.budget *= 3
                elif not len(new) and centre is None:
                    self.converged = complete
                    return
                centre = trial if len(new) else None
                if len(new):
                    break
                yield
            self._drop_poor_columns(actual)
            self.add(new)

    def _between(self, centre: Prices, actual: Prices) -> Prices:
        job = SMOOTHING * centre.job + (1 - SMOOTHING) * actual.job
        time = (1 - SMOOTHING) * actual.time
        time[: len(centre.time)] += SMOOTHING * centre.time
        return Prices(job, self.times, time, float(job.sum() - time @ self._room(self.times)))


class Pricer:
    """The pricing kernel on some of the jobs, in the order given."""

    def __init__(self, lp: PatternLP, prices: Prices, chosen: Ints, rows: int) -> None:
        self.lp, self.chosen, jobs = lp, np.append(chosen, -1), lp.jobs
        subset = jobs._replace(
            size=jobs.size[chosen],
            duration=jobs.duration[chosen],
            deadline=jobs.deadline[chosen],
            name=chosen,
        )
        time = TimePrice.of(prices.times, prices.time)
        self.state = pricing.priced(subset, prices.job[chosen], time, lp.slack, rows)

    def search(
        self, first: int, stop: int, floor: float, budget: int, every: bool = False
    ) -> tuple[Patterns, Floats, bool]:
        self.lp.deadline.check()
        count, complete = pricing.search(self.state, (first, stop), float(floor), budget, every)
        rows = np.full((count, self.lp.columns.jobs.shape[1]), -1)
        local = self.state.found.jobs[:count, : rows.shape[1]]
        rows[:, : local.shape[1]] = self.chosen[local]
        return Patterns.of(self.lp.jobs, rows), self.state.found.worth[:count].copy(), complete


def rows_of(packing: Ints, width: int) -> Ints:
    """A packing's vials as rows of `Patterns`."""
    by_vial = np.argsort(packing, kind="stable")
    vial = packing[by_vial]
    rows = np.full((int(vial[-1]) + 1, width), -1)
    rows[vial, np.arange(len(vial)) - np.searchsorted(vial, vial)] = by_vial
    return rows
