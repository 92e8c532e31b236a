"""Sheets of jobs, machines and setups. All are synthetic, and "|" parts their lines."""

import dataclasses
import json

import pytest
from sheets import DRUGS, advice, following, rows_of, with_column, workbook

import cpsched as cs

pytestmark = pytest.mark.filterwarnings("ignore::cpsched.ReadingWarning")

JOBS = "id,duration,size,due,family|a,60,4,200,steel|b,50,6,300,glass"
OVENS = "name,capacity|big,10|small,5"
MONDAY = {"start": "2026-03-02 06:00"}
TARDY = {"objective": "tardiness"}
TEN = {"capacity": 10}


@pytest.fixture
def read(file):
    def reading(jobs=JOBS, **options):
        for name in options.keys() & {"machines", "setups", "setup_costs", "stations", "drugs"}:
            if "|" in str(options[name]):
                options[name] = file(options[name].replace("|", "\n"), f"{name}.csv")
        name = "jobs.json" if jobs.startswith("{") else "jobs.csv"
        return cs.read(file(jobs.replace("|", "\n"), name), **options)

    return reading


def plus(text, *column):
    return with_column(*column, text=text.replace("|", "\n")).replace("\n", "|")


def each(field):
    return lambda problem: [getattr(job, field) for job in problem.jobs]


def test_every_field_comes_from_the_sheets(read):
    problem = read(
        "id,min time,max time,size,due,deadline,family,importance,machines,quantity|"
        "a,60,70,4,200,400,steel,2,BIG; small,2|b,50,,6,300,,glass,1,any,1",
        machines='name,capacity,set up for,open|big,10,Wood,"0-240, 240-600"|small,5,,always',
        setups="before,after,time,cost|Steel,glass,25 min,3|wood,steel,1h,0",
        setups_need="open",
        objective="tardy jobs=100,running_time=4,setup_cost",
    )
    job = cs.BatchJob("a", 60, 4, 200, 0, "steel", None, 70, 400, 2, ["big", "small"], 2)
    assert problem == cs.BatchProblem(
        [job, cs.BatchJob("b", 50, 6, 300, family="glass")],
        machines=[cs.Machine("big", 10, [(0, 240), (240, 600)], "wood"), cs.Machine("small", 5)],
        setups=[("steel", "glass", 25), ("wood", "steel", 60)],
        setup_costs=[("steel", "glass", 3)],
        setups_need=["open"],
        objective={"tardy_jobs": 100, "running_time": 4, "setup_cost": 1},
    )
    assert problem.reading.warnings == ()


WEEK = [(day * 1440 + a, day * 1440 + a + 480) for day in range(5) for a in (0, 480)]


@pytest.mark.parametrize(
    ("sheet", "periods"),
    [
        ('open|x,"Mon-Fri 06:00-14:00, 14:00-22:00; Sat 08:00-12:00"', [*WEEK, (7320, 7560)]),
        ("days,opens,closes|x,Mo-Fr,06:00,14:00|x,weekdays,14:00,22:00", [*WEEK, (10080, 10560)]),
        ("shift,Open,Close|x,early,6am,2pm", [(0, 480), (1440, 1920)]),
        ('hours|x,"Tue, Thu 22:00 to 06:00"', [(2400, 2880), (5280, 5760)]),
        ("hours|x,Sun 22:00-07:00", [(0, 60), (9600, 10140)]),
        ("hours|x,Mon 08:00-Fri 22:00", [(120, 6720), (10200, 16800)]),
        ("days|x,Tue-Wed", [(1080, 3960)]),
        ("open|x,2026-03-03 22:00-06:00", [(2400, 2880)]),
        ("date,from,to|x,2026-03-03,22:00,06:00", [(2400, 2880)]),
        ("open (h)|x,1-2.5", [(60, 150)]),
    ],
)
def test_shifts_in_every_form(read, sheet, periods):
    problem = read(machines=f"name,{sheet}", **MONDAY, **TEN)
    assert list(problem.machines[0].open[: len(periods)]) == periods


def test_shifts_go_on_for_as_long_as_the_work_may(read):
    jobs = "id,duration,release,quantity|a,300,20000,40"
    problem = read(jobs, machines="name,open|x,Wed 06:00-14:00", objective="makespan", **MONDAY)
    assert sum(start >= 20000 for start, _ in problem.machines[0].open) in (40, 41, 42)


