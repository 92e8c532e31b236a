"""Nothing that could change a plan is dropped without a word, and every mend offered works.

All the sheets are synthetic. "|" parts their lines.
"""

import json
from pathlib import Path

import pytest
from sheets import advice, following, with_column, workbook

import cpsched as cs
from cpsched.io.escapes import escaped

pytestmark = pytest.mark.filterwarnings("ignore::cpsched.ReadingWarning")

CUTS = "id,length|leg,700|rail,900"
OVEN = "id,duration,size,due|A,60,4,200|B,50,4,300"
JOBS = "id,duration,consumption|A,3,1|B,4,2"
SLOT = "id,due,first,second|A,90,1,4|B,80,2,9"
ORDERS = "id,drug,dose (mg),duration,due|P1,A,50,10,10:00|P2,B,25,10,11:00|P3,A,25,10,11:00"
DRUGS = "drug,volume (mg),price,lifetime|A,100,300,8h|B,50,120,8h"
HOODS = "station,opens,closes|hood 1,08:00,12:00|hood 2,08:00,16:00"
OPEN = "id,drug,amount (mg),expires|v1,A,20,2026-03-04 12:00|v2,B,20,2026-03-04 12:00"
DAY = {"drugs": DRUGS, "stations": HOODS, "start": "2026-03-04 08:00"}
BAR, BATCH = {"capacity": "length=2400"}, {"capacity": 10}
VIAL, HORIZON = {"lifetime": 100, "volume": 10}, {"horizon": 100}


def plus(text, *column):
    return with_column(*column, text=text.replace("|", "\n"))


def cuts(*column):
    return plus(CUTS, *column), BAR


def oven(*column):
    return plus(OVEN, *column), BATCH


def orders(*column):
    return plus(ORDERS, *column), DAY


def day_with(name, text, *column):
    return ORDERS, DAY | {name: plus(text, *column) if column else text}


def outcome(path, options):
    """The problem, or None if it is refused, and what was said against it."""
    try:
        problem = cs.read(path, **options)
    except cs.InputError as error:
        return None, [line for line in str(error).splitlines() if "The columns are" not in line]
    return problem, list(problem.reading.warnings)


@pytest.fixture
def read(file):
    def reading(text, options):
        sheets = {
            name: file(value.replace("|", "\n"), f"{name}.csv")
            for name, value in options.items()
            if name in ("drugs", "stations", "open_vials")
        }
        return outcome(file(text.replace("|", "\n")), options | sheets)

    return reading


def ids(problem):
    return " ".join(job.id for job in problem.jobs)


def count(problem):
    return len(problem.jobs)


def each(field):
    return lambda problem: [getattr(job, field) for job in problem.jobs]


def hoods(problem):
    return [station.name for station in problem.station_list]


def stocks(problem):
    return [drug.vials[0].stock for drug in problem.drugs]


def keeps(problem):
    return problem.drugs[0].lifetime, problem.drugs[0].stability


