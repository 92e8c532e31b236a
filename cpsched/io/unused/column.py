"""One unused column, as the checks on it see it."""

from functools import cached_property

from cpsched.io.columns import Columns
from cpsched.io.table import same
from cpsched.io.units import AMOUNTS, SECONDS
from cpsched.problems.names import listed, words_in

_NO = ("no", "n", "non", "nein", "false", "0", "-")
_ID_WORDS = {"id", "no", "n", "nr", "num", "number", "numero", "ref", "code", "barcode", "#"}


class Unused:
    def __init__(self, columns: Columns, position: int) -> None:
        self.columns, self.position = columns, position
        self.table, self.kind, self.taken = columns.table, columns.kind, columns.taken
        self.title, self.look = self.table.titles[position], columns.looks[position]
        self.words, self.name = words_in(self.title), columns.name(position)
        self.meanings = columns.meanings[position]
        self.label = self.table.label(position)
        self.ignoring = self.table.ignoring(position)

    @cached_property
    def values(self) -> list[str]:
        return self.columns.values(self.position)

    @property
    def affirmed(self) -> list[str]:
        """The values that are not a "no"."""
        return [value for value in self.values if same(value) not in _NO]

    @property
    def has_blanks(self) -> bool:
        return None in self.columns.cells(self.position)

    @property
    def unit(self) -> str | None:
        """The one in its title, if it is known."""
        unit = self.kind.unit_in(self.title, "amount")
        return unit if unit == "%" or unit in AMOUNTS or unit in SECONDS else None

    @property
    def titled_as_id(self) -> bool:
        return not _ID_WORDS.isdisjoint(self.words)

    @property
    def shown(self) -> str:
        return f"column {self.label} ({listed(self.values, 4)})"

    def naming(self, field: str) -> str:
        return self.table.naming(field, self.position)

    def choosing(self, option: str, value: str) -> str:
        return self.table.choosing(option, self.position, value)

    def warn_as_rival(self, field: str) -> None:
        """Unless the user has named the field's column."""
        table, own = self.table, self.taken[field].position
        if not table.is_told(field):
            table.warn(
                f"the {field} comes from {table.label(own)}, not from {self.label}; choose with "
                f"{table.naming(field, own)} or {self.naming(field)}, or add {self.ignoring}"
            )
