"""When the bound leaves no room at all, every vial has to be full: an exact cover of the jobs.

Belief propagation estimates how likely each full vial is to be part of a cover. The likeliest is
fixed, the vials that it rules out are dropped, and the estimates are renewed.
"""

import numpy as np

from cpsched.search.arrays import Ints

FIRST_SWEEPS, LATER_SWEEPS = 60, 6
SOFTNESS = 1e-4  # keeps the odds finite for a job that has one vial left
NOISE = 0.7  # lets tries differ


def exact_cover(vials: Ints, jobs: int, rng: np.random.Generator) -> list[list[int]]:
    """One try at covering the jobs with disjoint rows of `vials`, which are padded with -1."""
    vials = vials[:, (vials >= 0).any(axis=0)] % (jobs + 1)
    loose = np.ones(jobs + 1, bool)
    chosen: list[list[int]] = []
    odds = np.ones(vials.shape)  # of each vial, as told to each of its jobs
    while len(vials):
        for _ in range(LATER_SWEEPS if chosen else FIRST_SWEEPS):
            rivals = np.bincount(vials.ravel(), odds.ravel())[vials] - odds
            need = np.where(vials == jobs, 1, 1 / (np.maximum(rivals, 0) + SOFTNESS))
            belief = need.prod(axis=1)
            odds = np.sqrt(odds * belief[:, None] / need)
        vial = vials[np.argmax(belief * rng.uniform(1 - NOISE, 1, len(belief)))]
        chosen.append(vial[vial < jobs].tolist())
        loose[chosen[-1]] = False
        possible = loose[vials].all(axis=1)
        vials, odds = vials[possible], odds[possible]
    return chosen
