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


def test_a_started_order_may_not_change_even_two_plans_later(day, tmp_path):
    first = solved(day(MORNING, DRUGS))
    cs.write(solved(day(MORNING, DRUGS).replan(first, 60)), tmp_path / "second.json")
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
