"""The toolkit for several machines, for sums, and for hard times."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from cpsched.deadline import Deadline
from cpsched.problems.batch import BatchSolution
from cpsched.search.batch import labels, overload, tardy
from cpsched.search.batch.bounds import Floors
from cpsched.search.batch.common import OvenToolkit
from cpsched.search.beam_space import BeamSpace
from cpsched.search.local.dispatch import Sequence as Steps
from cpsched.search.proofs.explain import in_words
from cpsched.search.running.judge import judge
from cpsched.search.running.proofs import Proof
from cpsched.search.running.scheduler import Task

PROOF_SHARE, PROGRAM_SHARE = 2.0, 50.0
MOST_BATCHES_HURRIED, SECONDS_TO_HURRY = 300, 0.25


class MachineToolkit(OvenToolkit):
    methods = ("auto", "exact", "edd", "rbs", "lns")
    fixed_methods = ("edd",)
    exact_share = 0.05

    @property
    def opaque(self) -> bool:
        return True

    @cached_property
    def floors(self) -> Floors:
        return Floors(self.model)

    def begin(self, start: BatchSolution | None) -> None:
        model, record = self.model, self.record
        if not len(self.instance):
            record.settle_empty(BatchSolution([]))
            return
        if conflict := overload.conflict_in(model, self.floors):
            record.prove_infeasible(in_words(conflict, model), conflict, Proof(math.inf))
            return
        if start is not None and not any(f.rule == "assignment" for f in model.violations(start)):
            record.offer(start if start.starts else model.timed(start))
            record.offer(model.timed(start))
        self.offer_dispatched(tries=1)
        self.prove_with_penalties(self.floors.bound)

    def prepare(self) -> None:
        self.offer_dispatched()

    def tasks(self) -> Sequence[Task]:
        if self.model.objective is not None:
            return []
        if tardy.suits(self.model, self.shop):
            return [Task("tardy jobs", self._tardy_jobs(1), PROGRAM_SHARE)]
        if not labels.suits(self.shop):
            return []
        steps = labels.Labels(self.model, self.shop, self.floors, self.record).steps()
        return [Task("labels", self._proving(steps), PROOF_SHARE)]

    def _proving(self, bounds: Iterator[object]) -> Iterator[None]:
        for bound in bounds:
            if bound == math.inf:
                self.record.prove_infeasible()
            elif bound is not None:
                self.prove_with_penalties(bound)
            yield

    def _tardy_jobs(self, workers: int) -> Iterator[None]:
        return tardy.Program(self.shop, self.record, self.solver, workers).steps()

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        def program() -> None:
            for _ in self._tardy_jobs(self.budget.workers):
                self.budget.iterations += 1

        own = len(self.instance) and self.model.plain and tardy.suits(self.model, self.shop)
        return {**super().recipes(), **({"exact": program} if own else {})}

    def beam_space(self) -> BeamSpace[Steps, BatchSolution]:
        return self.dispatch_tree()

    def finish(self) -> None:
        """A back end may let a batch wait for no reason."""
        plan = self.record.best
        if plan is None or not plan.starts or (early := self.model.timed(plan)) == plan:
            return
        self.record.prefer(early)
        if self.record.best is plan and len(plan.batches) <= MOST_BATCHES_HURRIED:
            self._hurry(plan)

    def _hurry(self, plan: BatchSolution) -> None:
        """One batch after another, since a rule or the objective wants some of them to wait."""
        patience = Deadline(SECONDS_TO_HURRY)
        for k in sorted(range(len(plan.batches)), key=plan.starts.__getitem__):
            if patience.expired:
                break
            sooner = replace(
                plan, starts=[*plan.starts[:k], self.model.soonest(plan, k), *plan.starts[k + 1 :]]
            )
            verdict = judge(self.model, sooner)
            plan = sooner if verdict.valid and verdict.objective <= self.record.objective else plan
        self.record.prefer(plan)
