"""The benchmark layouts: rows of whole numbers, told apart by their shape.

A job's id is its position, from "1".
"""

import re
from collections.abc import Sequence

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.io.reader import Reader
from cpsched.io.text import require_few
from cpsched.problems.base import P, S
from cpsched.problems.records import MOST_DIMENSIONS, MOST_JOBS

LAYOUT_LINES = 20  # of counts, capacities and comments
_FIRST_ROW = re.compile(r"(?:[ \t]*+(?:#[^\n]*+)?\n)*+[ \t]*+\d++[ \t]*+(?:\n\s*+[-#\d]|\s*+$)")


def is_layout(text: str) -> bool:
    """Whether the first row, after any comments, is one whole number, and a number follows."""
    return bool(_FIRST_ROW.match(text))


def _rows(path: PathLike, text: str) -> list[tuple[int, list[int]]]:
    require_few(path, text.count("\n"), "lines", 2 * MOST_JOBS)
    require_few(path, text.count(" ") + text.count("\t"), "separators", 30_000_000)
    rows, faults = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split(None, MOST_DIMENSIONS + 1):
            try:
                rows.append((number, [int(word) for word in words]))
            except ValueError:
                faults.append(
                    f"{path}, row {number}: {quoted(line.strip())} is not all whole numbers"
                )
    if faults:
        raise InputError.listing(faults)
    return rows


def layout_problem(
    path: PathLike, text: str, notes: list[str], readers: Sequence[Reader[P, S]]
) -> P:
    """Adds to `notes` whatever could be read in another way."""
    rows = _rows(path, text)
    if len(rows) < 2:
        raise InputError(f"{path}: the row of capacities is missing")
    (count,), capacity, body = rows[0][1], rows[1][1], rows[2:]
    widths = [len(row) for _, row in body[:2]]
    with_demands = (
        count == len(capacity) and widths[:1] == [1] and (widths[1:] > [1] or body[0][1] == [0])
    )
    if with_demands:
        (count,), body = body[0][1], body[1:]
    if len(body) != count:
        raise InputError(
            f"{path}: {quoted(count)} rows of jobs are announced, but {len(body)} follow"
        )
    width = len(capacity) + 1 if with_demands else len(body[0][1]) if body else len(capacity)
    reader = next((each for each in readers if each.has_layout(len(capacity), width)), None)
    if reader is None:
        raise InputError(
            f"{path}, row {body[0][0]}: {width} numbers do not suit {len(capacity)} capacities"
        )
    if uneven := [
        f"{path}, row {n}: expected {width} numbers, not {len(r)}"
        for n, r in body
        if len(r) != width
    ]:
        raise InputError.listing(uneven)
    # In one dimension, two columns are an index and a size, or else a size and a demand.
    indexed = all(row[0] == body[0][1][0] + k <= k + 1 for k, (_, row) in enumerate(body))
    if with_demands or (len(capacity) == 1 and width == 2 and not indexed):
        body = _repeated(path, body)
    elif len(capacity) == 1 and width == 2 and 0 < body[0][1][0] <= count <= capacity[0]:
        notes.append(
            f"{path}: the layout is ambiguous. Its first column counts from 1, so it is read as an "
            "index before each size. If the rows are sizes and demands, put the largest first."
        )
    try:
        return reader.from_layout(capacity, {str(k): row for k, (_, row) in enumerate(body, 1)})
    except InputError as error:
        lines = [f"{path}, row {body[fault.index][0]}: {fault}" for fault in error.faults]
        raise InputError.listing(lines or [f"{path}: {error}"]) from None


def _repeated(path: PathLike, body: Sequence[tuple[int, list[int]]]) -> list[tuple[int, list[int]]]:
    for number, row in body:
        if row[-1] < 0:
            raise InputError(f"{path}, row {number}: the demand is negative")
    jobs = sum(row[-1] for _, row in body)
    require_few(path, jobs, "jobs", MOST_JOBS)
    require_few(path, jobs * (len(body[0][1]) - 1) if body else 0, "sizes")
    return [each for number, row in body for each in [(number, row[:-1])] * row[-1]]
