"""Sheets as people save them."""

import datetime as dt
import io
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from sheets import DRUGS, ORDERS, workbook

import cpsched as cs

CLEAN = "id,duration,consumption,due\n007,3,1.5,7\nZoé,4,1250,-2\n"
JOBS = cs.VialProblem([("007", 3, 1.5, 7), ("Zoé", 4, 1250, -2)], 10, 2000)


def jobs_in(path, **options):
    return cs.read(path, lifetime=10, volume=2000, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1250", "1.250"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace("1250", '"1,250"'),
        CLEAN.replace("1250", "1\u202f250").replace("-2", "−2"),
        CLEAN.replace("007", '="007"').replace("é", "e\u0301"),
        "Monday, ward 3\n\n,,,\n" + CLEAN.replace("\nZ", "\n\n,,\nZ"),
        " Job ID ,Processing Time (min),B [ml],Due_Date,Notes\n"
        "007,3,1.5,7,x\nZoé, 4 min,1250 mL,-2\n",
        "d,b,p,id\n7,1.5,3,007\n-2,1.25e3,4,Zoé\n",
        workbook(
            Jobs=[
                ["Title"],
                [],
                ["id", "p", "b", "d"],
                ["007", 3, 1.5, 7.0],
                ["Zoé", "4", 1250, -2],
            ]
        ),
    ],
)
def test_the_same_jobs_however_they_are_saved(file, content):
    assert jobs_in(file(content)) == JOBS


def test_another_code_page_is_asked_for(file):
    path = file(CLEAN.replace("Zoé", "Иванов").encode("cp1251"))
    with pytest.raises(cs.InputError, match=r"row 3.*--encoding"):
        jobs_in(path)
    assert jobs_in(path, encoding="cp1251").jobs[1].id == "Иванов"


def test_an_ambiguous_number_names_the_option_that_settles_it(file):
    path = file('id,duration,consumption\na,3,"1,250"\n')
    with pytest.raises(cs.InputError, match=r'row 2, column "consumption": "1,250".*--decimal'):
        jobs_in(path)
    assert [jobs_in(path, decimal=mark).jobs[0].consumption for mark in ".,"] == [
        1250,
        Decimal("1.25"),
    ]


def test_all_bad_rows_come_at_once(file):
    path = file("id,p,b\n\na,12o,1\nb,11,1\nb,1,\nc,1,2,5\n")
    with pytest.raises(cs.InputError) as caught:
        jobs_in(path)
    assert [
        line.removeprefix(f"{path}, ").split(" (in")[0] for line in str(caught.value).splitlines()
    ] == [
        'row 3, column "p": "12o" is not a number',
        'row 4, column "p": 11 is more than a vial\'s lifetime, 10',
        'row 5, column "b": the value is missing',
        'row 5, column "id": "b" is a duplicate; each job needs its own id',
        'row 6: more cells than the header has; is a "," inside a value?',
    ]


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("id,duration,consumtion", 'did you mean "consumtion"'),
        ("p,b,dua", 'did you mean "dua"'),
        ("p,b,b", "could both be"),
        ("x,y,z", "no header"),
    ],
)
def test_bad_headers(file, header, said):
    with pytest.raises(cs.InputError, match=said):
        jobs_in(file(f"{header}\n1,2,3\n"))


def test_other_families(file):
    batch = cs.read(
        file("s_j,p_j,d_j\n4,5,6\n1,2,3\n"), capacity=9, compatible=file("a,b\n1,2", "pairs.csv")
    )
    assert batch == cs.BatchProblem([("1", 5, 4, 6), ("2", 2, 1, 3)], 9, [("1", "2")])
    slot = cs.read(file("id,r,d,p,q\na,,30,3,4\n"), horizon="1h", slot_start=10)
    assert slot == cs.OtifProblem([("a", 10, 30, 3, 4)], 60, 10)
    with pytest.raises(cs.InputError, match="also needs --lifetime and --volume"):
        cs.read(file(CLEAN))


