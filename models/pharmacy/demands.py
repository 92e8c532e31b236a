"""How much waiting and waste a user's fragments may ask for, which the model has to allow.

Left to itself, no best plan idles after the last due time or opens a vial that it could spare.
docs/proofs.md shows how far that still holds under fragments.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

# Which way a rule pushes an expression: true or larger, false or smaller, or perhaps both.
UP, DOWN, EITHER = 1, -1, 0
_WAYS = {"<": DOWN, "<=": DOWN, ">": UP, ">=": UP, "==": EITHER, "!=": EITHER}
_LEAST = {"draws": 1, "vials": 0, "cost": 0}  # the attributes that measure waste


@dataclass
class Demands:
    """Read from fragments on a plan in which every attribute is a constant, known by its name."""

    spaced: set[str] = field(default_factory=set)  # starts that are compared with another or a time
    gap: int = 0  # the most by which two starts are compared, in ticks
    moment: int = 0  # the latest time with which one is
    waiting: bool = False  # some other rule gains from a later start
    waste: int = 0  # if a rule gains from more vials, draws or cost, a guess at how many more
    sharing: set[str] = field(default_factory=set)  # the counts of draws, and the pairs that share

    def push(self, item: Any, way: int, constant: int = 0) -> None:
        """Note that a plan may gain from moving this expression that way."""
        if isinstance(item, Real | str):
            return
        if hasattr(item, "lb"):
            self._attribute(item, way, constant)
        elif not hasattr(item, "args"):
            for each in item:
                self.push(each, way, constant)
        elif item.name in _WAYS:
            self._comparison(item, way)
        elif item.name in ("and", "or", "max", "min"):
            self.push(item.args, way, constant)
        elif item.name in ("not", "->"):
            self.push(item.args[0], -way)
            self.push(item.args[1:], way)
        else:
            for weight, term in _terms(item, 1):
                if term is item:
                    self.push(item.args, EITHER, constant)
                else:
                    self.push(term, way if weight > 0 else -way, constant)

    def _attribute(self, var: Any, way: int, constant: int) -> None:
        kind = _kind(var)
        if kind in ("draws", "share"):
            self.sharing.add(var.name)
        if way != DOWN and kind == "start":
            self.waiting, self.moment = True, max(self.moment, constant)
        elif way != DOWN and kind in _LEAST:
            self.waste = max(self.waste, constant, 1)

    def _comparison(self, rule: Any, sense: int) -> None:
        terms = [*_terms(rule.args[0], 1), *_terms(rule.args[1], -1)]
        side = -sum(weight * int(term) for weight, term in terms if isinstance(term, Real))  # type: ignore[call-overload]
        terms = [(weight, term) for weight, term in terms if not isinstance(term, Real)]
        way = _WAYS[rule.name] * sense
        if all(_kind(term) == "start" for _, term in terms) and self._spacing(terms, side, way):
            return
        if len(terms) == 1 and (rule.name, sense) == ("==", UP):  # "no more than it must have"
            weight, term = terms[0]
            if _kind(term) in _LEAST and side == weight * _LEAST[_kind(term)]:
                way = DOWN if weight > 0 else UP
        for weight, term in terms:
            self.push(term, way if weight > 0 else -way, abs(side))

    def _spacing(self, terms: list[tuple[int, Any]], side: int, way: int) -> bool:
        """Whether the comparison is of one start with a time, or with another start."""
        weights: dict[str, int] = defaultdict(int)
        for weight, start in terms:
            weights[start.name] += weight
        own = [weight for weight in weights.values() if weight]
        if all(weight * way < 0 for weight in own):  # it only hurries them
            return True
        if len(own) == 1:
            self.moment = max(self.moment, side // own[0] + 1)
        elif len(own) == 2 and sum(own) == 0:
            self.gap = max(self.gap, abs(side) // abs(own[0]) + 1)
        else:
            return False
        self.spaced.update(weights)
        return True


def _kind(term: Any) -> str:
    """ "start" for the attribute `start['P1']`; nothing for anything but an attribute."""
    fixed = hasattr(term, "lb") and term.lb == term.ub
    return str(term.name).replace("(", "[").partition("[")[0] if fixed else ""


def _terms(item: Any, weight: int) -> Iterator[tuple[int, Any]]:
    """The expression as a weighted sum of numbers, variables, and what is not linear."""
    name = "" if hasattr(item, "lb") else getattr(item, "name", "")
    if name == "wsum":
        parts = list(zip(*item.args))
    elif name == "mul" and isinstance(item.args[0], Real):
        parts = [item.args]
    elif name in ("sum", "sub", "-"):
        signs = {"sum": [1] * len(item.args), "sub": [1, -1], "-": [-1]}[name]
        parts = list(zip(signs, item.args))
    else:
        yield weight, item
        return
    for factor, part in parts:
        yield from _terms(part, weight * int(factor)) if factor else ()
