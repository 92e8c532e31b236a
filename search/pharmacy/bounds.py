"""Lower bounds on a drug's cost and on the day's lateness."""

from typing import NamedTuple

import numpy as np

from cpsched.models.pharmacy.data import FAR, DayData, DrugData, Limit
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.pharmacy.covers import Covers, Singles
from cpsched.search.proofs.packing_bounds import cheap_bound
from cpsched.search.running.proofs import Proof

MOST_TIMES = 200  # the ends of periods that are tried
MOST_SETS = 12  # of stations that take a drug


def _some(times: Ints) -> Ints:
    """The distinct times, thinned to a few, with the first and the last."""
    times = np.unique(times)
    return np.unique(times[np.linspace(0, len(times) - 1, MOST_TIMES).round().astype(int)])


def opening_periods(
    data: DayData, lifetime: int, jobs: list[int], limit: Limit
) -> tuple[Ints, Ints]:
    """The earliest and the latest time at which a vial that serves each job can be opened."""
    first, last = data.start_window(limit)
    return (first + data.duration)[jobs] - lifetime, last[jobs]


def cost_bound(data: DayData, drug: DrugData, limit: Limit) -> Proof:
    """A bound on what a drug with orders costs, in ticks, and its part of a certificate."""
    dose = np.array([data.dose[j] for j in drug.jobs])
    periods = _by_periods(data, drug, dose, limit)
    if data.problem.split or drug.stock:
        return periods
    ids = [data.ids[j] for j in drug.jobs]
    vials = cheap_bound(ids, dose[:, None], np.array(drug.volumes[-1:]))
    cost = vials.bound * min(drug.prices)
    return vials._replace(bound=cost) if cost > periods.bound else periods


def _by_periods(data: DayData, drug: DrugData, dose: Ints, limit: Limit) -> Proof:
    """Each order needs vials opened within a period of its own.

    The orders whose periods lie inside a longer one need enough vials opened in it to hold their
    doses, less the open stock that any of them can use. Disjoint periods share no vial.
    """
    first, last = opening_periods(data, drug.lifetime, drug.jobs, limit)
    covers = Covers(drug, int(dose.sum()), generous=True)
    alone = ints(len(dose))
    whole = np.array(
        [not data.problem.split or max(data.amounts[j]) < 2 * drug.least for j in drug.jobs]
    )
    on_hand = max((stock.amount for stock in drug.stock), default=0)
    # No two doses that cannot be split, and are over half the largest vial, share one.
    large = whole & (2 * dose > drug.volumes[-1]) & (dose > on_hand) & (dose <= drug.volumes[-1])
    alone[large] = Singles(drug).cost(dose[large])
    # A vial that stays at its station serves no more than a lifetime of work.
    work = data.duration[drug.jobs] * (data.vials_stay and data.exclusive and not drug.stock)
    ends, by_last = _some(last), np.argsort(last, kind="stable")
    cuts = np.searchsorted(last[by_last], ends, "right")
    best = ints(len(ends) + 1)  # before the k-th end
    begins = ints(len(ends) + 1)  # of the period that gives it, and ends with the one before
    for begin in _some(first).tolist():
        inside = (first >= begin)[by_last]
        stock = sum(s.amount for s in drug.stock if s.expires >= begin + drug.lifetime)
        need = np.maximum(0, np.cumsum(dose[by_last] * inside)[cuts - 1] - stock)
        own = np.maximum(covers.cost(need), np.cumsum(alone[by_last] * inside)[cuts - 1])
        vials = -(-np.cumsum(work[by_last] * inside)[cuts - 1] // max(1, drug.lifetime))
        own = np.maximum(own, vials * min(drug.prices))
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


def shortage(data: DayData, drug: DrugData) -> bool:
    """Whether the doses add up to more than all that there is."""
    held = sum(volume * (count or 0) for volume, count in zip(drug.volumes, drug.supply))
    held += sum(stock.amount for stock in drug.stock)
    return None not in drug.supply and sum(data.dose[j] for j in drug.jobs) > held


def worst_overload(data: DayData) -> Overload:
    """The period whose work, spread evenly over the stations that take it, ends latest.

    Its lateness is `FAR` if they close for good before that.
    """
    release = np.where(data.instant, data.first_starts(), data.first_starts(data.ready))
    late = np.where(release < FAR, release + data.duration - data.due, FAR)
    j = int(np.argmax(late))
    worst = Overload(int(late[j]), [j], int(data.release[j]), int(data.due[j]))
    by_due, takes = np.argsort(data.due, kind="stable"), data.takes[data.drug]
    by_due = by_due[data.duration[by_due] > 0]
    for stations in [np.ones(len(data.ready), bool), *np.unique(takes, axis=0)[:MOST_SETS]][
        not data.stations_differ :
    ]:
        own = by_due[(takes[by_due] <= stations).all(axis=1)]
        rows = [
            (max(a, data.ready[s]), b) for s in np.flatnonzero(stations) for a, b in data.periods[s]
        ]
        for begin in _some(data.release[own]).tolist() if len(own) and worst.lateness < FAR else ():
            jobs = own[data.release[own] >= begin]
            ends = _ends(
                np.maximum(begin, np.array(rows)), np.cumsum(data.duration[jobs]), data.horizon
            )
            late = np.where(ends < FAR, ends - data.due[jobs], FAR)
            k = int(np.argmax(late))
            if late[k] > worst.lateness:
                worst = Overload(
                    int(late[k]), jobs[: k + 1].tolist(), begin, int(data.due[jobs[k]])
                )
    return worst


def _ends(periods: Ints, work: Ints, horizon: int) -> Ints:
    """When the periods together have offered each amount of work, or `FAR`."""
    periods = np.minimum(periods[periods[:, 0] < periods[:, 1]], horizon)
    order = np.argsort(periods.ravel(), kind="stable")
    times, rates = periods.ravel()[order], np.cumsum(1 - 2 * (order % 2))
    done = np.cumsum(np.append(0, np.diff(times) * rates[:-1]))
    if not len(times):
        return np.full(len(work), FAR)
    k = np.searchsorted(done, work) - 1
    ends = times[k] - (done[k] - work) // np.maximum(1, rates[k])
    return np.asarray(np.where(work <= done[-1], ends, FAR))
