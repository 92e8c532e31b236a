"""Lower bounds on a drug's cost and on the day's lateness."""

from typing import NamedTuple

import numpy as np

from cpsched.models.pharmacy.data import DayData, DrugData
from cpsched.search.arrays import Ints, ints
from cpsched.search.packing_bounds import cheap_bound
from cpsched.search.pharmacy.covers import Covers, Singles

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


def cost_bound(data: DayData, drug: DrugData, limit: int | None) -> int:
    """Each order needs vials opened within a period of its own.

    The orders whose periods lie inside a longer one need enough vials opened in it to hold their
    doses, less the open stock that any of them can use. Disjoint periods share no vial.
    """
    if not drug.jobs:
        return 0
    dose = np.array([data.dose[j] for j in drug.jobs])
    first, last = opening_periods(data, drug.lifetime, drug.jobs, limit)
    covers = Covers(drug, int(dose.sum()), generous=True)
    alone = ints(len(dose))
    if not data.problem.split:  # no two doses of over half the largest vial share one
        on_hand = max((stock.amount for stock in drug.stock), default=0)
        alone = Singles(drug).cost(dose) * ((2 * dose > drug.volumes[-1]) & (dose > on_hand))
    ends, by_last = _some(last), np.argsort(last, kind="stable")
    cuts = np.searchsorted(last[by_last], ends, "right")
    best = ints(len(ends) + 1)  # before the k-th end
    for begin in _some(first).tolist():
        inside = (first >= begin)[by_last]
        stock = sum(s.amount for s in drug.stock if s.expires >= begin + drug.lifetime)
        need = np.maximum(0, np.cumsum(dose[by_last] * inside)[cuts - 1] - stock)
        own = np.maximum(covers.cost(need), np.cumsum(alone[by_last] * inside)[cuts - 1])
        best[1:] = np.maximum(best[1:], best[np.searchsorted(ends, begin)] * (ends >= begin) + own)
        best = np.maximum.accumulate(best)
    if data.problem.split or drug.stock:
        return int(best[-1])
    return max(
        int(best[-1]), cheap_bound(dose[:, None], np.array(drug.volumes[-1:])) * min(drug.prices)
    )


class Overload(NamedTuple):
    """These jobs, released from `begin` on and due by `end`, make some job at least this late."""

    lateness: int
    jobs: list[int]
    begin: int
    end: int


def worst_overload(data: DayData) -> Overload:
    """The period whose work, spread evenly over the stations, ends latest."""
    release, ready = np.maximum(data.release, data.ready.min()), np.sort(data.ready)
    j = int(np.argmax(release + data.duration - data.due))
    worst = Overload(
        int(release[j] + data.duration[j] - data.due[j]), [j], int(release[j]), int(data.due[j])
    )
    by_due = np.argsort(data.due, kind="stable")
    counts = np.flatnonzero(np.diff(ready, append=2**62)) + 1
    for begin in _some(release).tolist():
        jobs = by_due[release[by_due] >= begin]
        work, waits = np.cumsum(data.duration[jobs]), np.cumsum(np.maximum(ready, begin))
        late = np.min([-(-(work + waits[k - 1]) // k) for k in counts], axis=0) - data.due[jobs]
        k = int(np.argmax(late))
        if late[k] > worst.lateness:
            worst = Overload(int(late[k]), jobs[: k + 1].tolist(), begin, int(data.due[jobs[k]]))
    return worst
