"""CPMpy's globals, with their variants and optional arguments, as calls to `MEANINGS`.

Arguments are nested lists of expressions, numbers and labels.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from cpmpy.expressions.core import Expression
from cpmpy.expressions.utils import STAR

from cpsched.models.rules.meanings import MEANINGS

_ALIASES = {
    "alldifferent_except_0": "alldifferent_except_n",
    "nvalue_except": "nvalue",
    "lex_chain_less": "lex_less",
    "lex_chain_lesseq": "lex_lesseq",
    "short_table": "table",
    "mdd": "regular",
}
_ABSTRACT = ("Expression.", "GlobalConstraint.", "GlobalFunction.")
_ONE_LIST = ("xor", "increasing", "decreasing", "strictly_increasing", "strictly_decreasing")


class Label(str):
    """An argument that is no number: a state of an automaton, or a wildcard."""


def call_of(item: Expression) -> tuple[str, list[Any]] | None:
    """The name of its meaning and the arguments for that, or None if it is not CPMpy's own."""
    name = item.name.removesuffix("_optional")
    name = _ALIASES.get(name, name)
    value = type(item).value
    stock = value.__module__.startswith("cpmpy.") and not value.__qualname__.startswith(_ABSTRACT)
    if name not in MEANINGS or not stock:
        return None
    args = mapped(item.args, lambda leaf: leaf)
    present = args.pop() if item.name.endswith("_optional") else None
    return name, _arguments(name, item, args, present)


def _arguments(name: str, item: Expression, args: list[Any], present: Any) -> list[Any]:
    if name in _ONE_LIST or name == "circuit":
        return [args]
    if item.name == "nvalue":
        return [args, []]
    if name in ("nvalue", "among", "alldifferent_except_n", "allequal_except_n"):
        return [list(leaves(each)) for each in args]
    if name == "count":
        return [list(leaves(args[0])), args[1]]
    if name == "gcc":
        return [*args, int(item.closed)]
    if item.name == "short_table":
        return mapped(args, lambda x: Label(x) if isinstance(x, str) and x == STAR else x)
    if name == "regular":
        return _automaton(item, args)
    if name in ("cumulative", "no_overlap", "reservoir"):
        return _on_a_resource(name, args, present or [1] * len(args[0]))
    return args


def _automaton(item: Expression, args: list[Any]) -> list[Any]:
    if item.name == "mdd":
        arcs = [(a, value, b) for a, own in item.mapping.items() for value, b in own.items()]
        start, accepting = item.root_node, [item.sink_node]
    else:
        _, arcs, start, accepting = item.args
    labels: dict[object, Label] = {}

    def label(state: object) -> Label:
        return labels.setdefault(state, Label(f"state {len(labels)}"))

    labelled = [[label(a), value, label(b)] for a, value, b in arcs]
    return [args[0], labelled, label(start), list(map(label, accepting))]


def _on_a_resource(name: str, args: list[Any], present: Sequence[object]) -> list[Any]:
    """A row for each `Task` or event, and then the limits."""
    if name == "reservoir":
        return [list(zip(*args[:2], present)), *args[2:]]
    if name == "no_overlap":
        args = [*args, [1] * len(present), 1]
    starts, durations, *ends, demands, capacity = args
    return [list(zip(starts, durations, demands, present, *ends)), capacity]


def _items(given: Any) -> Sequence[object] | None:
    if isinstance(given, list | tuple | range):
        return given
    array = not isinstance(given, Expression | np.generic) and hasattr(given, "__array__")
    return np.asarray(given).tolist() if array else None


def leaves(given: object) -> Iterator[object]:
    if (items := _items(given)) is None:
        yield given
    else:
        for item in items:
            yield from leaves(item)


def mapped(given: object, change: Callable[[object], object]) -> Any:
    """Lists of the same shape around other leaves."""
    items = _items(given)
    return change(given) if items is None else [mapped(item, change) for item in items]
