"""The vial family's heuristics and bounds."""

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from cpsched.models.vials.model import VialModel
from cpsched.problems.numbers import shown
from cpsched.problems.vials import PackingProblem, VialProblem, VialSolution
from cpsched.result import Certificate, Conflict
from cpsched.search.beam_space import BeamSpace
from cpsched.search.groups import GroupToolkit
from cpsched.search.local.shop import Draft, Shop, groups_of
from cpsched.search.methods.lns import improve, repair
from cpsched.search.proofs.explain import by_fragment, in_words
from cpsched.search.proofs.packing_bounds import cheap_bound, volume_bound
from cpsched.search.running.proofs import Proof
from cpsched.search.running.record import Record
from cpsched.search.running.scheduler import Task
from cpsched.search.running.solver import Solver
from cpsched.search.toolkit import Neighbourhood
from cpsched.search.vials import conflicts, perfect, published, relaxation, stations
from cpsched.search.vials.columns import Columns, suits
from cpsched.search.vials.construct import greedy_packings, next_fit, salvaged
from cpsched.search.vials.incumbent import BestPacking
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.listed import Listed
from cpsched.search.vials.local import descend
from cpsched.search.vials.neighbourhoods import VialWindows
from cpsched.search.vials.shop import vial_shop
from cpsched.search.vials.shortlist import Shortlist
from cpsched.search.vials.waste_tree import WasteTree
from cpsched.search.windows import WindowSolver

if TYPE_CHECKING:
    from cpsched.search.vials.cutting import Cutting

LEAST_JOBS_IN_NUMBERS, MOST_SIZES_IN_NUMBERS, STEPS_FOR_NUMBERS, MOST_DIVES = 1_001, 300, 600, 50
RELAXED_SHARE, SECONDS_TO_REFUTE, STEPS_BEFORE_REFUTING = 0.1, 1.0, 6
TREE_SHARE, CREW_SHARE, COVER_SHARE = 1.5, 1.0, 1.5
MOST_JOBS_A_LISTED_VIAL = 6
MOST_JOBS_FOR_EXACT = 30  # in `auto`; beyond it the pattern LP proves more, sooner


