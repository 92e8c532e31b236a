"""The link between a problem's numbers and the clock on the wall."""

from contextlib import suppress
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

    def _moment(self, value: Number) -> datetime:
        return self.origin + timedelta(seconds=float(value * SECONDS_IN[self.unit]))

    def day_of(self, value: Number) -> int:
        """Counted from 0."""
        with suppress(OverflowError):
            return (self._moment(value).date() - self.origin.date()).days
        return 0

    def show_day(self, day: int) -> str:
        return (self.origin.date() + timedelta(day)).isoformat() if self.dated else f"day {day + 1}"

    def show(self, value: Number, with_date: bool = False, on_day: int = 0) -> str:
        """ "13:05" on that day; others carry their date, or "+1d" without one."""
        try:
            moment = self._moment(value)
        except OverflowError:
            return f"{shown(value)} {self.unit}"
        text = moment.strftime("%H:%M:%S" if moment.second else "%H:%M")
        days = self.day_of(value) - on_day
        if self.dated and (days or with_date):
            return f"{moment.date().isoformat()} {text}"
        return f"{text} {days:+}d" if days else text
