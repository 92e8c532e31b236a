"""Trials of a lateness limit of "min": the delays come first, and then the cost."""

import dataclasses
import itertools
import math

import numpy as np

import cpsched as cs
from audit import common, working
from cpsched.certificates.pharmacy import least_delays
from cpsched.search.pharmacy import delays
from cpsched.search.pharmacy.bounds import cost_bound
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import by_priority

LOOSEST = 12  # a day that needs more lateness than this is passed over


def rushed(rng, count=3):
    """Some orders cannot be on time, and sharing a vial would make others late."""
    day = working.awkward(rng, count)
    jobs = [
        dataclasses.replace(job, due=job.due - rng.choice([0, 0, 2, 3, 6]), given=None)
        for job in day.jobs
    ]
    setups = rng.choice([None, None, 1]) if all(job.duration for job in jobs) else None
    return dataclasses.replace(day, jobs=jobs, max_lateness="min", setups=setups)


def delays_of(day, runs):
    lateness = [end - job.due for (_, end, _), job in zip(runs, day.jobs)]
    return max(lateness), sum(own > 0 for own in lateness), sum(max(0, own) for own in lateness)


def best_of(day):
    """The least delays of any valid plan, and the least cost of those; None if none is found."""
    for limit in range(-8, LOOSEST):
        within = dataclasses.replace(day, max_lateness=limit)
        ranked = sorted((delays_of(day, runs), runs) for runs in working.timetables(within))
        for own, group in itertools.groupby(ranked, key=lambda each: each[0]):
            if own[0] == limit:
                cost = working.cheapest(day, among=[runs for _, runs in group])
                if cost < math.inf:
                    return own, cost
    return None


def whole_solves(rng):
    day = rushed(rng, rng.choice([3, 3, 4]))
    method = rng.choice(["exact", "exact", "auto", "lns"])
    result = cs.solve(day, method=method, workers=1, max_iterations=200 if method == "exact" else 4)
    if (best := best_of(day)) is None:
        assert result.solution is None or day.lateness_of(result.solution) >= LOOSEST
        return
    common.result_holds(day, result, best[1])
    assert day.delays_of(result.solution) == best[0]
    assert method != "exact" or (result.status, result.objective) == ("optimal", best[1])
    findings = cs.examine(day, result)
    assert not findings.faults and (not findings.optimal or result.objective == best[1])


def bounds(rng):
    """From the delays of any valid plan, and so not only of the best."""
    day = rushed(rng)
    plan = cs.solve(day, method="edd").solution
    if plan is None or (best := best_of(day)) is None:
        return
    model = cs.PharmacyModel(day)
    assert least_delays(model) == delays.delays_in(delays.unavoidable(model.data)) <= best[0]
    limits = delays.limits_for_bounds(model.data, day.delays_of(plan))
    proofs = {d.name: cost_bound(model.data, d, limits) for d in model.data.drugs if d.jobs}
    certificate = {"kind": "drugs", "drugs": {k: own.certificate for k, own in proofs.items()}}
    result = cs.Result("", "feasible", None, None, plan, "", "", 0, 0.0, certificate=certificate)
    assert sum(own.bound for own in proofs.values()) <= cs.certified_bound(day, result) <= best[1]


def annealing(rng):
    """With no back end, it keeps the times valid and reaches the least delays."""
    day = rushed(rng, 4)
    jobs = [dataclasses.replace(job, duration=max(1, job.duration)) for job in day.jobs]
    day = dataclasses.replace(day, jobs=jobs, stations=[cs.Station()] * len(day.stations))
    data = cs.PharmacyModel(day).data
    state = Day(data, np.random.default_rng(0))
    state.line_up(*by_priority(data, data.due.tolist()))
    for limit in itertools.count(-8):
        if tables := list(working.timetables(dataclasses.replace(day, max_lateness=limit))):
            break
    state.set_limit(limit)
    if state.settle(20_000) == 0:
        list(itertools.islice(delays.hurried(state), 25))
        runs = tuple(zip(state.starts, state.starts + data.duration, state.stations + 1))
        assert runs in tables
        assert delays_of(day, runs) == min(delays_of(day, own) for own in tables)


TRIALS = {whole_solves: 20, bounds: 60, annealing: 40}
