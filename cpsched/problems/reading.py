"""What was understood of the files that a problem was read from."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cpsched.errors import ReadingWarning, printable
from cpsched.problems.clock import Clock


@dataclass(frozen=True)
class SheetReading:
    """One sheet: how many rows count, each field's column and unit, and all that was not used."""

    place: str
    rows: int
    columns: Mapping[str, str]
    units: Mapping[str, str]
    left_out: Sequence[str]
    scale: str = ""  # of the problem's times, if the sheet has any with a unit

    def lines(self) -> list[str]:
        fields = ", ".join(
            f"{field} = {source}" + (f" in {self.units[field]}" if field in self.units else "")
            for field, source in self.columns.items()
        )
        rows = f"{self.rows:,} row{'' if self.rows == 1 else 's'}"
        scale = f" Times count in {self.scale}." if self.scale else ""
        left_out = [f"  Left out: {'; '.join(self.left_out)}."] if self.left_out else []
        return [f"Read {rows} of {self.place}: {fields}.{scale}", *left_out]


@dataclass(frozen=True)
class Reading:
    """Made to be printed. `by_row` says that the ids are only row numbers.

    `clock` is what the times count from, if the sheets were read by the clock.
    """

    sheets: Sequence[SheetReading] = ()
    warnings: Sequence[str] = ()
    by_row: bool = False
    clock: Clock | None = None

    def lines(self) -> list[str]:
        return [printable(line) for sheet in self.sheets for line in sheet.lines()]

    def cautions(self) -> list[str]:
        return [printable(f"Warning: {text}") for text in self.warnings]

    def __str__(self) -> str:
        return "\n".join(self.lines() + self.cautions())


def warn(text: str, depth: int = 3) -> None:
    warnings.warn(text, ReadingWarning, stacklevel=depth)
