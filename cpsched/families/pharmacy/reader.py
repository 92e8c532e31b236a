"""A pharmacy day from files, and as it stands later on."""

from collections.abc import Mapping, Sequence

from cpsched.errors import InputError, quoted
from cpsched.families.pharmacy.kinds import DRUGS, OPEN_VIALS, ORDERS, STATIONS
from cpsched.families.pharmacy.open_vials import with_open_vials
from cpsched.families.pharmacy.sheets import pharmacy_problem
from cpsched.families.pharmacy.unit_rules import OPTIONS, station_in, with_unit_rules
from cpsched.files import PathLike
from cpsched.io.mapping import Dialect
from cpsched.io.options import Options
from cpsched.io.reader import Reader
from cpsched.io.shapes import Default, Nullable, Shape, Strict, record
from cpsched.io.sheet import Sheet
from cpsched.io.timeline import Timeline
from cpsched.io.times import Span
from cpsched.problems import records
from cpsched.problems.base import as_json
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number, exact, exact_sum
from cpsched.problems.pharmacy import (
    Draw,
    OpenVial,
    Outage,
    PharmacyProblem,
    PharmacySolution,
    Preparation,
    Station,
    Vial,
)
from cpsched.problems.pharmacy.fields import station_number
from cpsched.result import Result

_NONE = Default(None)
_SIZE = record(volume=object, price=object, stock=_NONE)
_DRUG = record(
    name=object,
    lifetime=object,
    vials=[_SIZE],
    unit=_NONE,
    stability=_NONE,
    min_draw=_NONE,
    concentration=_NONE,
)
_ORDER = record(
    id=object,
    drug=object,
    dose=object,
    duration=object,
    release=Default(0),
    due=object,
    given=_NONE,
    accepted=_NONE,
    known=_NONE,
)
_DRAWS = Default([], [record(vial=object, amount=object)])
_STARTED = record(id=object, station=object, start=object, draws=_DRAWS, drug=Default(None))
_DAY = Shape(
    PharmacyProblem,
    stations=object,
    max_lateness=Default(0),
    split=Default(True),
    drugs=[_DRUG],
    jobs=[_ORDER],
    open_vials=Default(
        [], [record(id=object, drug=object, amount=object, expires=object, station=_NONE)]
    ),
    started=Default([], [_STARTED]),
    now=Default(None),
    sharing=Default("anywhere"),
    setups=_NONE,
    spent=Default([], [record(id=object, drug=object, volume=object)]),
    dropped=Default([]),
    outages=Default([], [record(station=object, start=object, end=_NONE)]),
    clock=Default(None, Nullable(Shape(Clock, start=str, unit=Default("min", str)))),
)
_PREPARATION = Shape(
    Preparation,
    id=records.name,
    station=Strict(int),
    start=exact_sum,
    draws=(Shape(Draw, vial=records.name, amount=exact),),
    drug=Default(None, str | None),
)
_OPEN_VIAL = Shape(
    OpenVial,
    id=records.name,
    drug=records.name,
    amount=exact,
    expires=exact,
    station=Default(None, Nullable(Strict(int))),
)
_VIAL = Shape(Vial, id=records.name, drug=records.name, volume=exact)
_OUTAGE = Shape(
    Outage, station=Strict(int), start=exact, end=Default(None, records.optional(exact))
)


class PharmacyReader(Reader[PharmacyProblem, PharmacySolution]):
    shapes = {"pharmacy": _DAY}
    plan_shape = Shape(
        PharmacySolution,
        vials=[_VIAL],
        jobs=[_PREPARATION],
        open_vials=Default((), (_OPEN_VIAL,)),
        started=Default((), (records.name,)),
        spent=Default((), (_VIAL,)),
        dropped=Default((), (records.name,)),
        outages=Default((), (_OUTAGE,)),
        stations=Default((), (records.optional(records.name),)),
    )
    kinds = (ORDERS, DRUGS, OPEN_VIALS, STATIONS)
    options = (
        "drugs",
        "stations",
        "split",
        "open_vials",
        "max_lateness",
        "start",
        "sharing",
        "setups",
        *OPTIONS,
    )
    sheet_only = ("drugs",)

    def from_sheet(self, sheet: Sheet, options: Options) -> PharmacyProblem:
        return pharmacy_problem(sheet, options)

    def change(self, problem: PharmacyProblem, name: str, options: Options) -> Mapping[str, object]:
        line = Timeline.of(problem.clock)
        if name == "start":
            opening = Timeline.fitting([], options.moment(name), True).start
            return {"clock": Timeline(line.unit, line.bare, opening).clock}
        if name == "max_lateness":
            return {name: options.limit(line)}
        if name == "stations" and not options.names_a_file("stations"):
            count = records.checked("--stations", station_number, options.amount(name))
            listed = [*problem.station_list, *[Station()] * count][:count]
            return {name: count if isinstance(problem.stations, int) else listed}
        return (
            {}
            if name in ("open_vials", "stations", "setups", *OPTIONS)
            else {name: options.given[name]}
        )

    def completed(
        self, problem: PharmacyProblem, options: Options, now: str | None
    ) -> PharmacyProblem:
        problem = with_unit_rules(problem, options)
        if "open_vials" not in options.given:
            return problem
        moment = None if now is None else _moment_on(problem, now, options.dialect.dates)
        return with_open_vials(problem, options, moment)

    def at(
        self,
        problem: PharmacyProblem,
        previous: PharmacySolution | None,
        now: str,
        dates: str | None,
        down: Sequence[str] = (),
        dropped: Sequence[str] = (),
    ) -> PharmacyProblem:
        moment, until = _moment_on(problem, now, dates), {}
        for key, _, end in (text.partition("=") for text in down):
            station = records.checked("--down", lambda key: station_in(problem, str(key)), key)
            until[station] = _moment_on(problem, end, dates, "down", moment) if end else None
        plan = previous or problem.plan_of([], problem.started)
        lost = [name.strip() for text in dropped for name in text.split(",")]
        return problem.replan(plan, moment, down=until, dropped=lost)

    def require_same_scale(self, problem: PharmacyProblem, result: Result, path: PathLike) -> None:
        then, own = result.statistics.get("clock"), problem.clock
        if isinstance(then, dict) and own and then != as_json(own):
            cure = (
                "give the same --start" if then.get("unit") == own.unit else "drop or add seconds"
            )
            raise InputError(
                f"{path}: its times count in {then.get('unit')} from {then.get('start')}, but this "
                f"day's in {own.unit} from {own.start}; {cure}"
            )


def _moment_on(
    problem: PharmacyProblem,
    now: str,
    dates: str | None,
    name: str = "now",
    after: Number | None = None,
) -> Number:
    """An option such as `--now`, as a time of this day."""
    moment = Options({name: now}, Dialect(dates=dates)).moment(name)
    if problem.clock and isinstance(moment, Span) and moment.unit is None:
        raise InputError(f'--{name}: {quoted(now)} is not a clock time such as "13:00"')
    line = Timeline.of(problem.clock)
    value = line(moment) if after is None else line.beside(moment, after)
    if problem.clock and (value or 0) < 0:
        raise InputError(
            f"--{name}: {quoted(now)} is before the day starts, at {problem.clock.start}"
        )
    return value
