"""What a JSON object may hold, as plain data, so that stating it imports no validator."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T", covariant=True)


class Shape(Generic[T]):
    """An object whose fields go to `make` by name.

    A field is a type, a function that validates it, another `Shape`, one of the wrappers below,
    or a list or tuple of one of these, for an array that is to become a list or tuple.
    """

    def __init__(self, make: Callable[..., T], /, **fields: object) -> None:
        self.make, self.fields = make, fields


def record(**fields: object) -> Shape[dict[str, object]]:
    """A row of one of a problem's tables, which the problem itself will judge."""
    return Shape(dict, **fields)


class Default(NamedTuple):
    """A field that may be left out."""

    value: object
    field: object = object


class Nullable(NamedTuple):
    field: object


class Strict(NamedTuple):
    """A type to which no other is converted."""

    kind: type
