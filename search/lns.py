"""Self-adapting large neighbourhood search, after Laborie and Godard (2007), and repair."""

import dataclasses
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.models.variables import Window
from cpsched.search.state import Search
from cpsched.search.toolkit import Neighbourhood

SIZES = (8, 12, 17, 24, 34)  # jobs to free
LEARNING_RATE = 0.2
EXPLORATION = 0.25  # the share of choices that ignore what has been learnt
WINDOW_SECONDS = 0.2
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

    neighbourhoods: Sequence[Neighbourhood] | Mapping[str, Neighbourhood] = ()
    defaults: bool = True
    name: str = "lns"

    def run(self, search: Search) -> None:
        steps = improve(search, self._portfolio(search))
        search._toolkit.prepare()
        for _ in steps:
            search.iterations += 1

    def _portfolio(self, search: Search) -> dict[str, Neighbourhood]:
        standard = search._toolkit.neighbourhoods()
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


def improve(search: Search, portfolio: Mapping[str, Neighbourhood]) -> Iterator[None]:
    """Improve the incumbent, yielding after each window."""
    yield from repair(search)
    names, rng, toolkit = list(portfolio), search.rng, search._toolkit
    kinds = Wheel([1.0] * len(names), try_all=True)
    sizes = [Wheel([1 / size for size in SIZES]) for _ in names]
    table = {name: {"calls": 0, "improvements": 0, "gain": 0.0, "seconds": 0.0} for name in names}
    search.statistics["neighbourhoods"] = table
    plan, objective, idle = search.best, search.objective, 0
    while plan is not None and not search.done:
        if search.objective < objective:
            plan, objective = search.best, search.objective
        kind = kinds.choose(rng)
        step = sizes[kind].choose(rng)
        began, gain = time.monotonic(), 0.0
        window = _window(names[kind], portfolio[names[kind]](plan, SIZES[step], rng))
        if search.model.objective is not None:
            window = dataclasses.replace(window, spare=max(1, window.spare))
        seconds = WINDOW_SECONDS * 2 ** min(4, idle // CALLS_A_DOUBLING)
        found, _ = search.solve_window(plan, window, seconds)
        if found is not None and (verdict := search._judge(found)).valid:
            gain = float(objective - verdict.objective)
            if gain == 0:
                gain = max(0.0, toolkit.merit(plan) - toolkit.merit(found))
            if verdict.objective <= objective:
                plan, objective = found, verdict.objective
                search._consider(found, verdict)
        gain, spent = max(0.0, gain), time.monotonic() - began
        idle = 0 if gain else idle + 1
        cost = SIZES[step] ** 2 if search._repeatable else spent
        kinds.reward(kind, gain / cost)
        sizes[kind].reward(step, gain / cost)
        row = table[names[kind]]
        for key, value in zip(row, (1, gain > 0, gain, spent)):
            row[key] += value
        row["size"] = SIZES[int(np.argmax(sizes[kind].weights))]
        yield


def _window(name: str, given: Any) -> Window:
    if not isinstance(given, Window):
        raise InputError(
            f"neighbourhood {quoted(name)} has to return a Window, not {quoted(given)}"
        )
    return dataclasses.replace(given, jobs=[str(job) for job in given.jobs])


def repair(search: Search) -> Iterator[None]:
    """Mend the nearest plan until some plan is valid, yielding after each window."""
    if search.best is None and search._nearest is not None:
        for _ in mend(search, search._nearest[0]):
            yield
            if search.best is not None:
                return


def mend(search: Search, plan: Any) -> Iterator[None]:
    """Make a plan meet the user's fragments, in windows around the constraints that it breaks."""
    verdict, rng, failures = search._judge(plan), search.rng, 0
    while verdict.broken and not search.done:
        piece = verdict.broken[rng.integers(len(verdict.broken))]
        size = SIZES[0] + 2 * failures
        window = search._toolkit.around(plan, piece.jobs, min(size, 2 * SIZES[-1]), rng)
        found, _ = search.solve_window(plan, window, WINDOW_SECONDS * (1 + failures / 8), soft=True)
        failures += 1
        if found is not None and not (new := search._judge(found)).violations:
            if len(new.broken) < len(verdict.broken):
                failures = 0
            if len(new.broken) <= len(verdict.broken):
                plan, verdict = found, new
            if verdict.valid:
                search._consider(plan, verdict)
        yield
