"""The bound from prices for jobs and for time: what all vials earn, over the most that one can.

docs/proofs.md proves the bound, and each of the rules by which this search passes over vials.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.certificates.fields import listing, mapping, named, need, rounded_up, whole
from cpsched.certificates.packing import Packing
from cpsched.deadline import Deadline

CELLS = 1_000  # of a knapsack table
MOST_TABLES = 4
PAIRS_A_STEP = 200_000  # of a vial and a job to add to it
MOST_JOBS = 5_000
Array = NDArray[np.int64]  # or of Python's own integers, which behave alike


class Vials(NamedTuple):
    """Vials, a row for each. Jobs are numbered by deadline, and added in that order."""

    jobs: Array
    room: Array
    length: Array
    start: Array  # the latest
    earned: Array

    def where(self, rows: Array) -> "Vials":
        return Vials(*(column[rows] for column in self))


def price_bound(
    packing: Packing,
    timing: Mapping[str, tuple[int, int]],
    certificate: Mapping[str, object],
    deadline: Deadline,
) -> int:
    """`timing` has each job's duration and deadline. The bound is at most the one claimed."""
    given = mapping(certificate.get("jobs"))
    named(list(given), packing.sizes)
    price = {job: whole(given.get(job, 0)) for job in packing.sizes}
    rates = [[whole(n) for n in listing(row)] for row in listing(certificate.get("times"))]
    need(all(len(row) == 2 for row in rates) and 0 < len(price) <= MOST_JOBS)
    need(min(map(min, packing.sizes.values())) >= 0)
    search = _Search(packing, timing, price, rates, whole(certificate.get("vials"), 1, len(price)))
    need(search.revenue > 0)
    for first in range(len(price)):
        search.vials_from(first, deadline)
    return search.count


class _Search:
    """Lowers `count` until no vial is worth so much that one fewer could earn the revenue."""

    def __init__(
        self,
        packing: Packing,
        timing: Mapping[str, tuple[int, int]],
        price: Mapping[str, int],
        rates: list[list[int]],
        count: int,
    ) -> None:
        ids = sorted(price, key=lambda job: (timing[job][1], -price[job]))
        total = sum(duration for duration, _ in timing.values())
        rates = sorted([min(time, total), rate] for time, rate in rates)
        payable = sum(time * rate for time, rate in rates)
        self.count, self.revenue = count, sum(price.values()) - payable
        self.dated = any(end < total for _, end in timing.values())
        # Machine integers where nothing can overflow them, and Python's own otherwise.
        largest = sum(price.values()) + (total + 1) * (1 + sum(rate for _, rate in rates))
        largest += max(packing.capacity) * CELLS * len(ids)
        self.kind = kind = np.int64 if largest < 2**60 else object
        self.price = np.array([price[job] for job in ids], kind)
        self.size = np.array([packing.sizes[job] for job in ids], kind)
        self.barred = packing.barred(ids) if packing.apart or packing.families else None
        self.capacity = np.array(packing.capacity, kind)
        self.duration, self.deadline = np.array([timing[job] for job in ids], kind).T
        self.times, rate = np.array([*rates, [total, 0]], kind).T
        self.rate = np.cumsum(rate[::-1])[::-1]  # of a step up to each time
        self.paid_before = np.cumsum(self.times * rate) - self.times * rate
        self.axes = np.argsort(-self.size.sum(axis=0) * CELLS // self.capacity)[: MOST_TABLES - 1]
        self.gain = self.tables = np.zeros(0, kind)

    def paid(self, moment: Array) -> Array:
        """The price of all time up to the moment."""
        step = np.searchsorted(self.times, moment)
        return self.paid_before[step] + self.rate[step] * moment

    def cells(self, sizes: Array) -> Array:
        """Rounded down to cells: the fullest dimensions, and the mean of them all."""
        shares = sizes * CELLS // self.capacity
        mean = shares.sum(axis=1) // len(self.capacity)
        return np.column_stack([shares[:, self.axes], mean]).astype(np.int64)

    def tabulate(self, first: int) -> None:
        """`tables[q, j, c]`: the most that jobs from j on can add within c cells of measure q."""
        latest = self.deadline[first] + self.capacity[0]
        rate = self.rate[np.searchsorted(self.times, np.minimum(self.deadline, latest))]
        gain = self.price - rate * self.duration
        if np.array_equal(gain, self.gain):
            return
        weights = self.cells(self.size)
        self.gain = gain
        self.tables = np.zeros((weights.shape[1], len(gain) + 1, CELLS + 1), self.kind)
        for j in range(len(gain) - 1, first, -1):
            self.tables[:, j] = later = self.tables[:, j + 1]
            for q, w in enumerate(weights[j]):
                taken = later[q, : CELLS + 1 - w] + gain[j]
                self.tables[q, j, w:] = np.maximum(later[q, w:], taken)

    def too_good(self, worth: Array) -> NDArray[np.bool_]:
        """Whether `count - 1` vials of this worth would earn the revenue."""
        return worth >= rounded_up(self.revenue, max(1, self.count - 1))

    def added(self, vials: Vials, job: Array) -> Vials:
        length = vials.length + self.duration[job]
        jobs, room = np.column_stack([vials.jobs, job]), vials.room - self.size[job]
        start = np.minimum(vials.start, self.deadline[job] - length)
        return Vials(jobs, room, length, start, vials.earned + self.price[job])

    def leave_time(self, vials: Vials) -> NDArray[np.bool_]:
        """Whether the vial and the other jobs due by each deadline can all be done in time."""
        others = np.tile(self.duration, (len(vials.jobs), 1))
        np.put_along_axis(others, vials.jobs, 0, axis=1)
        ends = np.maximum(self.deadline, (vials.start + vials.length)[:, None])
        return (np.cumsum(others, axis=1) + vials.length[:, None] <= ends).all(axis=1)

    def promising(self, vials: Vials) -> list[Vials]:
        """Judge these vials, and return in small lots those that more jobs could make too good."""
        worth = vials.earned - self.paid(vials.start + vials.length) + self.paid(vials.start)
        cells = self.cells(vials.room)
        hope = self.tables[np.arange(cells.shape[1]), vials.jobs[:, -1:] + 1, cells].min(axis=1)
        kept = np.flatnonzero(self.too_good(worth + hope))
        step, lots = 1 + PAIRS_A_STEP // len(self.price), []
        for rows in (kept[at : at + step] for at in range(0, len(kept), step)):
            rows = rows[self.leave_time(vials.where(rows))] if self.dated else rows
            if self.too_good(worth[rows]).any():
                self.count = rounded_up(self.revenue, int(worth[rows].max()))
            lots.append(vials.where(rows[hope[rows] > 0]))
        return lots

    def vials_from(self, first: int, deadline: Deadline) -> None:
        """Go through the vials whose first job this is, depth first and many at a time."""
        self.tabulate(first)
        zero, jobs = np.zeros(1, self.kind), np.arange(len(self.price))
        empty = Vials(np.zeros((1, 0), int), self.capacity[None], zero, self.deadline[-1:], zero)
        stack = self.promising(self.added(empty, jobs[[first]]))
        while stack and self.count > 1:
            deadline.check()
            vials = stack.pop()
            fits = jobs > vials.jobs[:, -1:]
            for axis in range(len(self.capacity)):
                fits &= self.size[:, axis] <= vials.room[:, axis, None]
            if self.barred is not None:
                fits &= ~self.barred[vials.jobs].any(axis=1)
            rows, job = np.nonzero(fits)
            stack += self.promising(self.added(vials.where(rows), job))
