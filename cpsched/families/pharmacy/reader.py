"""A pharmacy day from files, and as it stands later on."""

from collections.abc import Mapping

from cpsched.errors import InputError, quoted
from cpsched.families.pharmacy.kinds import DRUGS, OPEN_VIALS, ORDERS
from cpsched.families.pharmacy.open_vials import with_open_vials
from cpsched.families.pharmacy.sheets import pharmacy_problem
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
    PharmacyProblem,
    PharmacySolution,
    Preparation,
    Vial,
)
from cpsched.result import Result

_SIZE = record(volume=object, price=object)
_DRUG = record(name=object, lifetime=object, vials=[_SIZE], unit=Default(None))
_ORDER = record(
    id=object, drug=object, dose=object, duration=object, release=Default(0), due=object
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
    open_vials=Default([], [record(id=object, drug=object, amount=object, expires=object)]),
    started=Default([], [_STARTED]),
    now=Default(None),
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
_OPEN_VIAL = Shape(OpenVial, id=records.name, drug=records.name, amount=exact, expires=exact)


class PharmacyReader(Reader[PharmacyProblem, PharmacySolution]):
    shapes = {"pharmacy": _DAY}
    plan_shape = Shape(
        PharmacySolution,
        vials=[Shape(Vial, id=records.name, drug=records.name, volume=exact)],
        jobs=[_PREPARATION],
        open_vials=Default((), (_OPEN_VIAL,)),
        started=Default((), (records.name,)),
    )
    kinds = (ORDERS, DRUGS, OPEN_VIALS)
    options = ("drugs", "stations", "split", "open_vials", "max_lateness", "start")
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
        if name == "stations":
            return {name: options.amount(name)}
        return {} if name == "open_vials" else {name: options.given[name]}

    def completed(
        self, problem: PharmacyProblem, options: Options, now: str | None
    ) -> PharmacyProblem:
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
    ) -> PharmacyProblem:
        moment = _moment_on(problem, now, dates)
        return problem.replan(previous or problem.plan_of([], problem.started), moment)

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


def _moment_on(problem: PharmacyProblem, now: str, dates: str | None) -> Number:
    """The option `--now`, as a time of this day."""
    moment = Options({"now": now}, Dialect(dates=dates)).moment("now")
    if problem.clock and isinstance(moment, Span) and moment.unit is None:
        raise InputError(f'--now: {quoted(now)} is not a clock time such as "13:00"')
    value = Timeline.of(problem.clock)(moment)
    if problem.clock and (value or 0) < 0:
        raise InputError(f"--now: {quoted(now)} is before the day starts, at {problem.clock.start}")
    return value