def test_a_clean_day(day):
    drug = cs.Drug("A", 480, [cs.VialSize(10, 99.9), cs.VialSize(40, 350)], "mg")
    assert day() == cs.PharmacyProblem(
        [("P1", "A", 12.5, 10, 0, 90), ("P2", "A", 20, 15, 0, 315)], [drug], 2, clock="08:00"
    )


@pytest.mark.parametrize(
    "cells",
    [
        ("10", "8:00 AM", "9:30am", "1:15 p.m."),
        ("0:10", "8h00", "9h30", "13:15:00"),
        ("600 s", "2026-03-04 08:00", "2026-03-04T09:30", "2026/03/04 13:15"),
        ("10 min", "13/04/2026 08:00", "13/04/2026 9:30 AM", "13.04.26 13:15"),
        ("10", "04-Mar-2026 8.00 am", "4 March 2026 09:30", "1.15pm"),
        ("10", "0", "90", "315"),
    ],
)
def test_the_same_times_however_they_are_written(day, cells):
    orders = "id,drug,dose,duration,release,due\nP1,A,12.5 mg,{},{},{}\nP2,A,20,15,,{}".format(
        *cells
    )
    assert day(orders).jobs == day().jobs


@pytest.mark.parametrize("lifetime", ["480", "8 hours", "8:00", "7h 60min", "8.0h"])
def test_lifetimes(day, lifetime):
    assert day(drugs=DRUGS.replace("8h", lifetime)) == day()


def test_a_workbook_with_real_time_cells_and_both_sheets(file, day):
    orders = [
        ["Order", "Drug", "Dose", "Duration", "Release", "Due"],
        ["P1", "A", 12.500000000000002, dt.time(0, 10), dt.time(8), dt.time(9, 30)],
        ["P2", "A", 20, 15, None, dt.time(13, 15)],
    ]
    drugs = [
        ["drug", "volume (mg)", "price", "lifetime"],
        ["A", 10, 99.9, dt.timedelta(hours=8)],
        ["A", 40, 350],
    ]
    assert (
        cs.read(file(workbook(Drugs=drugs, Orders=orders), "day.xlsx"), stations=2, start="8am")
        == day()
    )


@pytest.mark.parametrize(
    "title", ["Release date/time", "Not before (hh:mm)", "ReleaseTime", "available from"]
)
def test_names_for_the_release(day, title):
    orders = ORDERS.replace("08:00", "08:20").replace(
        "release,due", f"{title},Due dates,released by"
    )
    assert day(orders).jobs[0].release == 20


def test_merged_formula_and_date_cells(file):
    def read(merge=None, **cells):
        book = openpyxl.load_workbook(
            io.BytesIO(workbook(Orders=[row.split(",") for row in ORDERS.splitlines()]))
        )
        sheet = book["Orders"]
        for place, value in {
            "A1": "id",
            "B1": "drug",
            "C1": "dose",
            "D1": "p",
            "E1": "r",
            "F1": "d",
            "E2": "08:20",
            **cells,
        }.items():
            sheet[place] = value
        if merge:
            sheet.merge_cells(merge)
        book.save(path := file("", "day.xlsx"))
        return cs.read(path, drugs=file(DRUGS, "drugs.csv"), stations=1, start="08:00")

    assert [job.release for job in read("E2:E3").jobs] == [20, 20]
    with pytest.raises(cs.InputError, match=r"row 3.*formula"):
        read(E3="=E2")
    with pytest.raises(cs.InputError, match="needs a time of day"):
        read(F3=dt.date(2026, 3, 4))


def test_open_vials_are_never_inflated_or_revived(day, file):
    left = file("id,drug,amount,unit,expires\nV1,A,1.125,mg,07:00", "left.csv")
    orders = "id,drug,dose,duration,due\nP,A,5,5,23:00"
    found = day(orders, DRUGS.replace("99.90", "99"), start="20:00", decimal=",", open_vials=left)
    assert found.open_vials == (cs.OpenVial("V1", "A", Decimal("1.125"), -780),)


