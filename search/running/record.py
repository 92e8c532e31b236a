"""The best plan and bound of one solve, and what its result has to say of them."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Generic

from cpsched.backends.base import BackendError
from cpsched.errors import quoted
from cpsched.models.base import Model
from cpsched.problems.base import S
from cpsched.problems.numbers import Number, shown
from cpsched.result import Conflict, Progress, Status, Step
from cpsched.search.running.budget import Budget
from cpsched.search.running.judge import Verdict, judge
from cpsched.search.running.proofs import Proof, Proofs
from cpsched.search.running.usage import Usage

NO_PLAN = Proof(math.inf)


class CallbackError(Exception):
    """Carries an exception from the user's callback past the guards around back ends."""


class Record(Generic[S]):
    """Every plan and proof goes through it. It may be used from several threads."""

    def __init__(
        self,
        model: Model[S],
        budget: Budget,
        gap: float = 0.0,
        on_improvement: Callable[[Progress], object] | None = None,
    ) -> None:
        """Within `gap` of the bound, it ends the budget."""
        self.model, self.budget = model, budget
        self._gap, self._on_improvement = gap, on_improvement
        self.best: S | None = None
        self.objective: Number = None
        self.improved_at = 0.0
        self.proofs = Proofs()
        self.history: list[Step] = []
        self.notes: list[str] = []
        self.statistics: dict[str, object] = {}
        self.usage = Usage()
        self.ceiling: tuple[Number, str] | None = None  # as `Model.ceiling`
        self.conflict: Sequence[Conflict] = ()
        self.explained = False
        self.complete_by: str | None = None  # what shows a front, which has no bound, to be whole
        self.provisional = False  # the plan is for a lateness limit that may not be the least
        # The plan that comes closest to the user's rules, while none meets them.
        self.nearest: tuple[S, Verdict] | None = None
        self.promising: S | None = None  # the latest plan that would be the best if it met them
        self.polishing = False  # the caller is to wait for a plan of the same value
        self._lock = threading.RLock()
        self._closed = False

    @property
    def bound(self) -> Number | None:
        best = self.proofs.best
        return None if best is None or best.bound == math.inf else best.bound

    @property
    def infeasible(self) -> bool:
        best = self.proofs.best
        return best is not None and best.bound == math.inf

    @property
    def _optimal(self) -> bool:
        met = self.objective is not None and self.objective == self.bound
        return met or self.complete_by is not None

    @property
    def done(self) -> bool:
        """Whether the search should stop: it is proved, out of time or out of iterations."""
        return self.infeasible or self._optimal or self.budget.spent

    @property
    def status(self) -> Status:
        if self.best is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self._optimal and not self.provisional else "feasible"

    def progress(self) -> Progress:
        with self._lock:
            seconds, iterations = self.budget.deadline.elapsed, self.budget.iterations
            return Progress(seconds, self.objective, self.bound, self.best, iterations)

    def close(self) -> None:
        """From now on, a straggling thread changes neither the plan nor the bound."""
        with self._lock:
            self._closed = True

    def offer(self, plan: S, verdict: Verdict | None = None) -> bool:
        """Judge a plan, unless that is done, and keep it if it is valid and the best so far."""
        if self._closed:
            return False
        verdict = verdict or judge(self.model, plan)
        with self._lock:
            value = verdict.objective
            better = value is None or self.objective is None or value < self.objective
            if self._closed or verdict.violations:
                return False
            if verdict.broken:
                if self.nearest is None or verdict.distance < self.nearest[1].distance:
                    self.nearest = (plan, verdict)
                self.promising = plan if better else self.promising
            if verdict.broken or not better:
                return False
            self.best, self.objective = plan, value
            self.improved_at = self.budget.deadline.elapsed
            self._changed()
            try:
                if self._on_improvement:
                    self._on_improvement(self.progress())
            except Exception as error:
                raise CallbackError from error
            return True

    def prefer(self, plan: S) -> None:
        """Keep this plan in place of the best, if it is valid and no worse."""
        verdict = judge(self.model, plan)
        with self._lock:
            if verdict.valid and verdict.objective == self.objective and not self._closed:
                self.best = plan
            else:
                self.offer(plan, verdict)

    def prove(self, proof: Proof) -> None:
        with self._lock:
            if not self._closed and self.proofs.add(proof):
                self._changed()

    def prove_relaxed(self, proof: Proof) -> None:
        """A bound on the family's own objective, which says nothing about the user's."""
        if self.ceiling is not None and proof.bound > self.ceiling[0] and not self.provisional:
            (most, name), certificate = self.ceiling, proof.certificate
            why = (
                f"No plan exists, because fragment {quoted(name)} allows at most {shown(most)}, "
                f"and no plan is below {shown(proof.bound)}."
            )
            self.prove_infeasible(why, [Conflict(name, ())], Proof(math.inf, proof.by, certificate))
        elif self.model.objective is None:
            self.prove(proof)

    def prove_infeasible(
        self, why: str = "", conflict: Sequence[Conflict] = (), proof: Proof = NO_PLAN
    ) -> None:
        with self._lock:
            if self.best is not None:
                raise BackendError("it calls a model infeasible that has a checked plan")
            if not self._closed:
                self.proofs.add(proof)
                self.conflict, self.explained = conflict, bool(why)
                self.note(why)

    def restart(self, model: Model[S], plan: S) -> None:
        """Go on with a tighter model, and a plan for it in place of the best."""
        with self._lock:
            if not self._closed:
                self.model, self.best, self.objective = model, None, None
                self.history.clear()
                self.offer(plan)

    def settle_empty(self, plan: S) -> None:
        """With no jobs there is one plan, which is the best or else proves that there is none."""
        if self.offer(plan):
            self.prove(Proof(self.objective))
        else:
            self.prove_infeasible(
                "A fragment rules out the empty plan, and there are no jobs to plan."
            )

    def note(self, text: str) -> None:
        if text and text not in self.notes:
            self.notes.append(text)

    def note_failure(self, backend: str, error: BackendError) -> None:
        self.statistics["backend_failed"] = True
        self.note(f"The back end {backend} failed: {str(error).rstrip('.')}.")

    def note_doubt(self, backend: str, left_out: str | None = None) -> None:
        large = f"The model's numbers are too large for a proof by {backend} to count"
        large += "; coarser units would help."
        self.note(
            f"Nothing more is proved, because the model leaves out {left_out}."
            if left_out
            else large
        )

    def _changed(self) -> None:
        if self.objective is not None and (false := self.proofs.withdraw_above(self.objective)):
            self.note(f"A checked plan refutes the bound of {false.bound} ({false.by}).")
            self.conflict, self.explained = (), False
            self.notes = [note for note in self.notes if not note.startswith("No plan exists")]
            self.history = [step._replace(bound=None) for step in self.history]
        self.history.append(Step(self.budget.deadline.elapsed, self.objective, self.bound))
        if self.objective is not None and self.bound is not None:
            gap = float(self.objective - self.bound)
            if gap <= self._gap * abs(float(self.objective)):
                self.budget.deadline.cancel()