class VialToolkit(GroupToolkit[VialSolution]):
    model: VialModel
    problem: VialProblem | PackingProblem
    methods: tuple[str, ...] = ("auto", "exact", "edd", "descent", "rbs", "rbs-mh", "lns")
    fixed_methods = ("edd", "descent")

    def __init__(self, record: Record[VialSolution], solver: Solver) -> None:
        super().__init__(record, solver)
        self.instance = Instance(self.model.data, self.model.structure)
        self.incumbent = BestPacking(record, self.instance)
        record.usage.recognised |= self.model.structure.taken_as
        self.exact_share = 0.5 if len(self.instance) <= MOST_JOBS_FOR_EXACT else 0.02

    @property
    def opaque(self) -> bool:
        return self.model.structure.opaque

    @cached_property
    def shop(self) -> Shop[VialSolution]:
        return vial_shop(self.model, self.instance, self._relaxed)

    def _relaxed(self) -> Draft:
        return groups_of(self.incumbent.relaxed())

    @cached_property
    def windows(self) -> VialWindows:
        return VialWindows(self.model.data, guided=not self._listable)

    @cached_property
    def _listable(self) -> bool:
        """Whether a vial can be judged by itself, and holds so few jobs that lists are of use."""
        instance = self.instance
        whole = not (self.opaque or instance.types.names or instance.has_credit)
        few = len(instance) <= MOST_JOBS_A_LISTED_VIAL * instance.share.sum(axis=0).max()
        return whole and few and not len(instance.links.other)

    def window_solver(self) -> WindowSolver[VialSolution]:
        if self._listable:
            return Shortlist(self.record, self.solver, self.instance)
        return super().window_solver()

    def begin(self, start: VialSolution | None) -> None:
        record, instance = self.record, self.instance
        if not len(instance):
            record.settle_empty(VialSolution([]))
        elif self.problem.optional or not self._infeasible():
            if start is not None:
                record.offer(start)
            if start is not None and not self.problem.optional:
                self.incumbent.put(salvaged(instance, start), "start")
            in_order = next_fit(instance, [range(len(instance))])
            record.offer(first := instance.plan_of(np.arange(len(instance)), in_order))
            if self.problem.optional:
                record.offer(_without(first, self.problem.optional))
            self.incumbent.offering = self.model.structure.quick_to_judge
            self.incumbent.put(in_order, "edd")
            jobs = instance.jobs
            proof = cheap_bound(instance.ids, jobs.size, jobs.capacity, jobs.clashes)
            self.incumbent.raise_to(proof, "packing")
            if self.problem.optional and not instance.has_credit:
                self._bound_those_needed()
            if instance.has_credit and not self.problem.optional:
                record.note("Negative sizes are taken as room given back.")
                record.prove_relaxed(volume_bound(self.model.data.size, self.model.data.capacity))

    def _bound_those_needed(self) -> None:
        """The jobs that have to run need their vials, whatever the others do."""
        instance, optional = self.instance, self.problem.optional
        needed = np.flatnonzero([job not in optional for job in instance.ids])
        ids, size = [instance.ids[j] for j in needed], instance.jobs.size[needed]
        count = (
            cheap_bound(ids, size, instance.jobs.capacity, instance.jobs.clashes[:0]).bound
            if ids
            else 0
        )
        self.prove_with_penalties(
            self.problem.price_scale.units(count * instance.types.price.min())
        )

    def _infeasible(self) -> bool:
        problem, model = self.problem, self.model
        parts = conflicts.overload(model, self.instance)
        conflict: Sequence[Conflict] = by_fragment(
            parts or conflicts.contradiction(model, self.instance)
        )
        if not conflict:
            return False
        why = in_words(conflict, model)
        if parts and model.is_standard("lateness") and isinstance(problem, VialProblem):
            least, limit = problem.least_lateness, problem.max_lateness
            if least is not None and limit is not None and limit < least:
                why += f" The least limit that works is Q = {shown(least)}."
        overload = {"kind": "overload", "jobs": [jobs[0] for _, jobs in parts]}
        proof = Proof.certified(math.inf, overload) if parts else Proof(math.inf)
        self.record.prove_infeasible(why, conflict, proof)
        return True

    @cached_property
    def cutting(self) -> "Cutting":
        from cpsched.search.vials.cutting import Cutting

        return Cutting(self.instance, self.budget.deadline)

    @cached_property
    def _comes_in_numbers(self) -> bool:
        """Whether there are many jobs of few sizes, and nothing else tells them apart."""
        jobs, count = self.instance.jobs, len(self.instance)
        if (
            count < LEAST_JOBS_IN_NUMBERS
            or jobs.dated
            or not self.model.plain
            or self.instance.has_credit
            or len(jobs.clashes)
        ):
            return False
        sizes = len({*map(bytes, jobs.size)})
        return sizes <= min(MOST_SIZES_IN_NUMBERS, count // 8)

    def prove_by_sizes(self, bound: float, certificate: Certificate) -> None:
        self.incumbent.raise_to(Proof.certified(bound, certificate), "sizes")

    def cut(self, rng: np.random.Generator, dives: int = MOST_DIVES) -> Iterator[None]:
        """Solve the LP over sizes, and dive in it."""
        instance = self.instance
        yield from self.cutting.solve(self.incumbent.relaxed(), self.prove_by_sizes)
        for _ in range(0 if instance.jobs.dated else dives):
            if (found := (yield from self.cutting.dive(rng))) and instance.types.names:
                self.record.offer(instance.plan(*found))
            elif found:
                self.incumbent.put(found[0], "sizes")
            yield

    def prepare(self) -> None:
        if self._comes_in_numbers:
            for _ in islice(self.cut(self.rng, dives=1), STEPS_FOR_NUMBERS):
                if self.record.done:
                    return
        for packing in greedy_packings(self.instance, self.rng):
            self.incumbent.put(packing, "greedy")

    def tasks(self) -> Sequence[Task]:
        workers, structure = self.budget.workers, self.model.structure
        if not self.relaxation_helps:
            return [Task("relaxation", self._refute(), RELAXED_SHARE)] * (not self.problem.optional)
        share, threads = (RELAXED_SHARE, 1) if self.opaque else (1.0, workers)
        tasks = [
            Task("local search", descend(self.incumbent, rng), share)
            for rng in self.rng.spawn(threads)
        ]
        if suits(self.incumbent):
            columns = Columns(self.incumbent, self.rng.spawn(1)[0])
            steps = (part and part * share for part in columns.steps())
            tasks.append(Task("patterns", steps, share * workers))
            whole = share * workers * TREE_SHARE
            nodes = (part and part * whole for part in columns.branch(self.rng.spawn(1)[0]))
            tasks.append(Task("tree", nodes, whole, ready=lambda: columns.settled))
            if perfect.suits(self.incumbent):
                tries = perfect.cover(self.incumbent, columns.lp, self.rng.spawn(1)[0])
                tasks.append(Task("cover", tries, share * workers * COVER_SHARE))
            tasks += columns.crew.tasks(self.rng, threads, share * CREW_SHARE)
        if self._comes_in_numbers:
            tasks.append(Task("sizes", self.cut(self.rng.spawn(1)[0])))
        if structure.lags and self.model.goal is None:
            tasks.append(
                Task("precedences", stations.balance(self.incumbent, structure.lags), 2 * workers)
            )
        if not self.model.plain:
            tasks.append(Task("relaxation", self._refute(), RELAXED_SHARE))
        return tasks

    def _refute(self) -> Iterator[None]:
        """While no plan is in sight, see whether the rules can be met at all."""
        for _ in range(STEPS_BEFORE_REFUTING):
            if self.record.best is not None:
                return
            time.sleep(0.005)
            yield
        pieces = relaxation.contradiction(self.model, self.budget.slice(SECONDS_TO_REFUTE))
        if pieces and self.record.best is None:
            conflict = by_fragment(piece[:2] for piece in pieces)
            why = in_words(conflict, self.model)
            self.record.prove_infeasible(why, conflict, Proof(math.inf, "ortools"))

    def recipes(self) -> Mapping[str, Callable[[], None]]:
        return {**super().recipes(), "descent": self._descent}

    def solve_listed(self) -> bool:
        usual = self.model.plain and self.model.formulation == "default" and not self.model.waived
        wanted = getattr(self.solver.backend, "prefers_lists", False)
        able = usual and not (self.instance.types.names or self.instance.has_credit)
        able &= not (len(self.instance.family) or self.opaque)
        return wanted and able and Listed(self.record, self.solver, self.instance).run()

    def _descent(self) -> None:
        found = published.descent(self.instance, self.budget.deadline)
        self.record.offer(self.instance.plan_of(found.sequence, found.vial))

    def beam_space(self) -> BeamSpace[Any, VialSolution]:
        return published.SequenceTree(self.instance, self.budget.deadline)

    def sharper_beam_space(self) -> BeamSpace[Any, VialSolution]:
        return WasteTree(self.instance, self.budget.deadline)

    def matheuristic(self, width: int | None) -> None:
        for _ in repair(self):
            self.budget.iterations += 1
        if self.record.done or self.record.best is None:
            return
        if width is None and len(self.record.best.vials) > published.WINDOW_VIALS:
            improve(self, self.neighbourhoods())
            return
        width = width or published.WINDOW_VIALS
        phases = published.Matheuristics(self.record, self.solver, self.rng, self.windows, width)
        (phases.slide if self.instance.jobs.dated else phases.regroup)()

    def neighbourhoods(self) -> Mapping[str, Neighbourhood[VialSolution]]:
        windows = self.windows
        return {
            "window": windows.window,
            "random vials": windows.random,
            "emptiest vials": windows.emptiest,
            "related jobs": windows.related,
        }

    def merit(self, plan: VialSolution) -> float:
        """Uneven fills are nearer to an empty vial."""
        if not plan.vials:
            return 0.0
        return -float((self.windows.fills(plan).mean(axis=1) ** 2).sum())


def _without(plan: VialSolution, jobs: Collection[str]) -> VialSolution:
    kept = [[job for job in vial if job not in jobs] for vial in plan.vials]
    types, machines = (list(compress(own, kept)) for own in (plan.types, plan.machines))
    return VialSolution([vial for vial in kept if vial], types, list(jobs), machines)
