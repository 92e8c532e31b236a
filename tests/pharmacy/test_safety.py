"""A dose keeps until it is needed, lateness is not spent on cost, and no rule lapses in silence."""

import threading
from dataclasses import replace

import pytest

import cpsched as cs
from cpsched.search.pharmacy.toolkit import PharmacyToolkit

QUICK = {"workers": 1, "max_iterations": 30, "time_limit": 120}
METHODS = ["auto", "exact", "lns", "edd"]
A, B = cs.Drug("A", 480, [(100, 300)]), cs.Drug("B", 60, [(50, 120)])


def starts(result):
    return {work.id: work.start for work in result.solution.jobs}


@pytest.mark.parametrize("method", METHODS)
def test_a_dose_with_no_time_of_giving_keeps_until_it_is_due(method):
    orders = [cs.Order("early", "A", 50, 10, 0, 30), cs.Order("late", "A", 50, 10, 0, 360)]
    day = cs.PharmacyProblem(orders, [replace(A, stability=60)])
    assert 300 <= starts(cs.solve(day, method=method, **QUICK))["late"] <= 350
    stale = cs.solve(replace(day, drugs=[A]), method="edd").solution
    assert cs.check(day, stale) == ['order "late" starts before 300, and will not keep']


def hopeless(**changes):
    """One vial of B would do, if "first" were 40 late."""
    orders = [
        cs.Order("long", "A", 50, 100, 240, 250),
        cs.Order("first", "B", 25, 10, 0, 60),
        cs.Order("second", "B", 25, 10, 140, 180),
    ]
    return cs.PharmacyProblem(**{"jobs": orders, "drugs": [A, B], "max_lateness": "min"} | changes)


@pytest.mark.parametrize("method", METHODS)
def test_one_hopeless_order_makes_no_other_late(method):
    cheap = cs.solve(hopeless(max_lateness=90), **QUICK)
    assert (cheap.objective, len(hopeless().late_orders(cheap.solution))) == (420, 2)
    result = cs.solve(day := hopeless(), method=method, start=cheap, **QUICK)
    assert (result.objective, result.statistics["late_orders"]) == (540, {"long": 90})
    assert 'Late: "long" by 90.' in result.explanation
    if method != "edd":
        assert result.status == "optimal" and cs.examine(day, result).optimal


def test_a_late_order_is_no_later_than_it_has_to_be():
    long, first, second = hopeless().jobs
    result = cs.solve(hopeless(jobs=[long, replace(first, release=55), second]), **QUICK)
    assert (result.objective, result.statistics["late_orders"]) == (540, {"long": 90, "first": 5})


@pytest.mark.parametrize("others", [0, 30])
def test_short_stock_makes_late_only_the_orders_that_it_has_to(others):
    """With many orders the back end is not asked. Sharing a vial of C would save money."""
    c = replace(B, name="C")
    pair = [cs.Order("c1", "C", 25, 10, 400, 420), cs.Order("c2", "C", 25, 10, 480, 500)]
    rest = [cs.Order(f"o{k}", "A", 100, 5, 600, 900) for k in range(others)]
    drugs = [A, replace(B, vials=[(50, 120, 1)]), c]
    result = cs.solve(hopeless(jobs=[*hopeless().jobs, *pair, *rest], drugs=drugs), **QUICK)
    assert result.statistics["late_orders"] == {"long": 90, "first": 40}
    assert result.objective == 300 * (1 + others) + 120 * 3


def test_planning_again_under_min_keeps_the_vials_numbers():
    morning = cs.solve(day := hopeless(), **QUICK).solution
    noon = replace(day, jobs=[*day.jobs, cs.Order("new", "A", 100, 10, 100, 130)])
    vials = cs.solve(noon.replan(morning, 100), **QUICK).solution.vials
    assert set(morning.vials[1:]) < set(vials)


ORDER, OPEN = cs.Order("a", "A", 50, 10, 0, 60), cs.OpenVial("old", "A", 20, 99, 2)
KEEPS = [replace(A, stability=30)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"jobs": [replace(ORDER, given=90)]}, 'no dose stability for drug "A"'),
        ({"jobs": [replace(ORDER, given=40)], "drugs": KEEPS}, "comes before the due time"),
        ({"drugs": [replace(A, stability=5)], "max_lateness": 9}, "shorter than the preparation"),
        ({"drugs": KEEPS, "started": [cs.Preparation("a", 1, 0)]}, "has started too early"),
        ({"drugs": [replace(A, min_draw=5)], "split": False}, 'least draw of drug "A"'),
        ({"open_vials": [OPEN], "stations": 2}, 'any station may draw on open vial "old"'),
        ({"open_vials": [OPEN], "sharing": "station"}, 'open vial "old" does not exist'),
        ({"open_vials": [replace(OPEN, station=None)], "dropped": ["old"]}, "listed as dropped"),
        ({"outages": [cs.Outage(3, 0)]}, "there is no station 3"),
    ],
)
def test_a_rule_that_cannot_apply_gets_a_warning(changes, words):
    day = cs.PharmacyProblem(**{"jobs": [ORDER], "drugs": [A]} | changes)
    (caution,) = day.cautions()
    assert words in caution and f"Warning: {caution}" in cs.solve(day, method="edd").explanation


def test_rules_that_apply_get_none():
    assert list(cs.generate_pharmacy(40, working=True).cautions()) == []


@pytest.mark.parametrize("limit", [5, "min"])
def test_a_lateness_limit_without_due_dates(limit):
    result = cs.solve(cs.VialProblem([cs.Job("a", 1, 1)], 2, 2, limit))
    assert "no job has a due date" in result.explanation


def test_late_orders_are_named_though_the_search_is_not_waited_for(monkeypatch):
    returned = threading.Event()
    monkeypatch.setattr(PharmacyToolkit, "finish", lambda self: returned.wait(60))
    result = cs.solve(hopeless(), method="edd", time_limit=0, workers=1)
    returned.set()
    assert result.statistics["late_orders"] == {"long": 90}
    assert 'Late: "long" by 90' in result.explanation


@pytest.mark.parametrize("method", METHODS)
def test_planning_again_under_min_when_every_order_has_started(method):
    day = hopeless().replan(cs.solve(hopeless(), method="edd").solution, 500)
    for problem in (day, hopeless(jobs=[])):
        result = cs.solve(problem, method=method, **QUICK)
        assert (result.status, result.objective) == ("optimal", 0)
        assert cs.examine(problem, result).faults == ()
