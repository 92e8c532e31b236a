"""Rules as CPMpy expressions over a back end's variables, with whatever is fixed worked out."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from cpsched.models.lazy import cp
from cpsched.models.rules.evaluation import UndefinedError, applied
from cpsched.models.rules.graph import RELATIONS, Attribute, Global, Node, Own, Read, rounded

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression
    from typing_extensions import TypeIs

Term: TypeAlias = "Expression | int"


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

    def boolean(self, name: str, current: bool | None = None) -> Expression:
        var = cp.expressions.variables._BoolVarImpl(name=f"BV_{name}")  # noqa: SLF001
        return self._noted(var, current)

    def integer(self, name: str, low: int, high: int, current: int | None = None) -> Expression:
        kind = cp.expressions.variables._IntVarImpl  # noqa: SLF001
        var = kind(int(low), int(high), name=f"IV_{name}")
        return self._noted(var, current if current is not None and low <= current <= high else None)

    def _noted(self, var: Expression, current: int | None) -> Expression:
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


class Lowering:
    """`read` gives each attribute as an expression, or as a number if it is fixed."""

    def __init__(self, workspace: Workspace, read: Callable[[Attribute], Term]) -> None:
        self._workspace, self._read = workspace, read
        self._known: dict[Node, Term] = {}

    def term(self, node: Node) -> Term:
        if type(node) is Read:
            return self._read(node.attribute)
        if node not in self._known:
            try:
                self._known[node] = self._lowered(node)
            except UndefinedError:
                if not node.boolean:
                    raise
                self._known[node] = False
        return self._known[node]

    def _lowered(self, node: Node) -> Term:
        op = node.op
        if isinstance(node, Own):
            return self._workspace.own(node)
        if op == "sum" or op in RELATIONS:
            return _linear(op, zip(node.weights, map(self.term, node.args)), node.offset)
        if op in ("and", "or", "->"):
            return self._connected(node)
        args = [self.term(arg) for arg in node.args]
        if all(map(is_fixed, args)):
            return applied(node, args)
        if isinstance(node, Global):
            if op in ("//", "div", "mod") and is_fixed(args[-1]) and not args[-1] and args[1:]:
                raise UndefinedError
            kinds = (arg.boolean for arg in node.args)
            return node.make(list(map(self._workspace.expression, args, kinds)))
        if op == "floor":
            return self._floor(args[0], node.offset)
        if op == "mul":
            return self._product(*args)
        if op in ("not", "abs"):
            return ~args[0] if op == "not" else cp.Abs(args[0])
        numbers = [int(arg) if isinstance(arg, bool) else arg for arg in args]
        return {"max": cp.Maximum, "min": cp.Minimum, "distinct": cp.AllDifferent}[op](numbers)

    def _connected(self, node: Node) -> Term:
        if node.op == "->":
            if is_fixed(condition := self.term(node.args[0])):
                return self.term(node.args[1]) if condition else True
            then = self.term(node.args[1])
            return (True if then else ~condition) if is_fixed(then) else condition.implies(then)
        decisive, left = node.op == "or", []
        for term in map(self.term, node.args):
            if not is_fixed(term):
                left.append(term)
            elif bool(term) == decisive:
                return decisive
        return cp.any(left) if decisive else cp.all(left)

    def _product(self, a: Term, b: Term) -> Term:
        if is_fixed(a) or is_fixed(b):
            return weighted([a], [b]) if is_fixed(a) else weighted([b], [a])
        factors, workspace = [a, b], self._workspace
        for k, factor in enumerate(factors):
            if factor.is_bool() and hasattr(factor, "args"):  # CPMpy trips over one that it decides
                factors[k] = workspace.boolean(f"factor[{len(workspace.variables)}]")
                workspace.definitions.append(factors[k] == factor)
        return factors[0] * factors[1]

    def _floor(self, above: Expression, below: int) -> Expression:
        """By two linear rows, which every back end takes."""
        if _may_be_undefined(above):
            return cp.Division(above, below) - (cp.Modulo(above, below) < 0)
        workspace, (low, high) = self._workspace, above.get_bounds()
        name = f"quotient[{len(workspace.variables)}]"
        quotient = workspace.integer(name, low // below, high // below)
        workspace.definitions += [below * quotient <= above, above <= below * quotient + below - 1]
        return quotient


def is_fixed(term: Term) -> TypeIs[int]:
    return isinstance(term, int | Fraction)


def _may_be_undefined(item: object) -> bool:
    if isinstance(item, list | tuple):
        return any(map(_may_be_undefined, item))
    if not isinstance(item, cp.expressions.core.Expression) or not hasattr(item, "args"):
        return False
    partial = item.name in ("div", "mod", "element", "nd_element")
    return not item.is_bool() and (partial or _may_be_undefined(item.args))


def weighted(weights: Iterable[int], terms: Iterable[Term]) -> Term:
    """The weighted sum as one flat expression, or as a number when nothing in it is free."""
    return _linear("sum", zip(weights, terms), 0)


def _linear(op: str, pairs: Iterable[tuple[int, Term]], offset: int) -> Term:
    weights, terms, pending = [], [], list(pairs)
    for weight, term in pending:
        if is_fixed(term):
            offset += weight * term
        elif term.name == "wsum":
            pending += [(weight * own, part) for own, part in zip(*term.args)]
        elif term.name == "sum":
            pending += [(weight, part) for part in term.args]
        elif weight:
            weights.append(weight)
            terms.append(term)
    core = cp.expressions.core
    if op == "sum":
        return core.Operator("wsum", [weights, terms]) + offset if terms else offset
    if isinstance(normal := rounded(op, weights, offset), bool):
        return normal
    op, weights, offset = normal
    if len(terms) > 1:
        return core.Comparison(op, core.Operator("wsum", [weights, terms]), -offset)
    mirrored = op == "<=" and weights[0] < 0
    return core.Comparison(">=" if mirrored else op, terms[0], -offset * weights[0])
