"""Setup times as a table of ticks."""

from collections.abc import Sequence

import numpy as np

from cpsched.errors import InputError
from cpsched.problems.numbers import Scale
from cpsched.problems.setups import SetupTimes

MOST_KINDS = 2_000  # the table grows with its square


def setup_table(
    setup: SetupTimes, names: Sequence[str | None], time: Scale, plural: str
) -> np.ndarray:
    """By the kinds before and after, which are in the order of `names`."""
    if len(names) > MOST_KINDS:
        raise InputError(
            f"setups: they can be planned between {MOST_KINDS:,} {plural} at most, and there are "
            f"{len(names):,}; merge those that need no setup, or add it to the durations"
        )
    number = {name: k for k, name in enumerate(names)}
    table = np.full((len(names), len(names)), time.ticks(setup.any_change), np.int64)
    np.fill_diagonal(table, 0)
    for (before, after), own in setup.pairs.items() if names else ():
        table[number[before], number[after]] = time.ticks(own)
    return table
