"""Rules of the kinds that users of packing and scheduling tools ask for, on planted problems.

Each adds to the model a rule that the hidden plan meets.
"""

from collections import Counter
from itertools import combinations, pairwise

import cpmpy as cp
import planted
from planted import Planted


def fragile(w: Planted) -> None:
    """A fragile job bears only so much weight beside it."""
    weight = {job: w.rng.randint(1, 9) for job in w.start}
    bears = {g[0]: sum(map(weight.__getitem__, g)) + w.rng.randint(0, 3) for g in w.groups}
    weights = [weight[job.id] for job in w.model.problem.jobs]
    w.model.add(
        lambda v: [
            (v.vial_of(job) == k).implies(load <= most)
            for k in v.vials
            for load in [cp.sum(weights * v.assigned[:, k])]
            for job, most in bears.items()
        ]
    )


def few_colours(w: Planted) -> None:
    """An objective: a vial costs 10, and each colour in it 1."""
    colour = {job: k % 4 for k, group in enumerate(w.groups) for job in group}
    kinds = [[job for job in colour if colour[job] == c] for c in range(4)]
    w.model.minimize(
        lambda v: (
            10 * v.vials_opened
            + sum(cp.any(v.vial_of(job) == k for job in kind) for k in v.vials for kind in kinds)
        )
    )
    w.optimum *= 11


def not_next(w: Planted) -> None:
    """A vial with an allergen is not followed by one with a sensitive job."""
    allergens, sensitive = [g[0] for g in w.groups[::3]], [g[-1] for g in w.groups[2::3]]
    w.model.add(lambda v: [v.vial_of(b) != v.vial_of(a) + 1 for a in allergens for b in sensitive])


def escort(w: Planted) -> None:
    """Each of some jobs shares its vial with one of five others."""
    needs = {g[0]: [g[1], *w.rng.sample([h[1] for h in w.groups], 4)] for g in w.groups[::2]}
    w.model.add(
        lambda v: [cp.any(v.vial_of(a) == v.vial_of(b) for b in bs) for a, bs in needs.items()]
    )


def per_shift(w: Planted) -> None:
    """Only so many difficult jobs start in a shift."""
    hard = w.by_start[::4]
    counts = Counter(w.start[job] // 2_000 for job in hard)
    most = max(counts.values())
    w.model.add(
        lambda v: [sum(v.start_of(job) // 2_000 == s for job in hard) <= most for s in counts]
    )


def cooling(w: Planted) -> None:
    """Hot jobs start some time apart."""
    hot = w.by_start[::7]
    gap = min(w.start[b] - w.start[a] for a, b in pairwise(hot))
    w.model.add(
        lambda v: [abs(v.start_of(a) - v.start_of(b)) >= gap for a, b in combinations(hot, 2)]
    )


def within_a_shift(w: Planted) -> None:
    """Most jobs may not run across a change of shift."""
    jobs = [job for job in w.start if w.start[job] // 1_500 == (w.end[job] - 1) // 1_500]
    w.model.add(
        lambda v: [v.start_of(j) // 1_500 == (v.completion_of(j) - 1) // 1_500 for j in jobs]
    )


def balanced(w: Planted) -> None:
    """The vials' lengths differ by little, with variables for the least and the most."""
    lengths = [w.end[g[-1]] - w.start[g[0]] for g in w.groups]
    low, high = cp.intvar(0, 600, shape=2)
    w.model.add(
        lambda v: [
            high - low <= max(lengths) - min(lengths),
            [v.duration_of(k) <= high for k in v.vials],
            [v.opened[k].implies(v.duration_of(k) >= low) for k in v.vials],
        ]
    )


def on_top(w: Planted) -> None:
    """Some jobs come last in their vial."""
    tops = [group[-1] for group in w.groups[::3]]
    w.model.add(
        lambda v: [
            (v.vial_of(a) == v.vial_of(b)).implies(v.start_of(b) < v.start_of(a))
            for a in tops
            for b in w.start
            if a != b
        ]
    )


def rest_the_oven(w: Planted) -> None:
    """Three batches in a row last only so long."""
    lengths = [w.end[g[0]] - w.start[g[0]] for g in w.groups]
    most = max(map(sum, zip(lengths, lengths[1:], lengths[2:])))
    w.model.add(
        lambda v: [
            sum(v.duration_of(k + i) for i in range(3)) <= most for k in range(len(v.batches) - 2)
        ]
    )


def second_firing(w: Planted) -> None:
    """A job follows another within two hours."""
    pairs = [(g[0], h[-1]) for g, h in zip(w.groups[::2], w.groups[2::2])]
    w.model.add(
        lambda v: [
            (wait >= 0) & (wait <= 120)
            for wait in (v.start_of(b) - v.completion_of(a) for a, b in pairs)
        ]
    )


def cleaning(w: Planted) -> None:
    """A station is cleaned for five minutes between two drugs and any other."""
    drug = {order.id: order.drug for order in w.model.problem.jobs}
    pairs = [
        (a, b)
        for a in drug
        for b in drug
        if drug[a] < "d2" and drug[a] < drug[b] and abs(w.start[a] - w.start[b]) < 280
    ]
    w.model.add(
        lambda v: [
            (v.station_of(a) != v.station_of(b))
            | (v.completion_of(a) + 5 <= v.start_of(b))
            | (v.completion_of(b) + 5 <= v.start_of(a))
            for a, b in pairs
        ]
    )


def one_pump(w: Planted) -> None:
    """Some orders need the only pump."""
    jobs: list[str] = []
    for job in w.by_start:
        jobs += [job] * (not jobs or w.start[job] >= w.end[jobs[-1]] + 3)
    lengths = [w.end[job] - w.start[job] for job in jobs]
    w.model.add(
        lambda v: cp.NoOverlap(
            [v.start_of(job) for job in jobs], lengths, [v.completion_of(job) for job in jobs]
        )
    )


def fair_shares(w: Planted) -> None:
    """No station works for much longer than another, and a patient's orders are made at one."""
    work = {job: w.end[job] - w.start[job] for job in w.start}
    most = max(sum(work[job] for job in work if w.station[job] == s) for s in (1, 2, 3))
    w.model.add(
        lambda v: [
            [sum(work[j] * (v.station_of(j) == s) for j in work) <= most for s in (1, 2, 3)],
            [v.station_of(g[0]) == v.station_of(g[1]) for g in w.groups],
        ]
    )


RULES = {
    **dict.fromkeys((fragile, few_colours, not_next, escort, per_shift), planted.vials),
    **dict.fromkeys((cooling, within_a_shift, balanced, on_top), planted.vials),
    **dict.fromkeys((rest_the_oven, second_firing), planted.oven),
    **dict.fromkeys((cleaning, one_pump, fair_shares), planted.day),
}