def test_breaks_repeat_when_they_name_days(read):
    problem = read(closed="daily 12:00-12:30; Sat-Sun", **MONDAY, **TEN)
    assert {(360, 390), (1800, 1830), (6840, 9720)} <= {*problem.closed}
    assert problem.machines is None and problem.reading.warnings == ()
    with pytest.raises(cs.InputError, match='too short for job "a"'):
        read(JOBS.replace("60", "1500"), closed="daily 12:00-12:30", **MONDAY, **TEN)


def test_stations_have_weekdays(read):
    day = {"drugs": DRUGS.replace("\n", "|"), "start": "2026-03-06 08:00"}
    orders = "drug,dose (mg),duration,due|A,5,10,2026-03-09 12:00"
    flags = read(orders, **day, stations=1, hours="Mon-Fri 08:00-12:00,13:00-16:00")
    rows = "station,days,opens,closes|1,Mon-Fri,08:00,12:00|1,Mon-Fri,13:00,16:00"
    assert flags.stations[0].open == ((0, 240), (300, 480), (4320, 4560))
    assert read(orders, **day, stations=rows) == flags


def test_dimensions_are_the_columns_that_both_sheets_have(read):
    jobs = "id,duration,Weight (kg),trays,due|a,60,40,2,200"
    problem = read(jobs, machines="oven,Max weight (kg),Trays|x,100,6|y,50,4")
    assert (problem.dimensions, problem.jobs[0].size) == (("weight", "trays"), (40, 2))
    assert problem.rooms == {"x": (100, 6), "y": (50, 4)} and problem.reading.warnings == ()
    like = read(jobs, machines=2, capacity="trays=6,weight=100")
    assert (like.capacity, like.jobs[0].size) == ((6, 100), (2, 40))
    beside = read(plus(JOBS, "volume", 1, 2), machines=plus(OVENS, "volume", 3, 3))
    assert beside.rooms == {"big": (10, 3), "small": (5, 3)}


@pytest.mark.parametrize("options", [{"capacity": 1}, {"machines": 2}, {"machines": "name|x|y"}])
def test_one_job_at_a_time_needs_no_sizes(read, options):
    problem = read("id,p,weight,d|a,3,2,4|b,5,7,6", **options, **TARDY)
    assert (problem.capacity, each("size")(problem), each("weight")(problem)) == (1, [1, 1], [2, 7])
    assert problem.reading.warnings == ()


def test_lone_titles_keep_their_meaning(read):
    problem = read("id,duration,weight,deadline|a,60,0.4,200", capacity=1)
    assert problem == cs.BatchProblem([("a", 60, 0.4, 200)], 1) and problem.reading.warnings == ()


LONE = "id,duration,weight,due|a,60,4,200|b,50,6,300"
PLACED = [[("small",), ("big",)], [None, None]]
ADVISED = [
    (plus(JOBS, "Weight", 2, 3), TEN | TARDY, each("weight"), [[2, 3], [1, 1]]),
    (LONE, TEN | TARDY, each("size"), [[4, 6], [1, 1]]),
    (plus(JOBS, "Priority", 2, 3), TEN | TARDY, each("weight"), [[2, 3], [1, 1]]),
    (plus(JOBS, "Max time", 70, 80), TEN, each("max_duration"), [[70, 80], [None, None]]),
    (plus(JOBS, "Qty", 2, 1), TEN, each("id"), [["a#1", "a#2", "b"], ["a", "b"]]),
    (plus(JOBS, "Deadline", 200, 300), TEN, each("deadline"), [[200, 300], [None, None]]),
    (
        JOBS.replace("due", "deadline"),
        TEN | {"objective": "running_time"},
        each("deadline"),
        [[200, 300], [None, None]],
    ),
    (plus(JOBS, "Machine", "small", "big"), {"machines": OVENS}, each("machines"), PLACED),
    (plus(JOBS, "Where", "small", "big"), {"machines": OVENS}, each("machines"), PLACED),
    (
        "duration (h),size,due,family|1,2,30,x|1,2,30,y",
        TEN | {"setups": "from,to,time|x,y,30"},
        lambda problem: problem.setup("x", "y") / problem.jobs[0].duration,
        [30, 0.5],
    ),
    ("duration,due,part of it|1,2,0.5", {"capacity": 1}, each("size"), [[0.5], [1]]),
    (
        "duration (h),size,due|1,2,30",
        TEN | MONDAY | {"machines": "name,open|x,06:00-14:00"},
        each("due"),
        [[1800], [30]],
    ),
]


