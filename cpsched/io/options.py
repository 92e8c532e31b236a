"""The options of `read`."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import TypeVar

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike, as_path
from cpsched.io.dates import numeric_date
from cpsched.io.headers import Kind
from cpsched.io.mapping import Dialect
from cpsched.io.numerals import Numerals
from cpsched.io.periods import Period, periods_in
from cpsched.io.sheet import Sheet
from cpsched.io.table import Table, find_table, same
from cpsched.io.text import read_bytes
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Moment, Span, moment_of, span_of
from cpsched.io.units import CURRENCIES
from cpsched.problems.numbers import Number
from cpsched.problems.records import checked

T = TypeVar("T")
SHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".ods")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_sheet_name(value: object) -> bool:
    return hasattr(value, "__fspath__") or str(value).lower().endswith(SHEETS)


@dataclass(frozen=True)
class Options:
    """Those that were given, read as the sheets are."""

    given: dict[str, object]
    dialect: Dialect
    path: PathLike = ""
    known: Sequence[Kind] = ()  # every kind of sheet
    sheets: list[Sheet] = field(default_factory=list)  # those that have been opened
    notes: list[str] = field(default_factory=list)  # warnings that are about no sheet

    def require(self, place: str, *names: str) -> None:
        if missing := [flag(name) for name in names if name not in self.given]:
            raise InputError(f"{place}: a sheet of these jobs also needs {' and '.join(missing)}")

    def require_among(self, names: Sequence[str], kind: str) -> None:
        for name in (name for name in self.given if name not in names):
            raise InputError(f"{self.path}: this is a {kind} problem, which takes no {flag(name)}")

    def _read(self, name: str, parse: Callable[[object], T]) -> T | None:
        value = self.given.get(name)
        return None if value is None else checked(flag(name), parse, value)

    def amount(self, name: str) -> Number:
        return checked(flag(name), self.dialect.numerals.read, self.given[name])[0]

    def span(self, name: str) -> Span | None:
        """A length of time; None if it is not given, or is a word for `max_lateness`."""
        wordy = name == "max_lateness" and self._word in ("min", "none")
        return None if wordy else self._read(name, lambda v: span_of(v, self.dialect.numerals))

    @property
    def names_dimensions(self) -> bool:
        """Whether the capacity is as in "cpu=16,ram=64"."""
        return isinstance(own := self.given.get("capacity"), Mapping) or "=" in str(own)

    def pairs(self, name: str) -> list[tuple[str | None, object]]:
        """From a mapping, or from one or several of KEY=VALUE.

        A bare value has no key, and comes first, so that those with one override it.
        """
        given = self.given[name]
        if isinstance(given, Mapping):
            return [(str(key), value) for key, value in given.items()]
        found: list[tuple[str | None, object]] = []
        for item in given if isinstance(given, list | tuple) else [given]:
            key, mark, value = item.rpartition("=") if isinstance(item, str) else ("", "", item)
            found.append((key.strip() if mark else None, value))
        return sorted(found, key=lambda pair: pair[0] is not None)

    def names_a_file(self, name: str) -> bool:
        """Whether an option that may be a number is a sheet."""
        given = self.given.get(name)
        wordy = isinstance(given, str) and bool(re.search(r"[^\W\d]", given))
        return wordy or hasattr(given, "__fspath__")

    def figures(self, name: str, text: object) -> dict[str, str]:
        """From "cpu=16, ram=64", or a mapping."""
        if isinstance(text, Mapping):
            return {str(key): value for key, value in text.items()}
        pairs = [part.partition("=") for part in re.split(r",(?=[^,=]+=)", str(text))]
        if not all(key.strip() and value.strip() for key, _, value in pairs):
            raise InputError(f'{flag(name)}: {quoted(text)} is not like "cpu=16,ram=64"')
        if len(found := {key.strip(): value.strip() for key, _, value in pairs}) < len(pairs):
            raise InputError(f"{flag(name)}: {quoted(text)} gives one name twice")
        return found

    def setups(
        self, line: Timeline, kinds: Collection[str | None], name: str = "setups"
    ) -> Number | dict[tuple[object, ...], Number]:
        """From BEFORE:AFTER=AMOUNT, and a bare amount for any other change: times, or costs."""

        def amount(cell: object) -> Number:
            if name == "setups":
                return line(span_of(cell, self.dialect.numerals))
            return cost_of(cell, self.dialect.numerals)

        amounts: dict[tuple[object, ...], Number] = {}
        spelt, given = speller(kinds), self.pairs(name)
        for key, value in given:
            own = checked(flag(name), amount, value)
            if key is None and len(given) == 1:
                return own
            if key is not None and key.count(":") != 1:
                raise InputError(f"{flag(name)}: {quoted(key)} is not BEFORE:AFTER")
            pairs = [map(spelt, key.split(":"))] if key else permutations(filter(None, kinds), 2)
            amounts |= dict.fromkeys(map(tuple, pairs), own)
        return amounts

    def periods(self, value: object) -> list[Period]:
        """Those in an option's value, which is a text or a list of them."""

        def moment(cell: object) -> Moment | Span:
            return moment_of(cell, self.dialect.numerals, self.dialect.dates)

        texts = value if isinstance(value, list | tuple) else [value]
        return [period for text in texts for period in periods_in(str(text), moment)]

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

    def moment(self, name: str, order: str | None = None) -> Time:
        dialect = self.dialect
        return self._read(name, lambda v: moment_of(v, dialect.numerals, order or dialect.dates))

    @property
    def _word(self) -> str:
        return str(self.given.get("max_lateness")).strip().lower()

    def limit(self, line: Timeline, default: int | None = None) -> Number | str | None:
        if "max_lateness" not in self.given:
            return default
        return "min" if self._word == "min" else line(self.span("max_lateness"))

    def table(self, content: bytes, path: PathLike, kinds: Sequence[Kind]) -> Table:
        return find_table(path, content, kinds, self.dialect.for_sheet(kinds[0].prefix), self.known)

    def further_table(self, name: str, kind: Kind, given: object = None) -> Table:
        """That of the sheet which an option names, or which is `given` for it."""
        path = checked(flag(name), as_path, given or self.given[name])
        return self.table(read_bytes(path), path, [kind])

    def opened(self, sheet: Sheet) -> Sheet:
        self.sheets.append(sheet)
        return sheet

    def sheet(self, name: str, kind: Kind, unit: str | None = None) -> Sheet:
        """The further sheet that an option names. `unit` settles which amount is meant."""
        return self.opened(Sheet(self.further_table(name, kind), unit))


def speller(known: Collection[str | None]) -> Callable[[str], str]:
    """Gives a name as a known one is spelt, if only its case or spacing differs."""
    alike = Counter(same(name) for name in known if name)
    spelt = {same(name): name for name in known if name and alike[same(name)] == 1}
    return lambda name: spelt.get(same(name), name)


def cost_of(cell: object, numerals: Numerals) -> Number:
    amount, unit = numerals.read(cell)
    if unit not in (None, *CURRENCIES):
        raise InputError(f"it is in {unit}; give the cost as a plain number")
    return amount
