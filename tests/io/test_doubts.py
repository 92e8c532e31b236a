"""What the reader does when it is unsure: it says so, and the user has the last word."""

import json
import re
import shlex

import pandas as pd
import pytest
from sheets import DRUGS, ORDERS, rows_of, with_column, workbook

import cpsched as cs


def refusal(read, *given, **options):
    with pytest.raises(cs.InputError) as caught:
        read(*given, **options)
    return str(caught.value)


def offered(message, option):
    """The values of this option, as the message gives them to paste."""
    return [shlex.split(v)[0] for v in re.findall(rf'--{option} ("[^"]*"|[\w.=:-]*\w)', message)]


def test_the_reading_names_all_that_was_taken_and_left_out(day, tmp_path):
    reading = day("Ward 3\n" + with_column("Ward", 7, 7) + "Page 1 of 1\n").reading
    assert str(reading).replace(f"{tmp_path}/", "").splitlines() == [
        'Read 2 rows of orders.csv: id = "id", drug = "drug", dose = "dose (mg)" in mg, duration = '
        '"duration" in min (assumed), due = "due" in clock time, release = "release" in clock '
        "time. Times count in min from 08:00.",
        '  Left out: column "Ward"; row 1 ("Ward 3"), above the header; row 5 ("Page 1 of 1"), '
        "a total or a footer.",
        'Read 2 rows of drugs.csv: drug = "drug", volume = "volume (mg)" in mg, price = "price", '
        'lifetime = "lifetime" in h.',
    ]


@pytest.mark.parametrize(
    "column",
    [
        ("Ward", "ICU", "7"),
        ("Patient", "Test A", "Test B"),
        ("Date of birth", "1961-02-03", "1970-12-30"),
        ("Sex", "M", "M"),
        ("Weight (kg)", 70, 81),
        ("Priority", "Routine", "Urgent"),
        ("Qty", 1, 1),
        ("Cancelled", "N", ""),
        ("Route", "IV", "SC"),
    ],
)
def test_a_harmless_column_is_only_named(day, column):
    problem = day(with_column(*column))
    assert (problem, problem.reading.warnings) == (day(), ())
    assert column[0] in str(problem.reading)


@pytest.mark.parametrize(
    "column",
    [
        ("Status", "Confirmed", "Cancelled"),
        ("Statut", "Validé", "Annulé"),
        ("Field 9", "ok", "ON HOLD"),
        ("Status", "Verified", "Dispensed"),
        ("Approved", "Y", ""),
        ("Storniert", "nein", "ja"),
        ("is_deleted", 0, 1),
        ("Hold reason", "", "bloods"),
        ("Made by", "", "XY"),
    ],
)
def test_rows_that_may_be_cancelled_need_the_users_word(day, column):
    message = refusal(day, with_column(*column))
    assert 'row 3 ("P2")' in message
    assert 'The columns are "id", "drug"' in message
    drop = offered(message, "drop") or [f"{column[0]}="]
    drop = [each if "=" in each else f"{each}=" for each in drop]
    assert [job.id for job in day(with_column(*column), drop=drop).jobs] == ["P1"]
    assert day(with_column(*column), ignore=offered(message, "ignore")) == day()


def test_a_saved_filter_does_not_let_a_new_status_through(day):
    orders = with_column("Status", "On hold", "Cancelled")
    assert "On hold" in refusal(day, orders, drop={"Status": "cancelled"})
    assert "no row has" in refusal(day, orders, keep={"Status": "Confirmed"})
    kept = day(orders, keep={"status": ["on hold"]})
    assert [job.id for job in kept.jobs] == ["P1"]
    assert 'row 3 ("P2"), where "status" is "Cancelled"' in str(kept.reading)


@pytest.mark.parametrize(
    ("column", "said"),
    [
        (("Qty", 3, 1), "a row counts once"),
        (("Frequency", "once", "q4h x2"), "a row counts once"),
        (("Banded (mg)", 12, 20), 'could both be "dose"'),
        (("AM/PM", "AM", "PM"), "own cell"),
        (("Day", "Wed", "Thu"), "holds dates or days"),
        (("Anzahl", 1, 2), "a row counts once"),
        (("Total dose (mg)", 350, 400), 'could both be "dose"'),
        (("Revised due time", "10:00", "14:00"), 'could both be "due"'),
        (("For", "2026-03-04", "2026-03-05"), "holds dates"),
    ],
)
def test_a_column_that_changes_the_rows_is_refused(day, column, said):
    assert said in refusal(day, with_column(*column))
    assert day(with_column(*column), ignore=column[0]) == day()


