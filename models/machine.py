"""One job at a time, which vials, stations and the on-time-in-full machine all need."""

from collections.abc import Sequence
from typing import Any

from cpsched.models.lazy import cp


def one_at_a_time(runs: Sequence[tuple[Any, int, Any]]) -> list[Any]:
    """No two of these overlap. Each has a start, a length and whether it is present.

    CPMpy lets a job of no length overlap anything, but the checkers want it between two others.
    """
    timed = [run for run in runs if run[1]]
    rules = [
        (there & present).implies(cp.any([at <= start, at >= start + length]))
        for at, none, there in runs
        if not none
        for start, length, present in timed
    ]
    if len(timed) > 1:
        starts, lengths, present = map(list, zip(*timed))
        rules.append(cp.NoOverlapOptional(starts, lengths, None, present))
    return rules
