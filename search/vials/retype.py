"""Types for vials that were filled without regard to them."""

import numpy as np

from cpsched.models.vials.data import Types
from cpsched.search.jit.arrays import Ints


def cheapest_types(types: Types, size: Ints, cuts: list[int]) -> tuple[list[int], list[int]]:
    """New cuts between the vials, and their types. Only as a last resort is the stock passed."""
    totals, left = np.cumsum(np.vstack([0 * size[:1], size]), axis=0), types.stock.copy()
    fits = (np.diff(totals[cuts], axis=0)[:, None] <= types.capacity).all(axis=2)
    chosen: dict[int, int] = {}
    by_price = np.argsort(types.price, kind="stable").tolist()
    able = np.asarray(fits).tolist()
    for k in np.argsort(fits.sum(axis=1), kind="stable").tolist():
        first, stop = cuts[k : k + 2]
        if (kind := next((t for t in by_price if able[k][t] and left[t] > 0), None)) is not None:
            chosen[first], first = kind, stop
            left[kind] -= 1
        while first < stop:
            loads = totals[first + 1 : stop + 1] - totals[first]
            held = (loads[:, None] <= types.capacity).all(axis=2).sum(axis=0)
            kind = int(np.lexsort((types.price, -held, left <= 0, held == 0))[0])
            chosen[first], first = kind, first + max(1, int(held[kind]))
            left[kind] -= 1
    return [*sorted(chosen), cuts[-1]], [chosen[first] for first in sorted(chosen)]
