"""A global as a node: its expressions become the node's arguments, and its numbers stay in it."""

import copy
from collections.abc import Callable, Sequence
from numbers import Number
from typing import Any

import cpmpy as cp
import numpy as np
from cpmpy.expressions.core import Expression

from cpsched.errors import InputError, quoted
from cpsched.models.rules.graph import Foreign, Global, Node
from cpsched.models.rules.meanings import MEANINGS
from cpsched.models.rules.quantity import rational
from cpsched.models.rules.signatures import Label, call_of, leaves, mapped


def operands_of(item: Expression) -> list[object]:
    """Its expressions and numbers, in order."""
    if isinstance(item, cp.DirectConstraint):
        raise InputError(
            f"DirectConstraint {quoted(item.name)} has a meaning only to one solver, so no plan "
            "can be checked against it; write it with CPMpy's own constraints"
        )
    if (call := call_of(item)) is None:
        return [x for x in leaves(item.args) if isinstance(x, Expression | Number)]
    return [x for x in leaves(call[1]) if not isinstance(x, Label)]


def call_on(item: Expression, inner: Sequence[Node], factor: int, reach: int) -> Node:
    """`inner` stands for its expressions times `factor`, by which its numbers are multiplied."""
    call, boolean = call_of(item), item.is_bool()
    if factor > 1 and (call is None or MEANINGS[call[0]].whole):
        raise InputError(f"{item.name} takes whole numbers here; multiply the decimals out")
    if call is None:
        text = repr(mapped(item.args, lambda x: None if isinstance(x, Expression) else x))
        text += _settings(item)
        return Foreign(
            item.name, tuple(inner), (), 0, boolean, reach, make=_maker(item), constants=text
        )

    def scaled(x: object) -> object:
        if isinstance(x, Expression):
            return None
        return str(x) if isinstance(x, Label) else int(rational(x) * factor)

    name, pattern = call[0], mapped(call[1], scaled)

    def arguments(given: Sequence[object]) -> list[Any]:
        return _filled(pattern, iter(given).__next__)

    text = repr(pattern)
    return Global(name, tuple(inner), (), 0, boolean, reach, arguments=arguments, constants=text)


def _filled(pattern: list[Any], supply: Callable[[], object]) -> list[Any]:
    return [
        supply() if x is None else _filled(x, supply) if type(x) is list else x for x in pattern
    ]


def _settings(item: Expression) -> str:
    """What a user's global keeps beside its arguments, which may tell it from another."""
    return repr({name: value for name, value in vars(item).items() if not name.startswith("_")})


def _maker(item: Expression) -> Callable[[Sequence[Expression]], Expression]:
    def make(given: Sequence[Expression]) -> Expression:
        made = copy.copy(item)
        made.update_args(_replaced(list(item.args), iter(given).__next__))
        return made

    return make


def _replaced(given: object, supply: Callable[[], object]) -> object:
    """The same lists and arrays around other expressions."""
    if isinstance(given, list | tuple):
        return type(given)(_replaced(item, supply) for item in given)
    if isinstance(given, np.ndarray) and given.dtype == object:
        items = [_replaced(item, supply) for item in given.flat]
        return np.array(items, object).reshape(given.shape).view(type(given))
    return supply() if isinstance(given, Expression) else given
