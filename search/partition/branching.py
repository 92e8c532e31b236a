"""How to split a node: on a count of groups, or on a pair of jobs (Ryan and Foster, 1981)."""

import math

import numpy as np

from cpsched.search.partition.relaxation import WHOLE, Count, Pair, Relaxation
from cpsched.search.partition.simplex import AT_LEAST, AT_MOST

Split = tuple[Pair, Pair] | tuple[Count, Count]
Key = tuple[bool, int, int]

NEW_COUNTS, NEW_PAIRS, KNOWN, STEPS = 4, 2, 3, 25
LEAST_GAIN, MEMORY = 0.002, 0.7  # the first as a share of the gap


class Brancher:
    """Tries a few splits for some simplex steps: those that did well before, and some new ones."""

    def __init__(self) -> None:
        self.scores: dict[Key, float] = {}

    def split(self, lp: Relaxation, cutoff: float, rng: np.random.Generator) -> Split | None:
        """Two decisions, the likelier first; None if the LP's solution is a partition."""
        value, best, chosen = lp.simplex.value, -1.0, None
        gap = max(1e-9, cutoff - value)
        for key, split, amount in self._candidates(lp, rng):
            gains = []
            for decision in split:
                trial = lp.copy()
                trial.decide(decision, on_trial=True)
                gain = (trial.estimate(STEPS) - value) / gap
                # A row that merely rounds the objective up would hide every later gain.
                gains.append(
                    LEAST_GAIN if 1 - 1e-3 < gain <= 1 else min(1.0, max(LEAST_GAIN, gain))
                )
            score = gains[0] * gains[1]
            typical = gap * math.sqrt(score / (amount * (1 - amount)))
            self.scores[key] = MEMORY * self.scores.get(key, typical) + (1 - MEMORY) * typical
            if score > best:
                best, chosen = score, split if gains[0] <= gains[1] else split[::-1]
            if best == 1:
                break
        return chosen

    def _candidates(
        self, lp: Relaxation, rng: np.random.Generator
    ) -> list[tuple[Key, Split, float]]:
        task, (groups, amount) = lp.task, lp.used()
        counts = np.zeros((task.jobs, task.ranks))
        np.add.at(counts, (task.pool.jobs[groups, 0], task.pool.rank[groups]), amount)
        counts = counts.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        tables = {True: counts, False: np.triu(lp.support().together[:-1, :-1], 1)}
        doubt = {kind: table % 1 * (1 - table % 1) for kind, table in tables.items()}
        known = [
            (score * math.sqrt(doubt[key[0]][key[1:]]), key)
            for key, score in list(self.scores.items())
            if doubt[key[0]][key[1:]] > 0.02
        ]
        keys = [key for _, key in sorted(known, reverse=True)[:KNOWN]]
        for kind, wanted in ((True, NEW_COUNTS), (False, NEW_PAIRS)):
            first, second = np.nonzero(doubt[kind] > 10 * WHOLE)
            merit = doubt[kind][first, second] ** 2 * rng.random(len(first))
            keys += [(kind, int(first[i]), int(second[i])) for i in np.argsort(-merit)[:wanted]]
        return [
            (key, _split(key, float(tables[key[0]][key[1:]])), tables[key[0]][key[1:]] % 1)
            for key in dict.fromkeys(keys)
        ]


def _split(key: Key, amount: float) -> Split:
    counted, a, b = key
    if counted:
        return Count(a, b, AT_MOST, math.floor(amount)), Count(a, b, AT_LEAST, math.ceil(amount))
    return Pair(a, b, True), Pair(a, b, False)
