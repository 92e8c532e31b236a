"""A model of jobs in groups."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from cpsched.errors import named, quoted
from cpsched.models.base import Model
from cpsched.models.groups.numbering import Numbering
from cpsched.models.groups.structure import Structure
from cpsched.models.groups.terms import SUMMARIES, column_of, forbidden, on_group, term_of
from cpsched.models.groups.variables import GroupVariables
from cpsched.models.rules.elimination import excused
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import Attribute, Rational, Rule, Values
from cpsched.models.rules.tracing import OBJECTIVE, Rules, trace
from cpsched.problems.base import GroupProblem, S
from cpsched.problems.numbers import Scale


class GroupModel(Model[S]):
    problem: GroupProblem[S]
    noun: str
    vocabulary: type[GroupVariables[S]]

    @abstractmethod
    def groups(self, plan: S) -> Sequence[Sequence[str]]:
        """Machine after machine."""

    def machine_numbers(self, plan: S) -> Mapping[str, int]:
        """By job that runs, its machine from 0; empty if the plan names none."""
        number = {name: m for m, name in enumerate(self.problem.machine_names)}
        names = getattr(self.problem.by_machine(plan), "machines", ())
        return {job: number[name] for group, name in zip(self.groups(plan), names) for job in group}

    def where(self, jobs: Sequence[str]) -> str:
        problem = self.problem
        allowed = (getattr(problem.job(job), "machines", None) for job in jobs)
        lists = [
            own if own and not self.waives("eligibility") else problem.machine_names
            for own in allowed
        ]
        names = [name for name in problem.machine_names if any(name in own for own in lists)]
        those = "That job" if len(jobs) == 1 else "Those jobs"
        return (
            f" {those} may run on {named('machine', names)}." if names and problem.machines else ""
        )

    @property
    @abstractmethod
    def time_scale(self) -> Scale: ...

    @property
    def objective_scale(self) -> Scale:
        """Of the family's own objective."""
        return self.time_scale

    @abstractmethod
    def _measures(self, plan: S) -> Values:
        """The attributes that depend on sizes and durations."""

    @property
    def structure(self) -> Structure:
        def make() -> Structure:
            sizes, every_job = {} if self.plain else self._sizes(), not self.problem.optional
            return Structure(self.rules, sizes, self.time_scale, every_job, self._patience)

        return self._cached("structure", make)

    @property
    def numbering(self) -> Numbering:
        def make() -> Numbering:
            rules = [rule for rule in self.rules if rule not in self.structure.plain]
            return Numbering(rules, max(1, self.most_groups), self._patience)

        return self._cached("numbering", make)

    @abstractmethod
    def _sizes(self) -> Mapping[str, Sequence[int]]:
        """By job and dimension, in steps."""

    def _analyse(self) -> None:
        _ = self.numbering

    def for_each_group(self, name: str) -> Rules:
        """A built-in fragment that says the same of every group, traced on the first alone."""

        def traced() -> Rules:
            variables = self.vocabulary(self.problem)
            variables.groups = range(1)
            return trace(variables, {name: self.fragments[name]})

        return self._cached(f"rules of {name}", traced)

    def values(self, plan: S) -> Values:
        groups, measure = self.groups(plan), self._measures(self.problem.by_machine(plan))
        group_of = {job: k for k, group in enumerate(groups) for job in group}
        index, machine_of = self.index, self.machine_numbers(plan)

        def value(attribute: Attribute) -> Rational:
            kind, job, k, _ = attribute
            if job is not None and kind in ("assigned", "group", "scheduled"):
                own = group_of.get(job, -1 - index[job])
                return own >= 0 if kind == "scheduled" else own if k is None else own == k
            if job is not None and kind == "machine":
                return (1 + machine_of.get(job, 0)) * (job in group_of)
            if kind == "total":
                return sum(on_group(term_of(attribute), value, k) for k in range(len(groups)))
            if k is not None and k >= len(groups):
                return 0
            if k is not None and kind in ("opened", "count", "jobs"):
                return kind == "opened" or len(groups[k])
            if k is not None and kind == "on":
                return machine_of.get(groups[k][0], 0) == attribute.other
            if k is not None and kind in SUMMARIES:
                return SUMMARIES[kind](map(column_of(attribute).values.__getitem__, groups[k]))
            return len(groups) if kind == "used" else measure(attribute)

        return value

    @property
    def index(self) -> Mapping[str, int]:
        """By id, each job's position."""
        return self._cached("index", lambda: {j.id: k for k, j in enumerate(self.problem.jobs)})

    @property
    def most_groups(self) -> int:
        """The number of jobs, unless a rule allows fewer."""

        def least() -> int:
            limits = (rule.upper_limit("used", ("<=", "==")) for rule in self.rules.constraints)
            return max(0, min([len(self.problem.jobs), *(n for n in limits if n is not None)]))

        return self._cached("most groups", least)

    def in_question(self, plan: S) -> Sequence[Rule]:
        """A rule on empty groups alone is tried once, for all plans."""
        used, empty = len(self.groups(plan)), Evaluation(lambda attribute: 0).__getitem__
        known: dict[Rule, bool] = self._cached("met when empty", dict)

        def met_when_empty(rule: Rule) -> bool:
            if rule not in known:
                alone = not rule.attributes
                known[rule] = alone and bool(
                    excused(rule.node, empty) if rule.own else empty(rule.node)
                )
            return known[rule]

        return [
            rule
            for rule in self.rules.constraints
            if not (rule.groups and min(rule.groups) >= used and met_when_empty(rule))
        ]

    def blamed(self, rule: Rule, plan: S) -> Iterable[Sequence[str]]:
        """Of a rule on one group, the jobs that are in it."""
        groups = self.groups(plan)
        if term := forbidden(rule):
            values = self.values(plan)
            return [group for k, group in enumerate(groups) if on_group(term, values, k)]
        if len(rule.groups) != 1 or max(rule.groups) >= len(groups):
            return [rule.jobs]
        members = groups[max(rule.groups)]
        about = {*members, *(attribute.job for attribute in rule.attributes)}
        return [[job for job in rule.jobs if job in about] or rule.jobs or members]

    def _may_want_a_gap(self, fragment: str, plan: S | None) -> bool:
        """Whether the plan leaves some numbers unused, or keeps one job in an early group."""
        count, groups = self.numbering.numbers_in(fragment), self.groups(plan) if plan else []
        wanted = len(groups) < min(count, self.most_groups) or 1 in map(len, groups[:-1])
        return count > (plan is not None) and wanted

    def remarks(self, plan: S | None, conflict: Collection[str] = ()) -> Iterator[str]:
        names = (name for name in sorted(self.numbering.numbered) if plan or name in conflict)
        if name := next((name for name in names if self._may_want_a_gap(name, plan)), None):
            noun, place = self.noun, f"fragment {quoted(name)}"
            yield (
                f"The {OBJECTIVE if name == OBJECTIVE else place} tells one {noun} from another by "
                f"its number, and numbers have no gaps: no {noun} is empty before a used one. To "
                f"let a plan choose among kinds of {noun}, give each a type, or a variable "
                "for its kind."
            )
