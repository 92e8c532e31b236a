"""What makes a machine stand idle between two groups of jobs."""

from typing import NamedTuple

from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import inline


class Waits(NamedTuple):
    release: Ints  # by job
    family: Ints  # numbered from 1
    setup: Ints  # by the families before and after, with 0 for none; 1 by 1 if there are no setups
    closed: Ints  # rows of a start and an end, in order
    some: bool


NO_WAITS = Waits(ints(0), ints(0), ints(1, 1), ints(0, 2), False)


@inline
def earliest(waits: Waits, free: int, last: int, family: int, release: int, length: int) -> int:
    """The start of a group, once one of the family `last` has ended at `free`."""
    start = max(release, free + (waits.setup[last, family] if len(waits.setup) > 1 else 0))
    for row in range(len(waits.closed)):
        if start + length <= waits.closed[row, 0]:
            break
        start = max(start, waits.closed[row, 1])
    return int(start)
