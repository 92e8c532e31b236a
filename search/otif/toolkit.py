"""Fronts: the labelling program finds one, and the model improves it until it is proved."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from cpsched.backends.base import BackendError
from cpsched.backends.trust import Doubted, doubted
from cpsched.models.otif.data import Work
from cpsched.models.otif.model import OtifModel
from cpsched.models.variables import Window
from cpsched.problems.otif import OtifPoint, OtifProblem, OtifSolution
from cpsched.result import SEARCH
from cpsched.search.methods.exact import refused
from cpsched.search.otif.labelling import Choice, Labelling, timed
from cpsched.search.running.judge import judge
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Toolkit

Counts = tuple[int, int]
FIRST_SECONDS = 1.0


def corners(front: Sequence[Counts]) -> list[Counts]:
    """The least counts that the front does not reach: any better schedule reaches one of them."""
    return list(zip([0, *(s + 1 for s, _ in front)], [*(f + 1 for _, f in front), 0]))


def _below(found: Sequence[Counts], unreachable: Sequence[Counts]) -> list[Counts]:
    return [(s, f) for s, f in found if not any(s >= a and f >= b for a, b in unreachable)]


class OtifToolkit(Toolkit[OtifSolution]):
    model: OtifModel
    problem: OtifProblem
    methods = ("auto", "exact", "edd", "labelling")
    fixed_methods = ("edd", "labelling")

    def __init__(self, record: Record[OtifSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.slot = self.model.slot
        self.front: list[OtifPoint] = []
        # No schedule has at least both counts: by our own search, and on the back end's word.
        self.unreachable: list[Counts] = []
        self.refuted: list[Counts] = []
        self.doubted: set[Counts] = set()  # the back end has answered, but proved nothing

    def _add(self, points: Iterable[OtifPoint]) -> None:
        valid = [point for point in points if judge(self.model, OtifSolution([point])).valid]
        front: list[OtifPoint] = []
        for point in sorted(self.front + valid, key=lambda p: (-p.scheduled, -p.full)):
            if not front or point.full > front[0].full:
                front.insert(0, point)
        if front != self.front:
            self.front = front
            self.record.offer(OtifSolution(front))

    def _open(self) -> list[Counts]:
        """The corners that are not ruled out. When there are none, the search is over."""
        found = corners([(point.scheduled, point.full) for point in self.front])
        asked = _below(found, self.unreachable)
        if left := _below(asked, self.refuted):
            return left
        by = self.solver.name if asked else SEARCH
        if self.front:
            self.record.complete_by = by
        else:
            self.record.prove_infeasible(proof=Proof(math.inf, by))
        return []

    def begin(self, start: OtifSolution | None) -> None:
        count = len(self.slot.jobs)
        self.unreachable += [(count + 1, 0), (0, count + 1)]
        self._add([*(start.front if start else ()), self._by_due(True), self._by_due(False)])
        self._open()

    def _by_due(self, full: bool) -> OtifPoint:
        choices: list[Choice] = []
        clock = 0
        for job in sorted(self.slot.jobs, key=lambda job: (job.due, job.release, job.cut)):
            if (end := max(clock, job.release) + job.length(full)) <= job.due:
                choices.append((job, full))
                clock = end
        return timed(self.slot, choices)

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        own = {"auto": self._auto, "exact": self._close_corners, "labelling": self.labelling}
        return {**super().recipes(), **own}

    def _auto(self) -> None:
        if not self.model.waives("machine"):
            self.labelling()
            for relaxed in self._relaxations():
                if self._open() and (program := self._program(relaxed)):
                    self.unreachable += corners(program.counts())
        self._close_corners()

    def _program(self, jobs: list[Work], floating: int = 0) -> Labelling | None:
        program = Labelling(self.slot, jobs, self.budget.deadline, floating)
        if not program.fits_in_memory:
            self.record.note("The labelling program has too many layers to hold.")
        return program if program.fits_in_memory else None

    def labelling(self) -> None:
        """With the inner jobs in the fixed order, which is quick, and then as published."""
        inner = sum(self.slot.is_inner(job) and job.fits(False) for job in self.slot.jobs)
        for floating in sorted({0, inner}):
            if program := self._program(self.slot.jobs, floating):
                self._add(front := program.front())
                if not inner and not self.model.waives("machine"):
                    self.unreachable += corners([(point.scheduled, point.full) for point in front])
                self._open()

    def _relaxations(self) -> list[list[Work]]:
        """The jobs with inner windows opened to one end of the slot, where the program is exact."""
        slot = self.slot
        jobs = [job for job in slot.jobs if job.fits(False)]
        if not any(map(slot.is_inner, jobs)):
            return []
        early = [job._replace(release=0) if slot.is_inner(job) else job for job in jobs]
        return [
            early,
            [job._replace(due=slot.horizon) if slot.is_inner(job) else job for job in jobs],
        ]

    def _close_corners(self) -> None:
        """Ask the model for a schedule at each corner in turn, with more time on each round."""
        record, solver, budget, seconds = self.record, self.solver, self.budget, FIRST_SECONDS
        if not self._open() or refused(record, solver):
            return
        tried: set[Counts] = set()
        while (left := [c for c in self._open() if c not in self.doubted]) and not record.done:
            if tried.issuperset(left):
                tried, seconds = set(), 4 * seconds
            corner = next(corner for corner in left if corner not in tried)
            tried.add(corner)
            self._ask(*corner, seconds)
            budget.iterations += 1
        if self.doubted.intersection(self._open()):
            record.note_doubt(solver.name, self.model.left_out(None))

    def _ask(self, scheduled: int, full: int, seconds: float) -> None:
        record, solver, budget = self.record, self.solver, self.budget
        window = Window((), fragment=lambda v: [v.scheduled >= scheduled, v.full >= full])
        near = [point for point in self.front if point.scheduled >= scheduled] or self.front[-1:]
        built = solver.build(record.model, OtifSolution(near), window, budget.deadline)
        if budget.repeatable:
            answer = solver.solve(built, budget.deadline, effort=seconds)
        else:
            patience = budget.deadline.within(seconds + self.model.size(None) / 5_000)
            answer = solver.solve(built, patience, workers=budget.workers)
        answer = doubted(answer) if self.model.left_out(None) else answer
        if isinstance(answer, Doubted):
            self.doubted.add((scheduled, full))
        if answer.status == "infeasible":
            self.refuted.append((scheduled, full))
        elif answer.values is not None:
            plan = built.encoding.decode(answer.values)
            if not judge(record.model, plan).valid:
                raise BackendError("its schedule fails the check")
            self._add(plan.front)
            if answer.status == "optimal":
                best = plan.front[0]
                self.refuted += [(scheduled, best.full + 1), (best.scheduled + 1, best.full)]