@pytest.mark.parametrize(("jobs", "options", "aspect", "expected"), ADVISED)
def test_each_piece_of_advice_settles_the_doubt(read, jobs, options, aspect, expected):
    (message,) = read(jobs, **options).reading.warnings
    after = [read(jobs, **following(options, run)) for run in advice(message)]
    assert [aspect(problem) for problem in after] == expected
    assert [problem.reading.warnings for problem in after] == [()] * len(expected)


def test_a_shared_column_may_be_no_capacity(read):
    jobs, options = plus(JOBS, "hooks", 1, 2), {"machines": plus(OVENS, "hooks", 3, 3)}
    (message,) = read(jobs, **options).reading.warnings
    after = [read(jobs, **following(options, run)) for run in advice(message)]
    assert [problem.dimensions for problem in after] == [("size", "hooks"), ()]
    hot = read(plus(JOBS, "temp", 850, 600), machines=plus(OVENS, "max temp", 900, 700))
    assert hot.dimensions == () and "max temp" in " ".join(hot.reading.warnings)


def ovens(*column):
    return {"machines": plus(OVENS, *column)}


@pytest.mark.parametrize(
    ("jobs", "options", "said"),
    [
        (plus(JOBS, "machines", "big", "bog"), {"machines": OVENS}, 'row 3.*machine "bog"; did'),
        (plus(JOBS, "machines", "big", "small"), {"machines": OVENS}, "row 3.*of its machines"),
        (JOBS, ovens("set up for", "", "steal"), 'machines.csv, row 3.*family "steal"'),
        (JOBS, TEN | {"setups": "from,to,time|steel,glas,5"}, 'setups.csv, row 2.*family "glas"'),
        (JOBS, TEN | {"setups": "from,to,time|steel,glass,5|Steel,glass,6"}, "row 3.*earlier row"),
        (JOBS, TEN | {"setups": "from,to|steel,glass"}, 'no column "time"'),
        (JOBS, {"machines": f"{OVENS}|big,10"}, "row 4.*its own name"),
        (JOBS, {"machines": "name,capacity|oven 1,10|oven 2,"}, "row 3.*give --capacity"),
        (JOBS, {"machines": "name,capacity,open|x,9,0-5|x,8,6-9"}, "row 3.*differs"),
        (JOBS, {"machines": 2}, "need a capacity"),
        (JOBS, TEN | {"machines": 201}, "--machines: 201"),
        (JOBS, ovens("open", "Mon 06:00-14:00", "") | {"start": "06:00"}, "row 2.*need a date"),
        (JOBS, ovens("open", "06:00-14:00", ""), "need the start.*--start"),
        (JOBS, ovens("open", "0600-1400", ""), "row 2.*colons"),
        (JOBS, ovens("open", "6-14", "") | MONDAY, "row 2.*by the clock or in minutes"),
        (JOBS, ovens("open", '"06:00-14:00, Mon"', "") | MONDAY, "row 2.*which days"),
        (JOBS, ovens("open", "Mon; Wed 06:00-14:00", "") | MONDAY, "row 2.*which days"),
        (JOBS, ovens("open", "9-5", ""), "row 2.*ends before"),
        (JOBS, ovens("open", "06:00-14:00-22:00", "") | MONDAY, "row 2.*not a period"),
        (JOBS.replace("size", "size (g)"), {"machines": "name,capacity (kg)|x,9"}, "give it in g"),
        (JOBS, TEN | {"objective": "tardy=3"}, 'unknown objective "tardy"'),
        (JOBS, TEN | {"setups_need": "opn"}, '--setups-need.*"open"'),
        ("duration,consumption|1,1", {"machines": OVENS, "lifetime": 5, "volume": 5}, "number"),
    ],
)
def test_a_fault_is_told_with_its_place(read, jobs, options, said):
    with pytest.raises(cs.InputError, match=said):
        read(jobs, **options)


def test_options_override_json(read):
    options = ovens("open", "06:00-14:00", "Sat") | MONDAY | TARDY
    options |= {"setups": "from,to,time|steel,glass,5", "setup_costs": ["2", "glass:steel=7"]}
    changed = read(json.dumps(read(**TEN).to_dict()), **options)
    assert changed == read(**TEN, **options)
    assert changed.setup_costs == (("steel", "glass", 2), ("glass", "steel", 7))


