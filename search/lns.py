"""Self-adapting large neighbourhood search, after Laborie and Godard (2007), and repair."""

import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.search.judge import Verdict, judge
from cpsched.search.state import Search
from cpsched.search.toolkit import Neighbourhood, Toolkit

SIZES = (8, 12, 17, 24, 34)  # jobs to free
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
        steps = improve(search.toolkit, self._portfolio(search.toolkit))
        search.toolkit.prepare()
        for _ in steps:
            search.iterations += 1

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


def improve(toolkit: Toolkit[S], portfolio: Mapping[str, Neighbourhood[S]]) -> Iterator[None]:
    """Improve the incumbent, yielding after each window."""
    yield from repair(toolkit)
    record, solver, budget = toolkit.record, toolkit.solver, toolkit.budget
    names, rng = list(portfolio), toolkit.rng
    kinds = Wheel([1.0] * len(names), try_all=True)
    sizes = [Wheel([1 / size for size in SIZES]) for _ in names]
    table = {name: {"calls": 0, "improvements": 0, "gain": 0.0, "seconds": 0.0} for name in names}
    record.statistics["neighbourhoods"] = table
    plan, objective, idle = record.best, record.objective, 0
    while plan is not None and not record.done:
        if record.best is not None and record.objective < objective:
            plan, objective = record.best, record.objective
        kind = kinds.choose(rng)
        step = sizes[kind].choose(rng)
        began, gain = time.monotonic(), 0.0
        window = _window(names[kind], portfolio[names[kind]](plan, SIZES[step], rng))
        if record.model.objective is not None:
            window = dataclasses.replace(window, spare=max(1, window.spare))
        seconds = WINDOW_SECONDS * 2 ** min(4, idle // CALLS_A_DOUBLING)
        found, _ = solver.solve_window(
            record.model, plan, window, seconds, False, Verdict(objective)
        )
        if found is not None and (verdict := judge(record.model, found)).valid:
            gain = float(objective - verdict.objective)
            if gain == 0:
                gain = max(0.0, toolkit.merit(plan) - toolkit.merit(found))
            if verdict.objective <= objective:
                plan, objective = found, verdict.objective
                record.offer(found, verdict)
        gain, spent = max(0.0, gain), time.monotonic() - began
        idle = 0 if gain else idle + 1
        cost = SIZES[step] ** 2 if budget.repeatable else spent
        kinds.reward(kind, gain / cost)
        sizes[kind].reward(step, gain / cost)
        row = table[names[kind]]
        for key, value in zip(row, (1, gain > 0, gain, spent)):
            row[key] += value
        row["size"] = SIZES[int(np.argmax(sizes[kind].weights))]
        yield


def _window(name: str, given: object) -> Window:
    if not isinstance(given, Window):
        raise InputError(
            f"neighbourhood {quoted(name)} has to return a Window, not {quoted(given)}"
        )
    return dataclasses.replace(given, jobs=[str(job) for job in given.jobs])


def repair(toolkit: Toolkit[S]) -> Iterator[None]:
    """Mend the nearest plan until some plan is valid, yielding after each window."""
    record = toolkit.record
    steps = toolkit.rule_steps(toolkit.rng, 0) if record.best is None and toolkit.opaque else ()
    for _ in islice(steps, SLICES_FOR_A_PLAN):
        if record.best is not None or record.done:
            break
    if record.best is None and record.nearest is not None:
        for _ in mend(toolkit, record.nearest[0]):
            yield
            if record.best is not None:
                return


def mend(toolkit: Toolkit[S], plan: S) -> Iterator[None]:
    """Make a plan meet the user's fragments, in windows around the constraints that it breaks."""
    record, solver, rng = toolkit.record, toolkit.solver, toolkit.rng
    verdict, failures = judge(record.model, plan), 0
    while verdict.broken and not record.done:
        breach = verdict.broken[rng.integers(len(verdict.broken))]
        size = SIZES[0] + 2 * failures
        window = toolkit.around(plan, breach.jobs, min(size, 2 * SIZES[-1]), rng)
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
