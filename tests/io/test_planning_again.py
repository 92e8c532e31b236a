"""Which order is which, and which vial, from one run to the next."""

import dataclasses
import datetime as dt

import pytest

import cpsched as cs

DRUGS = "drug,volume (mg),price,lifetime\nA,10,5,4h\nB,10,7,4h\n"
MORNING = (
    "Order No,drug,dose,duration,release,due\nR1,A,10,20,08:00,08:20\nR2,B,10,20,12:00,13:00\n"
)
URGENT = MORNING.replace("due\n", "due\nR9,A,10,20,10:00,10:30\n")


def solved(problem, **options):
    return cs.solve(problem, method="edd", **options)


def drawn(result):
    return {work.id: work.draws[0].vial for work in result.solution.jobs}


@pytest.mark.parametrize("started_from", [True, False])
def test_orders_and_vials_keep_their_names(day, started_from):
    morning = solved(day(MORNING, DRUGS))
    noon = day(URGENT, DRUGS).replan(morning, 120)
    result = solved(noon, start=morning if started_from else None)
    assert drawn(morning) == {"R1": "V1", "R2": "V2"}
    assert drawn(result) == {"R1": "V1", "R2": "V2", "R9": "V3"}
    assert cs.check(noon, result) == []


def test_a_cancelled_vials_number_is_not_given_to_another(day):
    noon = day(URGENT.rsplit("R2")[0], DRUGS).replan(solved(day(MORNING, DRUGS)), 120)
    assert drawn(solved(noon))["R9"] == "V3"


@pytest.mark.parametrize("method", ["edd", "auto", "exact", "lns"])
def test_a_started_order_may_not_change_even_two_plans_later(day, tmp_path, method):
    first = solved(day(MORNING, DRUGS))
    second = cs.solve(day(MORNING, DRUGS).replan(first, 60), method=method, time_limit=1)
    cs.write(second, tmp_path / "second.json")
    for previous in (first, cs.read_result(tmp_path / "second.json")):
        for change, said in (("R1,B,10", 'made from "A"'), ("R1,A,9", "not its dose")):
            with pytest.raises(cs.InputError, match=said):
                day(MORNING.replace("R1,A,10", change), DRUGS).replan(previous, 120)


def test_row_numbers_check_but_are_never_planned_by(day):
    by_row = solved(day(MORNING, DRUGS, ignore="Order No"))
    assert list(drawn(by_row)) == ["1", "2"]
    assert cs.check(day(MORNING, DRUGS), by_row) == []
    for ignore, name in ((None, "R1"), ("Order No", "2")):
        with pytest.warns(cs.ReadingWarning, match="recognised by drug and dose"):
            noon = day(URGENT, DRUGS, ignore=ignore).replan(by_row, 120)
        assert [work.id for work in noon.started] == [name]
        with pytest.raises(cs.InputError, match="several orders"):
            day(URGENT.replace("10:00", "08:00"), DRUGS, ignore=ignore).replan(by_row, 120)


def test_a_station_can_close_once_its_work_has_ended(day, tmp_path):
    both = day(MORNING + "R3,B,10,20,08:00,08:20\n", DRUGS)
    morning, one = solved(both), dataclasses.replace(both, stations=1)
    result = cs.solve(noon := one.replan(morning, 20))
    assert {work.id: work.station for work in result.solution.jobs}["R2"] == 1
    assert cs.certified_bound(noon, result) == result.objective == 7
    cs.write_report(noon, result, tmp_path / "day.html")
    with pytest.raises(cs.InputError, match="station 2 until 08:20"):
        one.replan(morning, 10)


def test_open_vials_cannot_outlast_their_drug(day, file):
    def read(expires, start="2026-03-05 08:00"):
        left = file(f"id,drug,amount,expires\nL1,a,4,{expires}", "left.csv")
        return day(MORNING, DRUGS, open_vials=left, start=start).open_vials[0].expires

    assert read("2026-03-05 12:00") == 240
    for late in ("2026-03-05 12:01", "2027-06-30 00:00", "15:00"):
        with pytest.raises(cs.InputError, match="keeps for 240 min"):
            read(late)
    with pytest.warns(cs.ReadingWarning, match="has no date"):
        assert read("11:00") == 180
    with pytest.warns(cs.ReadingWarning, match="taken to be today"):
        assert read(f"{dt.date.today() - dt.timedelta(2)} 11:00", "08:00") < 0


def test_a_twin_is_not_taken_for_a_started_order_whose_row_has_gone(day):
    header, late = "drug,dose,duration,release,due\n", "A,6,10,08:00,12:00\n"
    first = solved(day(header + "A,6,10,08:00,08:10\n" + late, DRUGS))
    with pytest.raises(cs.InputError, match="fewer orders of 6 A"):
        day(header + late, DRUGS).replan(first, 5)


def two_small_doses(*open_vials, lifetime=240):
    orders = [cs.Order("P1", "A", 4, 10, 0, 10), cs.Order("P2", "A", 4, 10, 180, 210)]
    drugs = [cs.Drug("A", lifetime, [cs.VialSize(10, 5)])]
    return cs.PharmacyProblem(orders, drugs, open_vials=[cs.OpenVial(*v) for v in open_vials])


def test_a_shorter_lifetime_reaches_a_vial_opened_two_plans_ago():
    second = solved(two_small_doses().replan(solved(two_small_doses()), 30))
    assert two_small_doses().replan(second, 50).open_vials == (cs.OpenVial("V1", "A", 6, 240),)
    short = two_small_doses(lifetime=60)
    assert short.replan(second, 50).open_vials == (cs.OpenVial("V1", "A", 6, 60),)
    assert short.replan(second, 90).open_vials == ()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["S1", "open-1"])
@pytest.mark.parametrize("amount", [9, 5])
def test_an_open_vial_may_be_given_as_it_was_or_as_it_is(name, amount):
    morning = two_small_doses((name, "A", 9, 240))
    first = solved(morning)
    for previous in (first, solved(morning.replan(first, 20))):
        noon = two_small_doses((name, "A", amount, 240)).replan(previous, 30)
        assert noon.open_vials == (cs.OpenVial(name, "A", 5, 240),)


@pytest.mark.parametrize(
    ("given", "left"), [((9, 60), (5, 60)), ((1, 240), (1, 240)), ((10, 300), (5, 240))]
)
def test_a_corrected_open_vial_counts_by_the_lower_figures(given, left):
    first = solved(two_small_doses(("S1", "A", 9, 240)))
    with pytest.warns(cs.ReadingWarning, match="not as the previous plan had it"):
        noon = two_small_doses(("S1", "A", *given)).replan(first, 30)
    assert noon.open_vials == (cs.OpenVial("S1", "A", *left),)


@pytest.mark.parametrize("amount", [9, 4])
def test_an_open_vial_known_by_its_row_is_not_counted_twice(amount):
    morning = two_small_doses(("open-1", "A", amount, 240))
    first = solved(morning)
    moved = two_small_doses(("open-1", "A", 1, 120), ("open-2", "A", amount, 240))
    for previous in (first, solved(morning.replan(first, 20))):
        with pytest.raises(cs.InputError, match="known only by its row"):
            moved.replan(previous, 30)
