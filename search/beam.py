"""Recovering beam search: branch, evaluate, keep the best few, and let each recover."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.errors import InputError
from cpsched.problems import records
from cpsched.search.judge import Verdict
from cpsched.search.lns import mend
from cpsched.search.state import Search

Node = TypeVar("Node")
CHECKED_A_PLACE = 4  # children put to the user's fragments for each place in the beam


@dataclass(frozen=True)
class Children:
    """The ways to extend one node, as arrays with an entry for each.

    `job` is the position in `problem.jobs` of the job placed next. `lower` and `upper` bound the
    objective below that child, and equal scores go to the smaller `tie`. `depth` counts the jobs
    placed before it, and `move` is the family's own name for the child.
    """

    job: NDArray[np.int64]
    lower: NDArray[Any]
    upper: NDArray[Any]
    tie: NDArray[Any]
    depth: int
    move: NDArray[np.int64]


class BeamSpace(Protocol[Node]):
    """A tree in which a node fixes one more job than its parent, and implies a complete plan."""

    def root(self) -> Node: ...

    def branch(self, node: Node, depth: int) -> Children: ...

    def child(self, node: Node, depth: int, move: int) -> Node: ...

    def recover(self, node: Node, depth: int) -> Node:
        """A better node with `depth` jobs fixed, or the same one."""

    def key(self, node: Node, depth: int) -> object:
        """Equal for nodes that are the same."""

    def value(self, node: Node) -> float:
        """The family's objective for the node's plan."""

    def placed(self, node: Node, depth: int) -> Collection[str]: ...

    def plan(self, node: Node) -> Any: ...


@dataclass(frozen=True)
class BeamSearch:
    """Recovering beam search. Children score `(1 - alpha) * lower + alpha * upper`.

    `evaluate(children)` replaces that score with one of your own, an array in which less is better.
    """

    width: int = 3
    alpha: float = 0.2
    evaluate: Callable[[Children], ArrayLike] | None = None
    name: str = "rbs"

    def __post_init__(self) -> None:
        records.settle(self, width=records.whole(1, 100_000))
        if not 0 <= self.alpha <= 1:
            raise InputError(f"alpha: {self.alpha} is not between 0 and 1")

    def run(self, search: Search) -> None:
        best = _Beam(self, search).run()
        for _ in mend(search, best) if best is not None and not search.model.plain else ():
            search.iterations += 1


class _Beam:
    def __init__(self, options: BeamSearch, search: Search) -> None:
        self.options, self.search = options, search
        self.space: BeamSpace[Any] = search._toolkit.beam_space()
        self.plain = search.model.plain
        self.best_value = np.inf

    def run(self) -> Any:
        """Search, and return the last level's best plan, which may still need mending."""
        search, space = self.search, self.space
        beam = [space.root()]
        self._record(beam[0])
        # With fragments to meet, half of the time is kept for mending.
        patience = search.deadline.within(search.deadline.remaining / (1 if self.plain else 2))
        for depth in range(len(search.model.problem.jobs)):
            if search.done or patience.expired:
                break
            survivors = {}
            for node in self._select(beam, depth):
                search.deadline.check()
                recovered = space.recover(node, depth + 1)
                if recovered is not node and self._harm(recovered, depth) <= self._harm(
                    node, depth
                ):
                    node = recovered
                survivors[space.key(node, depth + 1)] = node
                self._record(node)
            beam = list(survivors.values()) or beam
            search.iterations += 1
        return None if search.done else space.plan(beam[0])

    def _record(self, node: Any) -> None:
        value = self.space.value(node)
        if value < self.best_value or not self.plain:
            self.best_value = min(value, self.best_value)
            self.search.offer(self.space.plan(node))

    def _scores(self, children: Children) -> NDArray[np.float64]:
        alpha, own = self.options.alpha, self.options.evaluate
        if own is None:
            return np.round((1 - alpha) * children.lower + alpha * children.upper, 9)
        scores = np.asarray(own(children), dtype=float)
        if scores.shape != children.job.shape:
            raise InputError("a beam evaluation has to return one score for each child")
        return scores

    def _ranked(self, beam: Sequence[Any], depth: int) -> Iterator[Any]:
        broods = []
        for node in beam:
            self.search.deadline.check()
            broods.append(self.space.branch(node, depth))
        parents = np.repeat(np.arange(len(beam)), [len(brood.job) for brood in broods])
        moves = np.concatenate([brood.move for brood in broods])
        ties = np.concatenate([brood.tie for brood in broods])
        scores = np.concatenate([self._scores(brood) for brood in broods])
        seen = set()
        for i in np.lexsort((ties, scores)):
            child = self.space.child(beam[parents[i]], depth, int(moves[i]))
            if (key := self.space.key(child, depth + 1)) not in seen:
                seen.add(key)
                yield child

    def _select(self, beam: Sequence[Any], depth: int) -> list[Any]:
        """The best children; those that already break a fragment only when others run out."""
        width, clean = self.options.width, 0
        kept: list[tuple[Any, int, Any]] = []
        for child in self._ranked(beam, depth):
            harm = self._harm(child, depth)
            kept.append((harm, len(kept), child))
            clean += harm[0] == 0 and self.search.model.objective is None
            if clean == width or len(kept) == width * CHECKED_A_PLACE or self.search.done:
                break
        return [child for _, _, child in sorted(kept)[:width]]

    def _harm(self, node: Any, depth: int) -> tuple[int, Any]:
        """The constraints broken by jobs already placed, and the user's objective if any."""
        if self.plain:
            return 0, 0
        verdict: Verdict = self.search._judge(self.space.plan(node))
        placed = set(self.space.placed(node, depth + 1))
        count = sum(bool(piece.jobs) and placed.issuperset(piece.jobs) for piece in verdict.broken)
        return count, (verdict.objective or 0) if self.search.model.objective else 0
