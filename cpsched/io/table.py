"""A header and the rows below it, found among a file's sheets."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import PathLike
from cpsched.io.cells import MOST_COLUMNS, Grid, Row, text_of
from cpsched.io.grids import ROWS_BEFORE_HEADER, grids_in
from cpsched.io.headers import Kind
from cpsched.io.mapping import Dialect
from cpsched.io.units import is_unit
from cpsched.problems.names import listed, squeezed

MOST_ROWS_NAMED = 12
# The second line of a header says no more than this, or gives a unit.
_SUBTITLE = re.compile(
    r"[(\[].*[)\]]|[dmyhjt]{2,4}([:/. -][dmyhsjta]{2,4})+|hhmm|[^\W\d]+/[^\W\d]+[2²]?|"
    r"date|time|datum|uhrzeit|zeit|heure|units?|unité|einheit|value|amount|valeur|wert|name|id|no|-"
)


def same(text: object) -> str:
    """For comparing titles and values whatever their case and spacing."""
    return " ".join(text_of(text).casefold().split())


def letter(position: int) -> str:
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


class Table:
    """Collects, as it is read, what is left out, what is doubtful, and why it is refused."""

    def __init__(self, kind: Kind, grid: Grid, header: int, dialect: Dialect) -> None:
        self.kind, self.grid, self.dialect = kind, grid, dialect
        self.header_row, self.header = grid.rows[header]
        self.left_out: list[str] = []
        self.warnings: list[str] = []
        self.refusals: list[str] = []
        self.other_sheets: list[str] = []
        self.kept_by: set[int | None] = set()  # the columns that the user chooses rows by
        self.dropped_by: set[int | None] = set()
        self.titles = [" ".join(text_of(cell).split()) for cell in self.header]
        self.rows = grid.rows[header + 1 :]
        self.repeats = [self.header]
        if self.rows and self._take_subtitles(*self.rows[0]):
            self.repeats.append(self.rows.pop(0)[1])
        width = len(self.titles) if grid.delimiter else max(len(c) for _, c in grid.rows[header:])
        self.titles += [""] * (width - len(self.titles))
        above = grid.rows[:header]
        self.leave_out(above, "above the header")
        if alike := [row for row in above if sum(c is not None for c in row[1]) >= width > 2]:
            self.warn(
                f"{self.named(alike)} above the header, in row {self.header_row}: not planned"
            )

    def _take_subtitles(self, number: int, cells: Sequence[object]) -> bool:
        own = {k: c for k, c in enumerate(cells) if c and k not in self.grid.merged.get(number, ())}
        texts = [same(cell) for cell in own.values()]
        if not (texts and all(is_unit(text) or _SUBTITLE.fullmatch(text) for text in texts)):
            return False
        self.titles += [""] * (len(cells) - len(self.titles))
        given = list(self.titles)
        for k, cell in own.items():
            text, group = text_of(cell), given[k] or (given[k - 1] if k - 1 in own else "")
            word = text.isalpha() and (same(text).startswith("unit") or not is_unit(text))
            word &= same(text) != "hhmm"
            if same(text) not in ("-", "value", "valeur", "wert", same(group)):
                self.titles[k] = (
                    f"{group} {text if word else '(' + text.strip('()[]') + ')'}".strip()
                )
        return True

    @property
    def captions(self) -> list[str]:
        """The sheet's name, and all that stands above the header."""
        above = (cells for n, cells in self.grid.rows[:ROWS_BEFORE_HEADER] if n < self.header_row)
        return [text_of(cell) for cells in ([self.grid.title], *above) for cell in cells if cell]

    def cells(self, position: int, rows: Sequence[Row] | None = None) -> list[object]:
        chosen = self.rows if rows is None else rows
        return [cells[position] if position < len(cells) else None for _, cells in chosen]

    def position(self, title: str) -> int | None:
        """Of the column with this title, or else this letter."""
        found = [k for k, own in enumerate(self.titles) if own and same(own) == same(title)]
        if len(found) > 1:
            letters = " or ".join(map(letter, found))
            self.refuse(f"several columns are called {quoted(title)}; give a letter, {letters}")
        found = found or [k for k in range(len(self.titles)) if letter(k) == title.strip()]
        return found[0] if found else None

    def handle(self, position: int) -> str:
        """What an option can call this column."""
        title = self.titles[position]
        unique = title and Counter(map(same, self.titles))[same(title)] == 1 and "=" not in title
        return title if unique else letter(position)

    def label(self, position: int) -> str:
        title = self.titles[position]
        place = "" if title == self.handle(position) else f" ({letter(position)})"
        return quoted(title) + place if title else f"{letter(position)} (no title)"

    def option(self, name: str, text: str) -> str:
        """An option for this sheet, ready to paste."""
        text = self.kind.prefix + text
        if re.search(r'["$`\\!]', text):
            return f"--{name} {shlex.quote(text)}"
        plain = re.fullmatch(r"[\w.=,:-]*\w", text)  # or its end may pass for the sentence's
        return f"--{name} {text}" if plain else f'--{name} "{text}"'

    def naming(self, field: str, position: int) -> str:
        return self.option("column", f"{field}={self.handle(position)}")

    def ignoring(self, position: int) -> str:
        return self.option("ignore", self.handle(position))

    def choosing(self, option: str, position: int, value: str) -> str:
        """`--keep` or `--drop` for this value."""
        return self.option(option, f"{self.handle(position)}={value}")

    def is_told(self, field: str) -> bool:
        """Whether the user has named the field's column."""
        return field in map(self.kind.field_for, self.dialect.columns)

    def named(self, rows: Sequence[Row]) -> str:
        """Rows by their numbers and first cells."""
        firsts = [
            (n, next(c for c in cells if c is not None)) for n, cells in rows[:MOST_ROWS_NAMED]
        ]
        names = ", ".join(f"{n} ({quoted(text_of(cell))})" for n, cell in firsts)
        more = f" and {len(rows) - len(firsts):,} more" if len(rows) > len(firsts) else ""
        return f"row{'s' * (len(rows) > 1)} {names}{more}"

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        if rows:
            self.left_out.append(f"{self.named(rows)}, {why}")
            numbers = {number for number, _ in rows}
            self.rows = [row for row in self.rows if row[0] not in numbers]

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.grid.place}: {text}{'' if text.endswith('?') else '.'}")

    def refuse(self, text: str) -> None:
        self.refusals.append(f"{self.grid.place}, row {self.header_row}: {text}")

    def raise_refusals(self) -> None:
        if self.refusals:
            found = f"The columns are {listed(filter(None, self.titles), 60)}."
            raise InputError.listing([*dict.fromkeys(self.refusals), found])