# A sheet, what to look at, and what that is after each piece of advice in turn.
ADVISED = [
    (cuts("Rollen", 4, 6), count, [10, 2]),
    (cuts("数量", "4 pcs", "x6"), count, [10, 2]),
    (cuts("Number of parts", 4, 6), count, [10, 2]),
    (cuts("No. of bars", 3, 0), count, [3, 2]),
    (cuts("Order size", 40, 25), count, [65, 2, 2]),
    (cuts("", 4, 4), count, [8, 2]),
    (("No,length|4,700|6,900", BAR), count, [10, 2]),
    (("length,Rolls|700,4|900,6", BAR), count, [10, 2]),
    (cuts("qty", 4, ""), count, [4, 5]),
    (cuts("Legno", "rovere", "pino"), each("family"), [["rovere", "pino"], [None, None]]),
    (
        cuts("Section", '"RHS 80, thin"', "RHS 80"),
        each("family"),
        [["RHS 80, thin", "RHS 80"], [None, None]],
    ),
    (cuts("Thickness (mm)", 18, 12), each("family"), [["18", "12"], [None, None]]),
    (cuts("duration", 60, 200), count, [2]),
    (("id,x,weight|a,kg,5|b,kg,9", {"capacity": "weight=25"}), count, [2, 2]),
    (("id,CPU|a,2|b,1", {"capacity": "CPU=4000m"}), count, [2]),
    (oven("Obróbka", "hart", "wyz"), each("family"), [["hart", "wyz"], [None, None]]),
    (oven("Temp (°C)", 850, 620), each("family"), [["850", "620"], [None, None]]),
    (oven("release", 5, ""), each("release"), [[5], [5, 0]]),
    (
        (plus(JOBS, "Amount", 2, 3), VIAL),
        each("consumption"),
        [[1, 2], [2, 3], [1, 1, 2, 2, 2], [1, 2]],
    ),
    ((plus(SLOT, "Llegada", 0, 12), HORIZON), each("release"), [[0, 12], [0, 0]]),
    ((plus(SLOT, "Machine", "M1", "M2"), HORIZON), ids, ["A", "A B"]),
    (orders("Jeringas", 2, 1, 3), count, [3]),
    (orders("Freigabe", "08:10", "", "08:30"), each("release"), [[10, 30], [10, 0, 30]]),
    (orders("Freigabe", "08:10", "-", "08:30"), ids, ["P1 P3", "P1 P2 P3"]),
    (orders("Validé par", "AB", "", "CD"), ids, ["P1 P3", "P1 P2 P3"]),
    (orders("Akkoord arts", "ja", "", "ja"), ids, ["P1 P3", "P1 P2 P3"]),
    (orders("Estado", "listo", "pendiente", "listo"), ids, ["P1 P3", "P1 P2 P3"]),
    (orders("Status", "arrived", "waiting", "arrived"), ids, ["P1 P3", "P1 P2 P3"]),
    (orders("Hung at", "10:30", "11:30", "12:00"), each("given"), [[150, 210, 240], [None] * 3]),
    (orders("Dose (mg/m2)", 30, 15, 15), each("dose"), [[50, 25, 25]]),
    (day_with("drugs", DRUGS, "Existencias", 3, 0), stocks, [[3, 0], [None, None]]),
    (
        day_with("drugs", DRUGS, "Trwałość", "1h", "2h"),
        keeps,
        [(480, 60), (60, None), (480, None)],
    ),
    (cuts("Description", "4 off", "6 off"), count, [10, 2]),
    (cuts("Description", "leg x4", "rail 40 x 40"), count, [2]),
    (
        (plus(f"{CUTS}|top,500", "Product name", "Tube A", "Tube B", "Tube A"), BAR),
        each("family"),
        [["Tube A", "Tube B", "Tube A"], [None] * 3],
    ),
    (orders("Go-ahead", "09:00", "pending", "tbc"), each("release"), [[60]]),
    (orders("Approved at", "09:00", "-", "-"), each("release"), [[60]]),
    (orders("Checked by", "AB", "-", "CD"), ids, ["P1 P3", "P1 P2 P3"]),
    (day_with("stations", f"{HOODS}|Przerwa,12:00,13:00"), hoods, [["hood 1", "hood 2"]]),
    (day_with("open_vials", OPEN, "Ampollas", 2, 1), count, [3]),
    (day_with("stations", HOODS, "Lunch", "12:00-12:30", ""), hoods, [["hood 1", "hood 2"]]),
    (day_with("stations", HOODS, "Días", "L-V", "L-V"), hoods, [["hood 1", "hood 2"]]),
    (day_with("stations", HOODS, "Operator", "A", "mornings"), hoods, [["hood 1", "hood 2"]]),
    (day_with("stations", HOODS, "X", "ok", "en panne"), hoods, [["hood 1"], ["hood 1", "hood 2"]]),
]


@pytest.mark.parametrize(("sheet", "aspect", "expected"), ADVISED)
def test_each_piece_of_advice_settles_the_doubt_rightly(read, sheet, aspect, expected):
    text, options = sheet
    (message,) = read(text, options)[1]
    after = [read(text, following(options, run)) for run in advice(message)]
    assert not any(message in said for _, said in after)
    assert after[-1][1] == []
    assert [aspect(problem) for problem, _ in after] == expected


