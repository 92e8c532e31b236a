"""What search can use of a user's rules on groups, recognised by normal form."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations

from cpsched.models.rules.graph import RELATIONS, Global, Node, Own, Read, Rule
from cpsched.models.rules.tracing import Rules
from cpsched.problems.numbers import Number, Scale

_UNORDERED = ("and", "or", "distinct", "max", "min", "mul")


def is_link(rule: Rule) -> bool:
    """Whether it says that its jobs share a group ("=="), or that no two of them do."""
    node = rule.node
    pair = node.op in ("==", "!=") and sorted(node.weights) == [-1, 1] and node.offset == 0
    bare = rule.kinds == {"group"} and all(type(arg) is Read for arg in node.args)
    return bare and (pair or node.op == "distinct") and len(rule.jobs) == len(node.args)


def upper_limit(rule: Rule, kind: str) -> int | None:
    """If it says just that one attribute of this kind is at most a number, that number."""
    node = rule.node
    if (
        node.op == "<="
        and node.weights == (1,)
        and type(node.args[0]) is Read
        and kind in rule.kinds
    ):
        return -node.offset
    return None


class Structure:
    """Each recognised rule with its fragment's name, and the kinds of attribute in the others."""

    def __init__(self, rules: Rules, count: int, time: Scale) -> None:
        self._rules, self._count = rules, count
        self.apart: dict[tuple[str, ...], str] = {}
        self.together: dict[tuple[str, ...], str] = {}
        self.finishes: dict[str, tuple[Number, str]] = {}
        self.most_jobs: int | None = None
        self.most_jobs_by = ""
        counts: dict[tuple[int, str], list[Rule]] = defaultdict(list)
        others = [] if rules.objective is None else [rules.objective]
        for rule in rules.constraints:
            if is_link(rule):
                (self.together if rule.node.op == "==" else self.apart)[rule.jobs] = rule.fragment
            elif (end := upper_limit(rule, "end")) is not None:
                found = time.units(end), rule.fragment
                self.finishes[rule.jobs[0]] = min(found, self.finishes.get(rule.jobs[0], found))
            elif (most := upper_limit(rule, "count") or 0) > 0:
                counts[most, rule.fragment].append(rule)
            else:
                others.append(rule)
        for key in sorted(counts, reverse=True):
            if {k for rule in counts[key] for k in rule.groups}.issuperset(range(count)):
                self.most_jobs, self.most_jobs_by = key
            else:
                others += counts[key]
        self.opaque = bool(others)
        self.opaque_kinds = {kind for rule in others for kind in rule.kinds}
        self.deadlines = [(job, time) for job, (time, _) in self.finishes.items()]

    @property
    def apart_pairs(self) -> set[tuple[str, str]]:
        return {pair for clique in self.apart for pair in combinations(sorted(clique), 2)}

    @cached_property
    def _by_fragment(self) -> dict[str, list[Rule]]:
        found = defaultdict(list)
        for rule in self._rules:
            if rule.groups:
                found[rule.fragment].append(rule)
        return found

    @cached_property
    def numbered(self) -> set[str]:
        """The fragments that may tell groups apart by number. It guides windows, and no proof."""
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
        rules = self._by_fragment[fragment]
        if any(rule.own for rule in rules) and self._uniform(rules, lambda key: 0):
            return 0
        return len({k for rule in rules for k in rule.groups})

    def _uniform(self, rules: Iterable[Rule], own: Callable[[Hashable], Hashable]) -> bool:
        """Whether the rules, as a set, stay the same under every renumbering of the groups."""
        count = self._count
        each: list[set[int]] = [set() for _ in range(count)]
        wide = []
        for rule in rules:
            if len(rule.groups) > 1 or max(rule.groups) >= count:
                wide.append(rule.node)
            else:
                each[max(rule.groups)].add(
                    _signatures([rule.node], {max(rule.groups): 0}, own).pop()
                )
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
            rest = node.constants if isinstance(node, Global) else 2 * node.offset
            known[node] = hash((node.op, rest, *parts))
        return known[node]

    return set(map(of, nodes))
