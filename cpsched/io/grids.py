"""CSV files as grids of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from cpsched.errors import InputError
from cpsched.files import PathLike, from_text
from cpsched.io.cells import Grid, Row
from cpsched.io.text import MOST_ROWS, decoded, require_few, require_few_lines

ROWS_BEFORE_HEADER = 50


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def grids_in(
    path: PathLike, content: bytes, encoding: str | None, score: Callable[[Sequence[object]], int]
) -> list[Grid]:
    """`score` rates a row as a header, which settles the delimiter of a CSV file."""
    if is_workbook(content):
        from cpsched.io.workbooks import sheets_in

        return sheets_in(path, content)
    require_few_lines(path, content, MOST_ROWS)
    text = decoded(path, content, encoding)
    require_few(path, sum(map(text.count, ",;\t|")), "cells")
    if stated := re.match(r'"?sep=(.)"?[^\n\w]*\n', text, re.IGNORECASE):
        delimiter, text = stated[1], "\n" + text[stated.end() :]
    else:
        head = text[:50_000]

        def rating(delimiter: str) -> tuple[int, int]:
            best = 0
            try:
                for _, cells in islice(_rows(path, head, delimiter), ROWS_BEFORE_HEADER):
                    best = max(best, score(cells))
            except InputError:
                pass
            return best, head.count(delimiter)

        delimiter = max(",;\t|", key=rating)
    return [Grid(str(path), list(_rows(path, text, delimiter)), delimiter)]


def _rows(path: PathLike, text: str, delimiter: str) -> Iterator[Row]:
    number = 0
    try:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " "
        )
        for number, row in enumerate(reader, 1):
            # A note may have several lines, but not lines that are rows themselves.
            lines = [line for cell in row if "\n" in cell for line in cell.split("\n")[1:]]
            if any(line.count(delimiter) >= max(2, len(row) - 2) for line in lines):
                number -= 1
                raise csv.Error("a cell has swallowed the rows after it")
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
    return None if cell in ("NULL", "\\N") else from_text(cell) or None
