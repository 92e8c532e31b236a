"""`repack` under a user's rules on who shares a vial, on draws and on cost."""

import math
from typing import NamedTuple

from cpsched.search.arrays import Bits, Ints
from cpsched.search.kernels import inline, inner, kernel, uniform, zero
from cpsched.search.pharmacy import repack
from cpsched.search.pharmacy.repack import Drug, Items
from cpsched.search.pharmacy.retime import NONE, Bundles
from cpsched.search.rules import interpreter
from cpsched.search.rules.interpreter import Graph, set_input


class Sharing(NamedTuple):
    """One drug's inputs. Its vials are numbered in the order of the draws."""

    graph: Graph
    pairs: Ints  # rows of two items and their node
    draws: Ints  # by job, the node
    cost: int
    vials: int
    volumes: Ints  # by what can be bought, the vials that make it up
    first: Ints  # by item, the first vial that it draws on, or that it is
    last: Ints
    used: Ints  # by bundle
    fresh: Ints  # scratch


@inline
def _volume(
    items: Items, drug: Drug, out: Bundles, s: Sharing, bundle: int, k: int, vial: int
) -> int:
    """Of the bundle's k-th vial, which gets the number `vial`."""
    if out.pour[bundle] < items.jobs:
        return int(s.volumes[repack.offer_for(drug, s.used[bundle]), k])
    item = out.pour[bundle + k]
    s.first[item] = s.last[item] = vial
    return int(items.amount[item])


@inner
def _publish(items: Items, drug: Drug, out: Bundles, s: Sharing, order: Ints, cost: int) -> float:
    """Tell the rules of the bundles in `out`, and return the change in their violation."""
    for place in range(drug.first, drug.stop):
        s.used[place], item = 0, order[place - drug.first]
        s.first[item], s.last[item] = NONE, 2 * NONE
    for job in order:
        if job < items.jobs and out.new[job] != NONE:
            s.used[out.new[job]] += items.amount[job] - out.taken[job]
        if job < items.jobs and out.old[job] != NONE:
            s.used[out.old[job]] += out.taken[job]
    vial, bought, current, k, room = NONE, 0, NONE, 0, 0
    for job in order:
        for side in range(2 * (job < items.jobs)):
            bundle = out.new[job] if side else out.old[job]
            need = items.amount[job] - out.taken[job] if side else out.taken[job]
            if need and bundle != current:
                current, k, room = bundle, 0, 0
            while need:
                if room == 0:
                    vial, bought = vial + 1, bought + (out.pour[bundle] < items.jobs)
                    room, k = _volume(items, drug, out, s, bundle, k, vial), k + 1
                s.first[job], s.last[job] = vial if s.first[job] == NONE else s.first[job], vial
                need, room = max(0, need - room), max(0, room - need)
        if job < items.jobs:
            set_input(s.graph, s.draws[job], s.last[job] - s.first[job] + 1)
    for row in range(len(s.pairs)):
        a, b = s.pairs[row, 0], s.pairs[row, 1]
        shared = max(s.first[a], s.first[b]) <= min(s.last[a], s.last[b])
        set_input(s.graph, s.pairs[row, 2], 1 if shared else zero())
    set_input(s.graph, s.cost, cost)
    set_input(s.graph, s.vials, bought)
    return interpreter.flush(s.graph)


@inner
def _tried(items: Items, drug: Drug, out: Bundles, s: Sharing, order: Ints, strain: float) -> float:
    """As `_publish`, for the order that is in `out`. Writing its bundles changes no gene."""
    for item in order:
        s.fresh[item] = items.fresh[item]
    cost, _ = repack.pour(items, drug, order, strain, out, len(order) >= 0)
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
    prices: tuple[float, float, float],
    random: Bits,
) -> int:
    """As `repack.anneal`. `prices` are the heat, the strain, and that of a unit of violation."""
    order, trial, write = out.pour[drug.first : drug.stop], spare[drug.first : drug.stop], steps < 0
    heat, strain, weight = prices
    _, energy = repack.pour(items, drug, order, strain, out, write)
    _tried(items, drug, out, s, order, strain)
    interpreter.keep(s.graph)
    relief = weight * interpreter.broken_cost(s.graph)
    for step in range(steps):
        item, fresh, multiple, reordered = repack.propose(items, drug, order, trial, random)
        allowed = energy - heat * (1 - step / steps) * math.log(1 - uniform(random))
        _, found = repack.pour(items, drug, trial if reordered else order, strain, out, write)
        if found <= allowed + relief:
            _exchange(order, trial, reordered)
            change = weight * _tried(items, drug, out, s, order, strain)
            if found + change <= allowed:
                interpreter.keep(s.graph)
                energy, relief = found, relief + change
                continue
            interpreter.undo(s.graph)
            _exchange(order, trial, reordered)
        items.fresh[item], items.multiple[item] = fresh, multiple
    cost, _ = repack.pour(items, drug, order, strain, out, not write)
    _publish(items, drug, out, s, order, cost)
    interpreter.keep(s.graph)
    return cost


@inline
def _exchange(order: Ints, trial: Ints, reordered: bool) -> None:
    for i in range(len(order) * reordered):
        order[i], trial[i] = trial[i], order[i]


@kernel
def publish(items: Items, drug: Drug, out: Bundles, s: Sharing, cost: int) -> None:
    _publish(items, drug, out, s, out.pour[drug.first : drug.stop], cost)
    interpreter.keep(s.graph)
