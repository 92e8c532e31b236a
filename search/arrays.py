"""The array types of search."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint64]


def ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)
