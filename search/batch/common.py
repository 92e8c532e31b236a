"""What the toolkits for one simple oven and for any machines share."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from cpsched.models.batch.model import BatchModel
from cpsched.models.variables import Window
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.search.batch.jobs import Instance
from cpsched.search.batch.shop import batch_shop
from cpsched.search.groups import GroupToolkit, first_groups
from cpsched.search.local.shop import Draft, Shop
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Neighbourhood


class OvenToolkit(GroupToolkit[BatchSolution]):
    model: BatchModel
    problem: BatchProblem

    def __init__(self, record: Record[BatchSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.instance = Instance(self.model)
        for name, kinds in self.model.structure.taken_as.items():
            record.usage.recognised[name] = kinds & {"conflicts", "dimension"}

    @cached_property
    def shop(self) -> Shop[BatchSolution]:
        return batch_shop(self.model, self.instance, self._relaxed)

    def _relaxed(self) -> Draft:
        return self.dispatcher.drawn(self.rng)

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[BatchSolution]]:
        guide = (lambda v: v.makespan) if self.problem.is_simple else None

        def freeing(plan: BatchSolution, distance: np.ndarray, size: int) -> Window:
            chosen = first_groups(plan.batches, np.argsort(distance), size)
            return Window([job for k in chosen for job in plan.batches[k]], guide, spare=2)

        def spans(plan: BatchSolution) -> np.ndarray:
            return np.array(self.problem.spans(plan), float)

        def window(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            """Batches that follow one another in time, on whichever machine."""
            rank = spans(plan).sum(axis=1).argsort(kind="stable").argsort()
            return freeing(plan, abs(rank - rng.uniform(0, len(rank))), size)

        def random(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            return freeing(plan, rng.random(len(plan.batches)), size)

        def similar(plan: BatchSolution, size: int, rng: np.random.Generator) -> Window:
            lengths = np.diff(spans(plan))[:, 0]
            blur = rng.uniform(0.3, 1, len(lengths))
            return freeing(plan, abs(lengths - rng.choice(lengths)) * blur, size)

        return {"window": window, "random batches": random, "similar lengths": similar}

    def merit(self, plan: BatchSolution) -> float:
        """A shorter day leaves more room for the batches that are latest."""
        return 0.1 * float(max(self.problem.ends(plan), default=0))