@pytest.mark.parametrize(
    ("column", "said"),
    [
        (("Status", "Confirmed", "Verified"), "every row counts"),
        (("Notes", "", "hold if the count is low"), "count all the same"),
        (("Dose reduction", "80%", "100%"), "not applied"),
        (("Comment", "", "give 60 instead"), "give 60 instead"),
        (("Bench (min)", 5, 6), "not from"),
        (("Bloods OK", "Y", "N"), "every row counts"),
        (("Notes", "do not shake", ""), "nothing is done"),
        (("Faktor", 1, 0.75), "not applied"),
        (("Checked at", "08:10", "08:20"), "holds times"),
        (("Unit", "ICU", "Onc"), "does not hold units"),
        (("Amount", 3, 4), "not from"),
    ],
)
def test_a_doubtful_column_is_warned_of(day, column, said):
    with pytest.warns(cs.ReadingWarning, match=said):
        assert day(with_column(*column)) == day()
    assert day(with_column(*column), ignore=[column[0]]).reading.warnings == ()


@pytest.mark.parametrize("title", ["UOM", "Unité", "Einheit", "Dose units"])
def test_a_column_of_units_counts_under_any_name(day, title):
    bare = ORDERS.replace(" (mg)", "")
    assert day(with_column(title, "mg", "MG", text=bare)) == day()
    assert 'in g, but "A" is measured in mg' in refusal(
        day, with_column(title, "mg", "g", text=bare)
    )


def test_units_are_known_by_their_values(day):
    bare = ORDERS.replace(" (mg)", "")
    assert "--column unit=X7" in refusal(day, with_column("X7", "g", "mg", text=bare))
    assert "--ignore Unit" in refusal(day, with_column("Unit", "ICU", "ICU", text=bare))
    drugs = "drug,volume (mg),price,stability,\nA,10,99.90,8,hours\nA,40,350,8,hours\n"
    assert day(drugs=drugs) == day()


def test_a_dose_per_weight_is_not_a_rival(day):
    with pytest.warns(cs.ReadingWarning, match="mg/m2"):
        assert day(with_column("Dose (mg/m2)", 7, 11)) == day()


def test_any_column_can_be_named_and_the_choice_saved(day, file):
    orders = "A1,A2,A3,A4,A5\nP1,A,12.5,08:00,0930\nP2,A,20,,1315\n"
    drugs = DRUGS.replace("price", "Z")
    assert 'The columns are "A1", "A2"' in refusal(day, orders, drugs)
    columns = {"id": "A1", "drug": "B", "dose (mg)": "A3", "release": "a4", "due (hhmm)": "A5"}
    assert offered(
        refusal(day, orders, drugs, columns=columns, fill={"duration": 10}), "column"
    ) == ["drugs.price=Z"]
    saved = {"columns": {**columns, "drugs.price": "Z"}, "fill": {"duration": "10 min"}}
    problem = day(orders, drugs, mapping=file(json.dumps(saved), "mapping.json"))
    assert problem == day(ORDERS.replace(",15,", ",10,"))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"columns": {"due": "dew"}}, 'no column "dew" to take as due'),
        ({"columns": {"colour": "id"}}, 'no field "colour"'),
        ({"drop": {"Status": "x"}}, 'no column "Status"'),
        ({"keep": "Status"}, "HEADER=VALUE"),
    ],
)
def test_options_that_fit_nothing_are_errors(day, options, said):
    assert said in refusal(day, **options)


@pytest.mark.parametrize(
    "header",
    [
        "Order No;Drug Name;Dose (mg);Prep Time (mins);Available From;Required By",
        "N° ordonnance;Médicament;Dose prescrite (mg);Durée (min);Disponible à;Heure limite",
        "Auftrags-Nr.;Wirkstoff;Dosis [mg];Dauer in Min;Freigabe;Fällig um",
        "ORDER_ID;DRUG_NAME;DOSE_MG;PREP_MIN;RELEASE_DTTM;DUE_DTTM",
    ],
)
def test_headers_in_other_words(day, header):
    rows = ORDERS.replace(",", ";").replace("12.5", "12,5").split("\n", 1)[1]
    problem = day(f"{header}\n{rows}")
    assert (problem, problem.reading.warnings) == (day(), ())


@pytest.mark.parametrize(
    ("cell", "due"),
    [
        ("11h", 180),
        ("10:30 Uhr", 150),
        ("10.30 Uhr", 150),
        ("noon", 240),
        ("1030 hrs", 150),
        ("10:30:00.750", 150),
        ("mercredi 4 mars 2026 à 10h30", 150),
        ("4. März 2026 10:30", 150),
        ("Wed 4th March 2026 10:30", 150),
        ("202603051030", 1_590),
        ("2026-03-04T10:30:00+01:00", 150),
    ],
)
def test_times_in_other_words(day, cell, due):
    assert day(ORDERS.replace("13:15", cell), start="2026-03-04 08:00").jobs[1].due == due


def test_amounts_and_lifetimes_in_other_words(day):
    drugs = "Wirkstoff;Inhalt (mg);Preis;Haltbarkeit\nA;10;99,90 €;8 Std.\na;40;350,-;8 heures\n"
    assert day(ORDERS.replace(",A,", ", a ,"), drugs) == day()


def test_utc_needs_the_local_zone(day):
    orders = ORDERS.replace("13:15", "2026-07-01T11:15Z")
    assert "--time-zone" in refusal(day, orders)
    assert day(orders, time_zone="Europe/Paris").jobs[1].due == 315