class _Choice(NamedTuple):
    complete: bool
    fields: int
    kind: Kind
    grid: Grid
    at: int


def _fields(kind: Kind, cells: Iterable[object], dialect: Dialect) -> set[str]:
    texts = [cell for cell in list(cells)[:MOST_COLUMNS] if isinstance(cell, str)]
    titles = set(map(same, texts))
    found = {title.field for cell in texts for title in kind.meanings(cell)}
    return found | {
        kind.field_for(key) for key, title in dialect.columns.items() if same(title) in titles
    }


def _header(kinds: Sequence[Kind], grid: Grid, dialect: Dialect) -> _Choice | None:
    """The first row that names every field of a kind, or else the one that names most."""
    best = None
    for at, (_, cells) in enumerate(grid.rows[:ROWS_BEFORE_HEADER]):
        for kind in kinds:
            fields = _fields(kind, cells, dialect)
            complete = fields | set(map(kind.field_for, dialect.fill)) >= set(kind.required)
            if best is None or (complete, len(fields)) > best[:2]:
                best = _Choice(complete, len(fields), kind, grid, at)
        if best and best.complete and best.fields > 1:
            break
    return best


def find_table(
    path: PathLike, content: bytes, kinds: Sequence[Kind], dialect: Dialect, known: Sequence[Kind]
) -> Table:
    """The sheet, and the kind, whose header fits best. Other sheets may be of `known` kinds."""

    def score(cells: Sequence[object]) -> int:
        return max(len(_fields(kind, cells, dialect)) for kind in kinds)

    every = grids_in(path, content, dialect.encoding, score)
    grids = [grid for grid in every if grid.visible]
    if dialect.sheet is not None:
        if dialect.sheet not in (titles := [grid.title for grid in grids]):
            hint = suggestion(dialect.sheet, filter(None, titles), 0)
            raise InputError(f"{path}: no sheet {quoted(dialect.sheet)}{hint}")
        grids = [grids[titles.index(dialect.sheet)]]
    else:
        grids = _by_their_tabs(grids, kinds, known)
    choices = [choice for grid in grids if (choice := _header(kinds, grid, dialect))]
    if not choices:
        raise InputError(f"{path}: found no header row; it has no cells")
    best = max(choices, key=lambda choice: (*choice[:2], -kinds.index(choice.kind)))
    rivals = [c.grid.title for c in choices if c.complete and c.kind is best.kind]
    if len(rivals) > 1:
        apart = "keep one, or save it as a file of its own"
        cure = apart if best.kind.prefix else "choose with --sheet"
        raise InputError(f"{path}: sheets {listed(sorted(rivals))} all fit; {cure}")
    at = best.at if best.fields > 1 else _widest(best.grid)
    table = Table(best.kind, best.grid, at, dialect)
    needs_one = best.kind.dimensional or len(best.kind.required) == 1
    if best.fields < 2 and not (dialect.columns or (needs_one and best.complete and best.at == at)):
        table.refuse(f"found no header row with columns such as {', '.join(best.kind.required)}")
    _note_other_sheets(table, every, choices, [k for k in known if k.marks and k is not best.kind])
    return table


