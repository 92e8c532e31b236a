"""Which column is which field: by the user's word, by its title, and by its values."""

import re
from collections.abc import Callable
from typing import NamedTuple

from cpsched.errors import quoted, suggestion
from cpsched.io import keeping
from cpsched.io.cells import Row, text_of
from cpsched.io.headers import (
    DIGITS,
    DOTTED,
    MOMENT_FIELDS,
    SPAN_FIELDS,
    STEM_RANK,
    TEXT_FIELDS,
    Title,
)
from cpsched.io.looks import NO_TIME, Look, look_of
from cpsched.io.table import Table, same
from cpsched.io.unit_columns import UnitColumn
from cpsched.io.units import SECONDS
from cpsched.io.weekdays import leading_days
from cpsched.problems import names
from cpsched.problems.names import listed, near_miss, parts_of, squeezed

# The title of a column that dates a whole row.
_DATE = re.compile(
    r"(treatment|treat|tx|therapy|therapie|behandlungs?|admin|administration|appointment|appt|visit|"
    r"clinic|prep|preparation|production|herstell(ungs)?|work|plan|planned|scheduled|service)?"
    r"(date|day|datum|tag|jour)(treatment|traitement|cure|seance|preparation|fabrication)?"
)
FIRM_IDS = 8  # so many of the first names for an id are taken even if a value is missing or repeats
_SUITED: dict[str, tuple[Look, ...]] = {
    **dict.fromkeys(
        ("drug", "station", "drugs", "family", "name", "set_up_for"), ("text", "number", "unit")
    ),
    **dict.fromkeys(("accepted", "concentration"), ("number", "text")),
    **dict.fromkeys(("before", "after"), ("text", "number", "unit")),
    **dict.fromkeys(MOMENT_FIELDS, ("moment", "clock", "date", "number", "span")),
    **dict.fromkeys(SPAN_FIELDS, ("number", "span", "clock")),
}


class Column(NamedTuple):
    position: int
    unit: str | None = None


# A reader's own choice of columns. It comes after the user's word, and before the usual names.
Claim = Callable[["Columns"], None]


