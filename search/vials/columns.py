"""The pattern LP's part in `auto`: first a bound, then plans from its prices."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from cpsched.search.jit.arrays import ints
from cpsched.search.proofs.partition.tree import Crew
from cpsched.search.running.proofs import Proof
from cpsched.search.vials import timeline
from cpsched.search.vials.diving import dive
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.partition import tree_for
from cpsched.search.vials.patterns import TOLERANCE, PatternLP, Patterns, Prices, rows_of
from cpsched.search.vials.pricing import Aim, most_jobs

# Beyond these the LP does not converge in useful time, and the volume bound is close anyway.
MOST_JOBS, MOST_JOBS_A_VIAL = 1_200, 12
QUICK_BUDGET, FULL_BUDGET = 20_000, 2_000_000
TAIL_SOLVES, TAIL = 3, 0.3
VIALS_A_LEADER = 200
LISTED_A_LEADER, MOST_LISTED = 2_000, 3_000_000
# With more jobs to a vial than this, local search finds better plans than prices do.
SMALL_VIAL, LESSER_SHARE = 3.6, 0.3
SHARE_WITHOUT_PROOF = 0.3  # for a tree that lacks some of the vials
FIRST_WIDTH, MOST_BEAM_CELLS = 150, 8_000_000


def suits(incumbent: BestPacking) -> bool:
    jobs = len(incumbent.instance)
    return jobs <= min(MOST_JOBS, MOST_JOBS_A_VIAL * incumbent.bound)


class Columns:
    def __init__(self, incumbent: BestPacking, rng: np.random.Generator) -> None:
        self.incumbent, self.rng, self.jobs = incumbent, rng, incumbent.instance.jobs
        self.budget = incumbent.record.budget
        self.width = most_jobs(self.jobs)
        start = self._patterns(incumbent.origin(1))
        self.lp = PatternLP(self.jobs, start, start[[]], ints(0), self.budget.deadline)
        self.settled = False  # the LP's bound will not rise
        self.crew = Crew()

    def _patterns(self, packing: np.ndarray) -> Patterns:
        return Patterns.of(self.jobs, rows_of(packing, self.width))

    def steps(self) -> Iterator[float | None]:
        for share in self.all_steps():
            if self.incumbent.closed:
                return
            yield share

    def all_steps(self) -> Iterator[float | None]:
        yield from self._bound(QUICK_BUDGET)
        if not len(self.lp.master.dual):
            return
        self.settled = self.lp.converged or not self._may_rise()
        pool, width = None, FIRST_WIDTH
        for turn in itertools.count():
            if self.jobs.dated and width * len(self.incumbent.instance) < MOST_BEAM_CELLS:
                pool = pool or (yield from self._pool())
                yield from self._beam(*pool, width)
                width *= 3
            if not self.settled:
                yield from self._bound(FULL_BUDGET)
                pool, self.settled = None, True
            yield from self._dive(turn)
            if turn == 0 and len(self.incumbent.instance) > SMALL_VIAL * self.incumbent.bound:
                yield LESSER_SHARE

    def branch(self, rng: np.random.Generator) -> Iterator[float | None]:
        """Find a plan that meets the bound, or raise the bound, again and again."""
        incumbent, each = self.incumbent, LISTED_A_LEADER
        while not incumbent.closed and self.lp.proof:
            count = incumbent.bound
            tree, complete = yield from tree_for(self.lp, count, each, self._take)
            for _ in self.crew.lead(tree, rng) if complete else tree.steps(rng):
                incumbent.record.statistics["nodes"] = tree.nodes
                yield 1.0 if complete else SHARE_WITHOUT_PROOF
                if incumbent.closed or incumbent.bound > count:
                    break
            if complete and tree.bound > count + TOLERANCE and incumbent.value > count:
                incumbent.raise_to(Proof(count + 1), "tree")
            elif incumbent.bound == count:
                if complete or len(tree.task.end) * 4 > MOST_LISTED:
                    return
                each *= 4

    def _take(self, vials: Patterns) -> None:
        if self.incumbent.instance.on_time(
            packing := self.incumbent.instance.packing_of(vials.lists())
        ):
            self.incumbent.put(packing, "tree")

    def _may_rise(self) -> bool:
        return self.lp.value - TOLERANCE > self.incumbent.bound

    def _bound(self, budget: int) -> Iterator[None]:
        """A quick search ends once the LP tails off. A full one is only for the bound's sake."""
        lp, values = self.lp, []
        if budget == FULL_BUDGET:
            lp.budget = max(lp.budget, budget)
        for solved in lp.generate(budget):
            self._publish()
            yield
            values += [lp.value] if solved and lp.budget >= budget else []
            if budget == FULL_BUDGET and not self._may_rise():
                break
            if budget < FULL_BUDGET and solved and self._tails_off(values):
                break
        self._publish()

    def _tails_off(self, values: list[float]) -> bool:
        """Whether the LP is all but sure to stay above the bound, and only lacks the proof."""
        lead = self.lp.value - self.incumbent.bound
        return len(values) > TAIL_SOLVES and values[-1 - TAIL_SOLVES] - values[-1] < TAIL * lead

    def _publish(self) -> None:
        self.incumbent.record.statistics["lp_bound"] = round(self.lp.bound, 3)
        if self.lp.proof and (vials := math.ceil(self.lp.bound)) > self.incumbent.bound:
            certificate = self.lp.proof[0].certificate(self.incumbent.instance.ids, vials)
            self.incumbent.raise_to(Proof.certified(vials, certificate), "pattern LP")

    def _pool(self) -> Generator[None, None, tuple[timeline.Pool, Prices]]:
        prices = self.lp.prices()
        best = yield from self.lp.listed(prices, Aim(0.0, VIALS_A_LEADER, QUICK_BUDGET, True))
        return timeline.pool_of(self.lp, best.vials, prices), prices

    def _beam(self, pool: timeline.Pool, prices: Prices, width: int) -> Iterator[None]:
        for level, vials in enumerate(timeline.beam(self.jobs, pool, prices, width, self.rng)):
            if vials is not None:
                self.incumbent.put(self.incumbent.instance.packing_of(vials), "beam")
            if width * (level % 8 + 1) > 1_000:
                yield

    def _dive(self, turn: int) -> Iterator[None]:
        """Dive from the root, or on two turns in three from a part of the best packing."""
        incumbent, fixed, columns = self.incumbent, self.lp.columns[[]], self.lp.columns
        if incumbent.best is not None:
            best = self._patterns(incumbent.best)
            columns += best
            if turn % 3:
                loss = 1 - self.lp.worth(best, self.lp.prices())
                kept = np.argsort((loss + 0.01) * self.rng.random(len(best)))
                fixed = best[kept[: int(len(best) * self.rng.uniform(0.3, 0.7))]]
        for lp in dive(self.lp, fixed, columns, self.rng):
            fixed = lp.fixed
            yield
            if len(lp.rows) and lp.value > incumbent.value + 0.5:
                return
        if (fixed.jobs >= 0).sum() == len(incumbent.instance):
            incumbent.put(incumbent.instance.packing_of(fixed.lists()), "dive")
        yield
