"""Sets of jobs as rows of 64-bit words."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cpsched.errors import InputError
from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.kernels import inline

ONE = np.uint64(1)
MOST_JOBS = 50_000  # with a row each, which together take 300 MB


@inline
def has(bits: Bits, job: int) -> bool:
    return bool(bits[job >> 6] >> np.uint64(job & 63) & ONE)


def packed(flags: np.ndarray) -> Bits:
    """Rows of flags as rows of words."""
    padded = np.pad(np.ascontiguousarray(flags), ((0, 0), (0, -flags.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)


def every_job(count: int) -> Bits:
    """The set of all jobs, as one row of words."""
    return packed(np.ones((1, count), bool))


def members(bits: Bits) -> Ints:
    return np.flatnonzero(np.unpackbits(bits.astype("<u8").view(np.uint8), bitorder="little"))


def holds_each(rows: Bits, first: Ints | int, second: Ints) -> np.ndarray:
    """Whether row `first` has job `second`, for arrays of both."""
    return (rows[first, second >> 6] >> (second & 63).astype(np.uint64) & ONE).astype(bool)


def _no_clashes(count: int) -> Bits:
    if count > MOST_JOBS:
        raise InputError(
            f"families, compatible pairs and conflicts can be planned for {MOST_JOBS:,} jobs at "
            f"most, and there are {count:,}; plan them in parts"
        )
    return np.zeros((count, -(-count // 64)), np.uint64)


def _with(rows: Bits, first: Ints, second: Ints) -> Bits:
    """Put each job of `second` into its row of `first`."""
    np.bitwise_or.at(rows, (first, second >> 6), ONE << (second & 63).astype(np.uint64))
    return rows


def all_but(count: int, pairs: Ints) -> Bits:
    """By job, those with which it is in none of the pairs."""
    rows = _with(_no_clashes(count), pairs.ravel(), pairs[:, ::-1].ravel())
    rows ^= every_job(count)
    return rows


def of_other_families(family: Ints) -> Bits:
    """By job, those whose family has another number."""
    if not (count := len(family)):
        return np.zeros((0, 0), np.uint64)
    _, first, own = np.unique(family, return_index=True, return_inverse=True)
    rows = _with(_no_clashes(count), first[own], np.arange(count))
    rows[first] ^= every_job(count)
    for job, leader in enumerate(first[own].tolist()):
        rows[job] = rows[leader]
    return rows


def either(first: Bits, second: Bits) -> Bits:
    """The clashes of both, of which one may have no rows."""
    return first | second if len(first) and len(second) else second if len(second) else first


def clash_rows(cliques: Iterable[Sequence[str]], number: Mapping[str, int]) -> Bits:
    """By job, those that it may not join; no rows if there are none."""
    listed = [np.array([number[job] for job in clique], np.int64) for clique in cliques]
    rows = _no_clashes(len(number)) if listed else np.zeros((0, -(-len(number) // 64)), np.uint64)
    for jobs in listed:
        words, own = jobs >> 6, ONE << (jobs & 63).astype(np.uint64)
        clique = np.zeros(rows.shape[1], np.uint64)
        np.bitwise_or.at(clique, words, own)
        rows[jobs] |= clique
        rows[jobs, words] &= ~own
    return rows
