"""Reading a certificate, which may hold anything at all."""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm
from typing import Any

from cpsched.problems.numbers import Number

LARGEST = 10**60  # far beyond any honest entry, and small enough to compute with


class NoProofError(Exception):
    """The certificate is malformed, or is not about this problem."""


def need(holds: object) -> None:
    if not holds:
        raise NoProofError


def mapping(value: Any) -> Mapping[str, Any]:
    need(isinstance(value, Mapping))
    found: Mapping[str, Any] = value
    return found


def listing(value: Any) -> list[Any]:
    need(isinstance(value, list | tuple))
    return list(value)


def whole(value: Any, least: int = 0, most: int = LARGEST) -> int:
    need(type(value) is int and least <= value <= most)
    return int(value)


def named(value: Any, known: Mapping[str, Any]) -> list[Any]:
    """What `known` holds for each of a list of distinct ids."""
    ids = listing(value)
    need(all(isinstance(i, str) and i in known for i in ids) and len(set(ids)) == len(ids))
    return [known[i] for i in ids]


def in_steps(values: list[Number]) -> tuple[list[int], int]:
    """The values times the least factor that makes them all whole, and that factor."""
    ratios = [value.as_integer_ratio() for value in values]
    factor = lcm(*{below for _, below in ratios})
    return [above * factor // below for above, below in ratios], factor


def rounded_up(above: int | Fraction, below: int | Fraction) -> int:
    return -(-above // below)
