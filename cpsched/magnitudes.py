"""How large numbers may be for each solver's word to count. docs/proofs.md gives the reasons."""

import math
from typing import Any

import numpy as np

# CPMpy evaluates sums in 64 bits, which wrap without a word. A fragment past this is refused.
LARGEST_EVALUATED = 2**63 - 1
# Solvers that reason in whole numbers still pass objectives and bounds through doubles.
LARGEST_FOR_INTEGERS = 2**50
# CP-SAT gives false proofs on values from about 4 x 10^9, with its presolve or without. Only the
# weights of an objective may be larger than this.
LARGEST_FOR_CP_SAT = 2**30
# A floating-point solver takes 1 - 10^-6 for 1, which must not be worth a whole step in any row.
# HiGHS proves wrong optima from about three times this, with its presolve or without.
LARGEST_COEFFICIENT = 10**5
LARGEST_SIDE = 10**8  # of a row or a variable's range

_INTEGER_SOLVERS = ("exact", "pindakaas", "rc2", "z3")
_NUMBERS, _LISTS = (int, float, np.number), (list, tuple, np.ndarray)


def largest_for_cpmpy(solver: str) -> int:
    """For a solver of CPMpy's. Unless it is known to be exact, it is taken for floating point."""
    exact = solver.partition(":")[0] in _INTEGER_SOLVERS
    return LARGEST_FOR_INTEGERS if exact else LARGEST_COEFFICIENT


def reach(expressions: Any) -> int:
    """No part of these CPMpy expressions, and no partial sum in them, is larger than this."""
    return _sizes(expressions)[1]


def _sizes(item: Any) -> tuple[int, int]:
    """The largest absolute value of the item, and of anything within it."""
    if hasattr(item, "lb"):
        own = int(item.ub if item.ub > -item.lb else -item.lb)
        return own, own
    name, parts = getattr(item, "name", ""), getattr(item, "args", item)
    if isinstance(parts, _NUMBERS):
        return abs(int(parts)), abs(int(parts))
    if not isinstance(parts, _LISTS) or not len(parts):
        return 0, 0
    sizes, within = zip(*map(_sizes, parts[1] if name == "wsum" else parts))
    if name == "wsum":
        own = sum(abs(int(weight)) * (size or 1) for weight, size in zip(parts[0], sizes))
    elif name in ("sum", "sub"):
        own = sum(sizes)
    elif name == "mul":
        own = math.prod(sizes)
    elif name == "pow":
        own = sizes[0] ** min(sizes[1], 64)
    elif parts is item:
        own = max(sizes)
    else:
        own = 1 if item.is_bool() else max(abs(int(bound)) for bound in item.get_bounds())
    return own, max(own, *within)
