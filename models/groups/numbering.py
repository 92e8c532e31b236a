"""Which fragments tell one group from another by its number."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property

from cpsched.deadline import Deadline
from cpsched.models.rules.graph import RELATIONS, Call, Node, Own, Read, Rule

MOST_TERMS_COMPARED, SAMPLE = 50_000, 8  # beyond it, only some of the groups are compared
_UNORDERED = ("and", "or", "distinct", "max", "min", "mul")


class Numbering:
    def __init__(self, rules: Sequence[Rule], count: int, deadline: Deadline) -> None:
        self._rules, self._count, self._deadline = rules, count, deadline
        self._numbers: dict[str, int] = {}
        self.numbered = self._numbered()  # it guides windows and moves, and no proof
        self._deadline = Deadline()

    @cached_property
    def _by_fragment(self) -> dict[str, list[Rule]]:
        found = defaultdict(list)
        for rule in self._rules:
            if rule.groups:
                found[rule.fragment].append(rule)
        return found

    def _numbered(self) -> set[str]:
        homes: dict[Hashable, set[tuple[str, frozenset[int]]]] = defaultdict(set)
        for rule in self._rules:
            for own in rule.own:
                homes[own.key].add((rule.fragment, rule.groups))
        # A variable that serves one group stands for its like in every other.
        seen: dict[object, int] = defaultdict(int)
        names: dict[Hashable, Hashable] = {key: key for key in homes}
        for key, (home, *elsewhere) in homes.items():
            if not elsewhere and len(home[1]) == 1:
                names[key] = seen[home] = seen[home] + 1
        parts = self._by_fragment.items()
        return {name for name, rules in parts if not self._uniform(rules, names.__getitem__)}

    def numbers_in(self, fragment: str) -> int:
        """How many groups it names, if it treats them differently whatever its own variables."""
        if fragment not in self._numbers:
            self._numbers[fragment] = self._count_numbers(self._by_fragment[fragment])
        return self._numbers[fragment]

    def _count_numbers(self, rules: list[Rule]) -> int:
        if any(rule.own for rule in rules) and self._uniform(rules, lambda key: 0):
            return 0
        return len({k for rule in rules for k in rule.groups})

    def _uniform(self, rules: Sequence[Rule], own: Callable[[Hashable], Hashable]) -> bool:
        """Whether the rules, as a set, stay the same under every renumbering of the groups."""
        count = self._count
        alone: list[list[Node]] = [[] for _ in range(count)]
        wide: list[Node] = []
        for rule in rules:
            if min(rule.groups) < count:  # any later group stays empty
                (alone[max(rule.groups)] if len(rule.groups) == 1 else wide).append(rule.node)
        many, each = sum(rule.size for rule in rules) > MOST_TERMS_COMPARED, []
        for k, nodes in enumerate(alone):
            self._deadline.check()
            sampled = k < SAMPLE or k == count - 1 or k % (count // SAMPLE + 1) == 0
            if sampled or not many or len(nodes) != len(alone[0]):
                each.append(_signatures(nodes, {k: 0}, own))
        swapped = {0: 1 % count, 1 % count: 0}
        turned = {k: (k + 1) % count for k in range(count)}
        first, *rest = (_signatures(wide, way, own) for way in ({}, swapped, turned))
        return all(found == each[0] for found in each) and all(found == first for found in rest)


def _signatures(
    nodes: Sequence[Node], number: Mapping[int, int], own: Callable[[Hashable], Hashable]
) -> set[int]:
    """A hash of each node with its groups renumbered, which ignores the order of a sum."""
    known: dict[Node, int] = {}

    def of(node: Node) -> int:
        if isinstance(node, Read):
            kind, job, group, other = node.attribute
            return hash((kind, job, group if group is None else number.get(group, group), other))
        if isinstance(node, Own):
            return hash(repr((own(node.key), node.variable.get_bounds())))
        if node not in known:
            parts = list(map(of, node.args))
            if node.op == "sum" or node.op in RELATIONS:
                # Python gives -1 and -2 one hash.
                parts = sorted(
                    hash((2 * weight, part)) for weight, part in zip(node.weights, parts)
                )
            elif node.op in _UNORDERED:
                parts.sort()
            rest = node.constants if isinstance(node, Call) else 2 * node.offset
            known[node] = hash((node.op, rest, *parts))
        return known[node]

    return set(map(of, nodes))
