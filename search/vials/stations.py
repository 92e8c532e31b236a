"""Vials under precedences, filled one after another as the stations of an assembly line are.

A state is the set of jobs in the first few vials, and its children add one more vial that no
further job can join: moving a job to an earlier vial that can take it breaks no precedence. A beam
keeps the states with the least work left. If it never has to drop one, it is a proof.
"""

import itertools
from collections.abc import Generator, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Bits, Floats, Ints, ints
from cpsched.search.jit.bits import ONE, every_job, has, members, packed
from cpsched.search.jit.kernels import inline, inner, kernel
from cpsched.search.running.proofs import Proof
from cpsched.search.vials.incumbent import BestPacking

MOST_JOBS, MOST_STATES = 2_000, 400_000
FIRST_WIDTH, FIRST_BUDGET, CHILDREN_KEPT = 1, 4_000, 8  # the budget is of nodes for each state
URGENCIES = (0.0, 1.0)  # the second is for arcs that keep jobs in different vials
NODES_A_STEP = 2_000_000
SMALL_JOBS = 0.02  # in vials for each job left: of equal loads, those of large jobs come first


class Tasks(NamedTuple):
    """Jobs are numbered so that every arc leads to a later one."""

    size: Ints  # by job; further columns than `capacity` has are weights that only bound
    capacity: Ints
    room: Ints  # of each column, all that one vial can hold of it
    first: Ints  # job j's arcs are `arcs[first[j]:first[j + 1]]`
    arcs: Ints  # rows of a later job, and 1 if it may not share the vial
    tail: Ints  # the vials that a job and all after it need
    share: Floats
    clashes: Bits
    betters: Bits  # by job, those that are as large, and hold up all that it does


class Scratch(NamedTuple):
    waits: Ints  # by job, its arcs from jobs that are not yet done
    stack: Ints
    left: Ints  # by column, what is not in a vial
    free: Ints  # and the open vial's room
    bits: Bits


class Children(NamedTuple):
    done: Bits
    score: Floats
    parent: Ints


@inline
def _fits(t: Tasks, s: Scratch, job: int, depth: int) -> bool:
    if s.waits[job] or has(s.bits, job):
        return False
    for d in range(len(t.capacity)):
        if t.size[job, d] > s.free[d]:
            return False
    for i in range(depth if len(t.clashes) else 0):
        if has(t.clashes[job], s.stack[i]):
            return False
    return True


@inline
def _toggle(t: Tasks, s: Scratch, job: int, sign: int) -> None:
    s.bits[job >> 6] ^= ONE << np.uint64(job & 63)
    for d in range(len(t.room)):
        s.free[d] -= sign * t.size[job, d]
        s.left[d] -= sign * t.size[job, d]
    for arc in range(t.first[job], t.first[job + 1]):
        s.waits[t.arcs[arc, 0]] -= sign * (1 - t.arcs[arc, 1])


@inner
def _worth_keeping(t: Tasks, s: Scratch, depth: int, later: int) -> bool:
    """Whether the open vial is full, is not bettered by an exchange, and leaves a chance."""
    for d in range(len(t.room)):
        if s.left[d] > later * t.room[d]:
            return False
    for job in range(len(t.tail)):
        if has(s.bits, job):
            continue
        if t.tail[job] > later or _fits(t, s, job, depth):
            return False
        for i in range(depth if len(t.betters) and s.waits[job] == 0 else 0):
            own = s.stack[i]
            if has(t.betters[own], job) and t.size[job, 0] - t.size[own, 0] <= s.free[0]:
                return False
    return True


@inner
def _begin(t: Tasks, s: Scratch, done: Bits) -> float:
    """Open a vial after the jobs that are done, and return the state's score."""
    score = 0.0
    for word in range(len(done)):
        s.bits[word] = done[word]
    for d in range(len(t.room)):
        s.left[d], s.free[d] = 0, t.room[d]
    for job in range(len(t.tail)):
        s.waits[job] = 0
    for job in range(len(t.tail)):
        if not has(done, job):
            score += t.share[job]
            for d in range(len(t.room)):
                s.left[d] += t.size[job, d]
            for arc in range(t.first[job], t.first[job + 1]):
                s.waits[t.arcs[arc, 0]] += 1
    return score


