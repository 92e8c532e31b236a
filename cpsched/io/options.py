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
from cpsched.io.sheet import Sheet
from cpsched.io.table import find_table, same
from cpsched.io.text import read_bytes
from cpsched.io.timeline import Time, Timeline
from cpsched.io.times import Moment, Span, moment_of, span_of
from cpsched.problems.numbers import Number
from cpsched.problems.records import checked

T = TypeVar("T")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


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

    def setups(self, line: Timeline, kinds: Collection[str | None]) -> object:
        """From BEFORE:AFTER=TIME, and a bare time for any other change."""
        times: dict[tuple[object, ...], Number] = {}
        alike = Counter(same(kind) for kind in kinds if kind)
        spelt = {same(kind): kind for kind in kinds if kind and alike[same(kind)] == 1}
        given = self.pairs("setups")
        for key, value in given:
            time = checked(
                "--setups", lambda cell: line(span_of(cell, self.dialect.numerals)), value
            )
            if key is None and len(given) == 1:
                return time
            if key is not None and key.count(":") != 1:
                raise InputError(f"--setups: {quoted(key)} is not BEFORE:AFTER")
            named = [spelt.get(same(kind), kind) for kind in (key or "").split(":")]
            pairs = [named] if key else permutations(filter(None, kinds), 2)
            times |= dict.fromkeys(map(tuple, pairs), time)
        return times

    def periods(self, name: str, line: Timeline, until: Number = 0) -> list[tuple[Number, Number]]:
        """From one or several of FROM-TO, parted by commas. Work may go on `until` then."""

        def moment(cell: object) -> Time:
            return moment_of(cell, self.dialect.numerals, self.dialect.dates)

        found = []
        for part in (part for _, text in self.pairs(name) for part in str(text).split(",")):
            dash = r"(?:(?<=:\d\d)|(?<=\dd))\s*[-–]" if ":" in part else "[-–]"
            if len(ends := re.split(dash, part)) != 2:
                raise InputError(
                    f'{flag(name)}: {quoted(part)} is not a period such as "12:00-12:30"'
                )
            first, last = (checked(flag(name), moment, end.strip()) for end in ends)
            begin, end = line(first) or 0, line(last) or 0
            if isinstance(first, Moment):
                day: Number = line(Span(1, "d"))
                end += day * (isinstance(last, Moment) and not last.day and end < begin)
                if not (first.day or first.counted) and until > begin + day:
                    self.notes.append(
                        f"{flag(name)}: {quoted(part)} holds on the first day only. For others, "
                        'add periods with their dates, or as in "12:00 +1d-12:30 +1d".'
                    )
            found.append((begin, end))
        return found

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

    def open(
        self, content: bytes, path: PathLike, kinds: Sequence[Kind], unit: str | None = None
    ) -> Sheet:
        """`unit` settles which of a vial's amounts is meant, as in mg and in ml."""
        dialect = self.dialect.for_sheet(kinds[0].prefix)
        self.sheets.append(Sheet(find_table(path, content, kinds, dialect, self.known), unit))
        return self.sheets[-1]

    def sheet(self, name: str, kind: Kind, unit: str | None = None) -> Sheet:
        """The further sheet that an option names."""
        path = checked(flag(name), as_path, self.given[name])
        return self.open(read_bytes(path), path, [kind], unit)
