"""When a group can start on a machine, and what the change from the group before it costs."""

from typing import NamedTuple

import numpy as np

from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.jit.kernels import inline

FIRST_FAMILY, FIRST_PERIOD, LAST_PERIOD, CLOSES = range(4)  # the columns of `Waits.machines`
ALWAYS = 2**60


class Waits(NamedTuple):
    release: Ints  # by job
    family: Ints  # numbered from 1
    setup: Ints  # by the families before and after, with 0 for none; 1 by 1 if there are no setups
    setup_cost: Ints  # likewise
    machines: Ints
    periods: Ints  # rows of a start and an end, in which a machine may work; both rise
    leads: bool  # a setup has to lie in its group's period
    follows: bool  # and to wait for its release
    some: bool  # whether any of this matters


def no_waits(machines: int) -> Waits:
    always = np.tile([0, 0, 0, ALWAYS], (machines, 1))
    periods = np.array([[0, ALWAYS]])
    return Waits(ints(0), ints(0), ints(1, 1), ints(1, 1), always, periods, False, False, False)


@inline
def between(table: Ints, last: int, family: int) -> int:
    """An entry of `setup` or of `setup_cost`."""
    return int(table[last, family]) if len(table) > 1 else 0


@inline
def earliest(waits: Waits, machine: int, free: int, setup: int, release: int, length: int) -> int:
    """The start of a group, once the one before has ended at `free`.

    If no period has room for it, it ends after the machine `CLOSES`.
    """
    start, lead = max(free + setup, release + setup * waits.follows), setup * waits.leads
    low, high = waits.machines[machine, FIRST_PERIOD], waits.machines[machine, LAST_PERIOD]
    last = high
    while low < high:
        middle = (low + high) // 2
        too_early = waits.periods[middle, 1] < start + length
        low, high = (middle + 1, high) if too_early else (low, middle)
    while low < last and max(start, waits.periods[low, 0] + lead) + length > waits.periods[low, 1]:
        low += 1
    return int(max(start, waits.periods[low, 0] + lead))
