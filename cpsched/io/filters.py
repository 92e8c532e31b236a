"""The rows that the user keeps or drops."""

import re

from cpsched.errors import quoted
from cpsched.io.cells import text_of
from cpsched.io.table import Table, same
from cpsched.problems.names import listed


def filter_rows(table: Table) -> None:
    """Apply `keep` and `drop`. "row" stands for the row's number, unless a column is called so."""
    table.leave_out([row for row in table.rows if row[1] in table.repeats], "the header again")
    for rules, keeping in ((table.dialect.keep, True), (table.dialect.drop, False)):
        by_column: dict[int | None, tuple[str, list[str]]] = {}  # however each is spelt
        for title, given in rules.items():
            if (k := table.position(title)) is None and same(title) != "row":
                table.refuse(f"there is no column {quoted(title)} to choose rows by")
            else:
                by_column.setdefault(k, (title, []))[1].extend(given)
        for k, (title, values) in by_column.items():
            _filter(table, k, title, values, keeping)


def _filter(table: Table, k: int | None, title: str, given: list[str], keeping: bool) -> None:
    if k is None and not re.fullmatch(r"[\d, ]+", ",".join(given)):
        table.refuse(f"rows are chosen by their numbers, not by {listed(given)}")
    cells = [number for number, _ in table.rows] if k is None else table.cells(k)
    present = set(map(same, cells))
    # A comma parts several values, unless a cell has it too, as in "1,5" or "Oak, white".
    lists = ([value] if same(value) in present else value.split(",") for value in given)
    wanted = {same(value) for values in lists for value in values}
    out = [(row, cell) for row, cell in zip(table.rows, cells) if (same(cell) in wanted) != keeping]
    found = listed(dict.fromkeys(text_of(cell) for _, cell in out), 8)
    if keeping and out and len(out) == len(cells):
        table.refuse(f"no row has {listed(given)} in {quoted(title)}, only {found}")
    table.leave_out([row for row, _ in out], f"where {quoted(title)} is {found}")
    if not (out or keeping):
        table.left_out.append(f"no row for {listed(given)} in {quoted(title)}")
    (table.kept_by if keeping else table.dropped_by).add(k)
