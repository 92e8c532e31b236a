"""The pattern LP: cover the jobs with vials, so that the work due by each time fits before it.

docs/proofs.md has the argument for its bound.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.result import Certificate
from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.proofs.partition.simplex import AT_LEAST, AT_MOST, Simplex
from cpsched.search.vials import pricing
from cpsched.search.vials.jobs import Jobs
from cpsched.search.vials.pricing import Aim, Slack, TimePrice

TOLERANCE = 1e-6  # far above rounding error, and charged against every bound
FIRST_BUDGET = 1_000  # nodes for each first job; it grows until pricing finds something
VIALS_A_LEADER, NEARLY, RESERVE_A_ROW, ROWS_A_CALL = 20, 0.01, 50, 10_000
FEW = 0.1
COLUMNS_A_ROW, SPARE_TIME_ROWS = 5, 20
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

    def summed(self, by_job: np.ndarray) -> np.ndarray:
        """By vial, the sum of its jobs' numbers, or of their rows in a table."""
        if by_job.ndim == 1:
            return np.asarray(np.append(by_job, 0)[self.jobs].sum(axis=1))
        padded = np.pad(by_job, [(0, 1), (0, 0)])
        return np.asarray(sum(padded[place] for place in self.jobs.T))  # all at once is too large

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

    def towards(self, other: "Prices", part: float) -> "Prices":
        times, place = np.unique(np.append(self.times, other.times), return_inverse=True)
        time = np.bincount(place, np.append((1 - part) * self.time, part * other.time), len(times))
        job = (1 - part) * self.job + part * other.job
        revenue = (1 - part) * self.revenue + part * other.revenue
        return Prices(job, times[time > 0], time[time > 0].astype(float), revenue)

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


