"""`auto`: a family's engines and the model-based ones, sharing the cores and the incumbent."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass

from cpsched.backends.base import BackendError
from cpsched.problems.base import S
from cpsched.search.methods.exact import build_seconds, solve_whole
from cpsched.search.methods.lns import Walk, mend, repair
from cpsched.search.methods.state import Search
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task, run_tasks
from cpsched.search.running.solver import Solver
from cpsched.search.running.usage import CHECKED
from cpsched.search.toolkit import Toolkit

# The shares of the back end's tasks, and what they become once a rule is left to it.
LNS_SHARE, EXACT_SHARE, SHARE_WHEN_LEFT = 0.04, 0.15, 4.0
RIVAL_SHARE = 2.0  # the whole model's, while it competes with the compiled search
COMPACT = 0.05  # the share of the time in which a model has to build for that
LOOSE = 0.25  # the gap beyond which its linear relaxation is of no use
MOST_JOBS_FOR_EXACT = 30
MOST_JOBS_FOR_LNS = 2_000  # beyond it, checking each window's plan costs more than it gains


@dataclass(frozen=True)
class Auto:
    name: str = "auto"

    def run(self, search: Search[S]) -> None:
        toolkit, record, plain = search.toolkit, search.record, search.model.plain
        if recipe := toolkit.recipes().get("auto"):
            recipe()
            return
        record.usage.otherwise = CHECKED
        toolkit.prepare()
        if record.done:
            return
        tasks = list(toolkit.tasks())
        opaque, jobs = toolkit.opaque, len(record.model.problem.jobs)
        for thread, rng in enumerate(toolkit.rng.spawn(search.workers) if opaque else ()):
            tasks.append(Task("rules", toolkit.rule_steps(rng, thread)))
        if not plain or jobs <= MOST_JOBS_FOR_LNS:
            tasks.append(Task("lns", _guarded(toolkit, _windows(toolkit)), LNS_SHARE, late=True))
        if record.model.goal is not None and _is_compact(record, search.solver):
            tasks.append(Task("exact", _guarded(toolkit, _rival(record, search.solver))))
        else:
            small = 2.0 if jobs <= MOST_JOBS_FOR_EXACT else EXACT_SHARE
            share = toolkit.exact_share if plain else small
            proofs = _guarded(toolkit, _proofs(record, search.solver, min(share, 0.1)))
            tasks.append(Task("exact", proofs, share, late=plain or share == EXACT_SHARE))
        run_tasks(record, tasks)


def _guarded(toolkit: Toolkit[S], steps: Iterator[float | None]) -> Iterator[float | None]:
    """A failing back end ends its own tasks; the compiled ones go on."""
    try:
        for share in steps:
            yield SHARE_WHEN_LEFT if toolkit.record.usage.left else share
    except BackendError as error:
        toolkit.record.note_failure(toolkit.solver.name, error)


def _windows(toolkit: Toolkit[S]) -> Iterator[None]:
    """LNS, which pauses to mend any better plan that compiled search finds."""
    record = toolkit.record
    while record.best is None and record.nearest is None and not record.done:
        time.sleep(0.005)
        yield
    yield from repair(toolkit)
    for _ in Walk(toolkit, toolkit.neighbourhoods()).steps(toolkit.rng):
        yield
        plan, record.promising = record.promising, None
        for attempt, _ in enumerate(mend(toolkit, plan) if plan is not None else ()):
            yield
            if attempt > len(record.model.problem.jobs) // 4:
                break


def _is_compact(record: Record[S], solver: Solver) -> bool:
    seconds = min(record.budget.deadline.remaining, 60)
    return build_seconds(record, solver) <= COMPACT * seconds


def _rival(record: Record[S], solver: Solver) -> Iterator[float]:
    """The whole model under an objective of the user's, for which it often has the only bound.

    A short run shows whether the linear relaxation is of use. The back end then keeps a core for
    long runs, unless it has neither a bound nor a plan to show.
    """
    budget, seconds = record.budget, 0.7
    goal = record.model.rules.objective
    solver.lean = goal is not None and goal.node.op == "max"
    for turn in itertools.count():
        effort = seconds if budget.repeatable else None
        patience = budget.slice(seconds + 3 * build_seconds(record, solver))
        if record.done or not solve_whole(record, solver, patience, effort):
            return
        value, bound = record.objective, record.bound
        gap = 1.0 if value is None or bound is None else (value - bound) / max(abs(value), 1e-9)
        solver.lean = gap > LOOSE and turn % 2 == 0
        seconds *= 3 if budget.repeatable else 12 if turn == 0 else 4
        yield RIVAL_SHARE if bound is not None or solver.lean else EXACT_SHARE


def _proofs(record: Record[S], solver: Solver, share: float) -> Iterator[None]:
    """The whole model, in ever longer runs, as long as it builds in this share of the time."""
    budget, seconds = record.budget, 0.5
    while not record.done:
        needed = build_seconds(record, solver)
        allowed = 0.3 if record.best is None else share
        if needed > allowed * min(budget.deadline.remaining, 20 * seconds):
            if record.best is not None and needed > allowed * budget.deadline.remaining:
                return
            seconds *= 1.05
            time.sleep(0.005)
        else:
            effort = seconds if budget.repeatable else None
            if not solve_whole(record, solver, budget.slice(seconds + 3 * needed), effort):
                return
            seconds *= 3
        yield
