"""Which machine each slot of an encoding is on. Slots stand in one line, machine after machine."""

from collections.abc import Callable, Mapping
from itertools import accumulate

from cpsched.models.groups.layout import Layout
from cpsched.models.lazy import cp
from cpsched.models.rules.lowering import Term, Workspace, is_fixed, weighted


class Lines:
    """`on[k][m]`: slot k is on machine m. `follows[k]`: so is the slot before it.

    An empty slot stays on the machine of the one before, so that it passes that machine's state on.
    """

    def __init__(
        self,
        space: Workspace,
        layout: Layout,
        count: int,
        machine_now: Callable[[int], int],
        used: Mapping[int, Term],
    ) -> None:
        """`machine_now` is by job, and `used` by free slot."""
        given = [machine_now(slot[0]) if slot else None for slot in layout.slots]
        self.now = list(accumulate((own or 0 for own in given), max))
        fixed = [None if k in used else own for k, own in enumerate(given)]
        lowest = accumulate((own or 0 for own in fixed), max)
        highest = accumulate((count - 1 if own is None else own for own in fixed[::-1]), min)
        self._space, self.on, self.follows = space, list[list[Term]](), list[Term]()
        for k, (low, high) in enumerate(zip(lowest, [*highest][::-1])):
            self.on.append([m == low for m in range(count)])
            if low < high:
                flags = [
                    space.boolean(f"on[{k},{m}]", m == self.now[k]) for m in range(low, high + 1)
                ]
                self.on[k][low : high + 1] = flags
                space.definitions.append(cp.sum(flags) == 1)
            self.follows.append(k > 0 and self._follows(k))
            stays = self.follows[k] if k else self.on[0][0]
            if k in used and stays is not True:
                space.definitions.append(used[k] | stays)

    def number(self, k: int) -> Term:
        """Of the slot's machine, from 0."""
        return weighted(range(len(self.on[k])), self.on[k])

    def _follows(self, k: int) -> Term:
        before, own, space = self.number(k - 1), self.number(k), self._space
        if is_fixed(before) and is_fixed(own):
            return before == own
        same = space.boolean(f"follows[{k}]", self.now[k - 1] == self.now[k])
        space.definitions.append(own - before >= 1 - same)
        for a, b in zip(self.on[k - 1], self.on[k]):
            if a is not False:
                space.definitions.append(cp.any([~same, b] if a is True else [~same, ~a, b]))
        return same

    def decoded(self, k: int, values: Mapping[str, int]) -> int:
        chosen = (flag if is_fixed(flag) else values.get(flag.name) for flag in self.on[k])
        return next(m for m, flag in enumerate(chosen) if flag)
