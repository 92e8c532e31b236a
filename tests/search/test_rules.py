"""How a user's fragments are taken, and what that does for a solve."""

import itertools
import random

import cpmpy as cp
import pytest
from audit.common import lone_search

import cpsched as cs
from cpsched.search.methods.lns import repair
from cpsched.search.vials.toolkit import VialToolkit


def packing(count, seed=0):
    rng = random.Random(seed)
    return cs.PackingProblem([cs.Item(str(j), [rng.randint(20, 60)]) for j in range(count)], [150])


def taken(model):
    model.minimize(lambda v: v.vials_opened + v.is_scheduled(model.problem.jobs[-1].id))
    result = cs.solve(model, workers=1, max_iterations=8)
    del result.statistics["fragments"]["objective"]
    return {name: row["taken_as"] for name, row in result.statistics["fragments"].items()}


def test_the_result_says_how_each_fragment_was_taken():
    model = cs.VialModel(packing(40))
    model.add(lambda v: [v.count_of(k) <= 3 for k in v.vials], "three")
    model.add(lambda v: abs(v.vial_of("0") - v.vial_of("1")) > 0, "apart")
    model.add(lambda v: v.vial_of("3") < v.vial_of("2"), "order")
    model.add(lambda v: v.vial_of("4") + v.vial_of("5") == v.vial_of("6") + 11, "odd")
    assert taken(model) == {
        "three": ["dimension"],
        "apart": ["conflicts"],
        "order": ["precedences", "interpreted"],
        "odd": ["interpreted"],
    }


def test_what_the_interpreter_lacks_goes_to_the_back_end():
    day = cs.generate_pharmacy(8)
    model, first, second = cs.PharmacyModel(day), day.jobs[0].id, day.jobs[1].id
    model.add(lambda v: v.left_of(first) >= 0, "spare")
    model.add(lambda v: v.start_of(second) > day.jobs[1].release + 9, "window")
    assert taken(model) == {"spare": ["back end"], "window": ["time windows"]}


def test_dense_conflicts_are_never_behind_first_fit():
    problem, rng = packing(150), random.Random(1)
    weight = {job.id: rng.random() for job in problem.jobs}
    pairs = {(a, b) for a, b in itertools.permutations(weight, 2) if weight[a] + weight[b] < 1}
    vials = []
    for job in sorted(problem.jobs, key=lambda job: weight[job.id]):
        fitting = (
            vial
            for vial in vials
            if sum(other.sizes[0] for other in [job, *vial]) <= 150
            and not any((job.id, other.id) in pairs for other in vial)
        )
        if (vial := next(fitting, None)) is None:
            vials.append(vial := [])
        vial.append(job)
    model = cs.VialModel(problem)
    model.add(cs.keep_apart(sorted(pairs)))
    assert cs.solve(model, workers=1, max_iterations=1).objective <= len(vials)


@pytest.mark.parametrize("make", [cs.generate_vials, cs.generate_batch])
def test_a_rule_with_variables_of_its_own_is_searched_without_a_back_end(make, monkeypatch):
    monkeypatch.setenv("CPSCHED_DEBUG", "1")
    monkeypatch.setattr("cpsched.search.running.scheduler.SECONDS_BEFORE_MODELS", 1e9)
    problem = make(40)
    model = (cs.VialModel if make is cs.generate_vials else cs.BatchModel)(problem)
    heat = [7 * j % 50 for j in range(40)]

    def alike(v):
        for k, setting in zip(v.groups, cp.intvar(0, 50, shape=40)):
            yield [v.assigned[j, k].implies(abs(setting - heat[j]) <= 8) for j in range(40)]

    model.add(alike)
    result = cs.solve(model, workers=1, max_iterations=20, time_limit=120)
    place = {job.id: j for j, job in enumerate(problem.jobs)}
    spreads = [[heat[place[job]] for job in group] for group in model.groups(result.solution)]
    assert max(max(each) - min(each) for each in spreads) <= 16 and len(spreads) < 35


def test_a_limit_below_the_bound_is_infeasible_with_a_certificate():
    model = cs.VialModel(packing(200))
    model.add(lambda v: v.vials_opened <= 40, "shelf")
    result = cs.solve(model)
    assert (result.status, result.proved_by) == ("infeasible", "certificate")
    assert [part.fragment for part in result.conflict] == ["shelf"]


def test_a_cycle_among_many_jobs_is_named():
    model = cs.VialModel(packing(200))
    model.add(lambda v: [v.vial_of("1") < v.vial_of("2"), v.vial_of("2") <= v.vial_of("3")], "a")
    model.add(lambda v: v.vial_of("3") <= v.vial_of("1"), "b")
    model.add(lambda v: v.vial_of("7") <= v.vial_of("8"), "harmless")
    assert [part.fragment for part in cs.solve(model, time_limit=60).conflict] == ["a", "b"]


def test_tracing_ends_with_the_time_limit():
    model = cs.VialModel(packing(10))
    model.add(lambda v: (v.vial_of("0") <= k + 9 for k in itertools.count()))
    assert cs.solve(model, time_limit=0.1).status == "unknown"


def test_repair_stops_when_its_share_of_time_is_up():
    model = cs.VialModel(packing(8))
    model.add(lambda v: v.load_of(0) + v.load_of(1) + v.vial_of("2") == 7)
    record, solver = lone_search(model)
    toolkit = VialToolkit(record, solver)
    toolkit.begin(None)
    toolkit.rule_steps = lambda *_: (slices.append(k) for k in itertools.count())
    slices = []
    assert not list(repair(toolkit, cs.Deadline(0)))
    assert slices == [0]