@pytest.mark.parametrize("title", ["Date", "Due date", "Treatment date"])
def test_a_date_in_its_own_column_is_joined(day, title):
    orders = with_column(title, "13/03/2026", "14/03/2026")
    assert [job.due for job in day(orders, start="2026-03-13 08:00").jobs] == [90, 1_755]
    assert '--start "2026-03-13 08:00"' in refusal(day, orders)


@pytest.mark.parametrize("dues", [("1030", "1400"), ("46085.4375", "46085.5"), ("10", "14")])
def test_numbers_that_may_be_clock_times_are_refused(day, dues):
    orders = "drug,dose,duration,due\nA,5,5,{}\nA,5,5,{}".format(*dues)
    assert "could be a clock time" in refusal(day, orders)
    assert float(day(orders, columns={"due (min)": "due"}).jobs[0].due) == float(dues[0])


@pytest.mark.parametrize("title", ["price (per mg)", "Price per mg", "Preis (€/mg)", "Pack price"])
def test_a_price_has_to_be_that_of_a_vial(day, title):
    assert "price of one vial" in refusal(day, drugs=DRUGS.replace("price", title))


def test_two_lifetimes_need_a_choice(day):
    drugs = with_column("In-use stability", "8h", "8h", text=DRUGS.replace("8h", "730 days"))
    choices = offered(refusal(day, drugs=drugs), "column")
    assert day(drugs=drugs, columns=choices[1:]) == day()
    with pytest.warns(cs.ReadingWarning, match="over 60 days"):
        day(drugs=drugs, columns=choices[:1])


def test_no_other_drug_is_suggested(day):
    message = refusal(day, ORDERS.replace(",A,", ",Alfazol,"), DRUGS.replace("A,", "Alfazin,"))
    assert "add it to the drugs sheet" in message
    assert "Alfazin" not in message


def test_notes_and_headings_between_rows(day):
    first, rest = ORDERS.split("P2")
    with pytest.warns(cs.ReadingWarning, match="no more than a note"):
        assert day(f"{first}Afternoon clinic\nP2{rest}Total,,32.5\n") == day()
    assert "about the rows below" in refusal(day, f"{first}On hold\nP2{rest}")
    assert "missing" in refusal(day, f"{ORDERS}P3\n")


def test_a_sheet_that_nearly_fits_is_warned_of(day):
    late = rows_of(ORDERS.replace("due", "whenever"))
    with pytest.warns(cs.ReadingWarning, match='sheet "PM" .* for want of "due"'):
        problem = day(workbook(AM=rows_of(ORDERS), PM=late, Notes=[["x"]]))
    assert 'sheet "PM"; sheet "Notes"' in str(problem.reading)


def test_an_oven_sheet(file):
    text = "Work order;Cycle time (h);Weight (kg);Due date\nW1;1,5;200;03.03.2026\n"
    options = {"capacity": "500 kg", "start": "2026-03-02 06:00"}
    with pytest.warns(cs.ReadingWarning, match="24:00"):
        assert cs.read(file(text), **options).jobs == (cs.BatchJob("W1", 90, 200, 42 * 60),)
    assert cs.read(file(text), fill={"due": "17:00"}, **options).jobs[0].due == 35 * 60
    assert cs.read(file("p,s,release,d\n1,1,5,9"), capacity=1).jobs[0].release == 5
    assert "--ignore release" in refusal(cs.read, file("p,b,release\n1,1,5"), lifetime=1, volume=1)


def test_the_slot_starts_the_clock(file):
    slot = cs.read(
        file("release,due,first,second\n07:00,10:00,1h,30"), horizon="8h", slot_start="06:00"
    )
    assert slot == cs.OtifProblem([("1", 60, 240, 60, 30)], 480)


def test_a_layout_that_may_have_demands_is_warned_of(file):
    with pytest.warns(cs.ReadingWarning, match="ambiguous"):
        assert len(cs.read(file("2\n9\n1 5\n2 4\n")).jobs) == 2


def test_a_data_frame_names_the_columns_that_may_matter():
    frame = pd.DataFrame({"id": ["a"], "sizes": [4], "qty": [7], "colour": ["red"]})
    with pytest.warns(cs.ReadingWarning, match='columns "qty" are not used'):
        cs.PackingProblem(frame, 10)


@pytest.mark.parametrize(
    "content", [b"p,b\n" + b"1,1\n" * 9, workbook(Jobs=[["p", "b"]] + [[1, 1]] * 9)]
)
def test_too_many_rows_are_refused_before_any_is_parsed(file, monkeypatch, content):
    for module in ("reading", "io.workbooks"):
        monkeypatch.setattr(f"cpsched.{module}.MOST_ROWS", 9)
    monkeypatch.setattr("cpsched.io.cells.Grid.__init__", None)
    assert "more than the limit" in refusal(cs.read, file(content), lifetime=9, volume=9)
