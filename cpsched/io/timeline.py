"""Puts all the times of a problem, from sheets and options, on one scale."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from cpsched.errors import InputError
from cpsched.io.times import DAY, Moment, Span, is_exact_in
from cpsched.io.units import SECONDS
from cpsched.problems.clock import SECONDS_IN, Clock
from cpsched.problems.numbers import Number

Time = Moment | Span | None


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
    def fitting(
        cls,
        times: Iterable[Time],
        start: Time,
        in_minutes: bool,
        options: Sequence[Time] = (),
        dues: Sequence[Time] = (),
    ) -> "Timeline":
        """The one unit that these are all in, or else minutes, or seconds if those are inexact."""
        values = {value for value in times if value is not None}
        if isinstance(start, Span) or (start and start.seconds >= DAY):
            raise InputError('--start: expected a clock time such as "08:00" or "2026-03-04 08:00"')
        units = {"clock" if isinstance(value, Moment) else value.unit for value in values} - {None}
        bare = unit = next(iter(units - {"clock"}), None) or "min"
        if not in_minutes and len(units) < 2 and "clock" not in units:
            line = cls(unit, unit, start)
            if all(is_exact_in(line._seconds(value), unit) for value in options if value):
                return line
        days = sorted({value.day for value in values if isinstance(value, Moment) and value.day})
        if start is not None and start.day is None and days:
            if len(days) > 1:
                first = min(
                    (t.day for t in dues if isinstance(t, Moment) and t.day), default=days[0]
                )
                clock = cls("min", "min", Moment(start.seconds, first)).clock
                raise InputError(
                    "the times span several dates; give one, "
                    f'as in --start "{clock and clock.start}"'
                )
            start = Moment(start.seconds, days[0])
        elif start is None and days:
            raise InputError(f'dates need the start of the work, such as --start "{days[0]} 08:00"')
        line = cls("min", "min" if in_minutes or len(units) > 1 else bare, start)
        exact = all(
            is_exact_in(line._seconds(value), "min") for value in [*values, *options] if value
        )
        return line if exact else cls("s", line.bare, start)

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
        if not is_exact_in(seconds := self._seconds(value), self.unit):
            raise InputError(
                f"this problem counts in {self.unit}; give a time that is exact in that"
            )
        return Decimal(seconds) / SECONDS[self.unit]

    def beside(self, value: Time, other: Number | None) -> Number | None:
        """A clock time without a day is on that of `other`, or in the night that follows it."""
        if not (isinstance(value, Moment) and self.start) or value.day or value.counted:
            return self(value)
        then = self.start.seconds + (other or 0) * SECONDS[self.unit]
        seconds = value.seconds + DAY * math.floor(then / DAY)
        return self(Moment(seconds + DAY * (seconds < then - DAY // 2), counted=True))

    @property
    def clock(self) -> Clock | None:
        if self.start is None or self.unit not in SECONDS_IN:
            return None
        moment = datetime.combine(self.start.day or date.min, time()) + timedelta(
            seconds=self.start.seconds % DAY
        )
        text = moment.time().isoformat("seconds" if moment.second else "minutes")
        return Clock(f"{moment.date()} {text}" if self.start.day else text, self.unit)
