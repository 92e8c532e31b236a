"""Setup times between kinds of work: families in an oven, or drugs at a station."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

from cpsched.errors import InputError, quoted
from cpsched.problems import records as rec
from cpsched.problems.numbers import Number

# One time for any change of kind, or rows of the kind before, the kind after and the time.
Setups: TypeAlias = Number | Sequence[tuple[str, str, Number]] | None


def settled(given: object, known: Collection[str | None], noun: str) -> Setups:
    """Rows may also be given as `{(before, after): time}` or `{before: {after: time}}`."""
    if given is None or isinstance(given, str) or not isinstance(given, Iterable):
        return rec.optional(rec.not_negative)(given) or None
    if isinstance(given, Mapping):
        nested = [
            (a, b, t)
            for a, own in given.items()
            if isinstance(own, Mapping)
            for b, t in own.items()
        ]
        flat = [
            (*k, t) if isinstance(k, tuple) else k
            for k, t in given.items()
            if not isinstance(t, Mapping)
        ]
        given = [*nested, *flat]
    found: dict[tuple[str, str], Number] = {}
    for row in given:
        if not isinstance(row, list | tuple) or len(row) != 3:
            raise InputError(f"{quoted(row)} is not the {noun} before, the one after, and a time")
        pair = rec.name(row[0]), rec.name(row[1])
        for name in (name for name in pair if name not in known):
            raise InputError(f"there is no {noun} {quoted(name)}")
        if found.setdefault(pair, time := rec.not_negative(row[2])) != time:
            raise InputError(f"there are two times from {quoted(pair[0])} to {quoted(pair[1])}")
    return tuple((*pair, time) for pair, time in found.items() if time) or None


class SetupTimes:
    def __init__(self, setups: Setups) -> None:
        rows = setups if isinstance(setups, Sequence) else ()
        self.pairs = {(before, after): time for before, after, time in rows}
        self.any_change: Number = 0 if isinstance(setups, Sequence) else setups or 0
        self.all = [self.any_change, *self.pairs.values()]

    def __call__(self, before: str | None, after: str | None) -> Number:
        return self.pairs.get((before, after), self.any_change * (before != after))
