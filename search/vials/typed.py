"""The vial toolkit where there are types, and so the objective is a price."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from cpsched.models.variables import Window
from cpsched.problems.vials import VialSolution
from cpsched.result import Certificate, Conflict
from cpsched.search.proofs import Proof
from cpsched.search.record import Record
from cpsched.search.solver import Solver
from cpsched.search.toolkit import Neighbourhood, Task
from cpsched.search.vials.cutting import MOST_SIZES
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.mixes import descend_by_mixes
from cpsched.search.vials.toolkit import RELAXED_SHARE, VialToolkit

MOST_JOBS_FOR_MIXES = 20_000


class _Packings(BestPacking):
    def prove(self, proof: Proof) -> None:
        """A bound on the number of vials is none on their price."""


class TypedToolkit(VialToolkit):
    def __init__(self, record: Record[VialSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.incumbent = _Packings(record, self.instance)

    @property
    def opaque(self) -> bool:
        return True

    def prepare(self) -> None:
        super().prepare()
        if not self.relaxation_helps:
            return
        for _ in islice(self.cut(self.rng), int(len(self.cutting.demand) <= MOST_SIZES)):
            pass
        if self.record.best is None and not self.model.structure.opaque:  # the stock is tight
            steps = descend_by_mixes(self.incumbent, self.cutting, self.rng)
            list(
                islice(takewhile(lambda _: not (self.record.best or self.record.done), steps), 100)
            )

    def prove_by_sizes(self, bound: float, certificate: Certificate) -> None:
        if bound < math.inf:
            self.record.prove_relaxed(
                Proof.certified(self.problem.price_scale.units(int(bound)), certificate)
            )
        else:
            why = "No plan exists, because the vials in stock cannot hold all the jobs."
            self.record.prove_infeasible(
                why, [Conflict("stock", ())], Proof.certified(bound, certificate)
            )

    def tasks(self) -> Sequence[Task]:
        plain = not (self.model.structure.opaque or len(self.instance.jobs.clashes))
        share, tasks = 1.0 if plain else RELAXED_SHARE, []
        if not self.relaxation_helps:
            return []
        if len(self.cutting.demand) <= MOST_SIZES:
            tasks.append(Task("patterns", self.cut(self.rng.spawn(1)[0]), share))
        if len(self.instance) <= MOST_JOBS_FOR_MIXES and plain:
            tasks += [
                Task("local search", descend_by_mixes(self.incumbent, self.cutting, rng), share)
                for rng in self.rng.spawn(self.budget.workers)
            ]
        return tasks

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[VialSolution]]:
        def roomier(own: Neighbourhood[VialSolution]) -> Neighbourhood[VialSolution]:
            def window(plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
                return replace(own(plan, size, rng), spare=2)

            return window

        return {name: roomier(own) for name, own in super().neighbourhoods().items()}
