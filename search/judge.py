"""Judging a plan against a model: the checker first, then the user's rules."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.backends.base import Request, Values, value_at
from cpsched.backends.registry import find_backend
from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted
from cpsched.models.base import Model
from cpsched.models.building import constraints_in
from cpsched.models.lazy import cp
from cpsched.models.rules import graph
from cpsched.models.rules.evaluation import Evaluation, UndefinedError
from cpsched.models.rules.graph import Rule
from cpsched.models.rules.lowering import Lowering, Term, Workspace, is_fixed
from cpsched.problems.base import S, Violation
from cpsched.problems.numbers import Number, Scale, without_noise

SECONDS_TO_JUDGE = 2.0


class Breach(NamedTuple):
    """A rule of the user's that a plan breaks, and the jobs through which it does."""

    rule: Rule
    jobs: Sequence[str]


@dataclass(frozen=True)
class Verdict:
    """A plan's objective, the built-in rules that it breaks, and the user's."""

    objective: Number  # None if a built-in rule is broken
    violations: list[Violation] = field(default_factory=list)
    broken: list[Breach] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        return not self.violations and not self.broken

    @property
    def distance(self) -> tuple[int, Number]:
        """Orders plans by how many of the user's rules they break, then by objective."""
        return len(self.broken), self.objective or 0


def judge(model: Model[S], plan: S) -> Verdict:
    if violations := model.violations(plan):
        return Verdict(None, violations)
    objective, goal = without_noise(model.problem.objective_of(plan)), model.rules.objective
    breaches: list[Breach] = []
    for part in () if model.plain else model.parts(plan):
        values = model.values(part)
        value = Evaluation(values).__getitem__
        broken = [rule for rule in model.rules.constraints if not (rule.own or value(rule.node))]
        for rule in broken:
            faulty = (each for each in rule.parts if not value(each.node))
            breaches += [Breach(rule, model.blamed(each, part)) for each in faulty]
        own = _OwnVariables([rule for rule in model.rules.constraints if rule.own], values)
        try:
            least = own.settle(goal if goal and goal.own else None)
            if goal is not None and (steps := least if goal.own else value(goal.node)) is not None:
                objective = Scale(goal.factor * steps.denominator).units(steps.numerator)
        except UndefinedError:
            own.broken += [goal] if goal else []
        breaches += [Breach(rule, model.blamed(rule, part)) for rule in own.broken]
    return Verdict(objective, broken=breaches)


class _OwnVariables:
    """Looks for values of the fragments' own variables under which a plan meets their rules."""

    def __init__(self, rules: Sequence[Rule], values: graph.Values) -> None:
        self.workspace = Workspace()
        self.lowering = Lowering(self.workspace, values)
        rows = {rule: self.lowering.term(rule.node) for rule in rules}
        self.broken = [rule for rule, row in rows.items() if is_fixed(row) and not row]
        self.rows = {rule: row for rule, row in rows.items() if not is_fixed(row)}

    def settle(self, goal: Rule | None) -> graph.Rational | None:
        """Add to `broken` as few rules as need be. If none, the least value of the goal."""
        cost = 0 if goal is None else self.lowering.term(goal.node)
        if not self.rows and is_fixed(cost):
            return cost
        cost = self.workspace.expression(cost)
        if (found := self._solved(list(self.rows.values()), cost)) is not None:
            return value_at(cost, found)
        flags = {rule: self.workspace.boolean(f"broken[{k}]") for k, rule in enumerate(self.rows)}
        rows = [flags[rule] | row for rule, row in self.rows.items()]
        found = self._solved(rows, cp.sum(flags.values())) if flags else None
        blamed = [rule for rule, flag in flags.items() if found is None or found[flag.name]]
        self.broken += blamed or ([goal] if goal else [])
        return None

    def _solved(self, rows: Sequence[Term], cost: Term) -> Values | None:
        model = cp.Model(minimize=cost)
        model.constraints = constraints_in(rows) + self.workspace.definitions
        request = Request(model, deadline=Deadline(SECONDS_TO_JUDGE), effort=SECONDS_TO_JUDGE)
        try:
            return find_backend("ortools")[1]().solve(request).values
        except Exception as error:
            names = dict.fromkeys(f"fragment {quoted(rule.fragment)}" for rule in self.rows)
            raise InputError(
                f"{' or '.join(names) or 'objective'}: CP-SAT, which judges a fragment's own "
                f"variables, cannot take it ({type(error).__name__}: {error})"
            ) from error