def test_no_advice_about_an_export_is_refused(root, monkeypatch):
    """A sheet with several faults may still have the others."""
    tried = 0
    for path in (root / "tests" / "exports").rglob("case.json"):
        monkeypatch.chdir(path.parent)
        case = json.loads(Path("case.json").read_text(encoding="utf-8"))
        _, before = outcome(case["file"], case["options"])
        for message, run in ((line, own) for line in before for own in advice(line)):
            problem, after = outcome(case["file"], following(case["options"], run))
            assert message not in after, (path, run)
            assert problem or {*after} <= {*before}, (path, run, after)
            tried += 1
    assert tried > 50


@pytest.mark.parametrize(
    "sheet",
    [
        cuts("Customer", "Acme", "Zed"),
        cuts("Part no", 12, 7),
        ("length|700|900", BAR),
        ("Part,length|a,700|b,900", BAR),
        cuts("Description", "2x4 stud", "M8 x 20"),
        day_with("stations", f"{HOODS}|Clean room,08:00,16:00|Training hood,08:00,09:00"),
        cuts("Price", 3.5, 4),
        cuts("Material", "oak", "Oak"),
        cuts("Unit", "pcs", "pcs"),
        cuts("Order date", "2026-03-04", "2026-03-05"),
        ("Pos,id,length|10,a,700|20,b,900", BAR),
        ("No,length|1,700|2,900", BAR),
        (plus(plus(OVEN, "family", "x", "y"), "Temp", 850, 620), BATCH),
        orders("Nom du patient", "Test A", "Test A", "Test B"),
        orders("Bed", 4, 2, 9),
        orders("#", 1, 2, 3),
        orders("Checked by", "MB", "CM", "MB"),
        day_with("drugs", DRUGS, "Supplier", "X", "Y"),
        day_with("stations", HOODS, "Room", "R1", "R2"),
        day_with("stations", "station,opens,closes|Mercury,,|hood 2,,"),
        day_with("open_vials", OPEN, "Lot", "L1", "L2"),
    ],
)
def test_a_harmless_column_stays_quiet(read, sheet):
    assert read(*sheet)[1] == []


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (oven("family", "x", ""), '"family" is empty in row 3 ("B")'),
        ((plus(JOBS, "due", 9, ""), VIAL | {"max_lateness": 0}), "never late"),
        (day_with("drugs", DRUGS, "dose stability", "1h", ""), 'empty in row 3 ("B")'),
        (day_with("stations", f"{HOODS}|hood 3,,"), "always open"),
        ((OVEN.replace("60", "1.5h"), BATCH), 'row 3 ("B") has no unit'),
        ((OVEN.replace("duration", "Length (m)"), BATCH), "not metres"),
        (cuts("Description", "Steel tube", "Alu tube"), 'mentions "steel", "alu"'),
        (("id,length|Leg (4 off),700|Rail,900", BAR), "a row counts once"),
        (day_with("drugs", DRUGS, "Bag expiry", "1h if cold", "at once"), '"dose stability"'),
        (("id,length|Oak leg,700|Pine rail,900", BAR), 'mentions "oak", "pine"'),
        ((f"{ORDERS}|Note: P2 only after bloods", DAY), "P2 only after bloods"),
    ],
)
def test_what_needs_a_change_to_the_sheet_is_warned_of(read, sheet, said):
    problem, (message,) = read(*sheet)
    assert problem
    assert said in message


@pytest.mark.parametrize("note", ["Wartung", "hood away", "Note: hood 2 down", "* see rota"])
def test_a_note_is_no_station(read, note):
    problem, (message,) = read(*day_with("stations", f"{HOODS}|{note},,"))
    assert hoods(problem) == ["hood 1", "hood 2"]
    assert note in message


@pytest.mark.parametrize(
    "name", ["Lunch break", "hood 1 cleaning", "Note: staff meeting", "hood 2 maintenance"]
)
def test_a_pause_with_hours_is_no_station(read, name):
    problem, (message,) = read(*day_with("stations", f"{HOODS}|{name},12:00,13:00"))
    assert hoods(problem) == ["hood 1", "hood 2"]
    assert name in message


