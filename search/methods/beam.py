"""Recovering beam search: branch, evaluate, keep the best few, and let each recover."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.deadline import Deadline
from cpsched.errors import InputError
from cpsched.problems import records
from cpsched.problems.base import S
from cpsched.problems.numbers import Number
from cpsched.search.beam_space import BeamSpace, Children, Node
from cpsched.search.methods.lns import mend, repair
from cpsched.search.methods.state import Search
from cpsched.search.running.judge import judge
from cpsched.search.running.record import Record

CHECKED_A_PLACE = 4  # children put to the user's fragments for each place in the beam
FIRST_WIDTH, GROWTH, MOST_WIDTH = 3, 4, 100_000
WIDTH_WITHOUT_A_CLOCK = 48
MOST_CELLS = 5_000_000  # width times jobs, at about 200 bytes each


@dataclass(frozen=True)
class BeamSearch:
    """Recovering beam search. Children score `(1 - alpha) * lower + alpha * upper`.

    `evaluate(children)` replaces that score with one of your own, an array in which less is better.
    With `width=None` it runs again and again, wider each time, as long as the time allows.
    `published=False` lets the family score and recover in a sharper way than the paper's.
    """

    width: int | None = 3
    alpha: float = 0.2
    evaluate: Callable[[Children], ArrayLike] | None = None
    name: str = "rbs"
    published: bool = field(default=True, metadata={"added": True})

    def __repr__(self) -> str:
        """The default beam reads as it does in the released signature of `Matheuristic`."""
        names = ("width", "alpha", "evaluate", "name", *["published"] * (not self.published))
        return f"BeamSearch({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __post_init__(self) -> None:
        records.settle(self, width=records.optional(records.whole(1, MOST_WIDTH)))
        if not 0 <= self.alpha <= 1:
            raise InputError(f"alpha: {self.alpha} is not between 0 and 1")

    def run(self, search: Search[S], share: float = 1.0) -> None:
        """A width that is left open follows this share of the time."""
        toolkit, plain, clock = search.toolkit, search.model.plain, search.deadline
        space = toolkit.beam_space() if self.published else toolkit.sharper_beam_space()
        # With fragments to meet, half of the time is kept for mending.
        patience = clock.within(clock.remaining / (1 if plain else 2))
        beam, best = _Beam(self, search.record, space, patience), None
        for width in [self.width] if self.width else beam.widths(share):
            best = beam.run(width) or best
        for _ in mend(toolkit, best) if best is not None and not plain else ():
            search.iterations += 1
        for _ in repair(toolkit):
            search.iterations += 1


class _Beam(Generic[Node, S]):
    def __init__(
        self, options: BeamSearch, record: Record[S], space: BeamSpace[Node, S], patience: Deadline
    ) -> None:
        self.options, self.record, self.space, self.patience = options, record, space, patience
        self.model, self.deadline = record.model, record.budget.deadline
        self.plain = record.model.plain
        self.best_value = np.inf
        self.filled = False  # whether the width has mattered

    def widths(self, share: float) -> Iterator[int]:
        """Ever wider, and the last as wide as the time of the one before says that it can be."""
        clock, jobs = self.patience.within(share * self.patience.remaining), self.model.problem.jobs
        timed = math.isfinite(clock.remaining) and not self.record.budget.repeatable
        most = min(MOST_CELLS // len(jobs), len(jobs) ** 2, MOST_WIDTH)
        most, width = most if timed else min(most, WIDTH_WITHOUT_A_CLOCK), FIRST_WIDTH
        while True:
            began = clock.elapsed
            yield width
            able = 0.8 * width * clock.remaining / (clock.elapsed - began + 1e-9)
            wider = min(most, able if timed and able < GROWTH**2 * width else GROWTH * width)
            if wider < width + 1 or self.record.done or not self.filled:
                return
            width = int(wider)

    def run(self, width: int) -> S | None:
        """Search, and return the last level's best plan, which may still need mending."""
        record, space, self.filled = self.record, self.space, False
        beam = [space.root()]
        self._offer(beam[0])
        record.statistics["width"] = width
        for depth in range(len(self.model.problem.jobs)):
            if record.done or self.patience.expired:
                break
            survivors, selected = {}, self._select(beam, depth, width)
            self.filled |= len(selected) == width
            for node in selected:
                self.deadline.check()
                recovered = space.recover(node, depth + 1)
                if recovered is not node and self._harm(recovered, depth) <= self._harm(
                    node, depth
                ):
                    node = recovered
                survivors[space.key(node, depth + 1)] = node
                self._offer(node)
            beam = list(survivors.values()) or beam
            record.budget.iterations += 1
        return None if record.done else space.plan(beam[0])

    def _offer(self, node: Node) -> None:
        value = self.space.value(node)
        if value < self.best_value or not self.plain:
            self.best_value = min(value, self.best_value)
            self.record.offer(self.space.plan(node))

    def _scores(self, children: Children) -> NDArray[np.float64]:
        alpha, own = self.options.alpha, self.options.evaluate
        if own is None:
            return np.round((1 - alpha) * children.lower + alpha * children.upper, 9)
        scores = np.asarray(own(children), dtype=float)
        if scores.shape != children.job.shape:
            raise InputError("a beam evaluation has to return one score for each child")
        return scores

    def _ranked(self, beam: Sequence[Node], depth: int) -> Iterator[Node]:
        branches = []
        for node in beam:
            self.deadline.check()
            branches.append(self.space.branch(node, depth))
        parents = np.repeat(np.arange(len(beam)), [len(children.job) for children in branches])
        moves = np.concatenate([children.move for children in branches])
        ties = np.concatenate([children.tie for children in branches])
        scores = np.concatenate([self._scores(children) for children in branches])
        seen = set()
        for i in np.lexsort((ties, scores)):
            child = self.space.child(beam[parents[i]], depth, int(moves[i]))
            if (key := self.space.key(child, depth + 1)) not in seen:
                seen.add(key)
                yield child

    def _select(self, beam: Sequence[Node], depth: int, width: int) -> list[Node]:
        """The best children; those that already break a fragment only when others run out."""
        clean = 0
        kept: list[tuple[tuple[int, Number], int, Node]] = []
        for child in self._ranked(beam, depth):
            harm = self._harm(child, depth)
            kept.append((harm, len(kept), child))
            clean += harm[0] == 0 and self.model.goal is None
            if clean == width or len(kept) == width * CHECKED_A_PLACE or self.record.done:
                break
        return [child for _, _, child in sorted(kept)[:width]]

    def _harm(self, node: Node, depth: int) -> tuple[int, Number]:
        """The constraints broken by jobs already placed, and the user's objective if any."""
        if self.plain:
            return 0, 0
        verdict = judge(self.model, self.space.plan(node))
        placed = set(self.space.placed(node, depth + 1))
        count = sum(bool(piece.jobs) and placed.issuperset(piece.jobs) for piece in verdict.broken)
        return count, (verdict.objective or 0) if self.model.goal else 0