class Listing(NamedTuple):
    vials: Patterns
    missed: float  # no other vial is worth more
    complete: bool  # no search was cut short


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
        self.master = Simplex()
        self.master.add_rows(AT_LEAST, 1.0, np.zeros((len(self.rows), 0)))
        self.master.add_rows(AT_MOST, self._room(times) / self.unit, np.zeros((len(times), 0)))
        self.columns = self.reserve = columns[[]]
        singles = np.full((len(self.rows), columns.jobs.shape[1]), -1)
        singles[:, 0] = self.rows
        self.singles = len(singles)
        columns = columns[columns.within(self.open)]
        self.add(Patterns.of(jobs, singles) + columns[self.leave_time(columns)])
        self.master.start_from(
            np.append(np.arange(self.singles), self.master.basis[self.singles :])
        )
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
        if added:
            times = np.array(added)
            entries = self.columns.work_before(times).T / self.unit
            self.master.add_rows(AT_MOST, self._room(times) / self.unit, entries)
            self.times = np.append(self.times, times)
        return bool(added)

    def prices(self) -> Prices:
        dual, job = self.master.dual, np.zeros(len(self.open))
        job[self.rows] = np.maximum(0, dual[: len(self.rows)])
        time = np.maximum(0, -dual[len(self.rows) :]) / self.unit
        return Prices(job, self.times, time, float(job.sum() - time @ self._room(self.times)))

    def worth(self, patterns: Patterns, prices: Prices) -> Floats:
        earned = patterns.summed(prices.job)
        time = TimePrice.of(prices.times, prices.time)
        return np.asarray(earned - time.cost(patterns.start, patterns.length))

    def listed(self, prices: Prices, aim: Aim) -> Generator[None, None, Listing]:
        """The vials that `aim` asks for, yielding every few milliseconds."""
        jobs, chosen = self.jobs, self.rows
        if not jobs.dated:
            # A job without a price adds nothing, but with dates a vial may need it in the middle.
            chosen = chosen if aim.every else np.flatnonzero(prices.job > 0)
            share = (jobs.size[chosen] / jobs.capacity).mean(axis=1)
            chosen = chosen[np.argsort(0.5 * share - prices.job[chosen], kind="stable")]
        parts, first, complete = [self.columns[[]]], 0, True
        if not len(chosen):
            return Listing(parts[0], aim.floor, True)
        subset = jobs._replace(
            size=jobs.size[chosen],
            duration=jobs.duration[chosen],
            deadline=jobs.deadline[chosen],
            name=chosen,
        )
        time, room = TimePrice.of(prices.times, prices.time), 2 * aim.keep + ROWS_A_CALL
        fine = self.budget > FIRST_BUDGET
        state = pricing.priced(subset, prices.job[chosen], time, self.slack, room, fine)
        while first < len(chosen):
            self.deadline.check()
            first, count, whole = pricing.search(state, first, aim)
            rows = np.full((count, self.columns.jobs.shape[1]), -1)
            local = state.found.jobs[:count, : rows.shape[1]]
            rows[:, : local.shape[1]] = np.append(chosen, -1)[local]
            parts.append(Patterns.of(jobs, rows))
            complete &= whole
            if first < len(chosen):
                yield
        missed = max(aim.floor, float(state.found.missed.max())) + prices.error
        return Listing(Patterns.joined(parts), missed, complete)

    def price(self, prices: Prices) -> Generator[None, None, tuple[float, bool]]:
        """Put good vials in reserve. Returns a ceiling on any one's worth, and if it is exact."""
        aim = Aim(1 - NEARLY, VIALS_A_LEADER, self.budget, False)
        found, missed, complete = yield from self.listed(prices, aim)
        kept = np.argsort(-self.worth(self.reserve, prices))[: RESERVE_A_ROW * len(self.rows)]
        self.reserve = self.reserve[kept] + found
        best = float(self.worth(found, prices).max(initial=1 + TOLERANCE)) + prices.error
        return max(best, missed), complete

    def _from_reserve(self, prices: Prices) -> Patterns:
        """For each first job, its best vial if that pays."""
        worth = self.worth(self.reserve, prices)
        paying = np.flatnonzero(worth > 1 + TOLERANCE)
        paying = paying[np.argsort(-worth[paying], kind="stable")]
        return self.reserve[paying[np.unique(self.reserve.jobs[paying, 0], return_index=True)[1]]]

    def _tidy(self) -> None:
        """Drop the poorest columns, and the time rows that have no price."""
        keep, master = COLUMNS_A_ROW * len(self.rows) + 200, self.master
        if len(self.columns) > 1.5 * keep:
            kept = master.basic | (master.reduced <= np.sort(master.reduced)[keep])
            kept[: self.singles] = True
            master.keep_columns(kept)
            self.columns = self.columns[kept]
        if (loose := master.loose[len(self.rows) :]).sum() > SPARE_TIME_ROWS:
            master.keep_rows(np.append(np.ones(len(self.rows), bool), ~loose))
            self.times = self.times[~loose]

    def generate(self, most_budget: int) -> Iterator[bool | None]:
        """Add columns until none is found within the budget. Yields True after each LP solve.

        The LP's prices swing, so vials are sought between them and the last ones tried.
        """
        centre = None if len(self.fixed) or self.proof else self._by_size()
        while self.solve():
            yield True
            actual = self.prices()
            new, enough = self._from_reserve(actual), FEW * len(self.rows)
            while len(new) <= enough:
                trial = actual if centre is None else centre.towards(actual, 1 - SMOOTHING)
                ceiling, complete = yield from self.price(trial)
                bound = (trial.revenue - trial.error) / ceiling - TOLERANCE + len(self.fixed)
                if bound > self.bound:
                    self.bound, self.proof = bound, (trial, ceiling)
                had, new, enough = len(new), self._from_reserve(actual), 0
                if (
                    len(new) <= had + FEW * len(self.rows)
                    and not complete
                    and self.budget < most_budget
                ):
                    self.budget *= 5
                elif not len(new) and centre is None:
                    self.converged = complete
                    return
                centre = trial if len(new) > had + FEW * len(self.rows) else None
                yield None
            self._tidy()
            self.add(new)

    def _by_size(self) -> Prices:
        share = self.jobs.size / self.jobs.capacity
        totals = share.sum(axis=0)
        job = share[:, totals >= 0.99 * totals.max()].mean(axis=1)
        return Prices(job, self.times[:0], np.zeros(0), float(job.sum()))


def rows_of(packing: Ints, width: int) -> Ints:
    """A packing's vials as rows of `Patterns`."""
    by_vial = np.argsort(packing, kind="stable")
    vial = packing[by_vial]
    rows = np.full((int(vial[-1]) + 1, width), -1)
    rows[vial, np.arange(len(vial)) - np.searchsorted(vial, vial)] = by_vial
    return rows
