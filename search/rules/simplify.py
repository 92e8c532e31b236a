"""Rewrites rules into the few operations that the interpreter has."""

from cpsched.models.lazy import cp
from cpsched.models.rules.formulas import as_node
from cpsched.models.rules.graph import Attribute, Call, Foreign, Global, Node, logical
from cpsched.models.rules.meanings import MEANINGS

MOST_TERMS_IN_A_GLOBAL = 200_000


class UnsupportedError(Exception):
    """The interpreter cannot take this rule, which is left to the back end. It says why."""


def expanded(node: Call) -> Node:
    """A global in simpler terms, unless those are too many or need further variables."""
    small, found = len(node.args) ** 2 <= MOST_TERMS_IN_A_GLOBAL, None
    if isinstance(node, Global):
        meaning = MEANINGS[node.op]
        if not meaning.chained and (small or not meaning.pairwise):
            found = meaning.formula(*node.arguments(node.args))
    elif isinstance(node, Foreign) and small:
        found = _decomposed(node)
    if found is None:
        raise UnsupportedError(f"the interpreter has no {node.op}")
    if node.boolean and not isinstance(found, Node):
        return logical("and" if found else "or")
    return as_node(found)


def _decomposed(node: Foreign) -> Node | None:
    """By the decomposition that its author gave it."""
    from cpsched.models.rules.operators import as_meant
    from cpsched.models.rules.quantity import BooleanSymbol, Symbol
    from cpsched.models.rules.reading import Reader

    names = [Attribute("argument", other=k) for k in range(len(node.args))]
    symbols = [
        BooleanSymbol(name) if arg.boolean else Symbol(name, -arg.reach, arg.reach)
        for name, arg in zip(names, node.args)
    ]
    reader = Reader(standing_for=dict(zip(names, node.args)))
    with as_meant():
        if not hasattr(made := node.make(symbols), "decompose"):
            return None
        simpler, defining = made.decompose()
        simpler = cp.all(simpler) if node.boolean else simpler
        variables = cp.transformations.get_variables.get_variables([simpler, defining])
        if defining or not all(hasattr(var, "attribute") for var in variables):
            return None
        return reader.truth(simpler) if node.boolean else reader.wholes([simpler])[0][0]
