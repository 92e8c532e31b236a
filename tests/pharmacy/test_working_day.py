"""A unit's rules: the checker, explanations, files and flags."""

import dataclasses
from decimal import Decimal

import pytest

import cpsched as cs
from cpsched.problems.pharmacy.usage import vial_lives

QUICK = {"workers": 1, "max_iterations": 30, "time_limit": 120}


def unit(**changes):
    drugs = [cs.Drug("A", 60, [(100, 10, 2)], "mg", 90, 10, 20), cs.Drug("B", 60, [(10, 1)], "mg")]
    jobs = [
        cs.Order("a", "A", 140, 10, 0, 50, 100),
        cs.Order("b", "A", 62, 10, 0, 50, accepted=[60]),
    ]
    stations = [
        cs.Station("left", [(0, 30), (40, 90)]),
        cs.Station("right"),
        cs.Station("oral", None, ["B"]),
    ]
    return cs.PharmacyProblem(
        **{"jobs": jobs, "drugs": drugs, "stations": stations, "sharing": "station"} | changes
    )


def plan(a=(1, 10, 100, 40), b=(1, 20, 60), third=False):
    draws = [cs.Draw("V1", a[2]), cs.Draw("V2", a[3])], [cs.Draw("V3" if third else "V2", b[2])]
    vials = [cs.Vial(f"V{k}", "A", 100) for k in range(1, 3 + third)]
    return cs.PharmacySolution(
        vials, [cs.Preparation(job, *at[:2], own) for job, at, own in zip("ab", (a, b), draws)]
    )


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ([], {}),
        (["sharing"], {"b": (2, 20, 60)}),
        (["opening_periods"], {"b": (1, 25, 60)}),
        (["allowed_drugs"] * 2, {"a": (3, 10, 100, 40), "b": (3, 20, 60)}),
        (["stability"], {"a": (1, 9, 100, 40)}),
        (["min_draw", "volume"], {"a": (1, 10, 131, 9)}),
        (["stock"], {"third": True}),
        (["accepted", "volume"], {"b": (1, 20, 61)}),
        (["assignment"], {"b": (1, 20, 59)}),
    ],
)
def test_the_checker_names_each_rule(rules, changes):
    assert [fault.rule for fault in unit().violations(plan(**changes))] == rules


def test_a_model_has_the_fragments_that_its_day_needs():
    usual = ["assignment", "volume", "lifetime", "stations", "lateness", "symmetry"]
    assert list(cs.PharmacyModel(cs.generate_pharmacy(5)).fragments) == usual
    assert list(cs.PharmacyModel(unit()).fragments)[6:] == [
        *(
            "sharing",
            "opening_periods",
            "allowed_drugs",
            "stability",
            "min_draw",
            "stock",
            "accepted",
        )
    ]


def two_orders(a=(), b=(), drug=(), **day):
    jobs = [cs.Order(name, "A", 5, 10, 0, 10) for name in "ab"]
    jobs = [dataclasses.replace(job, **dict(own)) for job, own in zip(jobs, (a, b))]
    drugs = [dataclasses.replace(cs.Drug("A", 60, [(10, 1)]), **dict(drug))]
    return cs.PharmacyProblem(jobs, drugs, **{"stations": 2} | day)


@pytest.mark.parametrize(
    ("day", "rules"),
    [
        (two_orders(drug={"vials": [(10, 1, 1)]}, sharing="station"), {"sharing", "stock"}),
        (two_orders(drug={"vials": [(4, 1, 2)]}), {"stock"}),
        (two_orders(drug={"vials": [(4, 1)], "min_draw": 3}), {"min_draw"}),
        (two_orders(stations=[cs.Station(), cs.Station(open=[(5, 99)])]), {"opening_periods"}),
        (two_orders(stations=[cs.Station(open=[(0, 15)])], max_lateness=None), {"opening_periods"}),
        (two_orders(stations=[cs.Station(), cs.Station(drugs=[])]), {"allowed_drugs"}),
        (two_orders(a={"given": 70}, drug={"stability": 60}), {"stability"}),
    ],
)
def test_an_explanation_names_the_rules_at_fault(day, rules):
    result = cs.solve(day, time_limit=60)
    assert result.status == "infeasible"
    assert {part.fragment for part in result.conflict} & {*day.unit_rules} == rules
    assert all(rule in result.explanation for rule in rules)


