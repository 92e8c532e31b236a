"""Users' fragments: nothing that they make optimal is cut off, and no method drops one."""

import dataclasses
from decimal import Decimal

import brute
import cpmpy as cp
import networkx as nx
import pytest

import cpsched as cs


def place(groups, job):
    return next(k for k, group in enumerate(groups) if job in group)


# A fragment, and the same rule on a list of groups and each job's start and end.
RULES = {
    "apart": (
        cs.keep_apart("J0", "J1", "J2"),
        lambda g, s, e: len({place(g, f"J{k}") for k in range(3)}) == 3,
    ),
    "together": (cs.keep_together("J0", "J4"), lambda g, s, e: place(g, "J0") == place(g, "J4")),
    "most": (cs.at_most_jobs(2), lambda g, s, e: max(map(len, g)) <= 2),
    "deadline": (cs.finish_by("J3", 9), lambda g, s, e: e["J3"] <= 9),
    "precedence": (cs.precedence("J4", "J1"), lambda g, s, e: e["J4"] <= s["J1"]),
    "pin": (cs.pin("J2", 2), lambda g, s, e: place(g, "J2") == 2),
    "late start": (lambda v: v.start_of("J0") >= 8, lambda g, s, e: s["J0"] >= 8),
    "pairs": (
        lambda v: [v.opened[k].implies(v.count_of(k) > 1.5) for k in range(len(v.opened))],
        lambda g, s, e: min(map(len, g)) >= 2,
    ),
    "none empty": (lambda v: [v.count_of(k) >= 1 for k in v.groups], lambda g, s, e: len(g) == 5),
    "times, in a loop": (
        lambda v: [
            (v.group_of("J2") == k).implies(v.completion_of("J3") <= v.start_of("J2"))
            for k in v.groups[1:]
        ],
        lambda g, s, e: place(g, "J2") == 0 or e["J3"] <= s["J2"],
    ),
    "matrix": (
        lambda v: [cp.sum(v.assigned[:3, k]) <= 1 for k in range(v.assigned.shape[1])],
        lambda g, s, e: len({place(g, f"J{k}") for k in range(3)}) == 3,
    ),
    "short first": (lambda v: v.duration_of(0) <= 6, lambda g, s, e: max(map(e.get, g[0])) <= 6),
    "first count": (lambda v: v.count_of(0) == 1, lambda g, s, e: len(g[0]) == 1),
}


def vial_optimum(problem, holds):
    values = []
    for plan in map(cs.VialSolution, brute.sequences([job.id for job in problem.jobs])):
        ends = problem.completions(plan)
        starts = {job: end - problem.job(job).duration for job, end in ends.items()}
        if holds(plan.vials, starts, ends) and brute.valid(problem, plan):
            values.append(len(plan.vials))
    return min(values, default=None)


def batch_optimum(problem, holds):
    values = []
    for plan in map(cs.BatchSolution, brute.sequences([job.id for job in problem.jobs])):
        times = [0, *problem.ends(plan)]
        starts, ends = (
            {j: times[k + d] for k, b in enumerate(plan.batches) for j in b} for d in (0, 1)
        )
        if holds(plan.batches, starts, ends) and brute.valid(problem, plan):
            values.append(problem.objective_of(plan))
    return min(values, default=None)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("family", ["vials", "batch"])
def test_the_optimum_under_a_fragment(family, rule, seed):
    fragment, holds = RULES[rule]
    if family == "vials":
        model = cs.VialModel(brute.vial_problem(seed, 5))
        best = vial_optimum(model.problem, holds)
    else:
        model = cs.BatchModel(
            brute.batch_problem(seed, 5), ["default", "mip", "cp", "default"][seed]
        )
        best = batch_optimum(model.problem, holds)
    model.add(fragment)
    for method in ("exact", "auto"):
        result = cs.solve(model, method=method, time_limit=120)
        assert (result.status, result.objective) == (
            "infeasible" if best is None else "optimal",
            best,
        )


@pytest.mark.parametrize("method", ["auto", "exact", "lns", "rbs", "rbs-mh"])
def test_every_method_honours_bare_lambdas(method):
    problem = cs.generate_vials(12, kind=6, eta=1.5, seed=1)
    model = cs.VialModel(problem)
    model.add(lambda v: v.vial_of("J1") + 2 == v.vial_of("J2"))
    model.add(lambda v: v.completion_of("J5") <= v.start_of("J3"))
    result = cs.solve(model, method=method, max_iterations=30, workers=1, time_limit=120)
    vials, ends = result.solution.vials, problem.completions(result.solution)
    assert place(vials, "J1") + 2 == place(vials, "J2")
    assert ends["J5"] < ends["J3"]


@pytest.mark.parametrize("method", ["edd", "descent"])
def test_a_fixed_recipe_refuses_by_name(method):
    model = cs.VialModel(brute.six_jobs())
    model.add(cs.keep_apart("J1", "J3"), "allergy")
    with pytest.raises(cs.InputError, match='"allergy"'):
        cs.solve(model, method=method)


def test_removing_and_replacing_built_in_rules():
    model = cs.VialModel(brute.six_jobs(4))
    model.remove("lateness")
    assert cs.solve(model, time_limit=60).objective == 2
    model.remove("lifetime")
    model.replace("volume", lambda v: [v.load_of(k) <= 6 for k in v.vials])
    result = cs.solve(model, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 3)


