"""`repack` under a user's rules on who shares a vial, on draws and on cost."""

import math
from typing import NamedTuple

from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.kernels import inline, inner, kernel, uniform
from cpsched.search.pharmacy import repack
from cpsched.search.pharmacy.purchase import JOB, KIND, VIAL, Drug, Items, list_draws
from cpsched.search.pharmacy.repack import Outcome, Prices
from cpsched.search.pharmacy.timing import NONE, Bundles
from cpsched.search.rules import interpreter
from cpsched.search.rules.interpreter import Graph, set_input


class Sharing(NamedTuple):
    """One drug's inputs. Its vials are numbered in the order of the draws."""

    graph: Graph
    pairs: Ints  # rows of two items and their node
    draws: Ints  # by job, the node
    cost: int
    vials: int
    rows: Ints  # scratch: the draws
    first: Ints  # by item, the first vial that it draws on, or that it is
    last: Ints
    counted: Ints  # and its draws
    fresh: Ints


@inner
def _publish(items: Items, drug: Drug, out: Bundles, s: Sharing, order: Ints, cost: int) -> float:
    """Tell the rules of the bundles in `out`, and return the change in their violation."""
    for item in order:
        s.first[item], s.last[item], s.counted[item] = NONE, 2 * NONE, 0
    bought, previous = 0, NONE
    for row in range(list_draws(items, drug, out, s.rows)):
        job, vial, kind = s.rows[row, JOB], s.rows[row, VIAL], s.rows[row, KIND]
        s.first[job], s.last[job] = vial if s.first[job] == NONE else s.first[job], vial
        s.counted[job] += 1
        bought, previous = bought + (kind >= 0 and vial != previous), vial
        if kind < 0:
            s.first[-1 - kind] = s.last[-1 - kind] = vial
    for job in order:
        if job < items.jobs:
            set_input(s.graph, s.draws[job], s.counted[job])
    for row in range(len(s.pairs)):
        a, b = s.pairs[row, 0], s.pairs[row, 1]
        shared = max(s.first[a], s.first[b]) <= min(s.last[a], s.last[b])
        set_input(s.graph, s.pairs[row, 2], 1 if shared else 0)
    set_input(s.graph, s.cost, cost)
    set_input(s.graph, s.vials, bought)
    return interpreter.flush(s.graph)


@inner
def _tried(
    items: Items, drug: Drug, out: Bundles, s: Sharing, order: Ints, prices: Prices
) -> float:
    """As `_publish`, for the order that is in `out`. Writing its bundles changes no gene."""
    for item in order:
        s.fresh[item] = items.fresh[item]
    cost = repack.pour(items, drug, order, prices, out, len(order) >= 0).cost
    for item in order:
        items.fresh[item] = s.fresh[item]
    return _publish(items, drug, out, s, order, cost)


@kernel
def anneal(
    items: Items,
    drug: Drug,
    out: Bundles,
    s: Sharing,
    spare: Ints,
    steps: int,
    prices: Prices,
    weight: float,
    random: Bits,
) -> Outcome:
    """As `repack.anneal`. `weight` is the price of a unit of violation."""
    order, trial, write = out.pour[drug.first : drug.stop], spare[drug.first : drug.stop], steps < 0
    now = repack.pour(items, drug, order, prices, out, write)
    _tried(items, drug, out, s, order, prices)
    interpreter.keep(s.graph)
    relief = weight * interpreter.broken_cost(s.graph)
    for step in range(steps):
        item, genes, reordered = repack.propose(items, drug, order, trial, random, now.faults > 0)
        allowed = now.energy - prices.heat * (1 - step / steps) * math.log(1 - uniform(random))
        found = repack.pour(items, drug, trial if reordered else order, prices, out, write)
        if found.energy <= allowed + relief:
            _exchange(order, trial, reordered)
            change = weight * _tried(items, drug, out, s, order, prices)
            if found.energy + change <= allowed:
                interpreter.keep(s.graph)
                now, relief = found, relief + change
                continue
            interpreter.undo(s.graph)
            _exchange(order, trial, reordered)
        items.fresh[item], items.multiple[item], items.amount[item] = genes
    now = repack.pour(items, drug, order, prices, out, not write)
    _publish(items, drug, out, s, order, now.cost)
    interpreter.keep(s.graph)
    return now


@inline
def _exchange(order: Ints, trial: Ints, reordered: bool) -> None:
    for i in range(len(order) * reordered):
        order[i], trial[i] = trial[i], order[i]


@kernel
def publish(items: Items, drug: Drug, out: Bundles, s: Sharing, cost: int) -> None:
    _publish(items, drug, out, s, out.pour[drug.first : drug.stop], cost)
    interpreter.keep(s.graph)
