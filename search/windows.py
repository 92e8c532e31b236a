"""How large neighbourhood search has its windows solved."""

from typing import Generic

import numpy as np

from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.problems.numbers import Number
from cpsched.search.running.judge import Verdict
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver


class WindowSolver(Generic[S]):
    """Lowers the freed part of the model for the back end. It may be used from several threads."""

    sizes: tuple[int, ...] = (8, 12, 17, 24, 34)  # jobs to free

    def __init__(self, record: Record[S], solver: Solver) -> None:
        self.record, self.solver = record, solver

    def solve(
        self, plan: S, objective: Number, window: Window, seconds: float, rng: np.random.Generator
    ) -> S | None:
        """A plan that differs from this valid one only within the window."""
        model, verdict = self.record.model, Verdict(objective)
        return self.solver.solve_window(model, plan, window, seconds, False, verdict)[0]

    def carried_over(self, before: S, after: S, other: S) -> S | None:
        """The change from `before` to `after`, made to a plan that another thread has found."""
        return None
