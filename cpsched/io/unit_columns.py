"""Whose units a column holds: it is titled as theirs, or stands right after their numbers."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cpsched.io.headers import SPAN_FIELDS, Kind
from cpsched.io.looks import Look, looks_like_unit
from cpsched.io.units import AMOUNTS, CURRENCIES, EXTENTS, SECONDS, time_unit, unit_name
from cpsched.problems import names

_UNIT_WORD = re.compile(r"unite?s?|einheit|uom|measure|mesure|^(me|um)$|^mengen")


class UnitColumn(NamedTuple):
    """A column that may hold units. `values` are the distinct ones."""

    kind: Kind
    position: int
    title: str
    look: Look
    values: Sequence[str]

    @property
    def known(self) -> set[str]:
        return {str(unit_name(value)) for value in self.values if looks_like_unit(value)}

    @property
    def subject(self) -> str | None:
        """What else a title for units says, as "weight" in "weight unit". None for other titles."""
        title = names.squeezed(self.title)
        return _UNIT_WORD.sub("", title) if names.UNIT.fullmatch(title) else None

    def _names(self, fields: Collection[str]) -> bool:
        return any(title.field in fields for title in self.kind.meanings(self.subject))

    def of_amount(self, field: str, position: int, unit: str | None) -> bool:
        """For the amount in this field, with its column's position and its title's unit."""
        beside, known = self.position == position + 1, self.known
        if not (beside or self.subject == "" or self._names([field])):
            return False
        timed = not SECONDS.keys().isdisjoint(map(time_unit, known))
        if self.subject is not None and self.kind.prefix and not timed:
            return self.look in ("unit", "text")
        if any(name in AMOUNTS or "/" in name for name in known):
            return True
        if "drug" in self.kind.fields or unit not in (None, *known):
            return False
        return bool(known & EXTENTS - {"m"}) or (beside and known == {"m"})

    def of_dimension(self, field: str, position: int, unit: str | None) -> bool:
        """As `of_amount`. A column that never has the title's unit is about something else."""
        sole = len(self.kind.required) == 1 and self.subject == ""
        known = self.known - {"iu", *CURRENCIES}  # "units" are pieces
        placed = self.position == position + 1 or sole or self._names([field])
        return placed and bool(known) and unit in (None, *known)

    def of_times(self, positions: Collection[int]) -> bool:
        """For the lengths of time in these columns."""
        known = set(map(time_unit, self.known))
        if not (known and known <= SECONDS.keys()):
            return False
        if self.subject is None and known != {"h"} and max(map(len, self.values)) < 2:
            return False  # letters, as for a sex
        return self.position - 1 in positions or self.subject == "" or self._names(SPAN_FIELDS)
