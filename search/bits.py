"""Sets of jobs as rows of 64-bit words."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cpsched.search.arrays import Bits, Ints
from cpsched.search.kernels import inline

ONE = np.uint64(1)


@inline
def has(bits: Bits, job: int) -> bool:
    return bool(bits[job >> 6] >> np.uint64(job & 63) & ONE)


def packed(flags: np.ndarray) -> Bits:
    """Rows of flags as rows of words."""
    padded = np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)


def every_job(count: int) -> Bits:
    """The set of all jobs, as one row of words."""
    return packed(np.ones((1, count), bool))


def members(bits: Bits) -> Ints:
    return np.flatnonzero(np.unpackbits(bits.astype("<u8").view(np.uint8), bitorder="little"))


def holds_each(rows: Bits, first: Ints | int, second: Ints) -> np.ndarray:
    """Whether row `first` has job `second`, for arrays of both."""
    return (rows[first, second >> 6] >> (second & 63).astype(np.uint64) & ONE).astype(bool)


def clash_rows(cliques: Iterable[Sequence[str]], number: Mapping[str, int]) -> Bits:
    """By job, those that it may not join; no rows if there are none."""
    listed = [np.array([number[job] for job in clique], np.int64) for clique in cliques]
    rows = np.zeros((len(number) if listed else 0, -(-len(number) // 64)), np.uint64)
    for jobs in listed:
        words, own = jobs >> 6, ONE << (jobs & 63).astype(np.uint64)
        clique = np.zeros(rows.shape[1], np.uint64)
        np.bitwise_or.at(clique, words, own)
        rows[jobs] |= clique
        rows[jobs, words] &= ~own
    return rows
