"""Rules as CPMpy expressions over a back end's variables, with whatever is fixed worked out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from cpsched.models.lazy import cp
from cpsched.models.rules.evaluation import applied
from cpsched.models.rules.graph import (
    RELATIONS,
    Attribute,
    Foreign,
    Global,
    Node,
    Own,
    Read,
    rounded,
)
from cpsched.models.rules.meanings import MEANINGS
from cpsched.models.rules.natives import NATIVES
from cpsched.models.rules.workspace import Term, Workspace, bounds, is_fixed


class Lowering:
    """`read` gives each attribute as an expression, or as a number if it is fixed."""

    def __init__(
        self,
        workspace: Workspace,
        read: Callable[[Attribute], Term],
        summed: Callable[[Node], Term | None] = lambda node: None,
    ) -> None:
        """`summed` gives a node's weighted sum and offset, if it knows a better form of them."""
        self._workspace, self._read, self._summed = workspace, read, summed
        self._known: dict[Node, Term] = {}

    def term(self, node: Node) -> Term:
        """A whole rule, which has to hold, or an objective."""
        if isinstance(node, Global) and node.boolean and node.op in NATIVES:
            return self._global(node, list(map(self._term, node.args)), native=True)
        return self._term(node)

    def value(self, node: Node) -> Term:
        """A number or a truth value that need not hold."""
        return self._term(node)

    def _term(self, node: Node) -> Term:
        if type(node) is Read:
            return self._read(node.attribute)
        if node not in self._known:
            self._known[node] = self._lowered(node)
        return self._known[node]

    def _lowered(self, node: Node) -> Term:
        op, workspace = node.op, self._workspace
        if isinstance(node, Own):
            return workspace.own(node)
        if op == "sum" or op in RELATIONS:
            if (whole := self._summed(node)) is not None:
                return _linear(op, [(1, whole)], 0)
            return _linear(op, zip(node.weights, map(self._term, node.args)), node.offset)
        if op in ("and", "or", "->"):
            return self._connected(node)
        args = [self._term(arg) for arg in node.args]
        if isinstance(node, Global):
            return self._global(node, args, native=not node.boolean and op in NATIVES)
        if all(map(is_fixed, args)):
            return applied(node, args)
        if isinstance(node, Foreign):
            kinds = (arg.boolean for arg in node.args)
            return node.make(list(map(workspace.expression, args, kinds)))
        if op == "require":
            workspace.definitions += (workspace.expression(arg, boolean=True) for arg in args)
            return workspace.expression(0)
        if op == "named":
            return workspace.flag(args[0]) if node.boolean else workspace.copy(args[0])
        if op == "element":
            return self._element(args[0], args[1:])
        if op in ("floor", "quotient"):
            return self._quotient(args[0], node.offset if op == "floor" else args[1])
        if op == "mul":
            return self._product(*args)
        if op == "not":
            return ~args[0]
        numbers = list(map(self._number, args))
        if op == "abs":
            return cp.Abs(numbers[0])
        return {"max": cp.Maximum, "min": cp.Minimum, "distinct": cp.AllDifferent}[op](numbers)

    def _global(self, node: Global, args: Sequence[Term], native: bool) -> Term:
        if all(map(is_fixed, args)):
            return applied(node, args)
        whole = all(isinstance(arg, int) or not is_fixed(arg) for arg in args)
        if native and whole:
            made = NATIVES[node.op](self._workspace, *node.arguments(args))
            if made is not None:
                return made
        given = [term if is_fixed(term) else arg for arg, term in zip(node.args, args)]
        formula = MEANINGS[node.op].formula(*node.arguments(given))
        if not isinstance(formula, Node):
            return formula
        for step in _steps(formula) if MEANINGS[node.op].chained else ():
            self._term(step)
        return self._term(formula)

    def _number(self, term: Term) -> Term:
        """CPMpy's functions trip over a constraint as an argument, if they can decide it."""
        if is_fixed(term):
            return int(term) if isinstance(term, bool) else term
        return self._workspace.flag(term) if term.is_bool() and hasattr(term, "args") else term

    def _connected(self, node: Node) -> Term:
        if node.op == "->":
            if is_fixed(condition := self._term(node.args[0])):
                return self._term(node.args[1]) if condition else True
            then = self._term(node.args[1])
            return (True if then else ~condition) if is_fixed(then) else condition.implies(then)
        decisive, left = node.op == "or", []
        for term in map(self._term, node.args):
            if not is_fixed(term):
                left.append(term)
            elif bool(term) == decisive:
                return decisive
        return (cp.any if decisive else cp.all)(left) if left else not decisive

    def _product(self, a: Term, b: Term) -> Term:
        if is_fixed(a) or is_fixed(b):
            return weighted([a], [b]) if is_fixed(a) else weighted([b], [a])
        return self._number(a) * self._number(b)

    def _element(self, index: Term, array: Sequence[Term]) -> Term:
        """The solver's own index stays in range, so that CPMpy meets nothing undefined."""
        low, high = bounds(index)
        first, last = (min(max(end, 0), len(array) - 1) for end in (low, high))
        if first == last:
            return array[first]
        workspace = self._workspace
        place = workspace.integer(f"place[{len(workspace.variables)}]", 0, last - first)
        follows = place + first == index
        if (low, high) == (first, last):
            workspace.definitions.append(follows)
        else:
            inside = workspace.flag((index >= first) & (index <= last))
            workspace.definitions += [inside.implies(follows), (~inside).implies(place == 0)]
        return cp.Element(list(map(self._number, array[first : last + 1])), place)

    def _quotient(self, above: Term, below: Term) -> Term:
        """Rounded down. By a number it takes two linear rows, which every back end takes."""
        workspace, (low, high) = self._workspace, bounds(above)
        name = f"quotient[{len(workspace.variables)}]"
        if is_fixed(below):
            if below <= 0:
                return self._quotient(weighted([-1], [above]), -below) if below else 0
            result = workspace.integer(name, low // below, high // below)
            workspace.definitions += [below * result <= above, above <= below * result + below - 1]
            return result
        most = max(-low, high)
        result, divisor = workspace.integer(name, -most, most), workspace.copy(below)
        rest = workspace.copy(weighted([1, -1], [above, result * divisor]))
        workspace.definitions += [
            (divisor > 0).implies((rest >= 0) & (rest < divisor)),
            (divisor < 0).implies((rest <= 0) & (rest > divisor)),
            (divisor == 0).implies(result == 0),
        ]
        return result


def _steps(formula: Node) -> list[Node]:
    """Its named steps, each after those that it builds on, so that no recursion goes deep."""
    found, seen, pending = [], set(), [(formula, False)]
    while pending:
        node, finished = pending.pop()
        if finished:
            found.append(node)
        elif node not in seen:
            seen.add(node)
            pending += [(node, True)] * (node.op == "named") + [(arg, False) for arg in node.args]
    return found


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
