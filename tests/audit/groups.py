"""Fragments for vials and batches, each beside its meaning in plain Python."""

import itertools
from collections import Counter

import cpsched as cs


def any_rule(rng, ids, horizon):
    """A fragment, and a test of each job's group, start and end that says the same."""
    a, b, c = rng.sample(ids, 3)
    time, place, most = horizon * rng.randint(2, 8) // 10, rng.randrange(3), rng.randint(1, 3)

    def group_of(v, job):
        return v.vial_of(job) if isinstance(v, cs.VialVariables) else v.batch_of(job)

    fragment, meaning = rng.choice(
        [
            (cs.keep_apart(a, b, c), lambda g, s, e: len({g[a], g[b], g[c]}) == 3),
            (cs.keep_together(a, b), lambda g, s, e: g[a] == g[b]),
            (cs.at_most_jobs(most), lambda g, s, e: max(Counter(g.values()).values()) <= most),
            (cs.pin(a, place), lambda g, s, e: g[a] == place),
            (cs.finish_by(a, time), lambda g, s, e: e[a] <= time),
            (cs.precedence(a, b), lambda g, s, e: e[a] <= s[b]),
            (lambda v: group_of(v, a) < group_of(v, b), lambda g, s, e: g[a] < g[b]),
            (lambda v: v.start_of(a) >= time, lambda g, s, e: s[a] >= time),
        ]
    )  # fmt: skip
    if rng.random() < 0.6:
        return fragment, meaning
    return (  # inside another, a ready-made fragment is no longer known for what it is
        lambda v: [fragment(v), group_of(v, b) != group_of(v, c)],
        lambda g, s, e: meaning(g, s, e) and g[b] != g[c],
    )


def attributes(problem, groups):
    """Each job's group, start and end."""
    group = {job: k for k, jobs in enumerate(groups) for job in jobs}
    if isinstance(problem, cs.BatchProblem):
        ends = [0, *itertools.accumulate(max(problem.job(j).duration for j in g) for g in groups)]
        return group, *({job: ends[k + shift] for job, k in group.items()} for shift in (0, 1))
    end = dict(zip(group, itertools.accumulate(problem.job(job).duration for job in group)))
    return group, {job: end[job] - problem.job(job).duration for job in end}, end
