"""Windows on a vial plan. Each frees whole vials and tries to empty one of them."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from cpsched.models.lazy import cp
from cpsched.models.variables import Window
from cpsched.models.vials.data import VialData
from cpsched.problems.vials import VialSolution
from cpsched.search.groups import first_groups
from cpsched.search.jit.arrays import Floats, Ints

WEIGHT_STEPS = 100  # a full vial's weight in each dimension; coarse weights keep SAT fast


class VialWindows:
    def __init__(self, data: VialData, guided: bool) -> None:
        """Unless they are `guided`, the windows come without an objective."""
        self.data, self.guided = data, guided
        self.share = data.size / np.maximum(1, data.capacity)
        self.weights = np.ceil(WEIGHT_STEPS * self.share.mean(axis=1)).astype(np.int64)

    @cached_property
    def published_weights(self) -> Ints:
        """w = max(p, b), on a scale common to all dimensions."""
        factors = np.array([scale.factor for scale in self.data.scales])
        return (self.data.size * (np.lcm.reduce(factors) // factors)).max(axis=1)

    def fills(self, plan: VialSolution) -> Floats:
        """How full each vial is, by dimension."""
        groups = self.data.groups(plan)
        starts = np.cumsum([0, *map(len, groups[:-1])])
        return np.add.reduceat(self.share[np.concatenate(groups)], starts)

    def emptying(
        self,
        plan: VialSolution,
        vials: Iterable[Sequence[str]],
        target: Sequence[str],
        weights: Ints,
    ) -> Window:
        number = next(k for k, vial in enumerate(plan.vials) if vial[0] == target[0])
        weight = {job: int(weights[self.data.index[job]]) for vial in vials for job in vial}
        return Window(
            list(weight), lambda v: cp.sum(w * (v.vial_of(j) == number) for j, w in weight.items())
        )

    def _first(self, plan: VialSolution, order: Iterable[int], size: int) -> Window:
        chosen = first_groups(plan.vials, order, size)
        if not self.guided:
            return Window([job for k in chosen for job in plan.vials[k]])
        lightest = chosen[int(np.argmin(self.fills(plan)[chosen].sum(axis=1)))]
        return self.emptying(
            plan, (plan.vials[k] for k in chosen), plan.vials[lightest], self.weights
        )

    def window(self, plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
        """Vials that follow one another."""
        count = len(plan.vials)
        return self._first(plan, np.argsort(abs(np.arange(count) - rng.uniform(0, count))), size)

    def random(self, plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
        return self._first(plan, rng.permutation(len(plan.vials)), size)

    def emptiest(self, plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
        """The emptiest vial, and others with a chance that grows with their room."""
        room = 1.01 - self.fills(plan).mean(axis=1)
        return self._first(plan, [room.argmax(), *np.argsort(-room * rng.random(len(room)))], size)

    def related(self, plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
        """The vials of the jobs most like one in an underfilled vial, in size and due date."""
        groups = self.data.groups(plan)
        room = 1.01 - self.fills(plan).mean(axis=1)
        job = rng.choice(groups[int(np.argmax(room * rng.random(len(room))))])
        vial_of = np.full(len(self.share), -1)  # for jobs that are left out
        vial_of[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        unlike = abs(self.share - self.share[job]).mean(axis=1)
        if self.data.dated:
            rank = np.array(self.data.rank)
            unlike += abs(rank - rank[job]) / len(rank)
        nearest = vial_of[np.argsort(unlike * rng.uniform(0.5, 1, len(unlike)))]
        return self._first(plan, nearest[nearest >= 0], size)
