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
from cpsched.models.rules.elimination import eliminated, excused
from cpsched.models.rules.evaluation import Evaluation, UndefinedError
from cpsched.models.rules.graph import Rule
from cpsched.models.rules.lowering import Lowering, Term, Workspace, is_fixed
from cpsched.problems.base import S, Violation
from cpsched.problems.numbers import Number, Scale, without_noise

SECONDS_TO_JUDGE = 2.0
MOST_RULES_TO_BLAME = 40  # beyond it, CP-SAT is not asked for the fewest that a plan breaks
UNTIL_EXIT = Deadline()  # to be cancelled as the process ends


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
        rules = model.in_question(part)
        broken = [rule for rule in rules if not (rule.own or value(rule.node))]
        for rule in broken:
            faulty = (each for each in rule.parts if not value(each.node))
            breaches += [Breach(rule, jobs) for each in faulty for jobs in model.blamed(each, part)]
        open_rules = [rule for rule in rules if rule.own and not excused(rule.node, value)]
        open_rules, refuted = _beyond_bounds(open_rules, goal, values)
        own = _OwnVariables(open_rules, values)
        own.broken += refuted
        try:
            least = own.settle(goal if goal and goal.own else None)
            if goal is not None and (steps := least if goal.own else value(goal.node)) is not None:
                objective = _in_units(goal, steps)
        except UndefinedError:
            own.broken += [goal] if goal else []
        breaches += [Breach(r, jobs) for r in own.broken for jobs in model.blamed(r, part)]
    return Verdict(objective, broken=breaches)


def breakdown(model: Model[S], plan: S | None) -> dict[str, Number]:
    """The parts of a valid plan's objective, if it has several, signed as the user has it."""
    if plan is None or model.goal is None or not model.rules.parts:
        return {}
    values, parts = model.values(plan), model.rules.parts
    own = _OwnVariables([rule for rule in model.rules.constraints if rule.own], values)
    terms = {name: own.lowering.term(rule.node) for name, rule in parts.items()}
    own.settle(model.rules.objective)
    steps = {k: t if is_fixed(t) else value_at(t, own.found) for k, t in terms.items()}
    return {name: model.sign * _in_units(parts[name], own) for name, own in steps.items()}


def _in_units(rule: Rule, steps: graph.Rational) -> Number:
    return Scale(rule.factor * steps.denominator).units(steps.numerator)


def _beyond_bounds(
    rules: list[Rule], goal: Rule | None, values: graph.Values
) -> tuple[list[Rule], list[Rule]]:
    """The rules that a solver has to judge, and those that are broken without one.

    A variable that is only bounded is tried at its least value.
    """
    if not rules:
        return [], []
    kept, limits = eliminated(rules)
    searched = {own.key for rule in (*kept, *filter(None, [goal])) for own in rule.own}
    bounding = [rule for rule in rules if rule.own[0].key not in searched]
    tried = Evaluation(values)
    try:
        for own in {rule.own[0] for rule in bounding}:
            tried[own] = min(tried[limits[own.key].least], own.variable.get_bounds()[1])
    except UndefinedError:
        return rules, []
    broken = [rule for rule in bounding if not tried[rule.node]]
    doubtful = {rule.own[0].key for rule in broken}
    if sum(rule.own[0].key in doubtful for rule in bounding) <= MOST_RULES_TO_BLAME:
        searched, broken = searched | doubtful, []
    return [rule for rule in rules if rule.own[0].key in searched], broken


class _OwnVariables:
    """Looks for values of the fragments' own variables under which a plan meets their rules."""

    def __init__(self, rules: Sequence[Rule], values: graph.Values) -> None:
        self.workspace = Workspace()
        self.found: Values = {}  # by `settle`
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
            self.found = found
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
        request = Request(
            model, deadline=UNTIL_EXIT.within(SECONDS_TO_JUDGE), effort=SECONDS_TO_JUDGE
        )
        try:
            return find_backend("ortools")[1]().solve(request).values
        except Exception as error:
            names = dict.fromkeys(f"fragment {quoted(rule.fragment)}" for rule in self.rows)
            raise InputError(
                f"{' or '.join(names) or 'objective'}: CP-SAT, which judges a fragment's own "
                f"variables, cannot take it ({type(error).__name__}: {error})"
            ) from error