def test_an_accepted_amount_is_used_only_if_it_saves():
    jobs = [
        cs.Order("a", "A", 103, 5, 0, 50, accepted=[100]),
        cs.Order("b", "B", 93, 5, 0, 50, accepted=[90, 100]),
    ]
    day = cs.PharmacyProblem(jobs, [cs.Drug(name, 60, [(100, 9)]) for name in "AB"])
    for method in ("auto", "exact", "edd"):
        work = cs.solve(day, method=method).solution.jobs
        assert {each.id: sum(draw.amount for draw in each.draws) for each in work} == {
            "a": 100,
            "b": 93,
        }


@pytest.mark.parametrize("method", ["auto", "lns"])
def test_a_generated_week_is_planned_and_stored(method, tmp_path):
    week = cs.generate_pharmacy(120, working=True, days=5, stations=2, seed=1)
    result = cs.solve(week, method=method, **QUICK | {"max_iterations": 3})
    cs.write(week, tmp_path / "week.json")
    assert cs.read(tmp_path / "week.json") == week
    assert (
        cs.check(week, result) == [] and max(work.start for work in result.solution.jobs) > 4 * 1440
    )
    assert cs.certified_bound(week, result) == result.bound


def test_plans_of_equal_cost_are_tidy_and_a_vial_in_two_places_is_named():
    day = cs.generate_pharmacy(40, drugs=6, stations=3, seed=3)
    result = cs.solve(dataclasses.replace(day, max_lateness=None), **QUICK)
    assert sum(life.moves for life in vial_lives(day, result.solution)) == 0
    assert result.explanation is None
    assert '"V1" would be at two stations at once' in cs.solve(two_orders()).explanation
    sliver = two_orders(a={"dose": 101}, b={"due": 99}, drug={"vials": [(100, 1)]})
    assert min(d.amount for work in cs.solve(sliver).solution.jobs for d in work.draws) >= 5


ORDERS = """id,drug,dose (mg),duration (min),due,given,accepted (mg),known
a,A,140,10,08:50,09:40,,
b,A,62,10,08:50,,60; 65,08:05
"""
DRUGS = """drug,volume (mg),price,lifetime,stability,min draw (mg),concentration (mg/mL),stock
A,100,10,1h,90 min,10,20,2
B,10,1,1h,,,,
"""
STATIONS = """station,from,to,drugs
left,08:00,08:30,
left,08:40,09:30,
right,,,
oral,,,B
"""


def test_sheets_and_flags_give_the_same_day(file):
    a, b = unit().jobs
    expected = unit(jobs=[a, dataclasses.replace(b, accepted=[60, 65], known=5)], clock="08:00")
    files = {"drugs": file(DRUGS, "drugs.csv"), "stations": file(STATIONS, "stations.csv")}
    day = cs.read(file(ORDERS), **files, start="08:00", sharing="station")
    assert day == expected
    assert all(" is empty in row" in text for text in day.reading.warnings)

    def first(text, count):
        return "\n".join(",".join(line.split(",")[:count]) for line in text.splitlines())

    day = cs.read(
        file(first(ORDERS, 5)),
        drugs=file(first(DRUGS, 4), "drugs.csv"),
        stations=3,
        start="08:00",
        sharing="station",
        hours="1=08:00-08:30, 08:40-09:30",
        takes={3: ["B"]},
        stability="A=1h30",
        min_draw={"A": 10},
        concentration=["A=20 mg/mL"],
        stock="A:100=2",
        given="a=09:40",
        accepted=["b=60", "b=65 mg"],
    )
    assert day.drugs == expected.drugs and day.jobs[0] == a and day.jobs[1].accepted == (60, 65)
    assert day.stations == tuple(dataclasses.replace(s, name=None) for s in expected.stations)


