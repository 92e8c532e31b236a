"""How each of a user's fragments was taken, and what it cost."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from cpsched.models.rules.graph import uncollected
from cpsched.models.rules.tracing import NO_RULES

INTERPRETED, BACK_END, CHECKED = "interpreted", "back end", "checked"


class Usage:
    def __init__(self) -> None:
        self.rules = NO_RULES
        self.recognised: dict[str, set[str]] = defaultdict(set)
        self.left: dict[str, str] = {}  # to the back end, and why
        self.otherwise = BACK_END  # for a fragment that no compiled engine has taken
        self.moves, self.compile_seconds = 0, 0.0
        self._edges: dict[str, int] = {}

    @contextmanager
    def compiling(self) -> Iterator[None]:
        began = time.monotonic()
        try:
            with uncollected():
                yield
        finally:
            self.compile_seconds += time.monotonic() - began

    def interpreted(self, edges: Mapping[str, int], left: Mapping[str, str]) -> None:
        self._edges |= {name: count for name, count in edges.items() if count}
        self.left |= left

    def statistics(self) -> dict[str, object]:
        """For `Result.statistics`."""
        rules = self.rules
        counts, terms = Counter(rule.fragment for rule in rules), Counter[str]()
        for rule in rules:
            terms[rule.fragment] += rule.size
        table: dict[str, dict[str, object]] = {}
        for name, seconds in rules.seconds.items():
            taken = sorted(self.recognised.get(name, ())) + [INTERPRETED] * (name in self._edges)
            taken += [BACK_END] * (name in self.left)
            taken = taken or [self.otherwise] * (counts[name] > 0)
            table[name] = {"taken_as": taken, "rules": counts[name], "terms": terms[name]}
            table[name] |= {"trace_seconds": round(seconds, 3), "edges": self._edges.get(name, 0)}
            table[name] |= {"why": self.left[name]} if name in self.left else {}
        cost = {"compile_seconds": round(self.compile_seconds, 3), "moves": self.moves}
        return {"fragments": table, "interpreter": cost} if table else {}
