"""Lower bounds on a drug's cost and on the day's lateness."""

from typing import NamedTuple

import numpy as np

from cpsched.models.pharmacy.data import DayData, DrugData
from cpsched.search.arrays import Ints, ints
from cpsched.search.packing_bounds import cheap_bound
from cpsched.search.pharmacy.covers import Covers, Singles
from cpsched.search.proofs import Proof

MOST_TIMES = 200  # the ends of periods that are tried


def _some(times: Ints) -> Ints:
    """The distinct times, thinned to a few, with the first and the last."""
    times = np.unique(times)
    return np.unique(times[np.linspace(0, len(times) - 1, MOST_TIMES).round().astype(int)])


def opening_periods(
    data: DayData, lifetime: int, jobs: list[int], limit: int | None
) -> tuple[Ints, Ints]:
    """The earliest and the latest time at which a vial that serves each job can be opened."""
    return (data.release + data.duration)[jobs] - lifetime, data.latest_starts(limit)[jobs]


def cost_bound(data: DayData, drug: DrugData, limit: int | None) -> Proof:
    """A bound on what a drug with orders costs, in ticks, and its part of a certificate."""
    dose = np.array([data.dose[j] for j in drug.jobs])
    periods = _by_periods(data, drug, dose, limit)
    if data.problem.split or drug.stock:
        return periods
    ids = [data.ids[j] for j in drug.jobs]
    vials = cheap_bound(ids, dose[:, None], np.array(drug.volumes[-1:]))
    cost = vials.bound * min(drug.prices)
    return vials._replace(bound=cost) if cost > periods.bound else periods


def _by_periods(data: DayData, drug: DrugData, dose: Ints, limit: int | None) -> Proof:
    """Each order needs vials opened within a period of its own.

    The orders whose periods lie inside a longer one need enough vials opened in it to hold their
    doses, less the open stock that any of them can use. Disjoint periods share no vial.
    """
    first, last = opening_periods(data, drug.lifetime, drug.jobs, limit)
    covers = Covers(drug, int(dose.sum()), generous=True)
    alone = ints(len(dose))
    if not data.problem.split:  # no two doses of over half the largest vial share one
        on_hand = max((stock.amount for stock in drug.stock), default=0)
        alone = Singles(drug).cost(dose) * ((2 * dose > drug.volumes[-1]) & (dose > on_hand))
    ends, by_last = _some(last), np.argsort(last, kind="stable")
    cuts = np.searchsorted(last[by_last], ends, "right")
    best = ints(len(ends) + 1)  # before the k-th end
    begins = ints(len(ends) + 1)  # of the period that gives it, and ends with the one before
    for begin in _some(first).tolist():
        inside = (first >= begin)[by_last]
        stock = sum(s.amount for s in drug.stock if s.expires >= begin + drug.lifetime)
        need = np.maximum(0, np.cumsum(dose[by_last] * inside)[cuts - 1] - stock)
        own = np.maximum(covers.cost(need), np.cumsum(alone[by_last] * inside)[cuts - 1])
        found = np.append(0, (best[np.searchsorted(ends, begin)] + own) * (ends >= begin))
        begins[found > best] = begin
        best = np.maximum.accumulate(np.maximum(best, found))
    groups, k = [], len(ends)
    while k := int(np.searchsorted(best, best[k])):
        within = np.flatnonzero((first >= begins[k]) & (last <= ends[k - 1]))
        groups.append([data.ids[drug.jobs[j]] for j in within])
        k = int(np.searchsorted(ends, begins[k]))
    certificate = {"kind": "periods", "cell": covers.cell, "groups": groups[::-1]}
    return Proof.certified(int(best[-1]), certificate)


class Overload(NamedTuple):
    """These jobs, released from `begin` on and due by `end`, make some job at least this late."""

    lateness: int
    jobs: list[int]
    begin: int
    end: int


def worst_overload(data: DayData) -> Overload:
    """The period whose work, spread evenly over the stations, ends latest."""
    release, ready = np.maximum(data.release, data.ready.min()), np.sort(data.ready)
    release[data.instant] = data.now
    j = int(np.argmax(release + data.duration - data.due))
    worst = Overload(
        int(release[j] + data.duration[j] - data.due[j]), [j], int(release[j]), int(data.due[j])
    )
    by_due = np.argsort(data.due, kind="stable")
    by_due = by_due[data.duration[by_due] > 0]
    counts = np.flatnonzero(np.diff(ready, append=2**62)) + 1
    for begin in _some(release[by_due]).tolist() if len(by_due) else ():
        jobs = by_due[release[by_due] >= begin]
        work, waits = np.cumsum(data.duration[jobs]), np.cumsum(np.maximum(ready, begin))
        late = np.min([-(-(work + waits[k - 1]) // k) for k in counts], axis=0) - data.due[jobs]
        k = int(np.argmax(late))
        if late[k] > worst.lateness:
            worst = Overload(int(late[k]), jobs[: k + 1].tolist(), begin, int(data.due[jobs[k]]))
    return worst