class Columns:
    """Chooses from the rows that are clearly records. What it cannot settle goes to the table."""

    def __init__(
        self, table: Table, rows: list[Row], amount_unit: str | None, claim: Claim | None
    ) -> None:
        self.table, self.kind, self.rows, self.amount_unit = table, table.kind, rows, amount_unit
        self.taken: dict[str, Column] = {}
        self.settled: set[int] = set()  # unused, but already spoken for
        self.looks = [look_of(self.cells(k)) for k in range(len(table.titles))]
        self.meanings = [self.kind.meanings(title) for title in table.titles]
        self._as_told()
        if claim:
            claim(self)
        self._extras()
        self._stability()
        fields = (*self.kind.required, *self.kind.optional)
        for firm in (True, False):
            for field in (field for field in fields if field != "id"):
                self._by_name(field, firm)
        if "id" in fields:
            self._id()
        self._date()
        self._units()
        self._missing()

    def cells(self, position: int) -> list[object]:
        return self.table.cells(position, self.rows)

    def values(self, position: int) -> list[str]:
        """The distinct ones."""
        return list(dict.fromkeys(text_of(c) for c in self.cells(position) if c is not None))

    def name(self, position: int) -> str:
        """The title, squeezed, and without what follows a bracket."""
        return squeezed(re.sub(r"[(\[].*", "", self.table.titles[position]))

    @property
    def spare(self) -> list[int]:
        used = self.settled | {column.position for column in self.taken.values()}
        return [k for k in range(len(self.looks)) if k not in used]

    def take(self, field: str, position: int) -> None:
        self.taken[field] = Column(position, self.kind.unit_in(self.table.titles[position], field))

    def _as_told(self) -> None:
        table, dialect = self.table, self.table.dialect
        for title in dialect.ignore:
            own = [k for k, each in enumerate(table.titles) if same(each) == same(title)]
            if not own and (position := table.position(title)) is not None:
                own = [position]
            self.settled.update(own)
            if not own:
                table.warn(f"there is no column {quoted(title)} to ignore")
        for field in {*map(self.kind.field_for, [*dialect.columns, *dialect.fill])} - {
            *self.kind.fields
        }:
            table.refuse(
                f"this sheet has no field {quoted(field)}; it has {', '.join(self.kind.fields)}. "
                "Those of another are written as drugs.price or open-vials.amount"
            )
        for key, title in dialect.columns.items():
            field, position = self.kind.field_for(key), table.position(title)
            if position is None:
                hint = suggestion(title, filter(None, table.titles))
                table.refuse(f"there is no column {quoted(title)} to take as {field}{hint}")
            else:
                source = key if "(" in key else table.titles[position]
                self.taken[field] = Column(position, self.kind.unit_in(source, field))

    def _extras(self) -> None:
        """A name that may also be another field's counts here only if that has its very own."""
        titles = set(map(self.name, self.spare))
        for field in self.kind.extra:
            found = {k: t for k in self.spare for t in self.meanings[k] if t.field == field}
            able = []
            for k in found:
                rivals = {title.field for title in self.meanings[k]} - {field} - self.taken.keys()
                if rivals <= titles and self._suits_extra(field, k):
                    able.append(k)
            self._one_of(field, able, found)

    def _suits_extra(self, field: str, position: int) -> bool:
        values, known = self.values(position), self.kind.vial_types
        if field == "types":
            return any(name in known for value in values for name in parts_of(value, known))
        if field == "weekdays":  # unless the user has chosen one day's rows by it
            named = any(leading_days(value)[0] for value in values)
            return named and position not in self.table.kept_by
        if field == "penalty":  # a rate, such as "Penalty per day", is a cost of lateness
            rate = names.OF_LATENESS.search(self.table.titles[position])
            return not rate and any(re.search(r"\d", value) for value in values)
        figures = field in TEXT_FIELDS or any(re.match(r"\d", value) for value in values)
        flags = field == "accepted" and {*values} <= {"0", "1"}
        return self.looks[position] in _SUITED.get(field, ("number",)) and figures and not flags

    def _stability(self) -> None:
        """The one column that is plainly the prepared dose's, if another gives the lifetime."""
        table = self.table
        if "stability" not in self.kind.fields or "stability" in self.taken:
            return
        found = [k for k in self.spare if keeping.is_dose_stability(table.titles[k])]
        stated = {*self.taken, *map(self.kind.field_for, table.dialect.fill)}
        if len(found) == 1 and (
            "lifetime" in stated or self._candidates("lifetime").keys() - found
        ):
            unit = self.kind.unit_in(table.titles[found[0]], "stability")
            if self.holds_spans(found[0]) and unit in (None, *SECONDS):
                self.taken["stability"] = Column(found[0], unit)

    def holds_spans(self, position: int) -> bool:
        """Whether every value could be a length of time."""
        looks = {look_of([cell]) for cell in self.cells(position)} - {"empty"}
        return bool(looks) and looks <= {*_SUITED["stability"]}

    def _or_stability(self, field: str, positions: list[int]) -> str:
        """Of two columns that could be the vial's lifetime, one may be the dose's stability."""
        if field != "lifetime" or "stability" not in self.kind.fields or "stability" in self.taken:
            return ""
        table = self.table
        return "".join(
            f"; if {table.label(k)} is how long a prepared dose keeps, add "
            f"{table.naming('stability', k)}"
            for k in positions
            if not keeping.is_of_a_vial(table.titles[k])
        )

    def _candidates(self, field: str) -> dict[int, Title]:
        found = [(t, k) for k in self.spare for t in self.meanings[k] if t.field == field]
        found = [(t, k) for t, k in found if t.rank < STEM_RANK or self._suits(field, k, t)]
        return {k: title for title, k in sorted(found, key=lambda each: each[0].rank)}

    def _suits(self, field: str, position: int, title: Title) -> bool:
        look = self.looks[position]
        if field == "release" and look == "text":  # however many rows have no go-ahead yet
            given = (c for c in self.cells(position) if text_of(c).lower() not in NO_TIME)
            looks = {look_of([cell]) for cell in given} - {"empty"}
            return bool(looks) and looks <= {"clock", "moment"}
        if field == "duration" and look == "clock":  # rather a time of day, from 05:00 on
            return not all(re.match(r"0?[5-9]\D|[12]\d\D", text) for text in self.values(position))
        if field in MOMENT_FIELDS and not title.firm:
            return look in ("moment", "clock", "date")
        return look in _SUITED.get(field, ("number",)) and not re.search(
            r"/|per |%", title.unit or ""
        )

    def _by_name(self, field: str, firm: bool) -> None:
        found = self._candidates(field)
        suited = [k for k, title in found.items() if self._suits(field, k, title)]
        dates = [k for k in suited if self.looks[k] == "date"]
        if dates and (len(dates) < len(suited) or field in self.undated):  # and the time apart
            suited = [k for k in suited if k not in dates]
            self._one_of(f"{field}_date", dates, found)
        if field in self.taken:
            return
        # A lifetime that is too long is unsafe, so no name for it is trusted over another.
        chosen = [k for k in suited if found[k].firm or not firm or field == "lifetime"]
        if field != "lifetime":
            chosen = [k for k in chosen if found[k].rank < STEM_RANK] or chosen
        if not (chosen or firm or self._only_words(field, list(found))):
            # One is taken all the same, so that its cells are refused one by one.
            chosen = [k for k in found if found[k].firm or self.looks[k] == "empty"][:1]
            needed = field in self.kind.required and field != "duration"
            chosen = chosen or list(found)[:1] * needed
        if field == "volume" and len(chosen) > 1 and self.amount_unit:
            chosen = [k for k in chosen if found[k].unit == self.amount_unit] or chosen
        sole = self._one_of(field, chosen, found) and not found[chosen[0]].firm
        if sole and (field in MOMENT_FIELDS or found[chosen[0]].rank == STEM_RANK):
            self._guessed(field)

    def _only_words(self, field: str, positions: list[int]) -> bool:
        """Whether columns called "Released" or "Ready" answer yes or no, and give no times."""
        values = [value for k in positions for value in self.values(k)]
        return field == "release" and bool(values) and all(map(str.isalpha, values))

    def _guessed(self, field: str) -> None:
        table, k = self.table, self.taken[field].position
        option = table.naming(field, k)
        text = f"{table.label(k)} is taken as the field {field}; if it is, say so with {option}"
        if self._or_stability(field, [k]):
            both = f"{option} {table.naming('stability', k)}"
            text += f"; if a prepared dose keeps only that long, add {both}"
        table.warn(text)

    def _one_of(self, field: str, positions: list[int], titles: dict[int, Title]) -> bool:
        """Take the one column, or the first of several that hold the same."""
        if not positions or field in self.taken:
            return False
        table, first = self.table, positions[0]
        units = {k: titles[k].unit if k in titles else None for k in positions}
        rivals = [
            k for k in positions if (self.cells(k), units[k]) != (self.cells(first), units[first])
        ]
        if rivals:
            both = " and ".join(map(table.label, sorted([first, *rivals])))
            choices = " or ".join(table.naming(field, k) for k in sorted([first, *rivals]))
            choices += self._or_stability(field, sorted([first, *rivals]))
            table.refuse(f'columns {both} could both be "{field}"; choose with {choices}')
        self.taken[field] = Column(first, units[first])
        self.settled.update(positions[1:])
        return not rivals

    def is_key(self, position: int) -> bool:
        return len(self.values(position)) == len(self.rows)

    def _id(self) -> None:
        found = self._candidates("id")
        able = [k for k, title in found.items() if title.rank < FIRM_IDS or self.is_key(k)]
        if "id" in self.taken or not able:
            return
        table, first = self.table, min(able, key=lambda k: not self.is_key(k) and found[k].rank > 0)
        self.taken["id"] = Column(first)
        for k in (k for k in able if k != first and found[k].firm and found[first].rank):
            table.warn(
                f"ids come from {table.label(first)}, but could from {table.label(k)}; "
                f"choose with {table.naming('id', first)} or {table.naming('id', k)}"
            )

    @property
    def undated(self) -> list[str]:
        """The fields whose clock times have no dates."""
        return [
            field
            for field, (k, unit) in self.taken.items()
            if field in MOMENT_FIELDS
            and not {"date", f"{field}_date"} & self.taken.keys()
            and (
                self.looks[k] == "clock"
                or unit in (DIGITS, DOTTED)
                or (self.looks[k], unit) == ("span", None)
            )
        ]

    def _date(self) -> None:
        dates = [k for k in self.spare if self.looks[k] == "date" and _DATE.fullmatch(self.name(k))]
        if "due" in self.kind.required and "due" not in self.taken:  # "Date", and then "Time"
            times = [k for k in self.spare if self.looks[k] in ("clock", "moment")]
            bare = [k for k in times if re.fullmatch(f"({names.TIME_WORDS})+", self.name(k))]
            if len(bare) == 1 and self._one_of("due", bare, {}):
                self._guessed("due")
        if self.undated:
            self._one_of("date", dates, {})

    def _units(self) -> None:
        owners = {own: field for own, field in self.kind.unit_fields.items() if own in self.taken}
        for owner, field in owners.items():
            able = UnitColumn.of_amount if self.kind.amount else UnitColumn.of_dimension
            found = [k for k in self.spare if able(self._as_units(k), owner, *self.taken[owner])]
            self._one_of(field, found if self.kind.amount else found[:1], {})
        spans = [own.position for field, own in self.taken.items() if field in SPAN_FIELDS]
        if spans and "time_unit" in self.kind.fields:
            found = [k for k in self.spare if self._as_units(k).of_times(spans)]
            self._one_of("time_unit", found, {})

    def _as_units(self, k: int) -> UnitColumn:
        title, look = self.table.titles[k], self.looks[k]
        wordy = look == "unit" or names.UNIT.fullmatch(squeezed(title))
        return UnitColumn(self.kind, k, title, look, self.values(k) if wordy else [])

    def _missing(self) -> None:
        table, filled = self.table, set(map(self.kind.field_for, self.table.dialect.fill))
        for field in (*self.kind.required, *self.kind.optional):
            if field in self.taken or field in filled or table.is_told(field) or field == "id":
                continue
            looks = _SUITED.get(field, ("number",))
            able = [k for k in self.spare if self.looks[k] in looks and "%" not in table.titles[k]]
            spare = [k for k in self.spare if "%" not in table.titles[k]]
            spare = spare if field in self.kind.required else able
            near = near_miss(field, (table.titles[k] for k in spare))
            if field in MOMENT_FIELDS:
                able = [k for k in able if self.looks[k] in looks[:3]] or able
            text = f'there is no column "{field}"'
            if near:
                k = table.titles.index(near)
                otherwise = "" if field in self.kind.required else f", or else {table.ignoring(k)}"
                table.refuse(
                    f"{text}; did you mean {quoted(near)}? "
                    f"Then add {table.naming(field, k)}{otherwise}"
                )
                self.settled.add(k)
            elif field in self.kind.required:
                header = table.handle(able[0]) if len(able) == 1 else "HEADER"
                option = table.option("column", f"{field}={header}")
                fitting = f" (by their values, {listed(map(table.handle, able), 6)} could be)"
                filling = table.option("fill", f"{field}=VALUE")
                same_for_all = f", or give all rows one with {filling}"
                table.refuse(
                    f"{text}{fitting * bool(able)}; name it with {option}"
                    + same_for_all * (field in SPAN_FIELDS)
                )
