"""How much waiting and waste a user's fragments may ask for, which the model has to allow.

Left to itself, no best plan idles after the last due time or opens a vial that it could spare.
docs/proofs.md shows how far that still holds under fragments.
"""

from collections.abc import Iterable

from cpsched.models.rules.graph import RELATIONS, Attribute, Node, Read
from cpsched.models.rules.tracing import Rules

# Which way a rule pushes an expression: true or larger, false or smaller, or perhaps both.
UP, DOWN, EITHER = 1, -1, 0
_LEAST = {"draws": 1, "vials": 0, "cost": 0}  # the attributes that measure waste


class Demands:
    def __init__(self, rules: Rules) -> None:
        self.spaced: set[Node] = set()  # starts that are compared with another or with a time
        self.gap = 0  # the most by which two starts are compared, in ticks
        self.moment = 0  # the latest time with which one is
        self.waiting = False  # some other rule gains from a later start
        self.waste = 0  # if a rule gains from more vials, draws or cost, a guess at how many more
        self.sharing: set[Attribute] = set()  # the counts of draws, and the pairs that share
        self._seen: set[tuple[Node, int, int]] = set()
        for rule in rules:
            self.push([rule.node], DOWN if rule is rules.objective else UP)

    def push(self, nodes: Iterable[Node], way: int, constant: int = 0) -> None:
        """Note that a plan may gain from moving these expressions that way."""
        for node in nodes:
            if (node, way, constant) in self._seen:
                continue
            self._seen.add((node, way, constant))
            if isinstance(node, Read):
                self._attribute(node.attribute, way, constant)
            elif node.op in RELATIONS:
                self._comparison(node, way)
            elif node.op == "sum":
                self._weighted(node, way, constant + abs(node.offset))
            elif node.op in ("not", "->"):
                self.push(node.args[:1], -way)
                self.push(node.args[1:], way)
            else:
                monotone = node.op in ("and", "or", "max", "min", "floor")
                self.push(node.args, way if monotone else EITHER, constant)

    def _weighted(self, node: Node, way: int, constant: int) -> None:
        for weight, term in zip(node.weights, node.args):
            self.push([term], way if weight > 0 else -way, constant)

    def _attribute(self, attribute: Attribute, way: int, constant: int) -> None:
        kind = attribute.kind
        if kind in ("draws", "share"):
            self.sharing.add(attribute)
        if kind == "expiry" or (kind == "start" and way != DOWN):
            self.waiting, self.moment = True, max(self.moment, constant)
        if kind in ("left", "least", "amount", "from", "size") or (kind == "expiry" and way != UP):
            self.waste = max(self.waste, 1)
        elif kind in _LEAST and way != DOWN:
            self.waste = max(self.waste, constant, 1)

    def _comparison(self, node: Node, sense: int) -> None:
        way, side = DOWN * sense if node.op in ("<", "<=") else EITHER, -node.offset
        kinds = [term.attribute.kind if isinstance(term, Read) else "" for term in node.args]
        if set(kinds) == {"start"} and self._spacing(node, side, way):
            return
        single = len(kinds) == 1 and kinds[0] in _LEAST and (node.op, sense) == ("==", UP)
        if single and side == node.weights[0] * _LEAST[kinds[0]]:  # "no more than it must have"
            way = DOWN if node.weights[0] > 0 else UP
        self._weighted(node, way, abs(side))

    def _spacing(self, node: Node, side: int, way: int) -> bool:
        """Whether the comparison is of one start with a time, or with another start."""
        own = node.weights
        if all(weight * way < 0 for weight in own):  # it only hurries them
            return True
        if len(own) == 1:
            self.moment = max(self.moment, side // own[0] + 1)
        elif len(own) == 2 and sum(own) == 0:
            self.gap = max(self.gap, abs(side) // abs(own[0]) + 1)
        else:
            return False
        self.spaced.update(node.args)
        return True
