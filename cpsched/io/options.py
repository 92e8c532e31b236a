"""The options of `read`, and which family each is for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cpsched.errors import InputError
from cpsched.io.dates import numeric_date
from cpsched.io.headers import PAIRS, Kind
from cpsched.io.mapping import Dialect
from cpsched.io.sheet import Sheet, build, open_sheet
from cpsched.io.timeline import Timeline
from cpsched.io.times import moment_of, span_of
from cpsched.problems.numbers import Number
from cpsched.problems.records import checked

FOR_FAMILY = {
    "vials": ("lifetime", "volume", "max_lateness", "start"),
    "pharmacy": ("drugs", "stations", "split", "open_vials", "max_lateness", "start"),
    "batch": ("capacity", "objective", "compatible", "start"),
    "otif": ("horizon", "slot_start", "start"),
    "packing": (),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def families_for(options: Mapping[str, Any]) -> list[str]:
    found = [family for family, known in FOR_FAMILY.items() if options.keys() <= set(known)]
    if not found:
        raise InputError(f"{' and '.join(map(flag, options))} are not for one kind of problem")
    return found


def require_suited(path: object, family: str, options: Mapping[str, Any]) -> None:
    for name in options:
        if name not in FOR_FAMILY[family]:
            raise InputError(f"{path}: this is a {family} problem, which takes no {flag(name)}")


@dataclass(frozen=True)
class Options:
    """Those that were given, read as the sheets are."""

    given: Mapping[str, Any]
    dialect: Dialect
    sheets: list[Sheet] = field(default_factory=list)  # those that have been opened

    def require(self, place: str, *names: str) -> None:
        if missing := [flag(name) for name in names if name not in self.given]:
            raise InputError(f"{place}: a sheet of these jobs also needs {' and '.join(missing)}")

    def _read(self, name: str, parse: Callable[[Any], Any]) -> Any:
        value = self.given.get(name)
        return None if value is None else checked(flag(name), parse, value)

    def amount(self, name: str, unit: str | None = None) -> Number:
        """A number, whose unit, if it has one, has to be that of the sheet."""
        amount, own = self._read(name, self.dialect.numerals.read)
        if unit and own and own != unit:
            raise InputError(f"{flag(name)}: it is in {own}, but the sheet is in {unit}")
        return amount

    def span(self, name: str) -> Any:
        """A length of time; None if it is not given, or is a word for `max_lateness`."""
        wordy = name == "max_lateness" and self._word in ("min", "none")
        return None if wordy else self._read(name, lambda v: span_of(v, self.dialect.numerals))

    def settle_dates(self, sheet: Sheet) -> None:
        """Take 04/03 as the start's own date if it can be, and doubt a title with another date."""
        try:
            day = getattr(self.moment("start"), "day", None)
        except InputError:  # it may be clear in the order of the sheet's dates
            return
        if day is None:
            return
        ways = {"dmy": (day.day, day.month), "mdy": (day.month, day.day)}
        figures = {parts[:2] for parts in sheet.dates_in_figures()}
        fitting = [order for order, parts in ways.items() if parts in figures]
        if sheet.date_order is None and len(fitting) == 1:
            sheet.date_order = fitting[0]
        titles = list(filter(None, map(numeric_date, sheet.table.captions)))
        if titles and not any(p[:2] in ways.values() or p[1:] == ways["mdy"] for p in titles):
            sheet.table.warn(f"the date in its name or title is not that of the start, {day}")

    def moment(self, name: str, order: str | None = None) -> Any:
        dialect = self.dialect
        return self._read(name, lambda v: moment_of(v, dialect.numerals, order or dialect.dates))

    @property
    def _word(self) -> str:
        return str(self.given.get("max_lateness")).strip().lower()

    def limit(self, line: Timeline, default: Any = None) -> Any:
        if "max_lateness" not in self.given:
            return default
        return "min" if self._word == "min" else line(self.span("max_lateness"))

    def sheet(self, name: str, kind: Kind, amount_unit: str | None = None) -> Sheet:
        """A second sheet. cpsched writes open vials with a point, so `decimal` is not for them."""
        decimal = None if name == "open_vials" else self.dialect.decimal
        dialect = replace(self.dialect, decimal=decimal)
        self.sheets.append(open_sheet(self.given[name], [kind], dialect, None, amount_unit))
        if name == "open_vials":
            self.sheets[-1].date_order = self.sheets[-1].date_order or self.sheets[0].date_order
        return self.sheets[-1]

    def pairs(self) -> list[tuple[Any, Any]] | None:
        if "compatible" not in self.given:
            return None
        sheet = self.sheet("compatible", PAIRS)
        return build(
            lambda: list(zip(sheet.texts("first"), sheet.texts("second"))), {"pairs": sheet}
        )
