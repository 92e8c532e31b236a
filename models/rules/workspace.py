"""The variables of a back end's model, and terms over them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Own

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression
    from typing_extensions import TypeIs

Term: TypeAlias = "Expression | int"


def is_fixed(term: Term) -> TypeIs[int]:
    return isinstance(term, int | Fraction)


def bounds(term: Term) -> tuple[int, int]:
    low, high = (term, term) if is_fixed(term) else term.get_bounds()
    return int(low), int(high)


class Workspace:
    """The variables of one CPMpy model, their hints, and the constraints that define them.

    Their names begin with IV or BV, which CPMpy allows in no name of a user's.
    """

    def __init__(self, hinted: bool = False) -> None:
        self.hinted = hinted
        self.variables: list[Expression] = []
        self.definitions: list[Expression] = []
        self.hint: list[tuple[Expression, int]] = []
        self._own: dict[Hashable, Expression] = {}
        self._names: set[str] = set()

    def boolean(self, name: str, current: bool | None = None) -> Expression:
        var = cp.expressions.variables._BoolVarImpl(name=f"BV_{name}")  # noqa: SLF001
        return self._noted(var, current)

    def integer(self, name: str, low: int, high: int, current: int | None = None) -> Expression:
        kind = cp.expressions.variables._IntVarImpl  # noqa: SLF001
        var = kind(int(low), int(high), name=f"IV_{name}")
        return self._noted(var, current if current is not None and low <= current <= high else None)

    def _noted(self, var: Expression, current: int | None) -> Expression:
        assert var.name not in self._names, f"CPMpy would take two variables for one: {var.name}"
        self._names.add(var.name)
        self.variables.append(var)
        if current is not None and self.hinted:
            self.hint.append((var, int(current)))
        return var

    def expression(self, term: Term, boolean: bool = False) -> Expression:
        """The term as an expression, even if it is a number."""
        if not is_fixed(term):
            return term
        if boolean:
            return cp.BoolVal(bool(term))
        var = self.integer(f"fixed[{len(self.variables)}]", term, term)
        self.definitions.append(var == term)
        return var

    def copy(self, term: Term) -> Expression:
        """A new whole-number variable that equals the term."""
        var = self.integer(f"copy[{len(self.variables)}]", *bounds(term))
        self.definitions.append(var == (int(term) if is_fixed(term) else term))
        return var

    def copies(self, terms: Iterable[Term]) -> list[Expression]:
        return list(map(self.copy, terms))

    def flag(self, truth: Term) -> Expression:
        """A new Boolean variable that equals the truth value."""
        var = self.boolean(f"flag[{len(self.variables)}]")
        self.definitions.append((var if truth else ~var) if is_fixed(truth) else var == truth)
        return var

    def own(self, node: Own) -> Expression:
        """What stands for a variable of a fragment's."""
        if node.key not in self._own:
            name, bounds = f"own[{len(self._own)}]", node.variable.get_bounds()
            var = self.boolean(name) if node.boolean else self.integer(name, *bounds)
            self._own[node.key] = var
        return self._own[node.key]

    def keep(self, nodes: Iterable[Own]) -> None:
        """Let these variables stand for themselves, each name once."""
        self._own |= {
            node.key: node.variable for node in {n.variable.name: n for n in nodes}.values()
        }