def _by_their_tabs(grids: list[Grid], kinds: Sequence[Kind], known: Sequence[Kind]) -> list[Grid]:
    """Where one column is all that a kind needs, most sheets fit, so their names have to tell."""
    own = [grid for grid in grids if same(grid.title) in kinds[0].tabs]
    if own or all(kind.required[1:] or kind.dimensional for kind in kinds):
        return own or grids
    others = {tab for kind in known for tab in kind.tabs}
    return [grid for grid in grids if same(grid.title) not in others] or grids


def _widest(grid: Grid) -> int:
    """The first row with the most words in it, which is likely the header."""
    rows = (cells[:MOST_COLUMNS] for _, cells in grid.rows[:ROWS_BEFORE_HEADER])
    counts = [sum(isinstance(c, str) and squeezed(c)[:1].isalpha() for c in row) for row in rows]
    return counts.index(max(counts))


def _note_other_sheets(
    table: Table, grids: Sequence[Grid], choices: Sequence[_Choice], marked: Sequence[Kind]
) -> None:
    table.other_sheets = [
        f"{'' if grid.visible else 'hidden '}sheet {quoted(grid.title)}"
        for grid in grids
        if grid is not table.grid and (grid.rows or not grid.visible)
    ]
    for choice in choices:
        if choice.grid is table.grid or len(choice.grid.rows) <= choice.at + 1:
            continue
        cells, wanted = choice.grid.rows[choice.at][1], set(table.kind.required)
        lacking = wanted - _fields(table.kind, cells, table.dialect)
        other = any(_fields(kind, cells, Dialect()) >= {*kind.marks} for kind in marked)
        if (
            2 * len(lacking) <= len(wanted)
            and not other
            and not (table.kind.prefix and len(lacking) > 1)
        ):
            table.warn(
                f"sheet {quoted(choice.grid.title)} looks much the same, but was skipped for want "
                f"of {listed(sorted(lacking))}; none of its rows is used"
            )
