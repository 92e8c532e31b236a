"""Validation of a problem's tables, which reports every bad record at once."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, TypeVar

from cpsched.errors import Fault, InputError, quoted, suggestion
from cpsched.problems.frames import frame_rows
from cpsched.problems.numbers import Number, exact, shown

MOST_JOBS = 1_000_000
MOST_DIMENSIONS = 100
MOST_MACHINES = 200
MOST_NAME_CHARACTERS = 500

Record = TypeVar("Record")
T = TypeVar("T")
Rule = Callable[[object], object]


def name(value: object) -> str:
    """An id. Whole numbers are taken as their digits."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if abs(int(value)) >= 10**MOST_NAME_CHARACTERS:
            raise InputError(f"it is longer than {MOST_NAME_CHARACTERS} characters")
        return str(int(value))
    if value is None or (isinstance(value, str) and not value.strip()):
        raise InputError("the value is missing")
    if not isinstance(value, str):
        raise InputError(f"{quoted(value)} is not text")
    if len(value) > MOST_NAME_CHARACTERS:
        raise InputError(f"{quoted(value)} is longer than {MOST_NAME_CHARACTERS} characters")
    if not value.isascii() and any("\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{quoted(value)} is not valid Unicode")
    return str(value)


def not_negative(value: object) -> Number:
    number = exact(value)
    if number < 0:
        raise InputError(f"{shown(number)} is negative")
    return number


def positive(value: object) -> Number:
    number = exact(value)
    if number <= 0:
        raise InputError(f"{shown(number)} is not above zero")
    return number


def whole(least: int, most: int) -> Callable[[object], int]:
    def rule(value: object) -> int:
        number = exact(value)
        if isinstance(number, Decimal) or not least <= number <= most:
            raise InputError(f"{shown(number)} is not a whole number from {least} to {most:,}")
        return int(number)

    return rule


def at_most(limit: Number, what: str) -> Callable[[object], Number]:
    def rule(value: object) -> Number:
        number = not_negative(value)
        if number > limit:
            raise InputError(f"{shown(number)} is more than {what}, {shown(limit)}")
        return number

    return rule


def optional(rule: Callable[[object], T]) -> Callable[[object], T | None]:
    return lambda value: None if value is None else rule(value)


def items(given: object, example: str) -> list[object]:
    if isinstance(given, str | bytes | dict) or not isinstance(given, Iterable):
        raise InputError(f"{quoted(given)} is not a list such as {example}")
    return list(given)


def periods(given: object) -> tuple[tuple[Number, Number], ...]:
    found = []
    for period in items(given, "[[0, 240], [270, 540]]"):
        if len(ends := items(period, "[0, 240]")) != 2:
            raise InputError(f"{quoted(period)} is not a start and an end")
        found.append((exact(ends[0]), exact(ends[1])))
        if found[-1][0] > found[-1][1]:
            raise InputError(f"the period from {shown(found[-1][0])} ends before it starts")
    return tuple(sorted(found))


def lateness_limit(value: object) -> Number | str | None:
    if value is None or (isinstance(value, str) and value == "min"):
        return value
    if isinstance(value, str):
        raise InputError(f'{quoted(value)} is neither a number nor "min"')
    return exact(value)


def checked(label: str, rule: Callable[[object], T], value: object) -> T:
    """The value after the rule, whose complaint is put under `label`."""
    try:
        return rule(value)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def amount(name: str, value: Number, zero: bool = False) -> float | None:
    """An option such as a time limit: None, or a number above 0 or, with `zero`, from 0."""
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (number > 0 or (zero and number == 0)):
        raise InputError(f"{name}: {quoted(value)} is not a number {'from' if zero else 'above'} 0")
    return number


def settle(owner: object, **rules: Rule) -> None:
    """Validate and normalise fields of a frozen dataclass, in place."""
    for field, rule in rules.items():
        store(owner, field, checked(field, rule, getattr(owner, field)))


def store(owner: object, field: str, value: object) -> None:
    object.__setattr__(owner, field, value)


def replaced(record: T, **changes: object) -> T:
    """As `dataclasses.replace`, for raw values that the record will validate."""
    assert dataclasses.is_dataclass(record) and not isinstance(record, type)
    return dataclasses.replace(record, **changes)


def records(
    kind: type[Record],
    source: object,
    table: str,
    noun: str,
    rules: Mapping[str, Rule],
    judge: Callable[[Mapping[str, Any]], Mapping[str, str]] = lambda values: {},
) -> tuple[Record, ...]:
    """Validated `kind`s from records, mappings, rows or a data frame.

    The first rule is for the key, which must be unique unless it is a number. `judge` gets a
    record's good values, and says by field what is wrong with them together.
    """
    key = next(iter(rules))
    faults: list[Fault] = []
    seen: set[str] = set()
    found = []
    for index, given in enumerate(_rows(kind, source, table, rules)):
        values, causes = {}, {}
        for field, rule in rules.items():
            try:
                values[field] = rule(given.get(field))
            except InputError as error:
                causes[field] = str(error)
        causes |= judge(values)
        own = values.get(key)
        if isinstance(own, str):
            if own in seen:
                causes[key] = f"{quoted(own)} is a duplicate; each {noun} needs its own {key}"
            seen.add(own)
        if causes:
            label = f"{noun} {quoted(own) if isinstance(own, str) else f'number {index + 1}'}"
            faults += [Fault(table, index, label, *cause) for cause in causes.items()]
        else:
            found.append(kind(**values))
    if faults:
        raise InputError.listing(faults)
    return tuple(found)


def _rows(
    kind: type, source: object, table: str, rules: Mapping[str, Rule]
) -> Iterable[Mapping[str, object]]:
    fields = [field.name for field in dataclasses.fields(kind)]
    if hasattr(source, "columns") and hasattr(source, "to_dict"):
        source = frame_rows(source, fields)
    if isinstance(source, str | bytes | Mapping) or not isinstance(source, Iterable):
        raise InputError(f"{table}: expected a list of {kind.__name__}, or a data frame")
    for index, row in enumerate(source):
        if index == MOST_JOBS:
            raise InputError(f"{table}: more than the limit of {MOST_JOBS:,}")
        if isinstance(row, kind):
            yield {field: getattr(row, field) for field in fields}
        elif isinstance(row, Mapping):
            for stray in row.keys() - rules.keys():
                raise InputError(
                    f"{table}[{index}]: unknown field {quoted(stray)}{suggestion(stray, fields)}"
                )
            yield row
        else:
            cells = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
            if not 0 < len(cells) <= len(fields):
                raise InputError(f"{table}[{index}]: {quoted(row)} is not a {kind.__name__}")
            yield dict(zip(fields, cells))
