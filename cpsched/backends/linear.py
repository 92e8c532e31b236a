"""Linear CPMpy constraints as rows, which a back end can take without CPMpy's transformations."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from cpmpy.expressions.core import Comparison, Operator
from cpmpy.expressions.variables import NegBoolView, _BoolVarImpl, _NumVarImpl

_WHOLE = (int, np.integer)


class Linear:
    """A constant plus weighted variables, by name. None of them is a negation."""

    def __init__(self) -> None:
        self.weights: dict[str, int] = {}
        self.variables: dict[str, Any] = {}
        self.constant = 0

    def add(self, weight: int, term: Any) -> bool:
        """Returns whether the term is linear."""
        if isinstance(term, _NumVarImpl):
            if isinstance(term, NegBoolView):
                self.constant += weight
                weight, term = -weight, ~term
            self.weights[term.name] = self.weights.get(term.name, 0) + weight
            self.variables[term.name] = term
            return True
        if isinstance(term, _WHOLE):
            self.constant += weight * int(term)
            return True
        name = term.name if isinstance(term, Operator) else None
        if name == "sum":
            return all(self.add(weight, part) for part in term.args)
        if name == "wsum":
            return all(
                isinstance(own, _WHOLE) and self.add(weight * int(own), part)
                for own, part in zip(*term.args)
            )
        if name == "sub":
            return self.add(weight, term.args[0]) and self.add(-weight, term.args[1])
        return name == "-" and self.add(-weight, term.args[0])


class Row(NamedTuple):
    """If all `conditions` hold, the weighted variables sum to between `low` and `high`."""

    conditions: list[Any]
    terms: Linear  # its constant is already taken from the limits
    low: int | None
    high: int | None

    def holds(self, values: Mapping[str, int]) -> bool:
        for condition in self.conditions:
            negated = isinstance(condition, NegBoolView)
            if bool(values[(~condition if negated else condition).name]) == negated:
                return True
        total = sum(weight * values[name] for name, weight in self.terms.weights.items())
        return (self.low is None or self.low <= total) and (self.high is None or total <= self.high)


_LIMITS = {"<=": (None, 0), "<": (None, -1), "==": (0, 0), ">": (1, None), ">=": (0, None)}


def linear(expression: Any) -> Linear | None:
    terms = Linear()
    return terms if terms.add(1, expression) else None


def row_of(constraint: Any) -> Row | None:
    """The row of a literal or a linear comparison, which literals may imply; or else None."""
    conditions, terms = [], Linear()
    while isinstance(constraint, Operator) and constraint.name == "->":
        condition, constraint = constraint.args
        if not isinstance(condition, _BoolVarImpl):
            return None
        conditions.append(condition)
    if isinstance(constraint, _BoolVarImpl):
        relation, (left, right) = "==", (constraint, 1)
    elif isinstance(constraint, Comparison) and constraint.name in _LIMITS:
        relation, (left, right) = constraint.name, constraint.args
    else:
        return None
    if not (terms.add(1, left) and terms.add(-1, right)):
        return None
    low, high = (None if end is None else end - terms.constant for end in _LIMITS[relation])
    return Row(conditions, terms, low, high)
