"""The vial toolkit where there are types, and so the objective is a price."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from cpsched.models.variables import Window
from cpsched.problems.vials import VialSolution
from cpsched.result import Certificate, Conflict
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Neighbourhood
from cpsched.search.vials.cutting import MOST_SIZES
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.toolkit import RELAXED_SHARE, VialToolkit

MOST_TYPES_AT_ONCE, STEPS_FOR_A_PLAN = 20, 50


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
        if self.relaxation_helps and self._cuts_quickly:
            next(self.cut(self.rng), None)
        if self.record.best is None and self.model.plain:  # the stock is tight
            steps = islice(self.rule_steps(self.rng, 0), STEPS_FOR_A_PLAN)
            any(self.record.best is not None or self.record.done for _ in steps)

    @cached_property
    def _comes_in_numbers(self) -> bool:
        return len(self.problem.vial_types) <= MOST_TYPES_AT_ONCE and super()._comes_in_numbers

    @property
    def _cuts_quickly(self) -> bool:
        """Whether a round of the LP over sizes is short enough to wait for."""
        sizes = len(self.cutting.demand)
        return sizes <= MOST_SIZES and len(self.problem.vial_types) <= MOST_TYPES_AT_ONCE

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
        if not self.relaxation_helps or len(self.cutting.demand) > MOST_SIZES:
            return []
        plain = not (self.model.structure.opaque or len(self.instance.jobs.clashes))
        return [Task("patterns", self.cut(self.rng.spawn(1)[0]), 1.0 if plain else RELAXED_SHARE)]

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[VialSolution]]:
        def roomier(own: Neighbourhood[VialSolution]) -> Neighbourhood[VialSolution]:
            def window(plan: VialSolution, size: int, rng: np.random.Generator) -> Window:
                return replace(own(plan, size, rng), spare=2)

            return window

        return {name: roomier(own) for name, own in super().neighbourhoods().items()}
