"""The exceptions that cpsched raises on purpose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

MOST_FAULTS_SHOWN, MOST_NAMED = 50, 8


@dataclass(frozen=True)
class Fault:
    """One thing wrong with one record, located so that a reader can name its row and column."""

    table: str
    index: int
    label: str
    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.label}, {self.field}: {self.cause}"


class InputError(ValueError):
    """The data, an option or a fragment is wrong. The message names the place and the cause."""

    faults: tuple[Fault, ...] = ()

    @classmethod
    def listing(cls, faults: Iterable[Fault | str]) -> "InputError":
        """One error for many faults, a line each."""
        found = list(faults)
        lines = [str(fault) for fault in found[:MOST_FAULTS_SHOWN]]
        if len(found) > len(lines):
            lines.append(f"... and {len(found) - len(lines):,} more")
        error = cls("\n".join(lines))
        error.faults = tuple(fault for fault in found if isinstance(fault, Fault))
        return error


class ReadingWarning(UserWarning):
    """Something in a sheet or data frame was read in a way that a person should confirm."""


class OutOfTimeError(Exception):
    """The deadline passed in the middle of a step. `solve` never lets this escape."""


def quoted(value: object) -> str:
    """A user's value as it appears in a message: quoted, short and on one line."""
    try:
        text = str(value)
    except ValueError:  # an integer of thousands of digits
        text = "a huge number"
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + printable(text) + '"'


def named(noun: str, names: Sequence[str], most: int = MOST_NAMED) -> str:
    """'jobs "A", "B" and 12 more'."""
    words = [quoted(name) for name in names[:most]]
    words += [f"{len(names) - len(words)} more"] * (len(names) > len(words))
    if len(words) == 1:
        return f"{noun} {words[0]}"
    return f"{noun}s {', '.join(words[:-1])} and {words[-1]}"


def printable(text: str) -> str:
    """The text with control characters, which could drive a terminal, made visible."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggestion(name: object, known: Iterable[str], cutoff: float = 0.6) -> str:
    """'; did you mean "x"?' for the known name nearest to `name`, or nothing."""
    by_lower = {choice.lower(): choice for choice in known}
    close = get_close_matches(str(name).lower()[:200], by_lower, n=1, cutoff=cutoff)
    return f"; did you mean {quoted(by_lower[close[0]])}?" if close else ""


def require_kind(role: str, value: object, kind: type) -> None:
    """Refuse an argument of another class."""
    if not isinstance(value, kind):
        raise InputError(f"{role}: expected a {kind.__name__}, not a {type(value).__name__}")


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among a short list of choices."""
    if not (choices := list(known)):
        return InputError(f"unknown {kind} {quoted(name)}; the problem has none")
    return InputError(
        f"unknown {kind} {quoted(name)} (choose from {', '.join(choices)})"
        + suggestion(name, choices)
    )
