"""Calls to the back end: building, isolation, trust, and whom to blame when it fails."""

import time
from collections.abc import Callable
from functools import cached_property

from cpsched.backends.base import Answer, Backend, BackendError, Request, Values, not_an_answer
from cpsched.backends.isolation import solve_isolated
from cpsched.backends.trust import doubted, without_bounds, word_counts
from cpsched.deadline import Deadline
from cpsched.errors import InputError, OutOfTimeError
from cpsched.models.base import Model
from cpsched.models.building import Built
from cpsched.models.encoding import Scope
from cpsched.models.lazy import cp
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.search.running.budget import Budget
from cpsched.search.running.judge import Verdict
from cpsched.search.running.record import CallbackError

SECONDS_TO_BLAME = 2.0


class Solver:
    def __init__(self, make_backend: Callable[[], Backend], budget: Budget, seed: int = 0) -> None:
        self._make_backend, self.budget, self.seed = make_backend, budget, seed
        self.build_seconds = 0.0
        self.lean = False  # see `Request`
        self.refusal: InputError | None = None  # of a fragment that the back end cannot take

    @cached_property
    def backend(self) -> Backend:
        return self._make_backend()

    @property
    def name(self) -> str:
        return self.backend.name

    def build(
        self,
        model: Model[S],
        plan: S | None,
        window: Window | None,
        deadline: Deadline,
        soft: bool = False,
        verdict: Verdict | None = None,
    ) -> Built[S]:
        """The whole model, or a window on `plan`. The plan's verdict saves visiting every rule."""
        began = time.monotonic()
        try:
            scope = Scope(plan)
            if window is not None and plan is not None:
                scope = model.window_scope(plan, window)
            broken = None if verdict is None else {breach.rule for breach in verdict.broken}
            return model.built(model.encoding(scope), deadline, soft, broken)
        finally:
            self.build_seconds += time.monotonic() - began

    def ask(self, request: Request) -> Answer:
        """The back end's answer. A request with no `effort` is for a whole model.

        If its numbers are too large for the back end's word to count, it proves nothing.
        """
        backend = self.backend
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
            raise BackendError(not_an_answer(answer))
        self.build_seconds += answer.build_seconds
        return answer if trusted else doubted(answer)

    def solve(
        self,
        built: Built[S],
        deadline: Deadline,
        effort: float | None = None,
        report: Callable[[Values, int | None], object] = lambda values, bound: None,
        workers: int = 1,
    ) -> Answer:
        seed, hint = self.seed + self.budget.iterations, built.encoding.hint
        request = Request(built.model, hint, deadline, seed, workers, effort, report, self.lean)
        try:
            return self.ask(request)
        except BackendError as error:
            if culprit := self._culprit(built):
                self.refusal = InputError(
                    f"{culprit}: the back end {self.name} cannot take it ({error}); "
                    "write it in another way, or try another back end"
                )
                raise BackendError(f"it cannot take the {culprit}: {error}") from error
            raise

    def _culprit(self, built: Built[S]) -> str | None:
        """The user's fragment or objective on which the back end fails, if it does not on all."""

        def fails(model: "cp.Model") -> bool:
            deadline = self.budget.deadline.within(SECONDS_TO_BLAME)
            try:
                self.ask(Request(model, (), deadline, effort=0.01))
            except BackendError:
                return True
            return False

        if not built.own or fails(cp.Model(cp.boolvar(name="trial"))):
            return None
        return next((place for place, model in built.own.items() if fails(model)), None)

    def solve_window(
        self,
        model: Model[S],
        plan: S,
        window: Window,
        seconds: float,
        soft: bool = False,
        verdict: Verdict | None = None,
    ) -> tuple[S | None, bool]:
        """The best plan found in the window, or None, and whether the window is exhausted."""
        deadline = self.budget.slice(3 * seconds + 0.5)
        try:
            built = self.build(model, plan, window, deadline, soft, verdict)
        except OutOfTimeError:
            return None, False
        answer = self.solve(built, deadline, effort=seconds)
        found = None if answer.values is None else built.encoding.decode(answer.values)
        return found, answer.status in ("optimal", "infeasible")
