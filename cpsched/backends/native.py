"""What the HiGHS back end shares with search, which uses HiGHS without CPMpy."""

import math
from typing import Any

import numpy as np

from cpsched.deadline import Deadline, in_a_solver
from cpsched.magnitudes import LARGEST_COEFFICIENT, LARGEST_SIDE

_ORDERLY_ENDS = ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit")


def run_until(highs: Any, deadline: Deadline) -> bool:
    """Run a mixed-integer solve that ends with the deadline, even one cancelled meanwhile.

    Returns whether the model's numbers are small enough for HiGHS's word to count.
    """
    lp = highs.getLp()
    largest = np.abs(np.append(lp.a_matrix_.value_, lp.col_cost_)).max(initial=0)
    sides = np.abs(np.concatenate([lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_]))
    trusted = largest <= LARGEST_COEFFICIENT and (sides[np.isfinite(sides)] <= LARGEST_SIDE).all()
    highs.setOptionValue("time_limit", max(1e-3, deadline.remaining))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.expired))
    with in_a_solver():
        highs.run()
    return bool(trusted)


def dual_bound(highs: Any) -> int | None:
    """The bound of a finished mixed-integer solve, whose objective is a whole number."""
    info = highs.getInfo()
    bound = info.mip_dual_bound
    if not (info.valid and highs.getModelStatus().name in _ORDERLY_ENDS and math.isfinite(bound)):
        return None
    return math.ceil(float(bound - 1e-3 - 1e-9 * abs(bound)))
