"""For how long a user's rules can make it worth waiting, on machines whose starts are free.

Suppose that every machine stands idle for long, after the last date in the data and the rules. That
gap can be shortened if no rule can tell, and the objective does not rise. Rules that compare one
time with a number, or with one other time, cannot tell once the gap is longer than their numbers.
"""

from collections.abc import Callable
from functools import cache

from cpsched.models.groups.terms import TIMES, term_of
from cpsched.models.rules.graph import RELATIONS, Node, Read
from cpsched.models.rules.tracing import Rules

TIMED = frozenset(["start", "end", "makespan", "lateness", *TIMES])
UNSURE_FACTOR = 2  # how much more time there is, where no horizon is sure to be enough


class Horizon:
    """Unless it is `sure`, a better plan might end after `end`."""

    def __init__(self, rules: Rules, total: int, latest_due: int, jobs: int) -> None:
        """By `total`, any batches are done that start as early as they can."""
        self._last = self._lag = 0
        self._stays: Callable[[Node], bool] = cache(self._same)
        timed = [rule for rule in rules if not rule.kinds.isdisjoint(TIMED)]
        unsure = [r for r in timed if not self._falls(r.node, r is not rules.objective)]
        self.sure = not unsure
        # Twice the largest number, since one may stand inside `abs` and another outside.
        waiting = 2 * self._last + latest_due + jobs * (2 * self._lag + 1) if timed else 0
        self.end = (total + waiting) * (1 if self.sure else UNSURE_FACTOR)

    def _same(self, node: Node) -> bool:
        """Whether its value is the same with a shorter gap."""
        if isinstance(node, Read):
            kind = node.attribute.kind
            body = kind == "total" and term_of(node.attribute).body.node
            return self._stays(body) if body else kind not in TIMED
        return self._settles(node) if node.op in RELATIONS else all(map(self._stays, node.args))

    def _settles(self, node: Node, beside: int = 0) -> bool:
        """Whether the sign of a sum is the same, with up to `beside` added or taken away."""
        summed = node.op == "sum" or node.op in RELATIONS
        terms = list(zip(node.weights, node.args)) if summed else [(1, node)]
        moving = [(weight, arg) for weight, arg in terms if not self._stays(arg)]
        rest = beside + abs(node.offset * summed)
        rest += sum(abs(weight) * arg.reach for weight, arg in terms if self._stays(arg))
        if len(moving) == 1 and moving[0][1].op == "abs":
            return self._settles(moving[0][1].args[0], rest)
        if not all(isinstance(arg, Read) and arg.attribute.kind in TIMED for _, arg in moving):
            return False
        if len(moving) == 2 and moving[0][0] == -moving[1][0]:
            dated = any(isinstance(a, Read) and a.attribute.kind == "lateness" for _, a in moving)
            self._lag = max(self._lag, rest)
            return not dated
        self._last = max(self._last, rest * bool(moving))
        return len(moving) < 2

    def _falls(self, node: Node, rule: bool = False) -> bool:
        """Whether its value is no greater with a shorter gap; or for a `rule`, whether it holds."""
        if self._stays(node):
            return True
        if isinstance(node, Read):
            total = node.attribute.kind == "total"
            return self._falls(term_of(node.attribute).body.node) if total else True
        if node.op == "sum" or (rule and node.op == "<="):
            terms = zip(node.weights, node.args)
            return all(
                self._stays(arg) or (weight > 0 and self._falls(arg)) for weight, arg in terms
            )
        if node.op == "abs":
            return self._settles(node.args[0])
        floors = [arg.reach for arg in node.args if node.op == "max" and self._stays(arg)]
        return node.op in ("max", "min") and all(
            self._falls(arg) or (floors and self._settles(arg, max(floors))) for arg in node.args
        )
