"""The bounds that look at sizes alone."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.certificates.fields import NoProofError, named, need, rounded_up, whole


class Packing(NamedTuple):
    """Sizes by job and capacities, in whole steps, and sets of which no two may meet."""

    sizes: Mapping[str, list[int]]
    capacity: list[int]
    apart: Collection[Sequence[str]] = ()
    families: Mapping[str, str | None] = {}  # by job, if only those of one may

    def barred(self, jobs: Sequence[str]) -> NDArray[np.bool_]:
        """For each two of these jobs, whether they may not meet."""
        place, found = {job: k for k, job in enumerate(jobs)}, np.zeros((len(jobs),) * 2, bool)
        if self.families:
            own = np.unique([repr(self.families[job]) for job in jobs], return_inverse=True)[1]
            found |= own[:, None] != own
        for clique in self.apart:
            members = [place[job] for job in clique if job in place]
            found[np.ix_(members, members)] = True
        return found


def images(sizes: list[int], room: int, function: Mapping[str, object]) -> tuple[list[int], int]:
    """New sizes and a new room, in which whatever fitted together still does.

    `steps` is the k of Fekete and Schepers, or 0 for none. After that, Martello and Toth's
    function drops what is below `threshold`, and fills the room with what could join only those.
    """
    if k := whole(function.get("steps")):
        parts = [divmod(size * (k + 1), room) for size in sizes]
        sizes, room = [steps * (k + 1 if rest else k) for steps, rest in parts], k * (k + 1)
    small = whole(function.get("threshold"), most=room // 2)
    return [0 if s < small else room if s > room - small else s for s in sizes], room


def packing_bound(packing: Packing, certificate: Mapping[str, object]) -> int:
    kind = certificate.get("kind")
    if kind == "clique":
        return _clique(packing, certificate.get("jobs"))
    axis = whole(certificate.get("dimension"), most=len(packing.capacity) - 1)
    sizes, room = [row[axis] for row in packing.sizes.values()], packing.capacity[axis]
    if kind == "volume":
        return max(0, rounded_up(sum(sizes), room))
    need(min(sizes, default=0) >= 0)
    if kind == "dual feasible":
        sizes, room = images(sizes, room, certificate)
        return rounded_up(sum(sizes), room)
    if kind == "cardinality":
        count = whole(certificate.get("largest"), 1, len(sizes))
        most = sum(load <= room for load in accumulate(sorted(sizes)[-count:]))
        return rounded_up(count, most)
    raise NoProofError


def _clique(packing: Packing, given: object) -> int:
    jobs = named(given, {job: job for job in packing.sizes})
    # In a dimension where a third job gives room back, two large ones may yet share a vial.
    axes = [d for d, column in enumerate(zip(*packing.sizes.values())) if min(column) >= 0]
    barred = packing.barred(jobs)
    for a, b in combinations(range(len(jobs)), 2):
        first, second = packing.sizes[jobs[a]], packing.sizes[jobs[b]]
        need(barred[a, b] or any(first[d] + second[d] > packing.capacity[d] for d in axes))
    return len(jobs)
