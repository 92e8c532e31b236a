"""CSV files and workbooks as grids of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike, from_text
from cpsched.io.text import decoded, require_few

MOST_ROWS = 1_048_576  # as in Excel
MOST_COLUMNS = 500
MOST_UNPACKED_BYTES = 100_000_000
ROWS_BEFORE_HEADER = 50

Row = tuple[int, Sequence[Any]]


class Grid(NamedTuple):
    """The rows that are not empty, with their numbers. Text is stripped; an empty cell is None."""

    place: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def grids_in(
    path: PathLike, content: bytes, encoding: str | None, score: Callable[[Sequence[Any]], int]
) -> list[Grid]:
    """`score` rates a row as a header, which settles the delimiter of a CSV file."""
    if is_workbook(content):
        return _workbook(path, content)
    text = decoded(path, content, encoding)
    require_few(path, text.count("\n"), "rows", MOST_ROWS)
    require_few(path, sum(map(text.count, ",;\t|")), "cells")
    if stated := re.match(r'"?sep=(.)"?[^\n\w]*\n', text, re.IGNORECASE):
        delimiter, text = stated[1], "\n" + text[stated.end() :]
    else:
        head = text[:50_000]

        def rating(delimiter: str) -> tuple[int, int]:
            try:
                rows = islice(_rows(path, head, delimiter), ROWS_BEFORE_HEADER)
                return max((score(cells) for _, cells in rows), default=0), head.count(delimiter)
            except InputError:
                return 0, 0

        delimiter = max(",;\t|", key=rating)
    return [Grid(str(path), list(_rows(path, text, delimiter)), delimiter)]


def _rows(path: PathLike, text: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " "
        )
        for number, row in enumerate(reader, 1):
            if any(cells := [_text(cell) for cell in row]):
                yield number, cells
    except (csv.Error, ValueError, TypeError) as error:
        raise InputError(
            f"{path}, row {number + 1}: not valid CSV ({error}); is a quote left open?"
        ) from None


def _text(cell: str) -> str | None:
    cell = cell.strip().strip("\u200b\ufeff")
    if cell.startswith('="') and cell.endswith('"'):  # how exports protect leading zeros
        return cell[2:-1] or None
    return from_text(cell) or None


def _workbook(path: PathLike, content: bytes) -> list[Grid]:
    import openpyxl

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
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        require_few(path, number, "rows", MOST_ROWS)
        require_few(path, count, "cells")
        cells = [_value(cell) for cell in row[:MOST_COLUMNS]]
        if any(cell is not None for cell in cells):
            yield number, cells


class Padded(int):
    """A whole number that its cell shows with leading zeros, as ids often are."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}}"


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, float):
        value = float(f"{value:.15g}")  # Excel's own precision; formulas leave noise beyond it
        value = int(value) if value.is_integer() and abs(value) < 1e15 else value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        value = Padded(value)
        value.width = len(cell.number_format)
    return value