@inner
def _write(
    t: Tasks, s: Scratch, out: Children, rows: tuple[int, int, int], score: float, depth: int
) -> int:
    """Write a child at the next row, or over the state's worst. Returns the row, or -1."""
    first, row, stop = rows
    for i in range(depth):
        score -= t.share[s.stack[i]]
    if row == stop:
        row = first
        for other in range(first, stop):
            row = other if out.score[other] > out.score[row] else row
        if out.score[row] <= score:
            return -1
    out.score[row] = score
    for word in range(len(s.bits)):
        out.done[row, word] = s.bits[word]
    return row


@kernel
def expand(
    t: Tasks, s: Scratch, states: Bits, later: int, budget: int, most: int, out: Children
) -> tuple[int, int, bool]:
    """Write up to `most` children of each state, with `later` vials to follow.

    Returns the states that were done, the rows written, and whether no child was missed.
    """
    row, complete, count, spent = 0, True, len(t.tail), 0
    for state in range(len(states)):
        if row + most > len(out.score) or spent > NODES_A_STEP:
            return state, row, complete
        score, first = _begin(t, s, states[state]), row
        depth, job, nodes, grown = 0, 0, 0, False
        while nodes < budget:
            while job < count and not _fits(t, s, job, depth):
                # A job that cannot wait for a later vial may not be passed over.
                job = job + 1 if has(s.bits, job) or t.tail[job] <= later else count
            if job < count:
                _toggle(t, s, job, 1)
                s.stack[depth] = job
                depth, job, nodes, grown = depth + 1, job + 1, nodes + 1, True
                continue
            if grown and _worth_keeping(t, s, depth, later):
                complete &= row < first + most
                at = _write(t, s, out, (first, row, first + most), score, depth)
                if at >= 0:
                    out.parent[at], row = state, max(row, at + 1)
            if depth == 0:
                break
            depth, grown = depth - 1, False
            _toggle(t, s, s.stack[depth], -1)
            job = s.stack[depth] + 1 if t.tail[s.stack[depth]] <= later else count
        complete &= nodes < budget
        spent += (nodes + 10) * (1 + count // 50)
    return len(states), row, complete


class Direction:
    """The jobs in one direction of the arcs. `order` gives each one's number in the instance."""

    def __init__(
        self, size: Ints, capacity: Ints, lag: Ints, clashes: np.ndarray | None, urgency: float
    ) -> None:
        """`lag[a, b]` is -1 without an arc. The arcs have no cycle.

        With `urgency`, a job counts for that many vials more if it heads the longest chain.
        """
        count, share = len(size), (size / capacity).mean(axis=1)
        after = _closure(lag >= 0)
        # A job outweighs all that follow it, so this order follows the arcs. Sums of floats would
        # not: a matrix product may round two equal rows differently.
        weight = ((after @ size + size) / capacity * 2**20).astype(np.int64).sum(axis=1)
        self.order = order = np.lexsort((-after.sum(axis=1), -weight))
        size, share, pairs = size[order], share[order], np.ix_(order, order)
        after, lag = after[pairs], np.minimum(lag[pairs], 1)
        tail = np.maximum(1, (-(-(after @ size + size) // capacity)).max(axis=1))
        for job in range(count - 1, -1, -1):
            tail[job] = (tail + lag[job])[lag[job] >= 0].max(initial=tail[job])
        halves = (2 * size > capacity) * 2 + (2 * size == capacity)
        thirds = np.select(
            [
                3 * size > 2 * capacity,
                3 * size == 2 * capacity,
                3 * size > capacity,
                3 * size == capacity,
            ],
            [6, 4, 3, 2],
        )
        room = np.concatenate([capacity, *(np.full(len(capacity), k) for k in (2, 6))])
        sources, targets = np.nonzero(lag >= 0)
        simple = len(capacity) == 1 and clashes is None and not (lag > 0).any()
        self.tasks = Tasks(
            np.hstack([size, halves, thirds]),
            capacity,
            room,
            np.searchsorted(sources, np.arange(count + 1)),
            np.column_stack([targets, lag[sources, targets]]),
            tail,
            share - SMALL_JOBS * share.mean() + urgency * tail / tail.max(),
            packed(np.zeros((0, count), bool) if clashes is None else clashes[pairs]),
            packed(_betters(size[:, 0], after) if simple else np.zeros((0, count), bool)),
        )
        self._scratch = Scratch(
            ints(count), ints(count), ints(len(room)), ints(len(room)), every_job(count)[0]
        )

    def within(
        self, target: int, width: int, budget: int
    ) -> Generator[None, None, tuple[Ints | None, bool]]:
        """Each job's vial in a plan of at most `target` or None, and whether None is a proof."""
        everything, proved = every_job(len(self.order)), True
        states, trail = 0 * everything, []
        most = max(CHILDREN_KEPT, min(budget, width // 4))
        rows = max(most, 50_000)
        out = Children(np.zeros((rows, everything.shape[1]), np.uint64), np.zeros(rows), ints(rows))
        for later in range(target - 1, -1, -1):
            parts, at = [], 0
            while at < len(states):
                done, rows, complete = expand(
                    self.tasks, self._scratch, states[at:], later, budget, most, out
                )
                parts.append(
                    (out.done[:rows].copy(), out.score[:rows].copy(), out.parent[:rows] + at)
                )
                at, proved = at + done, proved and complete
                if len(parts) * len(out.score) > 8 * MOST_STATES:
                    kept, whole = _best(parts, width)
                    parts, proved = [kept], proved and whole
                if width > FIRST_WIDTH:
                    yield
            (states, _, parents), whole = _best(parts, width)
            trail.append((states, parents))
            proved &= whole
            if not len(states):
                break
            if len(finished := np.flatnonzero((states == everything).all(axis=1))):
                return self._packing(trail, int(finished[0])), False
        return None, proved

    def _packing(self, trail: list[tuple[Bits, Ints]], row: int) -> Ints:
        packing = ints(len(self.order))
        for vial, (states, parents) in reversed(list(enumerate(trail))):
            packing[self.order[members(states[row])]], row = vial, parents[row]
        return packing


def _best(
    parts: list[tuple[Bits, Floats, Ints]], width: int
) -> tuple[tuple[Bits, Floats, Ints], bool]:
    """The best states, each once, and whether that is all of them."""
    done, score, parent = map(np.concatenate, zip(*parts))
    order = np.lexsort(done.T)
    distinct = order[
        np.append(True, (done[order[1:]] != done[order[:-1]]).any(axis=1))[: len(order)]
    ]
    kept = distinct[np.argsort(score[distinct], kind="stable")[:width]]
    return (done[kept], score[kept], parent[kept]), len(distinct) <= width


def _closure(arcs: np.ndarray) -> np.ndarray:
    while ((wider := arcs | (arcs.astype(np.float32) @ arcs.astype(np.float32) > 0)) != arcs).any():
        arcs = wider
    return arcs


def _betters(size: Ints, after: np.ndarray) -> np.ndarray:
    """Jackson's rule. Of jobs that are equal in both, the earlier is the better."""
    covers = after.astype(np.float32) @ (~after).T.astype(np.float32) == 0
    covers &= size[:, None] <= size
    return covers & (~covers.T | np.tri(len(size), k=-1, dtype=bool))


def balance(incumbent: BestPacking, lags: Mapping[tuple[str, str], int]) -> Iterator[None]:
    """Ever wider beams, from the front and from the back, for a vial less than the best so far."""
    instance, count = incumbent.instance, len(incumbent.instance)
    if count > MOST_JOBS or instance.has_credit:
        return
    lag, jobs = np.full((count, count), -1), instance.jobs
    for (first, second), least in lags.items():
        lag[instance.number[first], instance.number[second]] = least
    if _closure(lag >= 0).diagonal().any():
        return
    clashes = instance.clash_matrix(np.arange(count)) if len(jobs.clashes) else None
    ways = [
        Direction(jobs.size, jobs.capacity, arcs, clashes, urgency)
        for urgency in URGENCIES[: 1 + (lag > 0).any()]
        for arcs in (lag, lag.T)
    ]
    incumbent.raise_to(Proof(int(max(way.tasks.tail.max() for way in ways))), "precedences")
    best, width = count + 1, FIRST_WIDTH
    for turn in itertools.count():
        for way in ways:
            budget = FIRST_BUDGET * (1 + turn) ** 2
            while (target := min(best, incumbent.record.objective or best) - 1) >= incumbent.bound:
                packing, proved = yield from way.within(target, width, budget)
                if packing is None:
                    if proved:
                        incumbent.raise_to(Proof(target + 1), "precedences")
                    break
                best = int(packing.max()) + 1
                incumbent.put_in_order(
                    packing if way in ways[::2] else best - 1 - packing, "precedences"
                )
                yield
            else:
                return
        yield
        if (width := 4 * width) > MOST_STATES:
            return
