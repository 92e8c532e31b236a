"""Excel workbooks as grids of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io.text import MOST_ROWS, Grid, Row, require_few

MOST_COLUMNS = 500
MOST_UNPACKED_BYTES = 100_000_000
# openpyxl shows neither of these in the mode that reads large sheets quickly.
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNCOMPUTED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?![^<>]*t="str")[^<>]*>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)


def sheets_in(path: PathLike, content: bytes) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_few(path, size, "bytes once unpacked", MOST_UNPACKED_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [
                Grid(
                    f"{path}, sheet {quoted(sheet.title)}",
                    list(_sheet_rows(path, sheet)),
                    "",
                    sheet.title,
                )
                for sheet in sheets
            ]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any of the libraries under openpyxl
        raise InputError(
            f"{path}: not a workbook that can be read ({quoted(error)}); save it as .xlsx or CSV"
        ) from None


def _sheet_rows(path: PathLike, sheet: Any) -> Iterator[Row]:
    """A cell that is merged downwards counts in each of its rows."""
    with sheet._get_source() as source:
        xml = source.read()
    merged = {(int(row), _index(column)): int(last) for column, row, last in _MERGED.findall(xml)}
    uncomputed = {(int(row), _index(column)) for column, row in _UNCOMPUTED.findall(xml)}
    sheet.reset_dimensions()  # some programs state them wrongly
    count, carried = 0, dict[int, tuple[int, Any]]()
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row) + len(carried)
        require_few(path, number, "rows", MOST_ROWS)
        require_few(path, count, "cells")
        cells = [_value(cell) for cell in row[:MOST_COLUMNS]]
        for k in range(len(cells) if merged or uncomputed else 0):
            cells[k] = "a formula with no saved value" if (number, k) in uncomputed else cells[k]
            if (number, k) in merged:
                carried[k] = (merged[number, k], cells[k])
        if any(cell is not None for cell in cells):
            for k, (last, value) in carried.items():
                if number <= last:
                    cells += [None] * (k + 1 - len(cells))
                    cells[k] = value
            yield number, cells


def _index(letters: bytes) -> int:
    return int(column_index_from_string(letters.decode())) - 1


class Padded(int):
    """A whole number that its cell shows with leading zeros, as ids often are."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}}"


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip() or None
    midnight = isinstance(value, datetime) and value.time() == time()
    if midnight and "h" not in cell.number_format.lower():
        return value.date().isoformat()
    if isinstance(value, float):
        value = float(f"{value:.15g}")  # Excel's own precision; formulas leave noise beyond it
        value = int(value) if value.is_integer() and abs(value) < 1e15 else value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        value = Padded(value)
        value.width = len(cell.number_format)
    return value
