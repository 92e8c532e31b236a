"""Rules on one order's start alone, as the periods in which it may not start."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import RELATIONS, Node, Read, Rule

FAR = 2**60


def is_window(rule: Rule) -> bool:
    alone = rule.kinds == {"start"} and len(rule.jobs) == 1 and not rule.own
    return alone and None not in _thresholds(rule.node)


def _thresholds(node: Node) -> Iterator[int | None]:
    """The times around which the node's truth may change; None if that cannot be told."""
    if node.op in RELATIONS and len(node.args) == 1 and type(node.args[0]) is Read:
        time = -node.offset // node.weights[0]
        yield from (time, time + 1)
    elif node.op in ("and", "or", "not", "->"):
        yield from (time for arg in node.args for time in _thresholds(arg))
    else:
        yield None


def closed_periods(rules: Iterable[Rule]) -> dict[str, list[tuple[int, int]]]:
    """By order, periods in time order: the first start that breaks a rule, and the next allowed."""
    own: dict[str, list[Node]] = defaultdict(list)
    for rule in rules:
        own[rule.jobs[0]].append(rule.node)
    found: dict[str, list[tuple[int, int]]] = {}
    for job, nodes in own.items():
        times = {max(-FAR, min(FAR, time or 0)) for node in nodes for time in _thresholds(node)}
        periods = found.setdefault(job, [])
        for first, stop in pairwise(sorted({-FAR, *times, FAR})):
            if not _all_hold(nodes, first):
                joined = periods and periods[-1][1] == first
                periods.append((periods.pop()[0] if joined else first, stop))
    return found


def _all_hold(nodes: Iterable[Node], start: int) -> bool:
    return all(map(Evaluation(lambda attribute: start).__getitem__, nodes))