def test_hours_repeat_daily_and_may_pass_midnight(file):
    orders = file("drug,dose,duration,due\nA,5,10,2026-03-06 02:00")
    given = {"drugs": file("drug,volume,price,lifetime\nA,9,1,1h", "d.csv"), "stations": 1}
    with pytest.warns(cs.ReadingWarning, match="through the night"):
        day = cs.read(orders, **given, start="2026-03-04 22:00", hours="22:00-06:00")
    assert day.stations[0].open == ((0, 480), (1440, 1920))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60; 65", "6", 'row 3, column "accepted \\(mg\\)": 6 is too far'),
        ("60; 65", "60 g", "it is in g"),
        ("20,2", "20,2.5", 'row 2, column "stock"'),
        ("oral,,,B", "oral,,,C", 'row 5, column "drugs": "C" is not a known drug'),
        (",stock", ",stock (mg)", "give the number of vials"),
        ("08:30,\nleft,08:40,09:30,", "08:30,A\nLeft,08:40,09:30,B", "the same drugs all day"),
        ("08:40,09:30", "08:40,", 'row 3, column "to": the value is missing'),
    ],
)
def test_a_bad_cell_is_named(file, old, new, message):
    orders, drugs, stations = (
        file(text.replace(old, new), f"{k}.csv") for k, text in enumerate((ORDERS, DRUGS, STATIONS))
    )
    with pytest.raises(cs.InputError, match=message):
        cs.read(orders, drugs=drugs, stations=stations, start="08:00")


def test_stability_alone_is_still_the_lifetime(file):
    drugs = file("drug,volume,price,stability,concentration\nA,100 mg,1,2h,100 mg/8 mL", "d.csv")
    (drug,) = cs.read(file("drug,dose,duration,due\nA,5,1,9"), drugs=drugs, stations=1).drugs
    assert (drug.lifetime, drug.stability, drug.concentration) == (120, None, Decimal("12.5"))


@pytest.fixture
def read(file):
    orders = file("id,drug,dose,duration,due\na,A,62,10,2026-03-05 23:00")
    drugs = file("drug,volume,price,lifetime\nA,100,1,1h\nB,9,1,1h", "d.csv")
    return lambda **flags: cs.read(
        orders, drugs=drugs, stations=1, start="2026-03-04 08:00", **flags
    )


@pytest.mark.parametrize(("clock", "after"), [("23:30", 30), ("01:00", 120)])
def test_a_dose_is_given_on_the_day_that_it_is_due(read, clock, after):
    (order,) = read(given=f"a={clock}").jobs
    assert order.given == order.due + after
    with pytest.warns(cs.ReadingWarning, match="before the dose is due"):
        read(given="a=22:00")


def test_repeated_flags_add_up_and_the_particular_wins(read):
    hours, takes = ["1=08:00-09:00", "1=10:00-11:00"], ["1=A", "1=B"]
    day = read(hours=hours, takes=takes, stability=["A=1h", "24h"])
    assert day.stations[0].open[:2] == ((0, 60), (120, 180)) and day.stations[0].drugs == ("A", "B")
    assert [drug.stability for drug in day.drugs] == [60, 1440]


@pytest.mark.parametrize("flags", [{"accepted": "a=6"}, {"hours": "8-16"}, {"stability": "8"}])
def test_a_slip_in_a_flag_is_refused(read, flags):
    with pytest.raises(cs.InputError, match=f"--{next(iter(flags))}"):
        read(**flags)


def test_planning_again_refuses_stations_that_have_moved(tmp_path):
    day = unit()
    cs.write(cs.solve(day), tmp_path / "plan.json")
    plan = cs.read_result(tmp_path / "plan.json").solution
    assert day.replan(plan, 5).now == 5
    for stations in (day.stations[::-1], day.stations[1:]):
        with pytest.raises(cs.InputError, match='station 1 was "left"'):
            dataclasses.replace(day, stations=stations).replan(plan, 5)
