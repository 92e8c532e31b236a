"""Plans from the pattern LP: fix the vials that it favours, solve again, and repeat."""

from collections.abc import Iterator

import numpy as np

from cpsched.search.vials.patterns import FIRST_BUDGET, TOLERANCE, PatternLP, Patterns

ROUNDS_A_STEP = 4
SHARE_A_STEP = 0.08  # of the vials still to be chosen


def dive(
    root: PatternLP, fixed: Patterns, columns: Patterns, rng: np.random.Generator
) -> Iterator[PatternLP]:
    """Yields the LP after every solve; the last has every job fixed."""
    times = root.times[root.prices().time > 0]
    while True:
        lp = PatternLP(root.jobs, columns, fixed, times, root.deadline)
        if not len(lp.rows):
            yield lp
            return
        for count, _ in enumerate(filter(None, lp.generate(FIRST_BUDGET)), 1):
            if count > ROUNDS_A_STEP:
                break
        if len(lp.master.primal) != len(lp.columns):
            return
        yield lp
        fixed += _favoured(lp, rng)
        columns, times = lp.columns, lp.times[lp.prices().time > 0]


def _favoured(lp: PatternLP, rng: np.random.Generator) -> Patterns:
    used = np.flatnonzero(lp.master.primal > TOLERANCE)
    amount = lp.master.primal[used]
    wanted = max(1, round(SHARE_A_STEP * lp.master.value))
    chosen, free = lp.columns[[]], lp.open.copy()
    for i in np.argsort(-amount * rng.uniform(0.8, 1, len(used))):
        vial = lp.columns[[used[i]]]
        if (len(chosen) >= wanted and amount[i] < 0.99) or not vial.within(free)[0]:
            continue
        rest = free.copy()
        rest[vial.lists()[0]] = False
        if _on_time(lp, lp.fixed + chosen + vial, rest):
            chosen, free = chosen + vial, rest
    return chosen


def _on_time(lp: PatternLP, vials: Patterns, alone: np.ndarray) -> bool:
    if not lp.jobs.dated:
        return True
    ends = np.append(vials.start + vials.length, lp.jobs.deadline[alone])
    order = np.argsort(ends)
    return bool(
        (np.cumsum(np.append(vials.length, lp.jobs.duration[alone])[order]) <= ends[order]).all()
    )
