"""How to split a node: on a count of groups, or on a pair of jobs (Ryan and Foster, 1981)."""

import math

import numpy as np

from cpsched.search.jit.arrays import Floats, Ints
from cpsched.search.proofs.partition.relaxation import WHOLE, Count, Pair, Partitioning, Relaxation
from cpsched.search.proofs.partition.simplex import AT_LEAST, AT_MOST

Split = tuple[Pair, Pair] | tuple[Count, Count]

KNOWN_PAIRS, NEW_PAIRS, KNOWN_COUNTS, NEW_COUNTS, STEPS = 6, 10, 6, 6, 25
LEAST_GAIN, MEMORY = 0.002, 0.7  # the first as a share of the gap


def _candidates(
    table: Floats, scores: Floats, known: int, new: int, rng: np.random.Generator
) -> Ints:
    """Cells whose amount is not whole: those that did best before, and some at random."""
    cells = np.flatnonzero(abs(table - np.rint(table)) > 10 * WHOLE)
    part = table.ravel()[cells] % 1
    doubt, score = part * (1 - part), scores.ravel()[cells]
    best = np.argsort(-score * np.sqrt(doubt))[:known]
    others = np.argsort(-(doubt**2) * rng.random(len(cells)))[:new]
    return np.column_stack(
        np.divmod(cells[np.union1d(best[score[best] > 0], others)], table.shape[1])
    )


class Brancher:
    """Tries several splits for a few simplex steps each, and remembers how they did."""

    def __init__(self, task: Partitioning) -> None:
        self.scores = np.zeros((task.jobs, task.jobs)), np.zeros((task.jobs, task.ranks))

    def split(self, lp: Relaxation, cutoff: float, rng: np.random.Generator) -> Split | None:
        """Two decisions, the likelier first; None if the LP's solution is a partition."""
        task, (groups, amount) = lp.task, lp.used()
        together = np.triu(lp.support().together[:-1, :-1], 1)
        counted = np.zeros((task.jobs, task.ranks))
        np.add.at(counted, (task.pool.jobs[groups, 0], task.pool.rank[groups]), amount)
        # Counts that take in no further group of the solution repeat one that does.
        present = np.outer(counted.any(axis=1), counted.any(axis=0))
        counted = counted.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1] * present
        pairs = _candidates(together, self.scores[0], KNOWN_PAIRS, NEW_PAIRS, rng)
        counts = _candidates(counted, self.scores[1], KNOWN_COUNTS, NEW_COUNTS, rng)
        amounts = np.append(together[tuple(pairs.T)], counted[tuple(counts.T)])
        if not len(amounts):
            return None
        gap = max(1e-9, cutoff - lp.simplex.value)
        gains = np.nan_to_num(lp.gains(pairs, counts, amounts[len(pairs) :], STEPS) / gap)
        # A row that merely rounds the objective up would hide every later gain.
        gains = np.where((gains > 1 - 1e-3) & (gains <= 1), 0, gains).clip(LEAST_GAIN, 1)
        score, part = gains.prod(axis=1), amounts % 1
        typical = np.split(gap * np.sqrt(score / (part * (1 - part))), [len(pairs)])
        for scores, cells, new in zip(self.scores, (pairs, counts), typical):
            old = scores[tuple(cells.T)]
            scores[tuple(cells.T)] = np.where(old > 0, MEMORY * old + (1 - MEMORY) * new, new)
        best = int(score.argmax())
        (a, b), side = np.vstack([pairs, counts])[best].tolist(), math.floor(amounts[best])
        step = 1 if gains[best, 0] <= gains[best, 1] else -1
        if best < len(pairs):
            return Pair(a, b, step < 0), Pair(a, b, step > 0)
        fewer, more = Count(a, b, AT_MOST, side), Count(a, b, AT_LEAST, side + 1)
        return (fewer, more) if step > 0 else (more, fewer)
