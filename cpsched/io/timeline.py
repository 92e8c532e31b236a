"""Puts all the times of a problem, from sheets and options, on one scale."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from cpsched.errors import InputError
from cpsched.io.numerals import Numerals
from cpsched.io.times import DAY, Moment, Span, is_exact_in, moment_of, span_of
from cpsched.io.units import SECONDS
from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number
from cpsched.problems.records import checked

Time = Moment | Span | None


def span_option(name: str, value: Any) -> Span | None:
    return None if value is None else checked(name, lambda v: span_of(v, Numerals()), value)


def moment_option(name: str, value: Any, order: str | None = None) -> Time:
    return (
        None if value is None else checked(name, lambda v: moment_of(v, Numerals(), order), value)
    )


class Timeline:
    """Times count in `unit` from `start`. A bare number is in `bare`."""

    def __init__(self, unit: str, bare: str, start: Moment | None) -> None:
        self.unit, self.bare, self.start = unit, bare, start

    @classmethod
    def of(cls, clock: Clock | None) -> "Timeline":
        """The timeline of a problem that has been read."""
        if clock is None:
            return cls("min", "min", None)
        seconds = (clock.origin - datetime.combine(clock.origin, time())).seconds
        return cls(clock.unit, "min", Moment(seconds, clock.origin.date() if clock.dated else None))

    @classmethod
    def fitting(cls, times: Iterable[Time], start: Time, in_minutes: bool) -> "Timeline":
        """The one unit that these are all in, or else minutes, or seconds if those are inexact."""
        values = {value for value in times if value is not None}
        if isinstance(start, Span):
            raise InputError('--start: expected a clock time such as "08:00" or "2026-03-04 08:00"')
        units = {"clock" if isinstance(value, Moment) else value.unit for value in values} - {None}
        if not in_minutes and len(units) < 2 and "clock" not in units:
            unit = str(units.pop()) if units else "min"
            return cls(unit, unit, start)
        days = [value.day for value in values if isinstance(value, Moment) and value.day]
        if start is not None and start.day is None and days:
            start = Moment(start.seconds, min(days))
        line = cls("min", "min", start)
        exact = all(is_exact_in(line._seconds(value), "min") for value in values)
        return line if exact else cls("s", "min", start)

    def _seconds(self, value: Moment | Span) -> Number:
        if isinstance(value, Span):
            return value.amount * SECONDS.get(value.unit or self.bare, 1)
        start = self.start
        if start is None:
            raise InputError('clock times need the start of the day, such as --start "08:00"')
        seconds = value.seconds - start.seconds
        if value.day and start.day:
            return seconds + DAY * (value.day - start.day).days
        if value.day:
            raise InputError(
                'dates need a date for the start too, such as --start "2026-03-04 08:00"'
            )
        # Long before the start, a bare clock time can only mean the night that follows.
        return seconds + DAY * (not value.counted and seconds < -DAY // 2)

    def __call__(self, value: Time) -> Number | None:
        if value is None:
            return None
        if isinstance(value, Span) and (value.unit or self.bare) == self.unit:
            return value.amount
        return Decimal(self._seconds(value)) / SECONDS[self.unit]

    def limit(self, value: Any) -> Any:
        """The option `max_lateness`: a length of time, "min" or "none"."""
        word = value.strip().lower() if isinstance(value, str) else value
        if word is None or word in ("min", "none"):
            return "min" if word == "min" else None
        return self(span_option("--max-lateness", value))

    @property
    def clock(self) -> Clock | None:
        if self.start is None:
            return None
        moment = datetime.combine(self.start.day or date.min, time()) + timedelta(
            seconds=self.start.seconds % DAY
        )
        text = moment.time().isoformat("seconds" if moment.second else "minutes")
        return Clock(f"{moment.date()} {text}" if self.start.day else text, self.unit)
