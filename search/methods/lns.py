"""Self-adapting large neighbourhood search, after Laborie and Godard (2007), and repair."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic

import numpy as np

from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.search.methods.state import Search
from cpsched.search.running.judge import judge
from cpsched.search.running.scheduler import Task, run_tasks
from cpsched.search.toolkit import Neighbourhood, NoWindowError, Toolkit

FEWEST_TO_MEND, MOST_TO_MEND = 8, 68  # jobs in a window
LEARNING_RATE = 0.2
EXPLORATION = 0.25  # the share of choices that ignore what has been learnt
WINDOW_SECONDS = 0.2
SLICES_FOR_A_PLAN = 100  # of compiled search, before the back end is asked for a first plan
CALLS_A_DOUBLING = 150  # without a gain for this long, windows get twice the time


class Wheel:
    """Chooses among options in proportion to their recent gain per second."""

    def __init__(self, prior: Sequence[float], try_all: bool = False) -> None:
        self.prior = np.array(prior) / sum(prior)
        self.weights = np.zeros(len(prior))
        self.untried = list(range(len(prior))) if try_all else []

    def choose(self, rng: np.random.Generator) -> int:
        if self.untried:
            return self.untried.pop()
        total = self.weights.sum()
        learnt = self.weights / total if total > 0 else self.prior
        return int(rng.choice(len(learnt), p=EXPLORATION * self.prior + (1 - EXPLORATION) * learnt))

    def reward(self, option: int, rate: float) -> None:
        self.weights[option] += LEARNING_RATE * (rate - self.weights[option])


@dataclass(frozen=True)
class LNS:
    """Re-solve one window after another, favouring the kinds and sizes that gain most per second.

    A neighbourhood is a function `(plan, size, rng) -> Window` that frees about `size` jobs.
    `neighbourhoods` join the family's own, or replace them when `defaults` is False.
    """

    neighbourhoods: Sequence[Neighbourhood[Any]] | Mapping[str, Neighbourhood[Any]] = ()
    defaults: bool = True
    name: str = "lns"

    def run(self, search: Search[S]) -> None:
        portfolio = self._portfolio(search.toolkit)
        search.toolkit.prepare()
        improve(search.toolkit, portfolio)

    def _portfolio(self, toolkit: Toolkit[S]) -> dict[str, Neighbourhood[S]]:
        standard = toolkit.neighbourhoods()
        portfolio = dict(standard) if self.defaults else {}
        if isinstance(self.neighbourhoods, Mapping):
            portfolio |= self.neighbourhoods
        else:
            for number, own in enumerate(self.neighbourhoods, 1):
                name = getattr(own, "__name__", "<lambda>")
                taken = name == "<lambda>" or name in portfolio
                portfolio[f"neighbourhood {number}" if taken else name] = own
        if not portfolio:
            raise InputError("LNS needs at least one neighbourhood")
        return portfolio


def improve(toolkit: Toolkit[S], portfolio: Mapping[str, Neighbourhood[S]]) -> None:
    """Improve the best plan on every core, until the search is done."""
    budget = toolkit.budget
    for _ in repair(toolkit):
        budget.iterations += 1
    walk, threads = Walk(toolkit, portfolio), 1 if budget.repeatable else budget.workers
    run_tasks(toolkit.record, [Task("lns", walk.steps(rng)) for rng in toolkit.rng.spawn(threads)])


class Walk(Generic[S]):
    """A plan that moves from window to window and never gets worse. Threads may share it."""

    def __init__(self, toolkit: Toolkit[S], portfolio: Mapping[str, Neighbourhood[S]]) -> None:
        self.toolkit, self.record, self.portfolio = toolkit, toolkit.record, portfolio
        self.windows, self.names = toolkit.window_solver(), list(portfolio)
        self.kinds = Wheel([1.0] * len(portfolio), try_all=True)
        self.sizes = [Wheel([1 / size for size in self.windows.sizes]) for _ in portfolio]
        self.plan, self.objective, self.idle = self.record.best, self.record.objective, 0
        self.lock = threading.Lock()
        self.table = {
            name: {"calls": 0, "improvements": 0, "gain": 0.0, "seconds": 0.0} for name in portfolio
        }
        self.record.statistics["neighbourhoods"] = self.table

    def steps(self, rng: np.random.Generator) -> Iterator[None]:
        """Yields after each window."""
        record = self.record
        while not record.done:
            with self.lock:
                if record.best is not None and record.objective < self.objective:
                    self.plan, self.objective = record.best, record.objective
                plan, objective, kind = self.plan, self.objective, self.kinds.choose(rng)
                if plan is None:
                    return
                began, step, name = time.monotonic(), self.sizes[kind].choose(rng), self.names[kind]
                window = self._window(name, plan, self.windows.sizes[step], rng)
            seconds = WINDOW_SECONDS * 2 ** min(4, self.idle // CALLS_A_DOUBLING)
            found = self.windows.solve(plan, objective, window, seconds, rng)
            with self.lock:
                gain = 0.0 if found is None else self._move(plan, found)
                self._learn(kind, step, gain, time.monotonic() - began)
            yield

    def _window(self, name: str, plan: S, size: int, rng: np.random.Generator) -> Window:
        try:
            return self.toolkit.window(self.portfolio[name], plan, size, rng)
        except NoWindowError as error:
            raise InputError(
                f"neighbourhood {quoted(name)} has to return a Window, not {quoted(error.args[0])}"
            ) from None

    def _move(self, before: S, found: S) -> float:
        """Go on from this plan if it is no worse, and return the gain."""
        assert self.plan is not None
        if raced := self.plan is not before:
            found = self.windows.carried_over(before, found, self.plan) or found
        verdict = judge(self.record.model, found)
        if not verdict.valid or verdict.objective > self.objective:
            return 0.0
        gain = float(self.objective - verdict.objective)
        gain = gain or self.toolkit.merit(self.plan) - self.toolkit.merit(found)
        if gain >= 0 or not raced:
            self.plan, self.objective = found, verdict.objective
            self.record.offer(found, verdict)
        return max(0.0, gain)

    def _learn(self, kind: int, step: int, gain: float, spent: float) -> None:
        sizes = self.windows.sizes
        self.idle = 0 if gain else self.idle + 1
        cost = sizes[step] ** 2 if self.record.budget.repeatable else spent
        self.kinds.reward(kind, gain / cost)
        self.sizes[kind].reward(step, gain / cost)
        row = self.table[self.names[kind]]
        for key, value in zip(row, (1, gain > 0, gain, spent)):
            row[key] += value
        row["size"] = sizes[int(np.argmax(self.sizes[kind].weights))]


def repair(toolkit: Toolkit[S], until: Deadline | None = None) -> Iterator[None]:
    """Mend the nearest plan until some plan is valid, yielding after each window."""
    record, until = toolkit.record, until or Deadline()
    steps = toolkit.rule_steps(toolkit.rng, 0) if record.best is None and toolkit.opaque else ()
    for _ in islice(steps, SLICES_FOR_A_PLAN):
        if record.best is not None or record.done or until.expired:
            break
    if record.best is None and record.nearest is not None and not until.expired:
        for _ in mend(toolkit, record.nearest[0]):
            yield
            if record.best is not None or until.expired:
                return


def mend(toolkit: Toolkit[S], plan: S) -> Iterator[None]:
    """Make a plan meet the user's fragments, in windows around the constraints that it breaks."""
    record, solver, rng = toolkit.record, toolkit.solver, toolkit.rng
    verdict, failures = judge(record.model, plan), 0
    while verdict.broken and not record.done:
        breach = verdict.broken[rng.integers(len(verdict.broken))]
        size = FEWEST_TO_MEND + 2 * failures
        window = toolkit.around(plan, breach.jobs, min(size, MOST_TO_MEND), rng)
        seconds = WINDOW_SECONDS * (1 + failures / 8)
        found, _ = solver.solve_window(record.model, plan, window, seconds, True, verdict)
        failures += 1
        if found is not None and not (new := judge(record.model, found)).violations:
            if len(new.broken) < len(verdict.broken):
                failures = 0
            if len(new.broken) <= len(verdict.broken):
                plan, verdict = found, new
            if verdict.valid:
                record.offer(plan, verdict)
        yield
