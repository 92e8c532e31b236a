"""Which rows are records: not those struck through, nor notes and footers."""

import re
from collections.abc import Mapping, Sequence

from cpsched.errors import quoted
from cpsched.io.cells import Row, text_of
from cpsched.io.columns import Column
from cpsched.io.dates import numeric_date
from cpsched.io.looks import look_of
from cpsched.io.table import Table, same
from cpsched.io.unused import topics
from cpsched.io.unused.statuses import STOPPED, stopping
from cpsched.problems.names import listed, words_in

_TOTAL = re.compile(
    r"(grand |sub ?|sous )?(total[esi]?|totaal|totaux|sum|summ?[ae]|gesamt(summe)?|zwischensumme)\b"
)
_ANOTHER_DAY = re.compile(
    r"\b(tomorrow|yesterday|next day|demain|lendemain|folgetag|morgen|mittwoch|\w{3,6}day|"
    r"(lun|mar|mercre|jeu|vendre|same)di|(mon|diens|donners|frei|sams|sonn)tag)\b"
)
_CODE = re.compile(r"[A-Za-z]{0,3}-?\d+")  # as most rows begin
_FOOTER = re.compile(
    r"(page|seite|printed|print|generated|exported|created|produced|run|report|end|checked|signed|"
    r"signature|imprime|edite|fin|gedruckt|erstellt|druckdatum|ende|confidential|notes?|"
    r"\d+ (rows?|records?|orders?|items?|lignes?|zeilen?))\b"
)
_BARE_FOOTER = re.compile(rf"{_FOOTER.pattern}( (by|on|at|no|number|id|date))?")
_STATION = re.compile(
    rf"(\w+ )?({topics.STATIONS})( ?\d+| [a-z]| i+| {topics.SIDES})?|[a-z]{{0,3}}\d+|[a-z]"
)
# What people list among the stations, with its hours, though it is time in which none works.
_PAUSE = re.compile(
    r"\b(lunch\w*|breaks?|cleaning|clean ?down|(deep|daily|weekly) clean|clean$|decontam\w*|"
    r"disinfect\w*|saniti[sz]\w*|meeting|huddle|handover|training$|downtime|shutdown|calibration|"
    r"\w*pause|dejeuner|repas|nettoyage|reunion|\w*reinigung|\w*besprechung|pausa|descanso|"
    r"almuerzo|comida|limpieza|pranzo|pulizia|pauze|schoonmaak)\b|^(notes?|nb)\b"
)
_KEYS = {"station": "station", "machine": "name"}  # the field that names a row
_NEEDS = {
    "station": "; a station needs its hours",
    "machine": "; if it is a machine, give it a capacity or its hours",
}
LONGEST_NAME = 3  # words, where nothing else tells a station from a note


def _opening(cells: Sequence[object]) -> str:
    first = next(cell for cell in cells if cell is not None)
    text = first if isinstance(first, str) and not _CODE.fullmatch(first) else ""
    return " ".join(words_in(text[:60])) if text else ""


def _filled(cells: Sequence[object]) -> int:
    return len(cells) - cells.count(None)


def clear_records(table: Table) -> list[Row]:
    """The rows by whose values the columns can be judged."""
    most = max((_filled(cells) for _, cells in table.rows), default=0)
    return [
        (number, cells)
        for number, cells in table.rows
        if 2 * len(table.grid.struck.get(number, ())) <= _filled(cells)
        and (_filled(cells) == most or not _is_aside(cells))
    ]


def _is_aside(cells: Sequence[object]) -> bool:
    return _filled(cells) < 2 or bool(_TOTAL.match(text := _opening(cells)) or _FOOTER.match(text))


