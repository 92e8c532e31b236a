"""A fragment's output, as a flat list of constraints that know their fragment and jobs."""

import copy
import operator
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cpsched.errors import InputError, OutOfTimeError, quoted
from cpsched.magnitudes import LARGEST_EVALUATED, reach
from cpsched.models.lazy import cp
from cpsched.models.quantity import Quantity
from cpsched.models.variables import Fragment, Variables

RELATIONS = {
    "<": operator.lt, "<=": operator.le, "==": operator.eq,
    "!=": operator.ne, ">=": operator.ge, ">": operator.gt,
}  # fmt: skip


class About(NamedTuple):
    """Constraints that hold or fail together, and the jobs that they are about."""

    jobs: Sequence[str]
    constraints: Any


class Piece(NamedTuple):
    fragment: str
    jobs: tuple[str, ...]
    constraints: list[Any]


def pieces_of(
    name: str, fragment: Fragment, variables: Variables[Any], trusted: bool = False
) -> Iterator[Piece]:
    """Apply a fragment. Whatever goes wrong in it is reported under its name."""
    try:
        items = _flat(fragment(variables)) if trusted else _watched(fragment, variables)
        for item in items:
            jobs, given = item if isinstance(item, About) else ((), item)
            if constraints := [_constraint(c) for c in _flat(given) if c is not True]:
                yield Piece(name, tuple(jobs), constraints if trusted else made_whole(constraints))
    except (OutOfTimeError, MemoryError):
        raise
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"fragment {quoted(name)}: {kind}{error}") from error


def _watched(fragment: Fragment, variables: Variables[Any]) -> Iterator[Any]:
    """What a fragment gives, with an error where one of NumPy's numbers would wrap around."""
    with np.errstate(over="raise"):
        items, end = _flat(fragment(variables)), object()
    while True:
        with np.errstate(over="raise"):
            item = next(items, end)
        if item is end:
            return
        yield item


def _flat(given: Any) -> Iterator[Any]:
    nested = isinstance(given, Iterable) and not isinstance(given, About | str)
    if not nested:
        yield bool(given) if isinstance(given, np.bool_) else given
        return
    for item in given:
        yield from _flat(item)


def _constraint(item: Any) -> Any:
    if item is False:
        return cp.BoolVal(False)
    if not (hasattr(item, "is_bool") and item.is_bool()):
        raise InputError(f"it gives {quoted(item)}, which is not a constraint")
    return item


def made_whole(expression: Any) -> Any:
    """The expression, in which a comparison with a decimal has become one of whole numbers."""
    if isinstance(expression, list | tuple):
        return [made_whole(each) for each in expression]
    if isinstance(expression, float | Decimal | Fraction):
        if expression != int(expression):
            raise InputError(f"{expression} can only be compared with; multiply it out")
        return int(expression)
    if not hasattr(expression, "args") or not expression.args:
        return expression
    if expression.name in RELATIONS and isinstance(expression.args[1], float | Decimal | Fraction):
        left, right = expression.args
        return RELATIONS[expression.name](Quantity.of(made_whole(left)), right)
    parts = made_whole(expression.args)
    if any(map(_differs, parts, expression.args)):
        expression = copy.copy(expression)
        expression.update_args(parts)
    return expression


def _differs(new: Any, old: Any) -> bool:
    return any(map(_differs, new, old)) if isinstance(new, list) else new is not old


def names_in(expression: Any) -> list[str]:
    """The names of the variables and constants in an expression, or in a list of them."""
    return [var.name for var in cp.transformations.get_variables.get_variables(expression)]


def with_jobs(piece: Piece, variables: Variables[Any]) -> Piece:
    """The piece with its jobs, worked out from its variables if the fragment did not say."""
    if piece.jobs:
        return piece
    owners = (variables._owner.get(name) for name in names_in(piece.constraints))
    return piece._replace(jobs=tuple(dict.fromkeys(job for job in owners if job is not None)))


def settled(piece: Piece, variables: Variables[Any]) -> bool | None:
    """Whether a piece over constants alone holds; None if it contains a decision."""
    require_64_bits(f"fragment {quoted(piece.fragment)}", piece.constraints)
    if not variables._constants.issuperset(names_in(piece.constraints)):
        return None
    return all(cp.expressions.utils.argval(constraint) for constraint in piece.constraints)


def require_64_bits(name: str, expressions: Any) -> None:
    if (largest := reach(expressions)) > LARGEST_EVALUATED:
        raise InputError(
            f"{name}: its values reach {Decimal(largest):.1e}, and only those within 64 bits "
            "(9.2e+18) are computed exactly; use smaller weights or coarser units"
        )
