"""The batch model, in three formulations."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

from cpsched.errors import InputError, unknown
from cpsched.models.batch import fragments
from cpsched.models.batch.data import BatchData
from cpsched.models.batch.encoding import BatchEncoding
from cpsched.models.batch.horizon import Horizon
from cpsched.models.batch.variables import BatchVariables
from cpsched.models.batch.waiting import WaitingEncoding
from cpsched.models.encoding import TERMS_A_VARIABLE, Scope
from cpsched.models.groups.fragments import families
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.tariff import FAR
from cpsched.models.groups.terms import TIMES
from cpsched.models.rules.graph import Attribute, Values
from cpsched.models.rules.tracing import NO_RULES
from cpsched.models.variables import Fragment
from cpsched.problems.batch import BatchProblem, BatchSolution
from cpsched.problems.numbers import Number, Scale, shown

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

_THESIS: dict[str, Fragment] = {
    "due order": fragments.due_order,
    "grouping": fragments.grouping,
    "no postponing": fragments.no_postponing,
    "batch count": fragments.batch_count,
}
FORMULATIONS: dict[str, dict[str, Fragment]] = {
    "default": {"grouping": fragments.grouping},
    "mip": _THESIS,
    "cp": {**_THESIS, "cumulative": fragments.cumulative, "longest batch": fragments.longest_batch},
}


class BatchModel(GroupModel[BatchSolution]):
    """Fragments "assignment", "capacity" and "grouping"; and where the problem has such data,
    "compatibility", "families", "eligibility", "durations", "deadlines" and "shifts".

    By default each batch is led by its earliest-due job. `formulation="mip"` is Malapert's model
    of batches by position, and "cp" adds a cumulative constraint to it.
    """

    problem: BatchProblem
    vocabulary, noun = BatchVariables, "batch"

    def __init__(self, problem: BatchProblem, formulation: str = "default") -> None:
        if not isinstance(problem, BatchProblem):
            raise InputError(f"BatchModel takes a BatchProblem, not a {type(problem).__name__}")
        if formulation not in FORMULATIONS:
            raise unknown("formulation", formulation, FORMULATIONS)
        self.formulation = formulation
        rules: dict[str, Fragment] = {
            "assignment": fragments.assignment,
            "capacity": fragments.capacity,
        }
        if problem.compatible is not None:
            rules["compatibility"] = fragments.compatibility
        jobs = problem.jobs
        wanted = {
            families: len(problem.families) > 1,
            fragments.eligibility: any(job.machines is not None for job in jobs),
            fragments.durations: any(job.max_duration is not None for job in jobs),
            fragments.deadlines: any(job.deadline is not None for job in jobs),
            fragments.shifts: any(machine.open is not None for machine in problem.machine_list),
        }
        rules |= {rule.__name__: rule for rule, there in wanted.items() if there}
        super().__init__(problem, {**rules, **FORMULATIONS[formulation]})

    @property
    def data(self) -> BatchData:
        return self._cached("data", lambda: BatchData(self.problem, self.waived))

    @property
    def time_scale(self) -> Scale:
        return self.problem.scales[0]

    @property
    def objective_scale(self) -> Scale:
        return self.time_scale if self.problem.is_simple else Scale(self.data.tariff.factor)

    def _sizes(self) -> Mapping[str, Sequence[int]]:
        return dict(zip(self.data.index, self.data.sizes.tolist()))

    def groups(self, plan: BatchSolution) -> Sequence[Sequence[str]]:
        return self.problem.by_machine(plan).batches

    def standard_objective(self, v: BatchVariables) -> Expression:
        words = {"lateness": "max_lateness"}
        terms = [(own, getattr(v, words.get(k, k))) for k, own in self.problem.weights.items()]
        weighted = [term if own == 1 else own * term for own, term in terms]
        return reduce(operator.add, weighted) if weighted else 0 * v.makespan

    def timed(self, plan: BatchSolution) -> BatchSolution:
        """The plan with each batch as early as it can be, if the problem's plans have starts."""
        if not self.problem.machines:
            return plan
        runs = self._timing.runs(replace(plan, starts=()))
        return replace(plan, machines=[r.machine for r in runs], starts=[r.start for r in runs])

    def soonest(self, plan: BatchSolution, k: int) -> Number:
        """The earliest start of one batch, while the others stay."""
        return self._timing.runs(replace(plan, starts=plan.starts[:k]))[k].start

    @property
    def _timing(self) -> BatchProblem:
        def without_shifts() -> BatchProblem:
            always = [replace(machine, open=None) for machine in self.problem.machine_list]
            return replace(self.problem, machines=always)

        return self._cached("timing", without_shifts) if self.waives("shifts") else self.problem

    def _measures(self, plan: BatchSolution) -> Values:
        data, ticks, runs = self.data, self.time_scale.ticks, self.problem.runs(plan)
        spans = [(ticks(run.start), ticks(run.end)) for run in runs]
        batch_of = {job: k for k, batch in enumerate(plan.batches) for job in batch}

        def of_plan(kind: str) -> int:
            if kind == "lateness":
                ends = ((spans[k][1], self.problem.job(job)) for job, k in batch_of.items())
                return max((end - ticks(own.due) for end, own in ends), default=0)
            if kind == "setup cost":
                costs = (self.problem.setup_cost(*run.change) for run in runs if run.change)
                return data.cost_scale.ticks(sum(costs))
            if kind == "running time":
                return sum(end - start for start, end in spans)
            return max((end for _, end in spans), default=0)

        def value(attribute: Attribute) -> int:
            kind, job, k, axis = attribute
            if job is not None and (k := batch_of.get(job)) is None:
                return 0
            if k is None:
                return of_plan(kind)
            if kind in ("start", "end", *TIMES):
                return spans[k][kind in ("end", "closes")]
            if kind == "load":
                return int(data.sizes[[data.index[j] for j in plan.batches[k]], axis or 0].sum())
            return ticks(runs[k].setup) if kind == "setup" else spans[k][1] - spans[k][0]

        return value

    @property
    def _horizon(self) -> Horizon:
        def make() -> Horizon:
            data, rules = self.data, self.rules if self.problem.machines else NO_RULES
            latest = int(abs(data.dates[data.dates < FAR]).max(initial=0))
            return Horizon(rules, data.total, latest, len(data.index))

        return self._cached("horizon", make)

    @property
    def _last_deadline(self) -> int:
        return int(self.data.deadline.max(initial=0))

    def left_out(self, plan: BatchSolution | None) -> str | None:
        if self._horizon.sure or None not in self.data.shifts or self._last_deadline < FAR:
            return None
        return f"plans that end after {shown(self.time_scale.units(self._horizon.end))}"

    def encoding(self, scope: Scope[BatchSolution]) -> BatchEncoding:
        problem, end = self.problem, self._horizon.end
        kind = BatchEncoding if problem.is_simple and not problem.waits else WaitingEncoding
        if not self._horizon.sure and self._last_deadline < FAR:
            end = max(end, self._last_deadline)
        if scope.plan is not None and scope.plan.starts:  # a user's plan may wait for longer
            end = max(end, self.time_scale.ticks(max(problem.ends(scope.plan))) + 1)
        return kind(self, scope, problem, self.data, self.formulation != "default", end)

    def size(self, plan: BatchSolution | None) -> int:
        problem, data, count = self.problem, self.data, len(self.problem.jobs)
        led = self.formulation == "default" and not (self.structure.opaque or problem.waits)
        cells = count * count * (2 if led and problem.is_simple else 5)
        if not problem.is_simple:
            periods = len(data.closed) + sum(1 + len(own or ()) for own in data.shifts)
            cells += count * (count + 3 * periods + (data.setup.size + data.setup_cost.size) // 10)
        return cells * TERMS_A_VARIABLE