@pytest.mark.parametrize(
    "title",
    ["Stability after dilution", "Bag expiry", "Final product expiry", "Prepared shelf life"],
)
def test_a_title_for_the_prepared_dose_is_its_stability(read, title):
    problem, said = read(*day_with("drugs", DRUGS, title, "1h", "2h"))
    assert (keeps(problem), said) == ((480, 60), [])


@pytest.mark.parametrize(
    ("drugs", "told", "expected"),
    [
        (plus(DRUGS, "Product stability", "1h", "2h"), [], (480, 60)),
        (plus(DRUGS, "Product stability", "1h", "2h"), ["drugs.lifetime=lifetime"], (480, 60)),
        (DRUGS.replace("lifetime", "Stability after dilution"), [], (480, 480)),
    ],
)
def test_a_column_that_may_be_the_stability_is_offered_as_that(read, drugs, told, expected):
    options = DAY | {"drugs": drugs, "columns": told}
    (message,) = read(ORDERS, options)[1]
    (run,) = (run for run in advice(message) if run[-1][1].startswith("drugs.stability="))
    problem, said = read(ORDERS, following(options, run))
    assert (keeps(problem), said) == (expected, [])


def test_a_go_ahead_that_most_rows_lack_is_still_the_release(read):
    problem, said = read(*orders("Go-ahead", "09:00", "-", "n/a"))
    assert each("release")(problem) == [60, 0, 0]
    assert '--drop "Go-ahead=-" --drop "Go-ahead=n/a"' in said[-1]
    assert "--ignore" not in " ".join(said)


def test_a_piece_that_begins_like_a_footer_counts(read):
    problem, said = read("id,length|End panel,700|rail,900|Total,1600", BAR)
    assert (ids(problem), said) == ("End panel rail", [])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,weight,unit|a,5,g|b,20,kg", {"capacity": "weight=25"}),
        ("id,Jedn,weight|a,g,5|b,kg,20", {"capacity": "weight=25"}),
        ("id,ram unit,cpu,ram|a,GB,1,4|b,MB,2,512", {"capacity": "cpu=8,ram=1024"}),
        ("id,length (mm)|a,700", {"capacity": "length=6m"}),
        ("id,length|a,2", {"vial_types": ["a:length=6m,price=1", "b:length=900mm,price=1"]}),
        ("id,duration,size,unit,due|A,6,4,m,9|B,5,4,cm,9", BATCH),
    ],
)
def test_sizes_in_two_units_are_refused(read, text, options):
    problem, said = read(text, options)
    assert problem is None
    assert "one unit" in said[0] or "give it in" in said[0]


def test_m_is_minutes_only_in_a_time(read):
    for text in ("id,length (m)|a,2.4", "id,length|a,2.4 m", "id,length,unit|a,2.4,m"):
        problem, said = read(text, {"capacity": "length=6 metres"})
        assert (problem.reading.sheets[0].units, said) == ({"length": "m"}, [])
    problem, _ = read("id,duration (m),size (m),due|A,90,4,1h 30m", {"capacity": "10m"})
    assert problem.jobs == (cs.BatchJob("A", 90, 4, 90),)
    assert problem.reading.sheets[0].units["size"] == "m"
    assert read(OVEN.replace("60", "60 metres"), BATCH)[0] is None


def test_options_add_to_a_saved_mapping(read, file):
    saved = {"keep": {"Status": "A"}, "columns": {"size (kg)": "Gone"}, "ignore": ["Trays"]}
    text = "id,duration,load,due,Status,Trays|a,1,2,9,A,3|b,1,2,9,B,2|c,1,2,9,C,2"
    added = {"keep": {"status": "B"}, "columns": {"size": "load"}}
    problem, said = read(text, BATCH | added | {"mapping": file(json.dumps(saved), "map.json")})
    assert (ids(problem), said) == ("a b", [])


def test_a_workbook_is_read_as_excel_shows_it(file):
    literal = "_x000D_x0041_"
    names = ["A_x000D_\n", "_x0042_", "_xD83D__xDE00_", escaped(literal)]
    rows = [["id", "dura_x0074_ion_x000D_", "consumption"], *([name, 1, 1] for name in names)]
    problem = cs.read(file(workbook(Jobs=rows), "jobs.xlsx"), **VIAL)
    assert [job.id for job in problem.jobs] == ["A", "B", "\U0001f600", literal]
