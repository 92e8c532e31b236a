"""The vial toolkit on several machines.

The family's own engines count on one machine, so they see no due dates here. Their bounds hold all
the same. Plans come from dispatching and from the shared local search.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cpsched.problems.vials import VialSolution
from cpsched.search.beam_space import BeamSpace
from cpsched.search.local.shop import Draft
from cpsched.search.methods.lns import improve
from cpsched.search.proofs.explain import by_fragment, in_words
from cpsched.search.running.proofs import Proof
from cpsched.search.vials import conflicts
from cpsched.search.vials.toolkit import VialToolkit
from cpsched.search.vials.typed import TypedToolkit


class LinesToolkit(VialToolkit):
    methods = ("auto", "exact", "edd", "rbs", "rbs-mh", "lns")

    @property
    def opaque(self) -> bool:
        return super().opaque or self.model.data.dated

    def _relaxed(self) -> Draft:
        if self.model.data.dated:
            return self.dispatcher.drawn(self.rng)
        return self.shop.draft_of(self.instance.plan(self.incumbent.relaxed()))

    def begin(self, start: VialSolution | None) -> None:
        if len(self.instance) and (parts := conflicts.overload_of_lines(self.model)):
            conflict = by_fragment(parts)
            self.record.prove_infeasible(in_words(conflict, self.model), conflict, Proof(math.inf))
            return
        if len(self.instance):
            self.offer_dispatched(tries=1)
        if start is not None and start.vials and not self.problem.coverage_faults(start.job_ids()):
            self._offer_cut_afresh(start)
        super().begin(start)

    def _offer_cut_afresh(self, plan: VialSolution) -> None:
        """The plan's jobs at the same times, in vials that are filled one after another."""
        if not self.problem.machine_faults(plan.machines, len(plan.vials), "vial"):
            draft = self.shop.draft_of(replace(plan, types=()))
            self.offer(self.shop.plan_of(self.dispatcher.refilled(draft)))

    def prepare(self) -> None:
        self.offer_dispatched()
        super().prepare()

    def _refute(self) -> Iterator[None]:
        return iter(())

    def beam_space(self) -> BeamSpace[Any, VialSolution]:
        return self.dispatch_tree() if self.model.data.dated else super().beam_space()

    def sharper_beam_space(self) -> BeamSpace[Any, VialSolution]:
        return self.beam_space()

    def matheuristic(self, width: int | None) -> None:
        improve(self, self.neighbourhoods())


class TypedLinesToolkit(LinesToolkit, TypedToolkit):
    pass
