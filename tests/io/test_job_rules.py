"""The columns `family`, `types` and `penalty`, in sheets and data frames."""

import pandas
import pytest
from sheets import advice, following

import cpsched as cs

pytestmark = pytest.mark.filterwarnings("ignore::cpsched.ReadingWarning")

BARS = {"vial_types": ["short:length=10", "long:length=20"]}
VIALS = {"vial_types": ["short:lifetime=9,volume=10,price=2", "long:lifetime=9,volume=20"]}
SHEETS = [
    ("id,length,{}\na,4,{}\nb,5,{}\n", BARS),
    ("id,duration,consumption,{}\na,1,4,{}\nb,1,5,{}\n", VIALS),
]
OVEN = ("id,duration,size,due,{}\na,1,4,9,{}\nb,1,5,9,{}\n", {"capacity": 10})


def each(problem, field):
    return [getattr(job, field) for job in problem.jobs]


@pytest.mark.parametrize(("text", "options"), SHEETS)
@pytest.mark.parametrize("cell", ["short; long", '"Short,long"', "short|long"])
def test_a_cell_may_name_several_types(file, text, options, cell):
    problem = cs.read(file(text.format("Types", cell, "")), **options)
    assert (each(problem, "types"), problem.reading.warnings) == ([("short", "long"), None], ())


@pytest.mark.parametrize(("text", "options"), SHEETS)
@pytest.mark.parametrize(
    ("column", "field", "expected"),
    [
        (("Material", "oak", "pine"), "family", ["oak", "pine"]),
        (("Bar", "long", "short"), "types", [("long",), ("short",)]),
        (("Penalty", 3, ""), "penalty", [3, None]),
        (("Skip penalty", 3, 4), "penalty", [3, 4]),
    ],
)
def test_the_advice_gives_the_field(file, text, options, column, field, expected):
    path = file(text.format(*column))
    (message,) = cs.read(path, **options).reading.warnings
    taken, ignored = (cs.read(path, **following(options, run)) for run in advice(message))
    assert (each(taken, field), each(ignored, field)) == (expected, [None, None])
    assert taken.reading.warnings == ignored.reading.warnings == ()


def test_families_from_a_sheet_do_not_share(file):
    path = file("id,length,Timber\na,4,oak\nb,5,pine\nc,5,Oak\n")
    problem = cs.read(path, capacity="length=20", columns={"family": "Timber"})
    plan = cs.solve(problem, method="exact", workers=1).solution
    assert sorted(map(sorted, plan.vials)) == [["a", "c"], ["b"]]


@pytest.mark.parametrize(("text", "options"), [*SHEETS, OVEN])
def test_a_penalty_is_read_aloud_and_a_rate_is_not_read(file, text, options):
    problem = cs.read(file(text.format("Penalty", "€3", "")), **options)
    assert problem.optional == {"a": 3}
    assert "may be left out" in problem.reading.warnings[0]
    for title in ("Penalty (€/h)", "Penalty (late)", "penalty_per_day", "Late penalty"):
        problem = cs.read(file(text.format(title, 3, 4)), **options)
        assert not problem.optional
        assert title in problem.reading.warnings[0]


@pytest.mark.parametrize(("text", "options"), SHEETS)
@pytest.mark.parametrize(
    "column",
    [("types", "long", "lung"), *(("penalty", 3, bad) for bad in (-1, "high", "5%", "2h"))],
)
def test_a_bad_value_is_refused_with_its_row(file, text, options, column):
    with pytest.raises(cs.InputError, match=f'row 3, column "{column[0]}"'):
        cs.read(file(text.format(*column)), **options)


def test_other_uses_of_these_titles_are_read_as_before(file):
    path = file("id,length,Types\na,4,leg\nb,5,leg\n")
    assert each(cs.read(path, capacity="length=20"), "types") == [None, None]
    assert each(cs.read(path, **BARS), "types") == [None, None]
    problem = cs.read(file("id,penalty\na,4\n"), capacity="penalty=9")
    assert problem.jobs == (cs.Item("a", (4,)),)


def test_a_data_frame_has_the_same_columns():
    frame = pandas.DataFrame(
        {"id": ["a", "b"], "length": [4, 5], "type": ["leg", "rail"], "family": ["oak", None]}
    ).assign(types=["short|long", ""], Penalty=[None, 3])
    types = [cs.VialType("short", {"length": 10}), cs.VialType("long", {"length": 20})]
    with pytest.warns(cs.ReadingWarning, match="may be left out"):
        problem = cs.PackingProblem(frame, vial_types=types)
    assert problem.jobs == (
        cs.Item("a", (4,), 1, "oak", ("short", "long")),
        cs.Item("b", (5,), penalty=3),
    )
