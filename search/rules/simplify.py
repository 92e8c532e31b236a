"""Rewrites rules into the few operations that the interpreter has."""

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Global, Node, total

MOST_TERMS_IN_A_GLOBAL = 200_000


class UnsupportedError(Exception):
    """The interpreter cannot take this rule, which is left to the back end. It says why."""


def expanded(node: Global) -> tuple[Node, list[Node]]:
    """A global in simpler terms, and the conditions under which it is defined."""
    from cpsched.models.rules.operators import as_meant
    from cpsched.models.rules.quantity import BooleanSymbol, Symbol
    from cpsched.models.rules.reading import Reader

    if node.op == "//":
        return Node("quotient", node.args), [total([(1, node.args[1])], op="!=")]
    names = [Attribute("argument", other=k) for k in range(len(node.args))]
    symbols = [
        BooleanSymbol(name) if arg.boolean else Symbol(name, -arg.reach, arg.reach)
        for name, arg in zip(names, node.args)
    ]
    reader = Reader(standing_for=dict(zip(names, node.args)))
    with as_meant():
        made, conditions = node.make(symbols), []
        args = made.args
        if node.op in ("element", "nd_element"):
            array, index = cp.cpm_array(args[0]), 0
            for position, length in zip(args[1:], array.shape):
                conditions += [position >= 0, position < length]
                index = index * length + position
            found = Node("element", tuple(reader.wholes([index, *array.flat])[0]))
            return found, list(map(reader.truth, conditions))
        if node.op in ("div", "mod"):
            x, y = args
            towards_zero = (x // y + ((x % y != 0) & ((x < 0) != (y < 0)))) if node.args else 0
            simpler = towards_zero if node.op == "div" else x - y * towards_zero
        elif node.op == "indomain":
            simpler = cp.any(args[0] == int(value) for value in args[1])
        elif node.op in ("table", "negative_table"):
            rows = cp.any(cp.all(x == int(c) for x, c in zip(args[0], row)) for row in args[1])
            simpler = rows if node.op == "table" else ~rows
        elif node.op == "xor":
            simpler = cp.sum(args) % 2 == 1
        elif node.op == "nvalue":
            simpler = cp.sum(cp.all(x != y for y in args[:k]) for k, x in enumerate(args))
        else:
            simpler = _decomposed(made, node)
        return reader.truth(simpler) if node.boolean else reader.wholes([simpler])[0][0], []


def _decomposed(made: "cp.expressions.core.Expression", node: Global) -> object:
    """By CPMpy's own decomposition, unless that is large or needs further variables."""
    size = len(node.args) ** 2
    if node.op.startswith("nvalue"):
        size = len(node.args) * max(arg.reach for arg in node.args)
    if size <= MOST_TERMS_IN_A_GLOBAL and hasattr(made, "decompose"):
        cumulative = node.op.startswith("cumulative")
        simpler, defining = made.decompose(how="task") if cumulative else made.decompose()
        simpler = cp.all(simpler) if node.boolean else simpler
        variables = cp.transformations.get_variables.get_variables([simpler, defining])
        if not defining and all(hasattr(var, "attribute") for var in variables):
            return simpler
    raise UnsupportedError(f"the interpreter has no {node.op}")
