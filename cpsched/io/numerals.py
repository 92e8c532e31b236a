"""Numbers as people type them, with either decimal mark, thousands separators and a unit."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from cpsched.errors import InputError, quoted
from cpsched.io.cells import Measure, text_of
from cpsched.io.units import is_unit, unit_name
from cpsched.problems.numbers import Number, exact

_SPACES = " \u00a0\u202f\u2009'’"
_PARTS = re.compile(
    rf"([€$£]|(?i:eur|chf|gbp|usd))?\s*([+-]?[\d.,](?:[\d.,{_SPACES}]*[\d.,])?(?:[eE][+-]?\d+)?)\s*(\D\S*)?",
    re.ASCII,
)
_SHAPES = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
LONGEST = 60
_PLAIN = str.maketrans("−\u00a0\u202f", "-  ")
_NO_CENTS = re.compile(r"(?<=\d)[.,][-–]{1,2}(?=\s|€|$)")  # 200,-
_COUNT = re.compile(
    r"(?i)(?:[x×] ?)?(\d+) ?(?:[x×]|off|no|nos|nr|pcs?|pieces?|pièces?|pces?|ea|each|units?|u|"
    r"stk|stck|st|stück|stuks?|pz|uds?|szt)?\.?"
)


def without_count_words(cell: object) -> object:
    """The figures in "4 pcs", "4 off" or "x4". Any other cell stays as it is."""
    found = _COUNT.fullmatch(text_of(cell))
    return found[1] if found else cell


def _parts(text: str) -> tuple[str, str | None] | None:
    if len(text) > LONGEST:
        return None
    found = _PARTS.fullmatch(_NO_CENTS.sub(lambda m: m[0][0] + "00", text.translate(_PLAIN)))
    if not found or (found[3] and (found[1] or not is_unit(found[3]))):
        return None
    return found[2], unit_name(found[1] or found[3])


def _marks(digits: str) -> str:
    """The decimal marks under which these digits are a number."""
    return "".join(mark for mark, shape in _SHAPES.items() if shape.fullmatch(digits))


def mark_in(cells: Iterable[object]) -> str | None:
    """The decimal mark that these cells use, if some can be read one way only and they agree."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and (parts := _parts(cell)):
            marks.add(_marks(parts[0]))
    marks &= {".", ","}
    return marks.pop() if len(marks) == 1 else None


class Numerals:
    """`mark` settles 1,250 and 1.250. Without one, `plain_point` takes the latter as a decimal."""

    def __init__(
        self, mark: str | None = None, plain_point: bool = True, strict: bool = False
    ) -> None:
        self.mark, self.plain_point, self.strict = mark, plain_point, strict

    def read(self, cell: object) -> tuple[Number, str | None]:
        """The number, and its unit if it has one."""
        if isinstance(cell, Measure):
            return exact(cell.amount), unit_name(cell.unit)
        if not isinstance(cell, str):
            return exact(
                int(cell) if isinstance(cell, int) and not isinstance(cell, bool) else cell
            ), None
        if cell.isascii() and cell.isdigit() and len(cell) < LONGEST:
            return exact(int(cell)), None
        digits, unit = _parts(cell) or ("?", None)
        marks = _marks(digits)
        if self.mark and (self.strict or self.mark in marks):
            marks = self.mark * (self.mark in marks)
        if len(marks) == 2 and ("," in digits or ("." in digits and not self.plain_point)):
            raise InputError(
                f"{quoted(cell)} could be a decimal or be in thousands; "
                'say which mark is the decimal one with --decimal "," or --decimal "."'
            )
        try:
            kept = re.sub(f"[^\\deE+{marks[0]}-]", "", digits).replace(",", ".")
            return exact(Decimal(kept)), unit
        except (IndexError, InvalidOperation):
            raise InputError(f"{quoted(cell)} is not a number") from None