def sort_rows(table: Table, columns: Mapping[str, Column]) -> dict[int, str]:
    """Leave out what is no record, and return the faults of doubtful rows, by their numbers."""
    grid, faults = table.grid, {}
    used = {column.position for column in columns.values()}
    needed = [columns[field].position for field in table.kind.required if field in columns]
    struck, parts, asides, strays = (list[Row]() for _ in range(4))
    for row in table.rows:
        number, cells = row
        own = {k for k in used if k < len(cells) and cells[k] is not None}
        crossed, merged = own & grid.struck.get(number, set()), grid.merged.get(number, set())
        if crossed and crossed == own - merged:
            struck.append(row)
        elif crossed:
            where = " and ".join(map(table.label, sorted(crossed)))
            faults[number] = (
                f"only {where} is struck through; correct the row, or {_dropping(table, number)}"
            )
        elif merged and own <= merged:
            parts.append(row)
        elif own.issuperset(needed) and len(own if _needs_little(table) else needed) > 1:
            if _TOTAL.fullmatch(_opening(cells)):
                faults[number] = f"this looks like a row of totals; {_dropping(table, number)}"
        elif _TOTAL.match(opening := _opening(cells)) or _heads_a_page(table, cells):
            asides.append(row)
        elif _FOOTER.match(opening):
            figures = sum(look_of([cells[k]]) == "number" for k in own.intersection(needed))
            if figures and figures == len(needed) and not _BARE_FOOTER.fullmatch(opening):
                continue  # a piece such as "End panel", with its one size
            telling = figures or opening.startswith("note") or _says_stop(table, cells)
            (strays if telling else asides).append(row)
        elif not own or (len(own) == 1 and _is_note(table, cells, columns, min(own))):
            strays.append(row)
    for rows, why in ((struck, "struck through"), (strays, "no more than a note")):
        table.leave_out(rows, why)
        if rows:
            mend = _NEEDS.get(table.kind.resource, "") * (rows is strays)
            table.warn(f"{table.named(rows)} left out as {why}{mend}")
    table.leave_out(parts, "merged with the row above")
    table.leave_out(asides, "a total or a footer")
    _refuse_headings(table, strays + asides)
    if "station" in columns and "opens" in columns:
        _leave_out_pauses(table, columns["station"].position)
    if table.kind.resource == "machine" and "name" in columns:
        _doubt_pauses(table, columns["name"].position)
    _doubt_marks(table, columns)
    if grid.commented:
        table.warn("some cells have comments, which are not read")
    if hidden := [row for row in table.rows if row[0] in grid.hidden]:
        option = table.option("drop", "row=" + ",".join(str(number) for number, _ in hidden[:50]))
        table.warn(f"hidden {table.named(hidden)} counted; if wrongly, add {option}")
    return faults


def _needs_little(table: Table) -> bool:
    """Whether the kind needs only a name or a duration, so that a second cell marks a record."""
    return len(table.kind.required) == 1 and not table.kind.dimensional


def _doubt_pauses(table: Table, position: int) -> None:
    """They stay, since a machine may well be for cleaning or disinfecting."""
    names = dict.fromkeys(map(text_of, table.cells(position)))
    for name in () if position in table.kept_by else names:
        if _PAUSE.search(" ".join(words_in(name))):
            table.warn(
                f"{quoted(name)} counts as one more machine. If it is a break or a note, add "
                f"{table.choosing('drop', position, name)}, and give the break with --closed"
            )


def _leave_out_pauses(table: Table, position: int) -> None:
    """A break or a repair would add a station for just the hours in which there is one fewer."""
    names = (" ".join(words_in(text_of(cell))) for cell in table.cells(position))
    stops = stopping(table.kind)
    rows = [
        row
        for row, name in zip(table.rows, names)
        if _PAUSE.search(name) or (stops.search(name) and not is_plainly_a_station(name))
    ]
    if rows and len(rows) < len(table.rows) and position not in table.kept_by:
        table.leave_out(rows, "no station")
        table.warn(
            f"{table.named(rows)} left out as no station, and the others work through those "
            "hours. If one stops then, give it a row for each period that is left"
        )


