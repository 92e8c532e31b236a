"""Reading a certificate, which may hold anything at all."""

from collections.abc import Mapping
from fractions import Fraction
from math import lcm
from typing import NamedTuple, TypeVar

from cpsched.deadline import Deadline
from cpsched.problems.numbers import Number

T = TypeVar("T")
LARGEST = 10**60  # far beyond any honest entry, and small enough to compute with


class Evidence(NamedTuple):
    """What a verifier gets. Neither the certificate nor the plan may be trusted."""

    certificate: Mapping[str, object]
    plan: object
    deadline: Deadline


class NoProofError(Exception):
    """The certificate is malformed, or is not about this problem."""


def need(holds: object) -> None:
    if not holds:
        raise NoProofError


def mapping(value: object) -> Mapping[str, object]:
    if not isinstance(value, Mapping):
        raise NoProofError
    return value


def listing(value: object) -> list[object]:
    if not isinstance(value, list | tuple):
        raise NoProofError
    return list(value)


def whole(value: object, least: int = 0, most: int = LARGEST) -> int:
    if type(value) is not int or not least <= value <= most:
        raise NoProofError
    return value


def named(value: object, known: Mapping[str, T]) -> list[T]:
    """What `known` holds for each of a list of distinct ids."""
    ids = [i for i in listing(value) if isinstance(i, str) and i in known]
    need(len(set(ids)) == len(listing(value)))
    return [known[i] for i in ids]


def in_steps(values: list[Number]) -> tuple[list[int], int]:
    """The values times the least factor that makes them all whole, and that factor."""
    ratios = [value.as_integer_ratio() for value in values]
    factor = lcm(*{below for _, below in ratios})
    return [above * factor // below for above, below in ratios], factor


def rounded_up(above: int | Fraction, below: int | Fraction) -> int:
    return -(-above // below)
