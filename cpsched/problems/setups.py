"""Setup times between kinds of work: families in an oven, or drugs at a station."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

from cpsched.errors import InputError, quoted, suggestion
from cpsched.problems import records as rec
from cpsched.problems.numbers import Number

# One time for any change of kind, or rows of the kind before, the kind after and the time.
Setups: TypeAlias = Number | Sequence[tuple[str, str, Number]] | None


def settled(given: object, known: Collection[str | None], noun: str) -> Setups:
    return require_known(setups_in(given, noun), known, noun)


def require_known(setups: Setups, known: Collection[str | None], noun: str) -> Setups:
    """The setups without their rows of 0, once every kind that they name is seen to exist."""
    if not isinstance(setups, tuple):
        return setups
    names = set(known)
    for number, row in enumerate(setups, 1):
        for name in (name for name in row[:2] if name not in names):
            hint = suggestion(name, filter(None, known))
            raise InputError(f"there is no {noun} {quoted(name)}, which row {number} names{hint}")
    return tuple(dict.fromkeys(row for row in setups if row[2])) or None


def setups_in(given: object, noun: str, amount: str = "time") -> Setups:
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
    rows = []
    for row in given:
        if not isinstance(row, list | tuple) or len(row) != 3:
            expected = f"the {noun} before, the one after, and a {amount}"
            raise InputError(f"{quoted(row)} is not {expected}")
        pair = rec.name(row[0]), rec.name(row[1])
        if found.setdefault(pair, own := rec.not_negative(row[2])) != own:
            raise InputError(f"there are two {amount}s from {quoted(pair[0])} to {quoted(pair[1])}")
        rows.append((*pair, own))
    return tuple(rows)


class SetupTimes:
    def __init__(self, setups: Setups) -> None:
        rows = setups if isinstance(setups, Sequence) else ()
        self.pairs = {(before, after): time for before, after, time in rows}
        self.any_change: Number = 0 if isinstance(setups, Sequence) else setups or 0
        self.all = [self.any_change, *self.pairs.values()]

    def __call__(self, before: str | None, after: str | None) -> Number:
        return self.pairs.get((before, after), self.any_change * (before != after))