def is_plainly_a_station(name: str) -> bool:
    return bool(_STATION.fullmatch(" ".join(words_in(name))))


def _heads_a_page(table: Table, cells: Sequence[object]) -> bool:
    """Whether the row is the title again, but for its page number."""
    return all(
        text_of(c) in table.captions or same(c).startswith(("page", "seite")) for c in cells if c
    )


def _doubt_marks(table: Table, columns: Mapping[str, Column]) -> None:
    """Words such as "cancelled" in the sheet's title, or beside an id."""
    pattern, key = stopping(table.kind), _KEYS.get(table.kind.resource, "id")
    if said := [text for text in table.captions if pattern.search(_opening([text]))]:
        table.warn(f"its name or title says {listed(said)}, but every row counts")
    ids = table.cells(columns[key].position) if key in columns else []
    if rows := [row for row, i in zip(table.rows, ids) if i and pattern.search(_opening([i]))]:
        table.warn(f"the {key} in {table.named(rows)} suggests leaving it out, but it counts")
    if not table.rows and not table.kind.prefix:
        table.warn("no row is left to plan")


def _dropping(table: Table, number: int) -> str:
    return f"leave it out with {table.option('drop', f'row={number}')}"


def _says_stop(table: Table, cells: Sequence[object]) -> bool:
    texts = (" ".join(words_in(cell)) for cell in cells if isinstance(cell, str))
    return any(map(stopping(table.kind).search, texts))


def _is_note(table: Table, cells: Sequence[object], columns: Mapping[str, Column], k: int) -> bool:
    """Whether the one cell that a row has for a field is a note, and not a record begun."""
    field = next(field for field, column in columns.items() if column.position == k)
    text = text_of(cells[k])
    if field == _KEYS.get(table.kind.resource):
        return _says_stop(table, [text]) or not _names_a_station(table, text, columns)
    if _filled(cells) > 1:
        return False
    word = " " not in text and look_of([cells[k]]) in ("text", "number")
    begun = word and (bool(re.search(r"\d", text)) or field == "drug")
    return not begun or bool(STOPPED.search(_opening(cells)))


def _names_a_station(table: Table, text: str, columns: Mapping[str, Column]) -> bool:
    """A station with no hours is always open, so its name has to be plainly one."""
    words = words_in(text)
    key = _KEYS[table.kind.resource]
    further = (own for field, own in columns.items() if field not in (key, "drugs"))
    rows = zip(*(table.cells(own.position) for own in (columns[key], *further)))
    others = [words_in(text_of(name)) for name, *rest in rows if rest.count(None) < len(rest)]
    if not others:
        return len(words) <= LONGEST_NAME
    alike = any(_pattern_of(words) == _pattern_of(own) for own in others)
    return alike or bool(_STATION.fullmatch(" ".join(words)))


def _pattern_of(words: list[str]) -> list[str]:
    """A name, with only the sort of its last word: "hood 3" is like "hood 1", unlike "hood out"."""
    return words[:-1] + ["word" if last.isalpha() and last[1:] else "mark" for last in words[-1:]]


def _refuse_headings(table: Table, notes: Sequence[Row]) -> None:
    """A line such as "Cancelled" or a date, with rows under it, says something of those rows."""
    last = table.rows[-1][0] if table.rows else 0
    for number, cells in (row for row in notes if row[0] < last and _filled(row[1]) == 1):
        text = next(cell for cell in cells if cell is not None)
        words = _opening(cells)
        dated = (
            look_of([text]) == "date" or numeric_date(text_of(text)) or _ANOTHER_DAY.search(words)
        )
        if STOPPED.search(words) or (
            dated and not _FOOTER.match(words) and text not in table.captions
        ):
            table.refuse(
                f"the heading {quoted(text_of(text))} in row {number} seems to be about the rows "
                f"below it; put it in a column. If it changes nothing, {_dropping(table, number)}"
            )
