"""The primal and dual simplex methods, on the explicit inverse of a basis of a few hundred rows.

They minimise over non-negative variables with equal sides. Variables 2r and 2r + 1 add 1 and -1 to
row r alone, so there is always a solution. No proof rests on this: bounds come from its prices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.jit.kernels import inline, inner, kernel

NONE = -1
OPTIMAL, UNFINISHED, ADRIFT = range(3)  # the last: the inverse has to be made afresh
FEASIBLE, PROFITABLE, LEAST_PIVOT, TINY = 1e-6, 1e-7, 1e-7, 1e-11
# Working values are nudged apart, so that ties do not stall; a step may overshoot by less.
NUDGE, OVERSHOOT = 3e-8, 1e-9
DRIFT = 1e-7


class Matrix(NamedTuple):
    """Variable v has the entries from `first[v]` up to `first[v + 1]`."""

    first: NDArray[np.uint32]
    row: NDArray[np.uint32]
    entry: Floats


class Tableau(NamedTuple):
    matrix: Matrix
    cost: Floats
    side: Floats
    barred: NDArray[np.bool_]  # by variable: it has to be 0
    basis: Ints  # by place
    inverse: Floats  # by row and place
    value: Floats  # by place
    dual: Floats  # by row
    reduced: Floats  # by variable
    basic: NDArray[np.bool_]
    entering: Floats  # scratch: the entering variable's column, by place
    leaving: Floats  # the leaving place's part of the inverse, by row
    along: Floats  # what that makes of each variable
    edge: Floats  # by variable, Devex's estimate of its edge's squared length
    norm: Floats  # by place, the same for the dual method, and exact


@kernel
def compress(variable: Ints, row: Ints, entry: Floats, matrix: Matrix) -> None:
    """Sort entries by variable into a matrix whose `first` is all 0, with one place to spare."""
    first = matrix.first
    for v in variable:
        first[v + 2] += 1
    for v in range(2, len(first)):
        first[v] += first[v - 1]
    for i in range(len(variable)):
        at = first[variable[i] + 1]
        matrix.row[at], matrix.entry[at] = row[i], entry[i]
        first[variable[i] + 1] += 1


@inline
def _times(matrix: Matrix, variable: int, by_row: Floats) -> float:
    total = 0.0
    for at in range(matrix.first[variable], matrix.first[variable + 1]):
        total += matrix.entry[np.uint64(at)] * by_row[matrix.row[np.uint64(at)]]
    return total


@inline
def _nudge(number: int) -> float:
    return NUDGE * (1 + number * 7_919 % 1_009 / 1_009)


@inner
def _enter(t: Tableau, variable: int) -> None:
    column, matrix = t.entering, t.matrix
    for place in range(len(column)):
        column[place] = 0.0
    for at in range(matrix.first[variable], matrix.first[variable + 1]):
        entry, part = matrix.entry[at], t.inverse[matrix.row[at]]
        for place in range(len(column)):
            column[place] += entry * part[place]


@inner
def _leave(t: Tableau, place: int) -> None:
    for row in range(len(t.leaving)):
        t.leaving[row] = t.inverse[row, place]
    for v in range(len(t.along)):
        t.along[v] = 0.0 if t.basic[v] or t.barred[v] else _times(t.matrix, v, t.leaving)


@inner
def _exchange(t: Tableau, place: int, variable: int) -> None:
    """Put the variable of `entering` in the basis, and bring the inverse and norms up to date."""
    column, norm, pivot = t.entering, t.norm, t.entering[place]
    column[place] = pivot - 1
    for row in range(len(column)):
        part = t.inverse[row]
        if abs(part[place]) > TINY:
            factor = part[place] / pivot
            for other in range(len(column)):
                old = part[other]
                part[other] = new = old - factor * column[other]
                norm[other] += new * new - old * old
        else:
            part[place] = 0.0
    t.basic[t.basis[place]], t.basic[variable], t.basis[place] = False, True, variable


@inner
def _pivot(t: Tableau, place: int, variable: int, step: float) -> None:
    pivot, left = t.entering[place], t.basis[place]
    gain = t.reduced[variable] / pivot
    for other in range(len(t.value)):
        t.value[other] -= step * t.entering[other]
    for v in range(len(t.along)):
        t.reduced[v] -= gain * t.along[v]
    t.value[place], t.reduced[variable], t.reduced[left] = step, 0.0, -gain
    _exchange(t, place, variable)


@kernel
def factor(t: Tableau, wanted: Ints) -> None:
    """Invert a basis with as many of the `wanted` variables, in ascending order, as it can hold."""
    for v in range(len(t.basic)):
        t.basic[v] = False
    for row in range(len(t.basis)):
        for place in range(len(t.basis)):
            t.inverse[row, place] = 0.0
        t.inverse[row, row], t.basis[row], t.value[row] = 1.0, 2 * row, 0.0
        t.basic[2 * row] = True
    for variable in wanted:
        _enter(t, variable)
        best, largest = NONE, 1e-6
        for place in range(len(t.basis)):
            if t.value[place] == 0 and abs(t.entering[place]) > largest:
                best, largest = place, abs(t.entering[place])
        if best != NONE:
            _exchange(t, best, variable)
            t.value[best] = 1.0  # taken


@inner
def _refresh(t: Tableau) -> bool:
    """Values and prices from the inverse. Returns whether that is still accurate."""
    value, norm, costs, drift = t.value, t.norm, t.entering, 0.0
    for v in range(len(t.basic)):
        t.basic[v] = False
    for place in range(len(value)):
        value[place], norm[place], costs[place] = 0.0, 0.0, t.cost[t.basis[place]]
        t.basic[t.basis[place]] = True
    for row in range(len(value)):
        part, side, even, odd = t.inverse[row], t.side[row], 0.0, 0.0
        for place in range(len(value)):
            value[place] += side * part[place]
            norm[place] += part[place] * part[place]
        for half in range(len(value) // 2):  # two sums run twice as fast as one
            even += costs[2 * half] * part[2 * half]
            odd += costs[2 * half + 1] * part[2 * half + 1]
        t.dual[row] = even + odd + (len(value) % 2) * costs[-1] * part[-1]
    for v in range(len(t.reduced)):
        t.reduced[v] = t.cost[v] - _times(t.matrix, v, t.dual)
        if t.basic[v]:
            drift, t.reduced[v] = drift + abs(t.reduced[v]), 0.0
    return drift < DRIFT * len(value)


@inner
def _worst_place(t: Tableau) -> int:
    worst, most = NONE, 0.0
    for place in range(len(t.value)):
        value = t.value[place]
        if value < -FEASIBLE or (value > FEASIBLE and t.barred[t.basis[place]]):
            steepness = value * value / max(t.norm[place], TINY)
            if steepness > most:
                worst, most = place, steepness
    return worst


@inner
def _dual_steps(t: Tableau, most: int) -> int:
    """Make the values feasible. Returns the number of steps."""
    for v in range(len(t.reduced)):
        t.reduced[v] = max(0.0, t.reduced[v]) + _nudge(v)
    for steps in range(most):
        place = _worst_place(t)
        if place == NONE:
            return steps
        _leave(t, place)
        sign, reach = 1.0 if t.value[place] > 0 else -1.0, np.inf
        for v in range(len(t.along)):
            pull, room = sign * t.along[v], max(0.0, t.reduced[v]) + OVERSHOOT
            if (pull > LEAST_PIVOT) & (room < reach * pull):
                reach = room / pull
        chosen, largest = NONE, LEAST_PIVOT
        for v in range(len(t.along)):
            pull = sign * t.along[v]
            if (pull > largest) & (t.reduced[v] <= reach * pull):
                chosen, largest = v, pull
        if chosen == NONE:
            return steps + 1
        _enter(t, chosen)
        t.reduced[chosen] = max(0.0, t.reduced[chosen])
        _pivot(t, place, chosen, t.value[place] / t.entering[place])
    return most


@inner
def _best_variable(t: Tableau) -> int:
    best, most = NONE, 0.0
    for v in range(len(t.reduced)):
        gain = -t.reduced[v]
        if (gain > PROFITABLE) & (gain * gain > most * t.edge[v]) and not t.barred[v]:
            best, most = v, gain * gain / t.edge[v]
    return best


@inner
def _blocking_place(t: Tableau) -> int:
    """Harris's test: of the places that nearly block first, that with the largest pivot."""
    reach, chosen, largest = np.inf, NONE, LEAST_PIVOT
    for place in range(len(t.value)):
        pull = abs(t.entering[place]) if t.barred[t.basis[place]] else t.entering[place]
        room = max(0.0, t.value[place]) + OVERSHOOT
        if (pull > LEAST_PIVOT) & (room < reach * pull):
            reach = room / pull
    for place in range(len(t.value)):
        pull = abs(t.entering[place]) if t.barred[t.basis[place]] else t.entering[place]
        if (pull > largest) & (t.value[place] <= reach * pull):
            chosen, largest = place, pull
    return chosen


