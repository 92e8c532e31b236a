"""When a machine or a station is open or closed: as numbers, by the clock, or by weekday."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from cpsched.errors import InputError, quoted
from cpsched.io.timeline import Timeline
from cpsched.io.times import DAY, Moment, Span
from cpsched.io.weekdays import DAY_NAME, NUMBERS, THROUGH, WEEK, leading_days
from cpsched.problems.numbers import Number

ReadTime = Callable[[object], Moment | Span]
Stretch = tuple[Number, Number]

OVERNIGHT = "ends before it starts, and is taken to run through the night"
LONGEST_PERIOD = 120  # characters
_ACROSS_DAYS = re.compile(rf"({DAY_NAME}) (\d.*?)(?:{THROUGH})({DAY_NAME}) (\d.*)")
_HIDDEN_CLOCK = re.compile(r"0\d\.?[0-5]\d")  # 0600 would pass for 600 minutes


class Period(NamedTuple):
    """With `weekdays`, it begins on each of those."""

    opens: Moment | Span
    closes: Moment | Span
    weekdays: frozenset[int] = frozenset()

    @property
    def by_the_clock(self) -> bool:
        return isinstance(self.opens, Moment) and isinstance(self.closes, Moment)

    @property
    def is_bare(self) -> bool:
        """Whether an end is a number with no unit."""
        return any(isinstance(end, Span) and end.unit is None for end in self[:2])

    @property
    def can_repeat(self) -> bool:
        """Whether it is by the clock, and names no one day."""
        opens = self.opens
        return self.by_the_clock and isinstance(opens, Moment) and not (opens.day or opens.counted)

    @property
    def overnight(self) -> bool:
        opens, closes = self[:2]
        if not (isinstance(opens, Moment) and isinstance(closes, Moment)):
            return False
        return closes.day in (None, opens.day) and 0 < closes.seconds <= opens.seconds

    def on(self, weekdays: frozenset[int]) -> "Period":
        """The period on these days. One that has a date has to be on one of them."""
        day = self.opens.day if isinstance(self.opens, Moment) else None
        if not weekdays or (day and day.weekday() in weekdays):
            return self
        if day:
            raise InputError(f"{day} is not on that day of the week")
        if not self.can_repeat:
            raise InputError('days of the week need clock times, as in "Mon-Fri 06:00-14:00"')
        return self._replace(weekdays=weekdays)

    def once(self, line: Timeline) -> Stretch:
        """The first time that it holds, which long before the start is in the night after."""
        if isinstance(self.closes, Moment) and self.closes.day:
            return line(self.opens), line(self.closes)
        if not self.can_repeat:
            return self._from_the_first_day(line)
        begin: Number = line(self.opens)
        end: Number = line(self.closes)
        return begin, end + _day(line) * (end < begin)

    def _from_the_first_day(self, line: Timeline) -> Stretch:
        opens, closes = self[:2]
        if not (isinstance(opens, Moment) and isinstance(closes, Moment)):
            return line(opens), line(closes)
        closes = closes._replace(day=closes.day or opens.day)
        begin, end = (line(time._replace(counted=True)) or 0 for time in (opens, closes))
        return begin, end + _day(line) * (end <= begin and opens.day == closes.day)

    def repeated(self, line: Timeline, until: Number) -> list[Stretch]:
        """Every time that it holds and begins by `until`, and at least the next one."""
        today = _weekday(line) if self.weekdays not in (frozenset(), WEEK) else 0
        begin, end = self._from_the_first_day(line)
        if not self.can_repeat:
            return [(begin, end)]
        day, found = _day(line), list[Stretch]()
        whole_days = self.weekdays and end - begin == day  # these run on through midnight
        for k in range(-7, max(0, int((until - begin) // day)) + 8):
            if (today + k) % 7 not in (self.weekdays or WEEK) or end + k * day <= 0:
                continue
            if begin + k * day > until and (found or k < 0):
                break
            joined = whole_days and found and found[-1][1] == begin + k * day
            found.append((found.pop()[0] if joined else begin + k * day, end + k * day))
        return found


def _day(line: Timeline) -> Number:
    return line(Span(1, "d"))


def _weekday(line: Timeline) -> int:
    if line.start is None or line.start.day is None:
        raise InputError(
            'days of the week need a date for the start, such as --start "2026-03-02 06:00"'
        )
    return line.start.day.weekday()


def laid_out(periods: Iterable[Period], line: Timeline, until: Number) -> list[Stretch]:
    return [each for period in periods for each in period.repeated(line, until)]


def whole_days(weekdays: frozenset[int]) -> Period:
    return Period(Moment(0), Moment(DAY, counted=True), weekdays)


def periods_in(text: str, read: ReadTime) -> list[Period]:
    """From "0-240, 300-540", or "Mon-Fri 06:00-14:00, 14:00-22:00; Sat 08:00-12:00".

    Days hold for the periods that follow them, and with none for the whole of each day.
    """
    found: list[Period] = []
    days, whole = frozenset[int](), False
    for clause in re.split("[;|\n]", text):
        waiting = frozenset[int]()  # days whose hours are still to come
        for part in filter(None, map(str.strip, clause.split(","))):
            if len(part) > LONGEST_PERIOD:
                raise _no_period(part)
            if across := _ACROSS_DAYS.fullmatch(" ".join(part.lower().split())):
                found.append(_across_days(part, across, read))
                continue
            own, times = leading_days(part)
            waiting |= own
            if (times and whole) or (found and not (times or days or found[-1].weekdays)):
                raise InputError(
                    f"in {quoted(text)}, it is unclear which days have which hours. Write as in "
                    '"Mon, Wed 06:00-14:00; Sat 00:00-24:00"'
                )
            if times:
                days, waiting = waiting or days, frozenset()
                found.append(_period(part, times, read).on(days))
        found += [whole_days(waiting)] * bool(waiting)
        whole |= bool(waiting)
    return found


def _no_period(part: str) -> InputError:
    examples = '"08:00-12:00", "Mon-Fri 06:00-14:00" or "0-240"'
    return InputError(f"{quoted(part)} is not a period such as {examples}")


def _period(part: str, times: str, read: ReadTime) -> Period:
    """Dates have dashes too, so the one that counts is the one with a time on each side."""
    halves = [(times[: m.start()], times[m.end() :]) for m in re.finditer(THROUGH, times)]
    if any(_HIDDEN_CLOCK.fullmatch(half) for pair in halves for half in pair):
        raise InputError(f'{quoted(part)} needs colons, as in "06:00-14:00"')
    if len(halves) == 1 and all(half[:1].isdigit() for half in halves[0]):
        return Period(read(halves[0][0]), read(halves[0][1]))  # so that its own fault is told
    found = [period for period in _readable(halves, read) if not _swallows_a_time(period)]
    if len(found) != 1:
        raise _no_period(part)
    return found[0]


def _readable(halves: Iterable[tuple[str, str]], read: ReadTime) -> Iterator[Period]:
    for opens, closes in halves:
        with suppress(InputError):
            yield Period(read(opens), read(closes))


def _swallows_a_time(period: Period) -> bool:
    """In "08:00-12:00-14:00", one of the times would pass for the offset of a zone."""
    zones = [end.zone for end in period[:2] if isinstance(end, Moment)]
    return None in zones and any(zone and zone.startswith("-") for zone in zones)


def _across_days(part: str, found: re.Match[str], read: ReadTime) -> Period:
    """As "Mon 06:00-Fri 22:00"."""
    first, last = (NUMBERS[found[k].rstrip(".")] for k in (1, 3))
    opens, closes = read(found[2]), read(found[4])
    if not (isinstance(opens, Moment) and isinstance(closes, Moment)) or opens.day or closes.day:
        raise _no_period(part)
    days = (last - first) % 7 or 7 * (closes.seconds <= opens.seconds)
    return Period(opens, Moment(closes.seconds + DAY * days, counted=True)).on(frozenset([first]))
