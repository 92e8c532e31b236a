"""What a rule on groups says, found from its normal form or by trying it, whatever its spelling."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import RELATIONS, Node, Read, Rule, shape

MOST_NODES_TRIED, MOST_SHAPES_TRIED = 40, 200


class Dimension(NamedTuple):
    """In every group, the jobs' weights add up to at most the capacity."""

    weights: Mapping[str, int]
    capacity: int
    fragment: str


def is_link(rule: Rule) -> bool:
    """Whether it plainly says that its jobs share a group ("=="), or that no two of them do."""
    node = rule.node
    pair = node.op in ("==", "!=") and sorted(node.weights) == [-1, 1] and node.offset == 0
    if not (pair or node.op == "distinct") or rule.kinds != {"group"}:
        return False
    return len(rule.jobs) == len(node.args) and set(map(type, node.args)) == {Read}


class Distances:
    """Tries rules on the group numbers of two jobs, once for each shape."""

    def __init__(self, count: int) -> None:
        self._all = range(1 - count, count)
        self._known: dict[Hashable, frozenset[int]] = {}

    def allowed(self, rule: Rule) -> frozenset[int] | None:
        """By how much the second job's number may pass the first's, if nothing else matters."""
        pair = rule.kinds == {"group"} and len(rule.jobs) == 2 and rule.size <= MOST_NODES_TRIED
        if not pair or rule.own or _drift(rule.node) != 0:
            return None
        key = shape(rule.node, {job: k for k, job in enumerate(rule.jobs)})
        if key not in self._known and len(self._known) < MOST_SHAPES_TRIED:
            self._known[key] = frozenset(d for d in self._all if _holds(rule, (0, d)))
        return self._known.get(key)

    def lag(self, allowed: frozenset[int], sign: int) -> int | None:
        """The least distance that way, if every larger one is allowed and none is negative."""
        least = min((sign * d for d in allowed), default=-1)
        return least if least >= 0 and len(allowed) == self._all.stop - least else None


def _drift(node: Node) -> int | None:
    """By how much it grows when every group number grows by 1; None if that is not constant."""
    if isinstance(node, Read):
        return 1
    parts = [_drift(arg) for arg in node.args]
    if None in parts:
        return None
    if node.op == "sum" or node.op in RELATIONS:
        total = sum(weight * (part or 0) for weight, part in zip(node.weights, parts))
        return total if node.op == "sum" or total == 0 else None
    if node.op in ("max", "min", "distinct") and len(set(parts)) == 1:
        return 0 if node.boolean else parts[0]
    return None if any(parts) else 0


def pair_table(rule: Rule) -> tuple[bool, ...] | None:
    """For a rule on two jobs in one group: whether it holds with neither, each alone, and both."""
    if rule.kinds != {"assigned"} or len(rule.jobs) != 2 or rule.size > MOST_NODES_TRIED:
        return None
    return tuple(_holds(rule, flags) for flags in product((0, 1), repeat=2))


def _holds(rule: Rule, values: Sequence[int]) -> bool:
    """If the rule's jobs have these values for its one kind of attribute."""
    return bool(Evaluation(lambda a: values[rule.jobs.index(a.job)])[rule.node])


def dimension(rule: Rule, sizes: Mapping[str, Sequence[int]]) -> Dimension | None:
    """For a linear limit on one group, which an empty one meets and no job helps to meet."""
    node = rule.node
    if node.op == "->" and isinstance(guard := node.args[0], Read):
        node = node.args[1] if guard.attribute.kind == "opened" else node
    if node.op != "<=":
        return None
    weights, empty, opened = dict.fromkeys(sizes, 0), node.offset, 0
    for weight, arg in zip(node.weights, node.args):
        if arg.op == "not":
            empty, weight, arg = empty + weight, -weight, arg.args[0]
        if not isinstance(arg, Read) or arg.attribute.group is None:
            return None
        kind, job, _, axis = arg.attribute
        if kind not in ("assigned", "load", "count", "jobs", "opened", "sum"):
            return None
        if kind == "sum":
            weights = {j: own + weight * axis.values[j] for j, own in weights.items()}
            continue
        opened += weight * (kind == "opened")
        for each in [job] if job is not None else () if kind == "opened" else sizes:
            weights[each] += weight * (sizes[each][int(axis or 0)] if kind == "load" else 1)
    if empty > 0 or min(weights.values()) < 0:
        return None
    return Dimension({j: w for j, w in weights.items() if w}, -empty - opened, rule.fragment)
