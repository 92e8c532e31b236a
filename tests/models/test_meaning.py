"""What a user writes means what it says, or is refused with the way to write it."""

import copy
import pickle
import threading
from decimal import Decimal

import brute
import cpmpy as cp
import numpy as np
import pandas as pd
import pytest

import cpsched as cs

pytestmark = pytest.mark.filterwarnings("error::cpsched.FragmentWarning")


def bins(*sizes):
    return cs.VialModel(cs.PackingProblem([(j, [s]) for j, s in zip("abcdef", sizes)], [10]))


def solved(model, *fragments, method="exact", **options):
    model = model.copy()
    for fragment in fragments:
        model.add(fragment)
    result = cs.solve(model, method=method, workers=1, time_limit=60, **options)
    assert result.solution is None or cs.check(model, result) == []
    return result


def outcome(*args, **options):
    result = solved(*args, **options)
    return result.objective if result.status == "optimal" else result.status


def day(*dues, **options):
    orders = [cs.Order(job, "D", 3, 2, 0, due) for job, due in zip("abc", dues)]
    return cs.PharmacyProblem(orders, [cs.Drug("D", 6, [cs.VialSize(9, 1)])], **options)


def test_a_fragment_is_called_once_a_solve():
    calls = []

    def counted(v):
        calls.append(v)
        return v.completion_of("J5") <= v.start_of("J3")

    solved_by = cs.VialModel(cs.generate_vials(12, kind=6, eta=1.5, seed=1))
    solved_by.add(counted)
    assert cs.solve(solved_by, method="lns", max_iterations=5, workers=1, time_limit=60).solution
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("fragment", "vials"),
    [
        (lambda v: [v.load_of(k) / 10 <= 0.6 for k in v.vials], 2),
        (lambda v: [v.load_of(k) / 10 <= 0.2 * 3 for k in v.vials], 2),
        (lambda v: [v.load_of(k) / 3 < 2 for k in v.vials], 3),
        (lambda v: [1 / 3 * v.load_of(k) <= 2 for k in v.vials], 2),
        (lambda v: cp.sum(np.array([0.75, 0.75, 1.25]) * v.assigned[:, 0]) <= 1, 2),
        (lambda v: (np.array([0.75, 0.75, 1.25]) * v.assigned.T).sum(axis=1) <= 1.25, 3),
        (lambda v: v.load_of(0) <= 32.3 - 29.3, 2),
        (lambda v: cp.IfThenElse(v.is_scheduled("a"), v.vial_of("a") == 1, False), 2),
        (lambda v: cp.Table([v.vial_of("a"), v.vial_of("b")], pd.DataFrame([[1, 0]])), 2),
        (lambda v: sum(v.assigned[j % 3, 0] * (1 + j % 2) for j in range(24)) <= 12, 2),
        (lambda v: v.load_of(0) <= 3.141592653589793, 2),
        (lambda v: (v.vial_of("a") - v.vial_of("b")) % 3 == 2, 2),
        (lambda v: [(0 - v.vial_of("a")) // 2 == -1, v.vial_of("a") < 2], 2),
        (lambda v: cp.InDomain(v.load_of(0), {9.5, 3}), 2),
        (lambda v: cp.Table([v.load_of(0) / 2, v.vials_opened], [[1.5, 3], [4, 1]]), 3),
        (lambda v: cp.Element([0.5, 1.5], v.vials_opened) >= 1, 1),
        (lambda v: ~(cp.Element([5, 5], v.vials_opened) == 5), 2),
        (lambda v: v.load_of(0) // v.count_of(1) == 6, 2),
    ],
)
def test_arithmetic_is_exact(fragment, vials, backend):
    assert outcome(bins(3, 3, 3), fragment, backend=backend) == vials


@pytest.mark.parametrize(
    ("objective", "least"),
    [
        (lambda v: 1.25 * v.vials_opened - v.count_of(0) / 4, Decimal("0.5")),
        (lambda v: v.load_of(0) / 9, Decimal(1) / 3),
        (lambda v: cp.max([v.load_of(0) * 0.5, 1.75]), Decimal("1.75")),
        (lambda v: v.vials_opened > 1.5, 0),
        (lambda v: 7.5, Decimal("7.5")),
    ],
)
def test_objectives_are_exact(objective, least):
    model = bins(3, 3, 3)
    model.minimize(objective)
    assert outcome(model) == least


@pytest.mark.parametrize(
    ("fragment", "way"),
    [
        (lambda v: v.vial_of("a") in (1, 2), "InDomain"),
        (lambda v: v.vial_of("a") not in {0}, "InDomain"),
        (lambda v: v.vial_of("a") + 1 in frozenset([1, 2]), "InDomain"),
        (lambda v: v.vial_of("a") in range(2), "InDomain"),
        (lambda v: v.vial_of("a") == 1 or v.vial_of("b") == 1, "write &"),
        (lambda v: v.vial_of("a") == 1 and v.vial_of("b") == 1, "write &"),
        (lambda v: 0 < v.vial_of("a") < 2, "a <= x <= b"),
        (lambda v: any(v.vial_of(job) == 1 for job in "ab"), "CPMpy's own"),
        (lambda v: v.load_of(0) / v.count_of(0) <= 3, "multiply both sides"),
        (lambda v: [4, 5][v.vial_of("a")] == 5, "cp.Element"),
        (lambda v: cp.InDomain(v.vial_of("a"), [v.vial_of("b"), 3]), "cp.any"),
        (lambda v: v.load_of(v.vial_of("a")) <= 5, "cp.Element"),
        (lambda v: cp.Circuit(v.load_of(0) / 2, v.load_of(1)), "whole numbers"),
    ],
)
def test_what_python_would_misread_is_refused(fragment, way):
    model = bins(3, 3, 3)
    model.add(fragment, "mine")
    with pytest.raises(cs.InputError, match=f'fragment "mine".*{way}'):
        cs.solve(model)


def test_a_set_of_variables_is_warned_of():
    with pytest.warns(cs.FragmentWarning, match="goes by its name.*NValue"):
        solved(bins(3, 3), lambda v: len({v.vial_of(job) for job in "ab"}) == 2)


def test_cpmpy_is_as_it_was_on_other_threads_and_afterwards():
    x, seen = cp.intvar(0, 9, name="x"), []

    def fragment(v):
        other = threading.Thread(target=lambda: seen.append((bool(x == x), (x // 2).name)))
        other.start()
        other.join()
        return {v.opened[0]: 2 * x}[v.opened[0]] == v.vials_opened

    before = dict(vars(type(x == x)))
    assert outcome(bins(3, 3), fragment) == 2
    assert set(seen) == {(True, "div")} and dict(vars(type(x == x))) == before


def test_ticks_are_whole_steps():
    model = cs.VialModel(cs.VialProblem([("a", 0.5, 1), ("b", 0.25, 1)], 1, 9))
    result = solved(model, lambda v: (v.completion_of("a") - v.start_of("b")).ticks == 3)
    assert result.solution.vials == [["b", "a"]]


@pytest.mark.parametrize("name", ["x", "opened", "broken", "own", "guard"])
def test_own_variables_meet_none_of_the_models(name):
    def fragment(v):
        own, flat = cp.boolvar(shape=(2, 2), name=name), cp.boolvar(shape=2, name=name)
        return [~own, ~flat, v.vial_of("a") > v.vial_of("b")]

    assert outcome(bins(3, 3), fragment) == 2


def test_one_name_is_one_variable_if_its_range_is_the_same():
    model = bins(3, 4)
    model.add(lambda v: [cp.intvar(0, 9, name="peak") >= v.load_of(k) for k in v.vials])
    model.minimize(lambda v: cp.intvar(0, 30, name="peak"))
    assert outcome(model) == 4
    model.minimize(None)
    model.add(lambda v: cp.intvar(0, 2, name="peak") == 1)
    with pytest.warns(cs.FragmentWarning, match='"peak" has been made before'):
        assert outcome(model) == 1


def test_a_variable_made_outside_is_shared_and_keeps_its_value():
    peak, model = cp.intvar(0, 9), bins(3, 4)
    model.add(lambda v: [peak >= v.load_of(k) for k in v.vials])
    model.minimize(lambda v: peak)
    plain, v = model.to_cpmpy()
    assert plain.solve() and peak.value() == outcome(model) == 4
    assert len(v.solution().vials) == 2


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_starts_become_as_fine_as_a_fragment_needs(method):
    between = lambda v: [v.start_of("a") > 0.25, v.start_of("a") < 0.5]  # noqa: E731
    result = solved(cs.PharmacyModel(day(9)), between, method=method)
    assert 0.25 < result.solution.jobs[0].start < 0.5
    slot = cs.OtifModel(cs.OtifProblem([(job, 0, 5, 2, 0) for job in "ab"], 5))
    gap = lambda v: [v.start_of("a") >= 0.75, v.start_of("b") >= v.completion_of("a") + 0.25]  # noqa: E731
    assert brute.counts_of(solved(slot, gap, method=method)) == [(2, 2)]


def test_times_that_no_steps_have_get_a_plan_and_no_false_proof():
    model = cs.PharmacyModel(day(9))
    model.minimize(lambda v: v.start_of("a"))
    result = solved(model, lambda v: v.start_of("a") >= 1 / 3)
    assert (result.status, result.objective) == ("feasible", Decimal("0.34"))
    assert outcome(model, lambda v: v.start_of("a") == 0.00001) == "unknown"
    model.minimize(lambda v: (v.start_of("a") - 1.5) ** 2)
    assert (solved(model).status, solved(model).objective) == ("feasible", 0)


def test_a_windows_fragment_holds_for_the_numbers_of_the_new_plan():
    class Once:
        name = "once"

        def run(self, search):
            window = cs.Window("abcd", fragment=lambda v: v.vial_of("d") == 3)
            found.append(search.solve_window(cs.VialSolution("abcd"), window, 9)[0])

    found, model = [], bins(2, 2, 2, 2)
    model.minimize(lambda v: v.vials_opened)
    cs.solve(model, method=Once())
    assert found[0].vials[3] == ["d"]


def test_an_infeasibility_between_steps_says_so():
    result = solved(cs.PharmacyModel(day(9)), lambda v: [v.start_of("a") > 0, v.start_of("a") < 1])
    assert "Starts lie on steps" in result.explanation


def test_a_plan_between_steps_is_judged_as_it_is():
    model = cs.PharmacyModel(day(9))
    model.add(lambda v: v.start_of("a") <= 1, "early")
    work = cs.Preparation("a", 1, Decimal("1.5"), [cs.Draw("V", 3)])
    plan = cs.PharmacySolution([cs.Vial("V", "D", 9)], [work])
    assert cs.check(model, plan) == ['fragment "early" is broken on job "a"']


@pytest.mark.parametrize(("apart", "cost"), [(True, 1), (False, 0)])
def test_started_orders_keep_their_vials(apart, cost):
    first = day(2, 9)
    again = cs.PharmacyModel(first.replan(cs.solve(first).solution, now=1))
    assert outcome(again, lambda v: v.share_a_vial("a", "b") != apart) == cost


def test_vials_that_differ_by_number_are_told_of_gaps():
    result = solved(bins(6, 6), lambda v: v.load_of(0) <= 5)
    assert result.status == "infeasible" and "no gaps" in result.explanation
    model = bins(6, 6, 1)
    model.minimize(lambda v: cp.sum(v.opened * [5, 9, 1]))
    assert "no gaps" in solved(model).explanation
    assert solved(bins(6, 6), lambda v: [v.load_of(k) <= 7 for k in v.vials]).explanation is None


def test_functions_made_in_a_loop_are_warned_of():
    added, listed, one = bins(1, 1, 1), bins(1, 1, 1), bins(1, 1, 1)
    for job in "bc":
        added.add(lambda v: v.vial_of("a") != v.vial_of(job))  # noqa: B023
        if job == "b":
            one.minimize(lambda v: v.vial_of(job))  # noqa: B023
    for fragment in [lambda v: v.vial_of(job) > 0 for job in "bc"]:  # noqa: B023
        listed.add(fragment)
    again, together = bins(1, 1, 1), bins(1, 1, 1)
    helper = lambda v: v.vial_of(job) > 0  # noqa: E731
    for job in "bc":  # noqa: B007
        again.add(helper)
    parts = [lambda v: v.vial_of(job) > 0 for job in "bc"]  # noqa: B023
    together.add(lambda v: [part(v) for part in parts])
    for model in (added, listed, one, again, together):
        with pytest.warns(cs.FragmentWarning, match='last value of "job".*job=job'):
            cs.solve(model)


def test_binding_late_on_purpose_is_left_alone():
    model, found = bins(3, 3, 3), []
    model.add(lambda v: [v.load_of(k) <= room for k in v.vials])
    for job in "ab":
        model.add(lambda v, job=job: v.vial_of(job) <= room)
    for room in (9, 6, 3):
        model.minimize(lambda v: v.vials_opened + 0 * room)  # noqa: B023
        found.append(outcome(model))
    assert found == [1, 2, 3]


READY = [
    cs.keep_apart("J1", "J2"),
    cs.keep_together("J3", "J4"),
    cs.at_most_jobs(2),
    cs.pin("J1", 1),
    cs.finish_by("J6", 9),
    cs.precedence("J2", "J1"),
]


def test_a_model_with_every_ready_made_fragment_can_be_pickled():
    model = cs.VialModel(brute.six_jobs(None))
    for fragment in READY:
        model.add(fragment)
    best = outcome(model)
    assert outcome(pickle.loads(pickle.dumps(model))) == outcome(copy.deepcopy(model)) == best == 3


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", ["vials", "batch", "pharmacy", "otif"])
def test_copies_of_the_built_in_fragments_mean_the_same(family, seed):
    model = {
        "vials": lambda: cs.VialModel(brute.vial_problem(seed, 5)),
        "batch": lambda: cs.BatchModel(brute.batch_problem(seed, 5), "cp"),
        "pharmacy": lambda: cs.PharmacyModel(brute.pharmacy_problem(seed)),
        "otif": lambda: cs.OtifModel(brute.otif_problem(seed, 4)),
    }[family]()
    before = solved(model)
    for name, fragment in list(model.fragments.items()):
        if name != "assignment":
            model.remove(name)
        model.add(lambda v, fragment=fragment: fragment(v), f"my {name}")
    after = solved(model)
    assert after.objective == before.objective
    assert after.solution is None or cs.check(model.problem, after.solution) == []
    assert family != "otif" or brute.counts_of(after) == brute.counts_of(before)


def test_a_margin_on_lifetime_and_volume():
    model = cs.PharmacyModel(day(9, 9, 9))
    assert outcome(model) == 1
    assert outcome(model, lambda v: [v.left_of(order) >= 0.5 for order in v.waiting]) == 2
    assert outcome(model, lambda v: [v.completion_of(o) + 3 <= v.expiry_of(o) for o in "abc"]) == 3