@inner
def _primal_steps(t: Tableau, most: int) -> int:
    """Make feasible values optimal. Returns the number of steps."""
    for place in range(len(t.value)):
        free = not t.barred[t.basis[place]]
        t.value[place] = max(0.0, t.value[place]) + _nudge(place) if free else 0.0
    for v in range(len(t.edge)):
        t.edge[v] = 1.0
    for steps in range(most):
        variable = _best_variable(t)
        if variable == NONE:
            return steps
        _enter(t, variable)
        place = _blocking_place(t)
        if place == NONE:
            return steps + 1
        _leave(t, place)
        pivot = t.entering[place]
        length = t.edge[variable] / (pivot * pivot)
        for v in range(len(t.edge)):
            t.edge[v] = max(t.edge[v], t.along[v] * t.along[v] * length)
        t.edge[t.basis[place]] = max(1.0, length)
        _pivot(t, place, variable, max(0.0, t.value[place]) / pivot)
    return most


@kernel
def optimise(t: Tableau, most: int) -> tuple[int, int]:
    """Take up to `most` steps. Returns how that ended, and their number."""
    steps = 0
    while _refresh(t):
        if steps >= most:
            return UNFINISHED, steps
        if _worst_place(t) != NONE:
            steps += _dual_steps(t, most - steps)
        elif _best_variable(t) != NONE:
            steps += _primal_steps(t, most - steps)
        else:
            return OPTIMAL, steps
    return ADRIFT, steps


class Trials(NamedTuple):
    """By trial: the variables that it bars, and what it adds to the value in one place."""

    bars: NDArray[np.bool_]
    place: Ints
    shift: Floats
    gain: Floats  # the result


@kernel
def probe(t: Tableau, spare: Tableau, trials: Trials, most: int) -> None:
    """How far the optimum in `t` rises within `most` steps of each trial, taken in `spare`."""
    _refresh(t)
    for k in range(len(trials.gain)):
        for v in range(len(t.basic)):
            spare.basic[v], spare.reduced[v] = t.basic[v], t.reduced[v]
            spare.barred[v] = t.barred[v] | trials.bars[k, v]
        for row in range(len(t.value)):
            spare.value[row], spare.norm[row], spare.basis[row] = (
                t.value[row],
                t.norm[row],
                t.basis[row],
            )
            source, copy = t.inverse[row], spare.inverse[row]
            for place in range(len(copy)):
                copy[place] = source[place]
        spare.value[trials.place[k]] += trials.shift[k]
        _dual_steps(spare, most)
        trials.gain[k] = 0.0
        for place in range(len(t.value)):
            before = t.cost[t.basis[place]] * t.value[place]
            trials.gain[k] += t.cost[spare.basis[place]] * spare.value[place] - before
