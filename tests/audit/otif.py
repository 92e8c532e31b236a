"""Trials of the on-time-in-full engines."""

import brute

import cpsched as cs
from audit import common


def awkward_model(rng, count, units):
    small = brute.otif_problem(rng.random(), count, inner=rng.random() < 0.6)
    time = common.magnitude(rng, units)
    jobs = [
        cs.OtifJob(job.id, *map(time, (job.release, job.due, job.first, job.second)))
        for job in small.jobs
    ]
    model = cs.OtifModel(cs.OtifProblem(jobs, time(small.horizon), time(small.slot_start)))
    without = common.without_some(rng, model, ["windows", "machine", "energy"])
    return model, brute.otif_selections(model.problem, without)


def _front_holds(model, result, selections):
    front = brute.pareto(selections)
    assert result.status != "infeasible" or not front
    assert result.status != "optimal" or brute.counts_of(result) == front
    assert result.solution is None or cs.check(model, result) == []


def labelling(rng):
    model, selections = awkward_model(rng, 5, common.UNITS)
    method = rng.choice(["labelling", "labelling", "edd"]) if model.plain else "auto"
    _front_holds(model, cs.solve(model, method=method, workers=1, max_iterations=99), selections)


def models(rng):
    backend = rng.choice(common.BACKENDS)
    small = backend != "ortools" or rng.random() < 0.6
    model, selections = awkward_model(rng, 4, [1] if small else common.UNITS)
    if rng.random() < 0.5:  # a rule with a variable of its own
        import cpmpy as cp

        model.add(lambda v: v.scheduled == 2 * cp.intvar(0, 2) + v.is_full("J0"))
        selections = [s for s in selections if len(s) % 2 == (("J0", True) in s)]
    method = rng.choice(["auto", "exact"])
    result = cs.solve(model, method=method, backend=backend, workers=1, max_iterations=99)
    _front_holds(model, result, selections)
    assert result.status == "optimal" or not small


TRIALS = {labelling: 150, models: 30}
