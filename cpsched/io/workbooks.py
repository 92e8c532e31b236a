"""Excel workbooks as grids of cells."""

import io
import re
import warnings
import zipfile
from datetime import datetime
from typing import Any
from xml.parsers import expat

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io import opendocument
from cpsched.io.cells import MOST_COLUMNS, NO_SAVED_VALUE, PARTLY_STRUCK, Grid, Unreadable, as_shown
from cpsched.io.escapes import unescaped
from cpsched.io.text import MOST_ROWS, require_few, too_many_rows

MOST_UNPACKED_BYTES = 100_000_000
EXCEL_ROWS = 1_048_576
_ROW_END = re.compile(rb"</(?:\w+:)?(?:table-)?row>")
_WORTH_A_SCAN = re.compile(rb"<(?:\w+:)?(?:f|mergeCell|strike)[ />]|hidden=.[1t]")


def sheets_in(path: PathLike, content: bytes) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_few(path, size, "bytes once unpacked", MOST_UNPACKED_BYTES)
            for name in (name for name in archive.namelist() if name.endswith(".xml")):
                if _rows_in(archive, name) > MOST_ROWS:
                    raise too_many_rows(path)
            if "content.xml" in archive.namelist():
                return opendocument.sheets_in(path, archive)
            content = _with_underscores_kept(archive) or content
            settings = [archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")]
        # Programs that write formulas but cannot compute them save a 0, and ask for this.
        stale = any(re.search(rb"fullCalcOnLoad=.[1t]", xml) for xml in settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, rich_text=True
            )
            return [_grid(path, sheet, stale) for sheet in book.worksheets]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any of the libraries under openpyxl
        raise InputError(
            f"{path}: not a workbook that can be read ({quoted(error)}); save it as .xlsx or CSV"
        ) from None


def _rows_in(archive: zipfile.ZipFile, name: str) -> int:
    """The rows that have cells, counted without parsing."""
    count, tail = 0, b""
    with archive.open(name) as member:
        while block := member.read(2**22):
            count += len(_ROW_END.findall(tail + block)) - len(_ROW_END.findall(tail))
            tail = block[-40:]
    return count


def _with_underscores_kept(archive: zipfile.ZipFile) -> bytes | None:
    """A copy with each escaped underscore in lower case, if there is any.

    openpyxl undoes that one escape, in upper case, so that the text after it passes for another.
    """
    names = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
    if not any(b"_x005F_" in archive.read(name) for name in names):
        return None
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for name in names:
            copy.writestr(name, archive.read(name).replace(b"_x005F_", b"_x005f_"))
    return content.getvalue()


class _Marks:
    """What openpyxl does not show in the mode that reads large sheets quickly."""

    def __init__(self, xml: bytes, stale: bool) -> None:
        self.merged: dict[tuple[int, int], int] = {}  # the last row, by first row and column
        self.hidden: set[int] = set()
        self.unreadable: dict[tuple[int, int], Unreadable] = {}
        self._zeros: list[tuple[int, int]] = []
        self._in_cell = self._computed = False
        self._stale, self._row, self._column = stale, 0, -1
        self._tag, self._formula, self._value, self._is_text = "", False, "", False
        if _WORTH_A_SCAN.search(xml):
            parser = expat.ParserCreate()
            parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
            parser.CharacterDataHandler = self._text
            parser.Parse(xml, True)
        if stale or not self._computed:
            self.unreadable |= dict.fromkeys(self._zeros, NO_SAVED_VALUE)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = tag = name.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1
            if attributes.get("hidden") in ("1", "true"):
                self.hidden.add(self._row)
        elif tag == "c":
            self._in_cell = True
            place = attributes.get("r")
            self._column = coordinate_to_tuple(place)[1] - 1 if place else self._column + 1
            self._formula, self._value, self._is_text = False, "", attributes.get("t") == "str"
        elif tag == "f":
            self._formula = True
        elif tag == "strike" and self._in_cell and attributes.get("val") not in ("0", "false"):
            self.unreadable[self._row, self._column] = PARTLY_STRUCK
        elif tag == "mergeCell":
            column, first, _, last = range_boundaries(attributes["ref"])
            self.merged[first, column - 1] = last

    def _text(self, text: str) -> None:
        self._value += text if self._tag == "v" else ""

    def _end(self, name: str) -> None:
        self._tag, value = "", self._value.strip()
        if name.rpartition(":")[2] != "c":
            return
        self._in_cell = False
        if self._formula:
            if value in ("0", "0.0") or (not value and self._is_text and self._stale):
                self._zeros.append((self._row, self._column))
            elif not (value or self._is_text):
                self.unreadable[self._row, self._column] = NO_SAVED_VALUE
            else:
                self._computed = True


def _grid(path: PathLike, sheet: Any, stale: bool) -> Grid:
    title = unescaped(sheet.title)
    grid = Grid(f"{path}, sheet {quoted(title)}", title=title)
    grid.visible = sheet.sheet_state == "visible"
    if not grid.visible:
        return grid
    # openpyxl has no public way to a sheet's XML, or to the list of fonts.
    with sheet._get_source() as source:  # noqa: SLF001
        marks = _Marks(xml := source.read(), stale)
    grid.commented = b"legacyDrawing " in xml[-100_000:]  # which holds the boxes of comments
    sheet.reset_dimensions()  # some programs state them wrongly
    grid.hidden = marks.hidden
    any_struck = any(font.strike for font in sheet.parent._fonts)  # noqa: SLF001
    count, above = 0, dict[int, tuple[int, object]]()
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row) + len(above)
        require_few(path, number, "rows", EXCEL_ROWS)
        require_few(path, count, "cells")
        cells = [_value(cell, sheet.parent.epoch) for cell in row[:MOST_COLUMNS]]
        for k in range(len(cells) if marks.merged or marks.unreadable else 0):
            cells[k] = marks.unreadable.get((number, k), cells[k])
            if (number, k) in marks.merged:
                above[k] = (marks.merged[number, k], cells[k])
        for k, cell in enumerate(cells):
            runs = _runs_struck(row[k].value) if isinstance(row[k].value, CellRichText) else set()
            if runs == {True, False}:
                cells[k] = PARTLY_STRUCK
            elif cell is not None and (True in runs or (any_struck and row[k].font.strike)):
                grid.struck.setdefault(number, set()).add(k)
        grid.add(number, cells, above)
    return grid


def _runs_struck(text: CellRichText) -> set[bool]:
    return {bool(hasattr(run, "font") and run.font.strike) for run in text if str(run).strip()}


def _value(cell: ReadOnlyCell, epoch: datetime) -> object:
    value = cell.value
    if value is None:
        return None
    if isinstance(value, datetime) and value.year == epoch.year == 1904:
        return value - epoch  # a time past 24:00
    if isinstance(value, str | CellRichText):
        value = unescaped(str(value))
    return as_shown(value, cell.number_format)