def test_vials_take_a_number_of_machines(read):
    jobs, vial = "duration,consumption,due|4,1,4|4,1,4", {"lifetime": 9, "volume": 9}
    two = read(jobs, **vial, machines=2, max_lateness="min")
    stored = dataclasses.replace(two, machines=None).to_dict() | {"max_lateness": "min"}
    assert read(json.dumps(stored), machines="2") == two and two.seeks_least_lateness


def test_a_workbook_may_hold_all_three_sheets_and_a_mapping_name_their_columns(read, file):
    texts = {"Setups": "from,to,time|steel,glass,5", "Plan": JOBS, "Ovens": OVENS}
    tabs = {k: rows_of(v.replace("|", "\n").replace("capacity", "holds")) for k, v in texts.items()}
    book = file(workbook(**tabs), "shop.xlsx")
    saved = file(json.dumps({"columns": {"machines.capacity": "holds"}}), "map.json")
    problem = cs.read(book, machines=book, setups=book, mapping=saved)
    assert problem == read(machines=OVENS, setups=texts["Setups"])
    assert problem.reading.warnings == ()


DZN = """% synthetic
n = 2; m = 2; a = 2; s = 2; l = 50;
setup_times = [|1,2, |3,0, |0,0|]; setup_costs = [|0,5, |6,0, |0,0|];
min_cap = [0,0]; max_cap = [10,8]; initState = [2,1];
m_a_s = [|0,20, |0,5|]; m_a_e = [|20,50, |0,45|];
eligible_machine = [{2,1}, 2..2];
earliest_start = [0,3]; latest_end = [12,9]; min_time = [4,6]; max_time = [5,6];
size = [3,8]; attribute = [1,2];
mult_factor_total_runtime = 2; mult_factor_finished_toolate = 100;
mult_factor_total_setuptimes = 0; mult_factor_total_setupcosts = 1;
"""


def test_an_oven_file_is_read_as_it_is(file):
    assert cs.read(file(DZN, "ovens.dzn")) == cs.BatchProblem(
        [
            cs.BatchJob("1", 4, 3, 12, 0, "1", max_duration=5, machines=["1", "2"]),
            cs.BatchJob("2", 6, 8, 9, 3, "2", max_duration=6, machines=["2"]),
        ],
        machines=[("1", 10, [(0, 20), (20, 50)], "2"), ("2", 8, [(5, 45)], "1")],
        setups=[("1", "1", 1), ("1", "2", 2), ("2", "1", 3)],
        setup_costs=[("1", "2", 5), ("2", "1", 6)],
        setups_need=["open"],
        objective={"running_time": 2, "tardy_jobs": 100, "setup_cost": 1},
    )


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("min_cap = [0,0]", "min_cap = [0,2]", "line 4, min_cap: .*least load"),
        ("setuptimes = 0", "setuptimes = 3", "line 10, .*no price on setup times"),
        ("size = [3,8]", "size = [3]", "line 8, size: expected 2 numbers"),
        ("size = [3,8]", "size = [3,8.5]", '"8.5" is not a whole number'),
        ("attribute = [1,2]", "attribute = [1,3]", "3 is not from 1 to 2"),
        ("{2,1}", "{3}", 'job "1".*no machine "3"'),
        ("eligible_machine", "other", "only those of the Oven"),
    ],
)
def test_an_oven_file_is_refused_for_what_we_lack(file, old, new, said):
    with pytest.raises(cs.InputError, match=said):
        cs.read(file(DZN.replace(old, new), "ovens.dzn"))


def test_a_bare_setup_time_beside_durations_in_hours_is_doubted(tmp_path):
    jobs, setups = tmp_path / "jobs.csv", tmp_path / "setups.csv"
    jobs.write_text("id,duration (h),size,due,family\na,1,4,09:00,steel\nb,2,4,10:00,glass\n")
    setups.write_text("before,after,time\nsteel,glass,0.5\n")
    shop = {"machines": 2, "capacity": 10, "start": "06:00", "closed": "daily 12:00-12:30"}
    for given in (setups, 1):
        with pytest.warns(cs.ReadingWarning, match="has no unit, and is taken to be in min"):
            cs.read(jobs, setups=given, **shop)
    told = cs.read(jobs, setups=setups, columns={"setups.setup_time (h)": "time"}, **shop)
    assert told.setups == (("steel", "glass", 30),)
