"""Vial and packing problems from files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cpsched.errors import InputError
from cpsched.io.headers import Kind
from cpsched.io.job_sheets import (
    FAMILY,
    PENALTY,
    QUANTITY,
    Sizes,
    families,
    job_times,
    machine_count,
    penalties,
    quantities,
    require_due,
)
from cpsched.io.mapping import field_in
from cpsched.io.options import Options, is_sheet_name
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Shape, record
from cpsched.io.sheet import Sheet, build
from cpsched.io.timeline import Timeline
from cpsched.io.unused.topics import CLINICAL
from cpsched.problems import records
from cpsched.problems.names import NAMES as FIRM_NAMES
from cpsched.problems.numbers import Number
from cpsched.problems.stock import VialType
from cpsched.problems.vials import NAMES, PackingProblem, VialProblem, VialSolution

_MORE = {"quantity": Default(1)} | dict.fromkeys(("family", "types", "penalty"), Default(None))
_JOB = record(id=object, duration=object, consumption=object, due=Default(None), **_MORE)
_ITEM = record(id=object, sizes=list[object] | dict[str, object], **_MORE)
_TYPES = Default(
    (), [record(name=object, capacity=object, price=Default(None), stock=Default(None))]
)
_FURTHER = QUANTITY | FAMILY | {"types": ("types|vial types|allowed types", "")} | PENALTY
# With only these options, a column of sizes is rather an oven's than a vial's.
_FOR_ANY, _PLAINLY_DRAWN = {"machines", "start"}, {"consumption": (FIRM_NAMES["consumption"], "")}
JOBS = Kind(
    "vials",
    ("duration", "consumption"),
    ("id", "due"),
    "consumption",
    own_names=_FURTHER,
    extra=tuple(_FURTHER),
    shared="a vial",
    harmless=CLINICAL,
)


class VialReader(Reader[VialProblem | PackingProblem, VialSolution]):
    shapes = {
        "vials": Shape(
            VialProblem,
            lifetime=Default(None),
            volume=Default(None),
            max_lateness=Default(None),
            vial_types=_TYPES,
            machines=Default(None),
            jobs=[_JOB],
        ),
        "packing": Shape(
            PackingProblem,
            capacity=Default(None, list[object] | dict[str, object] | None),
            vial_types=_TYPES,
            dimensions=Default(()),
            jobs=[_ITEM],
        ),
    }
    plan_shape = Shape(
        VialSolution,
        vials=[[records.name]],
        types=Default((), [records.name]),
        left_out=Default((), [records.name]),
        machines=Default((), [records.name]),
    )
    kinds = (JOBS,)
    options = ("lifetime", "volume", "max_lateness", "start", "vial_types", "capacity", "machines")

    def kind_for(self, options: Options) -> Kind | None:
        if not (names := _dimensions(options)):
            kind = None if "capacity" in options.given else super().kind_for(options)
            if is_sheet_name(options.given.get("machines")) and options.given.keys() <= _FOR_ANY:
                return None  # vials take only a number
            if kind and "machines" in options.given and options.given.keys() <= _FOR_ANY:
                kind = replace(kind, own_names=_FURTHER | _PLAINLY_DRAWN)
            return kind and replace(kind, vial_types=_type_names(options))
        others = options.given.keys() - {*self.options} or "machines" in options.given
        if options.names_dimensions and others:
            return None  # the dimensions are those of another family
        options.require_among(("capacity", "vial_types"), "packing")
        own_names = {name: (name, "") for name in names}
        taken = set(map(field_in, names)) - {"quantity"}  # a dimension may be called "penalty"
        further = {name: titles for name, titles in _FURTHER.items() if name not in taken}
        return Kind(
            "packing",
            tuple(names),
            ("id",),
            own_names=own_names | further,
            extra=tuple(further),
            dimensional=True,
            shared="a bin",
            harmless="service",
            vial_types=_type_names(options),
        )

    def from_sheet(self, sheet: Sheet, options: Options) -> VialProblem | PackingProblem:
        counts = quantities(sheet)
        if names := _dimensions(options):
            return _packing(sheet, options, names, counts)
        if "vial_types" not in options.given:
            options.require(sheet.place, "lifetime", "volume")
        line, (durations, dues) = job_times(
            sheet, options, ("duration", "due"), ("lifetime", "max_lateness")
        )
        amounts, lifetime = Sizes(sheet, "consumption"), line(options.span("lifetime"))
        volume = options.given.get("volume")
        volume = None if volume is None else amounts.capacity(options, "volume", volume)
        if (limit := options.limit(line)) is not None:
            require_due(sheet, "drop --max-lateness, which needs it")
            sheet.doubt_blanks("due", dues, "the job is never late")
        jobs = list(zip(sheet.ids(), durations, amounts.values, dues, counts, *_rules(sheet)))
        types = _types(options, {"volume": amounts}, line)
        lines = _machines(options)
        return build({"jobs": sheet}, VialProblem, jobs, lifetime, volume, limit, types, lines)

    def has_layout(self, capacities: int, width: int) -> bool:
        return width - capacities in (0, 1)

    def from_layout(
        self, capacity: list[int], rows: Mapping[str, list[int]]
    ) -> VialProblem | PackingProblem:
        if len(capacity) == 2:
            jobs: list[Any] = [(job, *row[-2:]) for job, row in rows.items()]
            return VialProblem(jobs, capacity[0], capacity[1])
        jobs = [(job, row[-len(capacity) :]) for job, row in rows.items()]
        return PackingProblem(jobs, capacity)

    def overridden(
        self, problem: VialProblem | PackingProblem, options: Options
    ) -> VialProblem | PackingProblem:
        if isinstance(problem, PackingProblem):
            options.require_among(("vial_types",), "packing")
        else:
            options.require_among([name for name in self.options if name != "capacity"], "vials")
        return super().overridden(problem, options)

    def change(
        self, problem: VialProblem | PackingProblem, name: str, options: Options
    ) -> Mapping[str, object]:
        if name == "vial_types":
            own = ("capacity",) if isinstance(problem, PackingProblem) else NAMES
            return {name: _types(options, {}, Timeline.of(None)), **dict.fromkeys(own)}
        if name == "machines":  # the least lateness on one machine is not that on several
            again = getattr(problem, "asks_least", False) and "max_lateness" not in options.given
            return {name: _machines(options), **({"max_lateness": "min"} if again else {})}
        if name == "volume":
            return {name: options.amount(name)}
        line = Timeline.of(None)
        return {name: line(options.span(name)) if name == "lifetime" else options.limit(line)}


def _machines(options: Options) -> int | None:
    if options.names_a_file("machines"):
        raise InputError("--machines: the machines of a vial problem are alike; give their number")
    return machine_count(options)


def _type_options(options: Options) -> list[tuple[str, dict[str, str]]]:
    """Each is NAME:DIMENSION=AMOUNT,...,price=PRICE[,stock=N]."""
    given = options.given.get("vial_types", ())
    texts = given if isinstance(given, list | tuple) else [given]
    listed = [str(text).partition(":") for text in texts]
    if not all(figures for _, _, figures in listed):
        raise InputError('--vial-types: write each as in "small:length=600,price=11,stock=4"')
    return [(name.strip(), options.figures("vial_types", figures)) for name, _, figures in listed]


def _type_names(options: Options) -> tuple[str, ...]:
    return tuple(name for name, _ in _type_options(options))


def _dimensions(options: Options) -> list[str]:
    """Those of a packing problem, as the options name them."""
    rooms = [figures for _, figures in _type_options(options)]
    rooms += (
        [options.figures("capacity", options.given["capacity"])] if options.names_dimensions else []
    )
    names = list(
        dict.fromkeys(key for own in rooms for key in own if key not in ("price", "stock"))
    )
    return [] if {*names} == {*NAMES} and not options.names_dimensions else names


def _rules(sheet: Sheet) -> list[Sequence[object]]:
    """The columns `family`, `types` and `penalty`."""
    sheet.note_default("types", "any type")
    readers = {"family": families, "types": lambda own: own.texts("types"), "penalty": penalties}
    blank = [None] * len(sheet.rows)
    return [read(sheet) if name in sheet.kind.extra else blank for name, read in readers.items()]


def _amounts(
    options: Options,
    name: str,
    figures: Mapping[str, str],
    sizes: Mapping[str, Sizes],
    line: Timeline | None,
) -> dict[str, Number]:
    def amount(key: str) -> Number:
        if key in sizes:
            return sizes[key].capacity(options, name, figures[key])
        own = Options({name: figures[key]}, options.dialect)
        return line(own.span(name)) if line and key == "lifetime" else own.amount(name)

    return {key: amount(key) for key in figures}


def _types(options: Options, sizes: Mapping[str, Sizes], line: Timeline | None) -> list[VialType]:
    types = []
    for name, figures in _type_options(options):
        own: Any = _amounts(options, "vial_types", figures, sizes, line)
        types.append(VialType(name, own, own.pop("price", None), own.pop("stock", None)))
    return types


def _packing(
    sheet: Sheet, options: Options, names: list[str], counts: Sequence[Number]
) -> PackingProblem:
    sizes, capacity = {name: Sizes(sheet, name) for name in names}, None
    for name, column in sizes.items():
        for index in (index for index, size in enumerate(column.values) if size is None):
            sheet.fault(index, name, "the value is missing")
    rows = zip(*([size or 0 for size in column.values] for column in sizes.values()))
    jobs = list(zip(sheet.ids(), rows, counts, *_rules(sheet)))
    if "capacity" in options.given:
        figures = options.figures("capacity", options.given["capacity"])
        capacity = _amounts(options, "capacity", figures, sizes, None)
    return build(
        {"jobs": sheet}, PackingProblem, jobs, capacity, _types(options, sizes, None), names
    )
