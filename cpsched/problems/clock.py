"""The link between a pharmacy day's numbers and the clock on the wall."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from cpsched.errors import InputError, quoted
from cpsched.problems.numbers import Number, shown

SECONDS_IN = {"min": 60, "s": 1}
NO_DATE = date(1900, 1, 1)


@dataclass(frozen=True)
class Clock:
    """Time 0 is `start`, "08:00" or "2026-03-04 08:00", and times count in `unit`, min or s."""

    start: str
    unit: str = "min"

    def __post_init__(self) -> None:
        if self.unit not in SECONDS_IN:
            raise InputError(f'clock unit: {quoted(self.unit)} is neither "min" nor "s"')
        _ = self.origin

    @property
    def dated(self) -> bool:
        return "-" in self.start

    @property
    def origin(self) -> datetime:
        try:
            if self.dated:
                return datetime.fromisoformat(self.start).replace(tzinfo=None)
            return datetime.combine(NO_DATE, time.fromisoformat(self.start), tzinfo=None)
        except (TypeError, ValueError):
            raise InputError(
                f'clock start: {quoted(self.start)} is not like "08:00" or "2026-03-04 08:00"'
            ) from None

    def show(self, value: Number, with_date: bool = False) -> str:
        """ "13:05" on the first day; later days carry their date, or "+1d" without one."""
        try:
            moment = self.origin + timedelta(seconds=float(value * SECONDS_IN[self.unit]))
        except OverflowError:
            return f"{shown(value)} {self.unit}"
        text = moment.strftime("%H:%M:%S" if moment.second else "%H:%M")
        days = (moment.date() - self.origin.date()).days
        if self.dated and (days or with_date):
            return f"{moment.date().isoformat()} {text}"
        return f"{text} {days:+}d" if days else text
