"""A bound for doses that may not be split: cover one drug's orders with vials, fractionally.

A vial is a size, and a set of orders that fit in it and whose windows allow one opening time.
At any prices for the orders, no plan costs less than their sum over the best worth for money.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, DrugData, Limit
from cpsched.search.pharmacy.bounds import opening_periods
from cpsched.search.pharmacy.covers import Covers, Singles
from cpsched.search.proofs.master import INFINITY, Master

CELLS = 1_000  # doses are rounded down to this many steps of the largest vial
MOST_ORDERS = 250
TOLERANCE = 1e-6


def pattern_bounds(
    data: DayData, drug: DrugData, limit: Limit, deadline: Deadline
) -> Iterator[int]:
    """A bound after each round. Orders that an open vial could serve are left out."""
    on_hand = max((stock.amount for stock in drug.stock), default=0)
    jobs = [j for j in drug.jobs if data.dose[j] > on_hand]
    if not 0 < len(jobs) <= MOST_ORDERS or min(drug.prices) == 0:
        return
    first, last = opening_periods(data, drug.lifetime, jobs, limit)
    times = np.unique(last)[:, None]
    able = (first <= times) & (times <= last)  # by opening time and order
    cell, dose = -(-drug.volumes[-1] // CELLS), np.array([data.dose[j] for j in jobs])
    rooms, unit = np.array(drug.volumes) // cell, max(drug.prices)
    prices = np.array(drug.prices) / unit
    master = Master(np.ones(len(jobs)), np.full(len(jobs), INFINITY))
    master.add_columns(Singles(drug).cost(dose) / unit, np.eye(len(jobs)))
    while master.solve(deadline):
        dual = np.maximum(0, master.dual)
        worth, taken = _knapsacks(able * dual, dose // cell, rooms[-1])
        ratio = worth[:, rooms] / prices
        yield _payable(drug, math.ceil(unit * dual.sum() / (max(1, ratio.max()) + TOLERANCE)))
        time, kind = np.nonzero(ratio > 1 + TOLERANCE)
        if not len(time):
            return
        columns, room = np.zeros((len(time), len(jobs))), rooms[kind]
        for k in range(len(jobs) - 1, -1, -1):
            columns[:, k] = taken[k, time, room]
            room = room - taken[k, time, room] * (dose[k] // cell)
        _, distinct = np.unique(np.column_stack([kind, columns]), axis=0, return_index=True)
        master.add_columns(prices[kind[distinct]], columns[distinct])


def _knapsacks(gain: np.ndarray, weight: np.ndarray, room: int) -> tuple[np.ndarray, np.ndarray]:
    """For each row of gains, the best within every room, and which items made it better."""
    best = np.zeros((len(gain), room + 1))
    taken = np.zeros((len(weight), *best.shape), bool)
    for k, own in enumerate(weight.tolist()):
        rows = np.flatnonzero(gain[:, k])
        with_it = best[rows, : room + 1 - own] + gain[rows, k, None]
        taken[k, rows, own:] = with_it > best[rows, own:]
        best[rows, own:] = np.maximum(with_it, best[rows, own:])
    return best, taken


def _payable(drug: DrugData, cost: int) -> int:
    """The least sum of vial prices that reaches this cost."""
    by_price = dataclasses.replace(drug, volumes=drug.prices, supply=[None] * len(drug.prices))
    return max(cost, int(Covers(by_price, cost, generous=True).cost(np.array(cost))))
