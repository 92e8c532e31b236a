"""What the kernels can keep by themselves of a user's rules on a day, whatever the spelling."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations, pairwise, product

from cpsched.models.pharmacy.data import FAR, DayData
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import RELATIONS, Attribute, Node, Read, Rule, shape

MOST_STATIONS_TRIED = 30


class Recognised:
    """`closed` has the periods in which each order may not start, `takes` is by job and station,
    and `staying` has the drugs whose vials keep to their station."""

    def __init__(self, data: DayData, rules: Sequence[Rule]) -> None:
        self.takes, self.taken_as = data.takes[data.drug], defaultdict[str, set[str]](set)
        self._stations, self._ties = range(1, len(data.ready) + 1), dict[Hashable, bool]()
        windows: list[Rule] = []
        tied: dict[frozenset[str], list[Rule]] = defaultdict(list)
        taken: dict[Rule, str] = {}
        for rule in (r for r in rules if not r.own and all(job in data.index for job in r.jobs)):
            if (
                rule.kinds == {"start"}
                and len(rule.jobs) == 1
                and None not in _thresholds(rule.node)
            ):
                windows.append(rule)
                taken[rule] = "time windows"
            elif rule.kinds == {"station"} and len(rule.jobs) == 1:
                self.takes[data.index[rule.jobs[0]]] &= [
                    _all_hold([rule.node], s) for s in self._stations
                ]
                taken[rule] = "allowed stations"
            elif rule.kinds == {"share", "station"} and len(rule.jobs) == 2 and self._is_tie(rule):
                tied[frozenset(rule.jobs)].append(rule)
        self.closed, self.staying = _closed_periods(windows), set()
        for g, drug in enumerate(data.drugs if tied else ()):
            pairs = list(map(frozenset, combinations((data.ids[j] for j in drug.jobs), 2)))
            if all(pair in tied for pair in pairs):
                self.staying.add(g)
                taken |= {rule: "vials that stay" for pair in pairs for rule in tied[pair]}
        for rule, what in taken.items():
            self.taken_as[rule.fragment].add(what)
        self.others = [rule for rule in rules if rule not in taken]

    def _is_tie(self, rule: Rule) -> bool:
        """Whether it says that its two orders share no vial, or else one station."""

        def holds(share: int, *at: int) -> bool:
            def value(a: Attribute) -> int:
                return (
                    (share or a.job == a.other) if a.kind == "share" else at[rule.jobs.index(a.job)]
                )

            return bool(Evaluation(value)[rule.node])

        key = shape(rule.node, {job: k for k, job in enumerate(rule.jobs)})
        if key not in self._ties and len(self._stations) <= MOST_STATIONS_TRIED:
            cases = product((0, 1), self._stations, self._stations)
            self._ties[key] = all(
                holds(share, a, b) == (a == b or not share) for share, a, b in cases
            )
        return self._ties.get(key, False)


def _thresholds(node: Node) -> Iterator[int | None]:
    """The times around which the node's truth may change; None if that cannot be told."""
    if node.op in RELATIONS and len(node.args) == 1 and type(node.args[0]) is Read:
        time = -node.offset // node.weights[0]
        yield from (time, time + 1)
    elif node.op in ("and", "or", "not", "->"):
        yield from (time for arg in node.args for time in _thresholds(arg))
    else:
        yield None


def _closed_periods(rules: Iterable[Rule]) -> dict[str, list[tuple[int, int]]]:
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


def _all_hold(nodes: Iterable[Node], value: int) -> bool:
    return all(map(Evaluation(lambda attribute: value).__getitem__, nodes))
