"""The array types of search."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint64]
Records: TypeAlias = NDArray[Any]
Row: TypeAlias = Any  # one of those, whose fields are attributes


def ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def record_type(whole: str, real: str = "") -> np.dtype[Any]:
    """For rows with these fields, which kernels read by name. One array then does for many."""
    fields = [(name, np.int64) for name in whole.split()] + [(name, float) for name in real.split()]
    assert not any(hasattr(np.record, name) for name, _ in fields), "plain Python would not see it"
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(kind: np.dtype[Any], count: int) -> Records:
    return np.zeros(count, kind)
