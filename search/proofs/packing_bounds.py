"""Lower bounds that cost next to nothing, with their certificates. None of them sees due dates."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpsched.search.jit.arrays import Bits, Ints
from cpsched.search.jit.bits import holds_each
from cpsched.search.running.proofs import Proof

FEKETE_SCHEPERS_STEPS = range(1, 11)
MOST_CLIQUE_JOBS = 1_000


def cheap_bound(
    ids: Sequence[str], size: Ints, capacity: Ints, clashes: Bits | None = None
) -> Proof:
    """The best of this module's bounds, for one job or more with sizes by job and dimension."""
    proofs = [volume_bound(size, capacity)]
    for axis, room in enumerate(capacity.tolist()):
        ascending = np.sort(size[:, axis])
        proofs += dual_feasible_bounds(ascending, room, axis)
        proofs.append(cardinality_bound(ascending, room, axis))
    clique = [ids[j] for j in greedy_clique(size, capacity, clashes)]
    proofs.append(Proof.certified(len(clique), {"kind": "clique", "jobs": clique}))
    return max(proofs, key=lambda proof: proof.bound)


def volume_bound(size: Ints, capacity: Ints) -> Proof:
    """The only one of them that holds with negative sizes."""
    vials = np.maximum(0, -(-size.sum(axis=0) // capacity))
    return Proof.certified(int(vials.max()), {"kind": "volume", "dimension": int(vials.argmax())})


def martello_toth_bound(ascending: Ints, room: int) -> tuple[int, int]:
    """L2 and its threshold: ignore smaller jobs, and round up those that can join only them."""
    thresholds = np.unique(np.append(ascending[2 * ascending <= room], [0, room // 2]))
    sums = np.append(0, np.cumsum(ascending))
    first = np.searchsorted(ascending, thresholds, "left")
    last = np.searchsorted(ascending, room - thresholds, "right")
    bounds = len(ascending) - last - (sums[first] - sums[last]) // room
    return int(bounds.max()), int(thresholds[bounds.argmax()])


def dual_feasible_bounds(ascending: Ints, room: int, axis: int = 0) -> Iterator[Proof]:
    """L2 on the sizes, and on their images under the functions of Fekete and Schepers."""
    for k in (0, *FEKETE_SCHEPERS_STEPS):
        steps, rest = np.divmod(ascending * (k + 1), room)
        image = np.where(rest == 0, steps * k, steps * (k + 1))
        bound, threshold = martello_toth_bound(*((image, k * (k + 1)) if k else (ascending, room)))
        function = {"dimension": axis, "steps": k, "threshold": threshold}
        yield Proof.certified(bound, {"kind": "dual feasible", **function})


def cardinality_bound(ascending: Ints, room: int, axis: int = 0) -> Proof:
    """Over every set of the largest jobs: their number, over the most that one vial holds."""
    sums, first = np.append(0, np.cumsum(ascending)), np.arange(len(ascending))
    most = np.searchsorted(sums, sums[:-1] + room, "right") - 1 - first
    jobs = len(ascending) - first
    vials = -(-jobs // most)
    certificate = {"kind": "cardinality", "dimension": axis, "largest": int(jobs[vials.argmax()])}
    return Proof.certified(int(vials.max()), certificate)


def greedy_clique(size: Ints, capacity: Ints, clashes: Bits | None) -> list[int]:
    """Jobs no two of which can share a vial."""
    weight = (size / capacity).max(axis=1)
    if clashes is not None and len(clashes):
        weight += np.bitwise_count(clashes).sum(axis=1)
    chosen = np.argsort(-weight, kind="stable")[:MOST_CLIQUE_JOBS]
    clash = np.zeros((len(chosen), len(chosen)), bool)
    for column, room in zip(size[chosen].T, capacity):
        clash |= column[:, None] > room - column
    if clashes is not None and len(clashes):
        clash |= holds_each(clashes, chosen[:, None], chosen)
    np.fill_diagonal(clash, False)
    open_, degree, clique = np.ones(len(chosen), bool), clash.sum(axis=1), []
    while open_.any():
        job = np.flatnonzero(open_)[np.argmax(degree[open_])]
        dropped = open_ & ~clash[job]
        degree -= clash[dropped].sum(axis=0)
        open_ &= clash[job]
        clique.append(int(chosen[job]))
    return clique
