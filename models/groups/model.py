"""A model of jobs in groups."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence

from cpsched.errors import quoted
from cpsched.models.base import Model
from cpsched.models.groups.numbering import Numbering
from cpsched.models.groups.structure import Structure
from cpsched.models.groups.variables import GroupVariables
from cpsched.models.rules.elimination import excused
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.graph import Attribute, Rational, Rule, Values
from cpsched.models.rules.tracing import OBJECTIVE, Rules, trace
from cpsched.problems.base import S
from cpsched.problems.numbers import Scale


class GroupModel(Model[S]):
    noun: str
    vocabulary: type[GroupVariables[S]]

    @abstractmethod
    def groups(self, plan: S) -> Sequence[Sequence[str]]: ...

    @property
    @abstractmethod
    def time_scale(self) -> Scale: ...

    @abstractmethod
    def _measures(self, plan: S) -> Values:
        """The attributes that depend on sizes and durations."""

    @property
    def structure(self) -> Structure:
        def make() -> Structure:
            return Structure(
                self.rules, {} if self.plain else self._sizes(), self.time_scale, self._patience
            )

        return self._cached("structure", make)

    @property
    def numbering(self) -> Numbering:
        def make() -> Numbering:
            rules = [rule for rule in self.rules if rule not in self.structure.plain]
            return Numbering(rules, len(self.problem.jobs), self._patience)

        return self._cached("numbering", make)

    @abstractmethod
    def _sizes(self) -> Mapping[str, Sequence[int]]:
        """By job and dimension, in steps."""

    def _analyse(self) -> None:
        _ = list(self.remarks(None))

    def for_each_group(self, name: str) -> Rules:
        """A built-in fragment that says the same of every group, traced on the first alone."""

        def traced() -> Rules:
            variables = self.vocabulary(self.problem)
            variables.groups = range(1)
            return trace(variables, {name: self.fragments[name]})

        return self._cached(f"rules of {name}", traced)

    def values(self, plan: S) -> Values:
        groups, measure = self.groups(plan), self._measures(plan)
        group_of = {job: k for k, group in enumerate(groups) for job in group}

        def value(attribute: Attribute) -> Rational:
            kind, job, k, _ = attribute
            if job is not None and kind in ("assigned", "group"):
                return group_of[job] if k is None else group_of[job] == k
            if k is not None and k >= len(groups):
                return 0
            if k is not None and kind in ("opened", "count"):
                return kind == "opened" or len(groups[k])
            return len(groups) if kind == "used" else measure(attribute)

        return value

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

    def blamed(self, rule: Rule, plan: S) -> Sequence[str]:
        """Of a rule on one group, the jobs that are in it."""
        if len(rule.groups) != 1 or max(rule.groups) >= len(self.groups(plan)):
            return rule.jobs
        members = self.groups(plan)[max(rule.groups)]
        named = {*members, *(attribute.job for attribute in rule.attributes)}
        return [job for job in rule.jobs if job in named] or rule.jobs or members

    def remarks(self, conflict: Collection[str] | None) -> Iterator[str]:
        numbering = self.numbering
        names = [
            name for name in sorted(numbering.numbered) if conflict is None or name in conflict
        ]
        if name := next((n for n in names if numbering.numbers_in(n) > (conflict is None)), None):
            noun, place = self.noun, f"fragment {quoted(name)}"
            yield (
                f"The {OBJECTIVE if name == OBJECTIVE else place} tells one {noun} from another by "
                f"its number, and numbers have no gaps: no {noun} is empty before a used one. To "
                f"let a plan choose among kinds of {noun}, give each a variable for its kind."
            )