def test_times_and_options_come_onto_one_scale(file):
    def read(text, **options):
        problem = cs.read(file(text), **{"lifetime": "2h", "volume": 9, **options})
        return [job.duration for job in problem.jobs], problem.lifetime, problem.volume

    assert read("p,b\n45,1\n1h,1") == ([45, 60], 120, 9)
    assert read("p (h),b\n1,1") == ([1], 2, 9)
    assert read("p (h),b\n1,1", lifetime="80 min") == ([60], 80, 9)
    assert read("[Ward 3]\np,b\n1,1", volume="1.000", decimal=",") == ([1], 120, 1000)


def test_ambiguous_dates_and_nights(day):
    dated = ORDERS.replace("09:30", "03/04/2026 09:30")
    with pytest.raises(cs.InputError, match="--dates"):
        day(dated)
    assert [day(dated, dates=order).clock.start[:10] for order in ("dmy", "mdy")] == [
        "2026-04-03",
        "2026-03-04",
    ]
    night = ORDERS.replace("08:00", "23:00").replace("09:30", "01:00").replace("13:15", "02:00")
    assert day(night, start="22:00").jobs[0].due == 180
    assert day(ORDERS.replace("09:30", "09:30:20")).clock.unit == "s"


@pytest.mark.parametrize(
    ("orders", "drugs", "said"),
    [
        (ORDERS.replace("P2,A", "P2,Aa"), DRUGS, 'row 3, column "drug".*not a known drug'),
        (ORDERS.replace("(mg)", "(ml)"), DRUGS, 'in ml, but "A" is measured in mg'),
        (ORDERS.replace("12.5", "1 g"), DRUGS, "units g and mg disagree"),
        (ORDERS.replace("(mg)", "(mg/m2)"), DRUGS.replace(" (mg)", ""), "whole amount"),
        (ORDERS.replace("13:15", "13.15"), DRUGS, "bare number among clock times"),
        (ORDERS.replace("(mg)", "(mg per kg)"), DRUGS, "whole amount"),
        (ORDERS.replace("(mg)", "(grains)"), DRUGS, "in grains, but"),
        (ORDERS, DRUGS.replace("lifetime", "lifetime (weeks)"), "not a unit of time"),
        (
            ORDERS.replace(" (mg)", "").replace(",20,", ",1 g,"),
            DRUGS.replace(" (mg)", ""),
            "no unit",
        ),
        (ORDERS.replace(":", ""), DRUGS, '"0930" could be a clock time'),
        (ORDERS.replace(":", "."), DRUGS, '"13.15" could be a clock time'),
        (ORDERS.replace("08:00", "23:30"), DRUGS, "before the release"),
        (
            ORDERS.replace("08:", "2026-03-03 08:").replace("09:", "2026-03-04 09:"),
            DRUGS,
            "several dates",
        ),
        (ORDERS.replace("release", "relaese"), DRUGS, 'did you mean "relaese"'),
        (
            ORDERS.replace("due", "due,note").replace(":30", ':30,"urgent'),
            DRUGS,
            "row 2.*quote left open",
        ),
        (ORDERS.replace("12.5", "x").replace(",15,", ",9h,"), DRUGS, "(?s)row 2.*row 3.*lifetime"),
        (ORDERS + "Total,A,32.5,25,,13:15", DRUGS, "row of totals"),
        (ORDERS.replace("13:15", "13:75"), DRUGS, "not a time of day"),
        (
            ORDERS,
            DRUGS.replace("350,", "350,4h"),
            'drugs.csv, row 3, column "lifetime": it differs',
        ),
        (ORDERS, DRUGS.replace("99.90", "€99.90").replace("350", "$350"), "in usd"),
    ],
)
def test_bad_days(day, orders, drugs, said):
    with pytest.raises(cs.InputError, match=said):
        day(orders, drugs)


def test_a_workbook_that_unpacks_too_far(file, monkeypatch):
    monkeypatch.setattr("cpsched.io.workbooks.MOST_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10**7)
    with pytest.raises(cs.InputError, match="once unpacked"):
        jobs_in(file(content.getvalue(), "jobs.xlsx"))
