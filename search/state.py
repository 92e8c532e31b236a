"""The state that all of one solve's strategies share: incumbent, bound, clock and back end."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np

from cpsched.backends.base import Answer, Backend, Request, Values
from cpsched.backends.isolation import solve_isolated
from cpsched.backends.registry import find_backend
from cpsched.backends.trust import doubted, without_bounds, word_counts
from cpsched.deadline import Deadline
from cpsched.errors import InputError, OutOfTimeError, quoted
from cpsched.models.base import Built, Model
from cpsched.models.lazy import cp
from cpsched.models.variables import Window
from cpsched.problems.numbers import Number
from cpsched.result import METHOD, Conflict, Progress, Step
from cpsched.search.judge import Verdict, judge
from cpsched.search.proofs import Proof, Proofs

SECONDS_TO_JUDGE = 2.0
NO_PLAN = Proof(math.inf)


class BackendError(Exception):
    """The back end crashed, or gave an answer that cannot be right."""


@dataclass(frozen=True)
class Settings:
    """The options of `solve` that search has to know."""

    seed: int = 0
    workers: int = 1
    max_iterations: int | None = None
    gap: float = 0.0
    on_improvement: Callable[[Progress], object] | None = None


@runtime_checkable
class Method(Protocol):
    """A search strategy. It offers plans and bounds to `search` until it ends or that is done."""

    @property
    def name(self) -> str: ...

    def run(self, search: "Search") -> None: ...


class Search:
    """One running solve, as a method sees it. It may be used from several threads."""

    def __init__(
        self,
        model: Model[Any],
        deadline: Deadline | None = None,
        backend: Callable[[], Backend] | None = None,
        settings: Settings = Settings(),
    ) -> None:
        self.model, self.deadline = model, deadline or Deadline()
        self.seed, self.workers = settings.seed, settings.workers
        self.rng = np.random.default_rng(settings.seed)
        self.best: Any = None
        self.objective: Number = None
        self.iterations = 0
        self.statistics: dict[str, Any] = {}
        self._toolkit: Any = None
        self._settings, self._make_backend = settings, backend or find_backend("ortools")[1]
        self._lock = threading.RLock()
        self._proofs = Proofs()
        self._history: list[Step] = []
        self._notes: list[str] = []
        self._improved_at = 0.0
        self._build_seconds = 0.0
        self._explained = False
        self._refusal: InputError | None = None  # of a fragment that the back end cannot take
        self._closed = False  # once the result is made, a straggling thread changes nothing
        self._conflict: Sequence[Conflict] = ()
        self._complete_by: str | None = None  # what shows a front, which has no bound, to be whole
        self._provisional = False  # the plan is for a lateness limit that may not be the least
        # The plan that comes closest to the user's fragments, while none meets them.
        self._nearest: tuple[Any, Verdict] | None = None
        # The latest plan that would be the best if it met them.
        self._promising: Any = None

    @cached_property
    def _backend(self) -> Backend:
        return self._make_backend()

    @property
    def _repeatable(self) -> bool:
        """With an iteration budget, no choice may depend on the wall clock."""
        return self._settings.max_iterations is not None

    @property
    def bound(self) -> Number | None:
        """No plan has an objective below this."""
        best = self._proofs.best
        return None if best is None or best.bound == math.inf else best.bound

    @property
    def _infeasible(self) -> bool:
        best = self._proofs.best
        return best is not None and best.bound == math.inf

    @property
    def _optimal(self) -> bool:
        met = self.objective is not None and self.objective == self.bound
        return met or self._complete_by is not None

    @property
    def done(self) -> bool:
        """Whether the search should stop: it is proved, out of time or out of iterations."""
        budget = self._settings.max_iterations
        spent = budget is not None and self.iterations >= budget
        return spent or self._infeasible or self._optimal or self.deadline.expired

    def _slice(self, seconds: float) -> Deadline:
        """A deadline for a step with a budget of work, which alone counts if repeatable."""
        return self.deadline if self._repeatable else self.deadline.within(seconds)

    def _progress(self) -> Progress:
        with self._lock:
            seconds = self.deadline.elapsed
            return Progress(seconds, self.objective, self.bound, self.best, self.iterations)

    def _judge(self, plan: Any) -> Verdict:
        def solve(model: Any) -> Answer:
            request = Request(model, deadline=Deadline(SECONDS_TO_JUDGE), effort=SECONDS_TO_JUDGE)
            return find_backend("ortools")[1]().solve(request)

        return judge(self.model, plan, solve)

    def offer(self, plan: Any) -> bool:
        """Check a plan, and keep it if it is valid and the best so far. Returns whether it is."""
        return self._consider(plan, self._judge(plan))

    def _consider(self, plan: Any, verdict: Verdict) -> bool:
        with self._lock:
            if self._closed:
                return False
            if not verdict.valid:
                if verdict.broken:
                    self._keep_for_repair(plan, verdict)
                return False
            value = verdict.objective
            if value is not None and self.objective is not None and value >= self.objective:
                return False
            self.best, self.objective = plan, value
            self._improved_at = self.deadline.elapsed
            self._changed()
            if self._settings.on_improvement:
                try:
                    self._settings.on_improvement(self._progress())
                except Exception as error:
                    raise CallbackError from error
            return True

    def _keep_for_repair(self, plan: Any, verdict: Verdict) -> None:
        if self._nearest is None or distance(verdict) < distance(self._nearest[1]):
            self._nearest = (plan, verdict)
        if self.objective is None or verdict.objective < self.objective:
            self._promising = plan

    def prove(self, bound: Number) -> None:
        """Record that no plan of the whole model has an objective below `bound`."""
        self._establish(Proof(bound, METHOD))

    def _establish(self, proof: Proof) -> None:
        with self._lock:
            if self._proofs.add(proof):
                self._changed()

    def _restart(self, model: Model[Any], plan: Any) -> None:
        """Go on with a tighter model, and a plan for it in place of the best."""
        with self._lock:
            if not self._closed:
                self.model, self.objective = model, None
                self._history.clear()
                self.offer(plan)

    def _settle_empty(self, plan: Any) -> None:
        """With no jobs there is one plan, which is the best or else proves that there is none."""
        if self.offer(plan):
            self._establish(Proof(self.objective))
        else:
            self._prove_infeasible("A fragment rules out the empty plan, and there are no jobs.")

    def _prove_relaxed(self, proof: Proof) -> None:
        """A bound on the family's own objective, which says nothing about the user's."""
        if self.model.objective is None:
            self._establish(proof)

    def _prove_infeasible(
        self, why: str = "", conflict: Sequence[Conflict] = (), proof: Proof = NO_PLAN
    ) -> None:
        with self._lock:
            if self.best is not None:
                raise BackendError("it calls a model infeasible that has a checked plan")
            self._proofs.add(proof)
            self._conflict, self._explained = conflict, bool(why)
            self._note(why)

    def _note(self, text: str) -> None:
        if text and text not in self._notes:
            self._notes.append(text)

    def _note_failure(self, error: BackendError) -> None:
        self.statistics["backend_failed"] = True
        self._note(f"The back end {self._backend.name} failed: {error}")

    def _note_doubt(self) -> None:
        self._note(
            f"The model's numbers are too large for a proof by {self._backend.name} to count; "
            "coarser units would help."
        )

    def _changed(self) -> None:
        if self.objective is not None and (false := self._proofs.withdraw_above(self.objective)):
            self._note(f"A checked plan refutes the bound of {false.bound} ({false.by}).")
            self._history = [step._replace(bound=None) for step in self._history]
        self._history.append(Step(self.deadline.elapsed, self.objective, self.bound))
        if self.objective is not None and self.bound is not None:
            gap = float(self.objective - self.bound)
            if gap <= self._settings.gap * abs(float(self.objective)):
                self.deadline.cancel()

    def _build(
        self, plan: Any, window: Window | None, deadline: Deadline, soft: bool = False
    ) -> Built[Any]:
        began = time.monotonic()
        try:
            return self.model._build(plan, window, deadline, soft)
        finally:
            self._build_seconds += time.monotonic() - began

    def _ask(self, request: Request) -> Answer:
        """The back end's answer. A request with no `effort` is for a whole model.

        If its numbers are too large for the back end's word to count, it proves nothing.
        """
        backend = self._backend
        isolate = getattr(backend, "isolate", "never")
        apart = isolate == "always" or (isolate == "whole" and request.effort is None)
        try:
            trusted = word_counts(backend, request)
            request = request if trusted else without_bounds(request)
            answer = solve_isolated(backend, request) if apart else backend.solve(request)
        except OutOfTimeError:
            return Answer("unknown")
        except (InputError, BackendError, CallbackError):
            raise
        except Exception as error:
            raise BackendError(f"{type(error).__name__}: {error}") from error
        if not isinstance(answer, Answer):
            raise BackendError(f"it returned a {type(answer).__name__}, not an Answer")
        self._build_seconds += answer.build_seconds
        return answer if trusted else doubted(answer)

    def _solve(
        self,
        built: Built[Any],
        deadline: Deadline,
        effort: float | None = None,
        report: Callable[[Values, int | None], object] = lambda values, bound: None,
        workers: int = 1,
    ) -> Answer:
        seed = self.seed + self.iterations
        hint = built.variables._hint
        try:
            return self._ask(Request(built.model, hint, deadline, seed, workers, effort, report))
        except BackendError as error:
            if culprit := self._culprit(built):
                self._refusal = InputError(
                    f"{culprit}: the back end {self._backend.name} cannot take it ({error}); "
                    "write it in another way, or try another back end"
                )
                raise BackendError(f"it cannot take the {culprit}: {error}") from error
            raise

    def _culprit(self, built: Built[Any]) -> str | None:
        """The user's fragment or objective on which the back end fails, if it does not on all."""

        def fails(*constraints: Any, **objective: Any) -> bool:
            deadline = self.deadline.within(SECONDS_TO_JUDGE)
            try:
                self._ask(Request(cp.Model(*constraints, **objective), (), deadline, effort=0.01))
            except BackendError:
                return True
            return False

        if self.model.plain or fails(cp.boolvar(name="trial")):
            return None
        if name := next((name for name, rules in built.own.items() if fails(rules)), None):
            return f"fragment {quoted(name)}"
        own = self.model.objective is not None and fails(minimize=built.model.objective_)
        return "objective" if own else None

    def solve_window(
        self, plan: Any, window: Window, seconds: float = 0.5, soft: bool = False
    ) -> tuple[Any, bool]:
        """The best plan found in a window on `plan`, or None, and whether the window is exhausted.

        With `soft`, as few of the user's constraints as possible are broken, rather than none.
        """
        deadline = self._slice(3 * seconds + 0.5)
        try:
            built = self._build(plan, window, deadline, soft)
        except OutOfTimeError:
            return None, False
        answer = self._solve(built, deadline, effort=seconds)
        found = None if answer.values is None else built.variables._decode(answer.values)
        return found, answer.status in ("optimal", "infeasible")


class CallbackError(Exception):
    """Carries an exception from the user's callback past the guards around back ends."""


def distance(verdict: Verdict) -> tuple[int, Number]:
    """Orders plans by how many of the user's constraints they break, then by objective."""
    return len(verdict.broken), verdict.objective or 0
