"""One unused column, as the checks on it see it."""

import re
from functools import cached_property
from itertools import pairwise

from cpsched.io.cells import text_of
from cpsched.io.columns import Columns
from cpsched.io.headers import Kind
from cpsched.io.looks import VALUES_SAMPLED
from cpsched.io.numerals import without_count_words
from cpsched.io.table import same
from cpsched.io.units import AMOUNTS, EXTENTS, SECONDS
from cpsched.io.unused import topics
from cpsched.problems.names import listed, words_in

_NO = ("no", "n", "non", "nein", "false", "0", "-")
_CODE = re.compile(r"[^\W\d]{1,6}[-/ ]?\d[\w/-]*")
_REMARKS = re.compile(
    r"|\w*(notes?|comments?|commentaires?|remarks?|remarques?|bemerkung(en)?|kommentar|hinweise?|"
    r"instructions?|observations?|action|info|notas?|observaciones|opmerking(en)?|uwagi)"
)
_WHOLE = re.compile(r"(0|[1-9][0-9]{0,8})(?:[.,]0{1,2})?")
# So many numbers in a row are no counts: in the first column or under "No", and anywhere.
LIKELY_RUN, SURE_RUN = 3, 6
# For what a title would mean on a sheet that had a field for it.
USUAL = Kind("usual", ("drug", "dose", "duration", "due"), ("id", "release"), "dose")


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
    def sample(self) -> list[str]:
        return self.values[:VALUES_SAMPLED]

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
        return unit if unit == "%" or unit in {*AMOUNTS, *EXTENTS, *SECONDS} else None

    @property
    def titled_as_id(self) -> bool:
        return not topics.ID_WORDS.isdisjoint(self.words)

    @property
    def coded(self) -> bool:
        """Whether the values are like "WO-1042"."""
        return all(map(_CODE.fullmatch, self.values))

    @property
    def is_remarks(self) -> bool:
        return self.look == "text" and bool(_REMARKS.fullmatch(self.name))

    @cached_property
    def topic_words(self) -> list[str]:
        """Those of the title, without what is in brackets."""
        return words_in(re.sub(r"[(\[].*", "", self.title))

    @property
    def titled_as_sort(self) -> bool:
        """As "Material" is, on a sheet whose rows may share something."""
        return bool(self.kind.shared) and topics.names_a_sort(self.topic_words, self.kind.harmless)

    @property
    def harmless(self) -> bool:
        """Whether the title is about something that cannot change the plan."""
        largest = max(self.counts, default=None)
        harmless = topics.is_harmless(self.topic_words, self.kind.harmless, largest)
        return harmless and not self.titled_as_sort

    @cached_property
    def counts(self) -> list[int]:
        """The values, if most are whole numbers; one such as "tbc" does not make them less so."""
        found = [_WHOLE.fullmatch(str(without_count_words(value))) for value in self.sample]
        counts = [int(whole[1]) for whole in found if whole]
        return counts if 2 * len(counts) >= len(found) else []

    @property
    def numbers_the_rows(self) -> bool:
        """As 1, 2, 3 or 10, 20, 30 do, before any row is left out."""
        below = [row for row in self.table.grid.rows if row[0] > self.table.header_row]
        texts = map(text_of, self.table.cells(self.position, below))
        found = [int(text) for text in texts if re.fullmatch("[0-9]{1,9}", text)]
        if not found or len(found) != len(set(found)):
            return False
        steps = {b - a for a, b in pairwise(sorted(found))}
        run = steps <= {1} or (steps == {10} and min(found) == 10)
        rising, leading = found == sorted(found), self.position == 0
        if len(found) >= SURE_RUN and run:
            return True
        if not topics.ID_WORDS.issuperset(self.words):
            return run and rising and leading and len(found) >= LIKELY_RUN and found[0] in (1, 10)
        if len(found) >= LIKELY_RUN:
            return rising and (run or (leading and len(found) >= SURE_RUN))
        return run and rising and leading and found[0] in (1, 10)

    @property
    def shown(self) -> str:
        return f"column {self.label} ({listed(self.values, 4)})"

    def naming(self, field: str) -> str:
        return self.table.naming(field, self.position)

    def choosing(self, option: str, value: str) -> str:
        return self.table.choosing(option, self.position, value)

    def is_free(self, field: str) -> bool:
        """Whether the sheet has this field, and no column for it."""
        return field in self.kind.fields and field not in self.taken

    def warn(self, finding: str, *mends: str) -> None:
        """`finding` ends in its own punctuation. The last mend is always to ignore the column."""
        text = "; ".join([*mends, f"if it changes nothing, add {self.ignoring}"])
        text = text[0].upper() + text[1:] if finding.endswith(".") else text
        self.table.warn(f"{finding} {text}")
