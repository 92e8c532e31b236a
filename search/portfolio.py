"""`auto`: a family's engines and the model-based ones, sharing the cores and the incumbent."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from cpsched.backends.base import BackendError
from cpsched.problems.base import S
from cpsched.search.exact import build_seconds, solve_whole
from cpsched.search.lns import Walk, mend, repair
from cpsched.search.record import Record
from cpsched.search.scheduler import run_tasks
from cpsched.search.solver import Solver
from cpsched.search.state import Search
from cpsched.search.toolkit import Task, Toolkit
from cpsched.search.usage import CHECKED

# The shares of the back end's tasks, and what they become once a rule is left to it.
LNS_SHARE, EXACT_SHARE, SHARE_WHEN_LEFT = 0.04, 0.15, 4.0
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
        share = (
            toolkit.exact_share if plain else 2.0 if jobs <= MOST_JOBS_FOR_EXACT else EXACT_SHARE
        )
        proofs = _guarded(toolkit, _proofs(record, search.solver, min(share, 0.1)))
        tasks.append(Task("exact", proofs, share, late=plain or share == EXACT_SHARE))
        run_tasks(record, tasks)


def _guarded(toolkit: Toolkit[S], steps: Iterator[None]) -> Iterator[float | None]:
    """A failing back end ends its own tasks; the compiled ones go on."""
    try:
        for _ in steps:
            yield SHARE_WHEN_LEFT if toolkit.record.usage.left else None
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