def test_an_objective_of_ones_own():
    model = cs.VialModel(brute.six_jobs(None))
    model.minimize(lambda v: cp.sum(v.completion_of(f"J{k}") for k in range(1, 7)))
    result = cs.solve(model, time_limit=120)
    assert (result.status, result.objective) == ("optimal", 1 + 4 + 7 + 11 + 15 + 20)


def test_fewest_batches():
    model = cs.BatchModel(cs.BatchProblem([("a", 9, 5, 99), ("b", 1, 5, 1), ("c", 1, 6, 1)], 10))
    model.minimize(lambda v: 1_000 * v.batches_used + v.max_lateness)
    result = cs.solve(model, time_limit=120)
    assert (result.status, result.objective) == ("optimal", 2_009)


def test_an_objective_over_every_vial():
    model = cs.VialModel(brute.six_jobs(None))
    model.minimize(lambda v: cp.sum(10 - v.load_of(k) for k in v.vials) + v.vials_opened)
    result = cs.solve(model, time_limit=120)
    assert (result.status, result.objective) == ("optimal", 60 - 16 + 2)


def test_the_plain_model_can_be_taken_away():
    plain, v = cs.VialModel(brute.six_jobs(None)).to_cpmpy()
    plain += v.start_of("J6") == 0
    plain += v.vial_of("J6") == v.vial_of("J1")
    assert plain.solve("ortools", num_workers=1)
    assert v.solution().vials[0][0] == "J6"
    assert "J1" in v.solution().vials[0]


def test_fragments_speak_in_the_users_units():
    jobs = [cs.Job("a", 0.5, 0.1), cs.Job("b", 0.25, 0.2), cs.Job("c", 0.25, 0.3)]
    model = cs.VialModel(cs.VialProblem(jobs, 1, 0.6))
    model.add(
        lambda v: [v.start_of("a") == 0.25, v.load_of(0) == Decimal("0.3"), v.vial_of("c") == 1]
    )
    assert cs.solve(model, time_limit=60).solution.vials == [["b", "a"], ["c"]]


def test_a_graphs_cliques_give_the_bound():
    model = cs.VialModel(brute.six_jobs(None))
    model.add(cs.keep_apart(nx.complete_graph(["J1", "J2", "J5", "J6"])))
    assert cs.solve(model, method="lns", max_iterations=0).bound == 4


def test_a_fragment_may_bring_its_own_variables():
    def even(v):
        return v.vial_of("J6") == 2 * cp.intvar(1, 3, name="half")

    model = cs.VialModel(brute.six_jobs())
    model.add(even)
    assert place(cs.solve(model, time_limit=60).solution.vials, "J6") == 2


@pytest.mark.parametrize(
    ("fragment", "said"),
    [
        (lambda v: v.vial_of("J9") == 0, 'no job "J9"'),
        (lambda v: 3, "not a constraint"),
        (lambda v: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_bad_fragment_is_named(fragment, said):
    model = cs.VialModel(brute.six_jobs())
    model.add(fragment, "mine")
    with pytest.raises(cs.InputError, match=f'fragment "mine".*{said}'):
        cs.solve(model)


def test_a_conflict_is_minimal():
    model = cs.VialModel(brute.six_jobs(None))
    model.add(cs.precedence("J1", "J2"), "first")
    model.add(cs.keep_apart("J4", "J5"), "innocent")
    model.add(lambda v: v.vial_of("J2") < v.vial_of("J1"), "second")
    result = cs.solve(model, time_limit=120)
    assert result.status == "infeasible"
    assert {part.fragment: set(part.jobs) for part in result.conflict} == {
        "first": {"J1", "J2"},
        "second": {"J1", "J2"},
    }
    assert "innocent" not in result.explanation


def test_jobs_tied_together_that_do_not_fit():
    model = cs.VialModel(brute.six_jobs(None))
    model.add(cs.keep_together("J6", "J2", "J3", "J4"), "tied")
    result = cs.solve(model)
    assert {part.fragment for part in result.conflict} <= {"tied", "lifetime", "volume"}
    assert len(result.conflict[0].jobs) == 3


@pytest.mark.parametrize("method", ["auto", "exact", "lns"])
def test_pharmacy_fragments(method):
    day = dataclasses.replace(cs.generate_pharmacy(8, drugs=2, stations=2, seed=1), max_lateness=60)
    model = cs.PharmacyModel(day)
    model.add(lambda v: [v.station_of("P001") == 2, v.station_of("P002") == 2])
    model.add(cs.precedence("P004", "P003"))
    model.add(lambda v: v.draws_of("P007") <= 2)
    model.add(lambda v: ~v.share_a_vial("P005", "P006"))
    result = cs.solve(model, method=method, max_iterations=12, workers=1, time_limit=120, gap=0.3)
    work = {each.id: each for each in result.solution.jobs}
    assert work["P001"].station == work["P002"].station == 2
    assert len(work["P007"].draws) <= 2
    assert work["P004"].start < work["P003"].start
    assert not {d.vial for d in work["P005"].draws} & {d.vial for d in work["P006"].draws}


@pytest.mark.parametrize("seed", range(10))
def test_otif_fragments(seed):
    model = cs.OtifModel(brute.otif_problem(seed))
    model.add(lambda v: v.is_full("J0") & ~v.is_scheduled("J1"))
    allowed = [
        s for s in brute.otif_selections(model.problem) if ("J0", True) in s and "J1" not in dict(s)
    ]
    result = cs.solve(model, time_limit=120)
    assert result.status == ("optimal" if allowed else "infeasible")
    assert not allowed or brute.counts_of(result) == brute.pareto(allowed)
