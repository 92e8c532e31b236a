"""A model: a problem, and named fragments over the attributes of its plans."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted, unknown
from cpsched.models.building import Built, Piece, build, pieces_of
from cpsched.models.encoding import Encoding, Scope
from cpsched.models.penalties import LEFT_OUT, Penalised
from cpsched.models.rules.binding import Binding, bindings_of, warn_of_late_binding
from cpsched.models.rules.graph import Read, Rule, Values, uncollected
from cpsched.models.rules.lowering import Term
from cpsched.models.rules.tracing import NO_RULES, OBJECTIVE, Rules, trace
from cpsched.models.variables import Fragment, Variables, Window
from cpsched.problems.base import Problem, S, Violation
from cpsched.problems.numbers import Number, Scale
from cpsched.problems.records import checked, not_negative

if TYPE_CHECKING:
    import cpmpy as cp
    from cpmpy.expressions.core import Expression

T = TypeVar("T")


@dataclass(frozen=True)
class Negated:
    objective: Fragment

    def __call__(self, v: object) -> object:
        return -self.objective(v)  # type: ignore[operator]


def _callable(objective: Fragment) -> Fragment:
    if not callable(objective):
        raise InputError("an objective is a function of the variables: lambda v: ...")
    if getattr(objective, "role", OBJECTIVE) != OBJECTIVE:
        raise InputError("each gives a rule, for add(); for an objective, write total")
    return objective


class Model(ABC, Generic[S]):
    """Variables plus named fragments. A fragment maps the variables to CPMpy constraints."""

    vocabulary: Callable[..., Variables[S]]
    continuous: Collection[str] = ()  # the kinds of attribute that need not lie on the data's steps

    _patience = Deadline()

    def __init__(self, problem: Problem[S], fragments: Mapping[str, Fragment]) -> None:
        self.problem = problem
        self.objective: Fragment | None = None
        self.sign = 1  # -1 if `objective` is the negative of what the user maximises
        self.later: tuple[tuple[int, Fragment], ...] = ()  # further signs and objectives
        self._standard = dict(fragments)
        self._fragments = dict(fragments)
        self._penalties: dict[str, Number] = {}  # by soft fragment
        self._charged = True  # whether jobs that are left out add to the objective
        self._bindings: dict[str, list[Binding]] = {}
        self._derived: dict[str, Any] = {}

    @abstractmethod
    def standard_objective(self, v: Any) -> Expression:
        """The family's own objective, which equals `problem.objective_of`."""

    @abstractmethod
    def values(self, plan: S) -> Values:
        """A function that gives each attribute of the plan."""

    @abstractmethod
    def encoding(self, scope: Scope[S]) -> Encoding[S]: ...

    @abstractmethod
    def size(self, plan: S | None) -> int:
        """About how many terms the whole model has."""

    @property
    def fragments(self) -> Mapping[str, Fragment]:
        """The fragments by name, in the order in which they are posted."""
        return MappingProxyType(self._fragments)

    def add(
        self, fragment: Fragment, name: str | None = None, *, penalty: Number | None = None
    ) -> str:
        """Add a fragment, and return its name: `name`, the function's own, or a number.

        With a `penalty` it is soft: each of its constraints that is broken adds that much to the
        objective, or takes it from one that is maximised.
        """
        if name in self._fragments:
            raise InputError(f"there is a fragment {quoted(name)} already; use replace()")
        if name is None:
            own = getattr(fragment, "__name__", "<lambda>")
            stem = "fragment" if own == "<lambda>" else own
            name, number = (f"{stem} 1" if own == "<lambda>" else stem), 1
            while name in self._fragments or name in self._standard:
                number += 1
                name = f"{stem} {number}"
        self._set(name, fragment, penalty)
        return name

    def remove(self, name: str) -> None:
        """Drop a fragment. Dropping a built-in rule also stops the checker from enforcing it."""
        self._require_changeable(name)
        del self._fragments[name]
        self._penalties.pop(name, None)
        self._changed(f"fragment {quoted(name)}", None)

    def replace(self, name: str, fragment: Fragment, *, penalty: Number | None = None) -> None:
        """Put another fragment in the place of the one called `name`. `penalty` is as in `add`."""
        self._require_changeable(name)
        self._set(name, fragment, penalty)

    def minimize(self, objective: Fragment | None) -> None:
        """Minimise `objective(variables)`; None restores the family's own objective."""
        self.objective = None if objective is None else _callable(objective)
        self.sign, self.later = 1, ()
        self._changed("the objective", objective)

    def maximize(self, objective: Fragment) -> None:
        """Maximise `objective(variables)`."""
        self.minimize(Negated(_callable(objective)))
        self.sign = -1
        self._changed("the objective", objective)

    def then_minimize(self, objective: Fragment) -> None:
        """Among the plans that are best by the objectives so far, minimise this one."""
        self.copy().minimize(objective)  # which the family may refuse
        self.later += ((1, _callable(objective)),)

    def then_maximize(self, objective: Fragment) -> None:
        """As `then_minimize`."""
        self.copy().maximize(objective)
        self.later += ((-1, objective),)

    def copy(self) -> Self:
        """A model that can be changed without affecting this one."""
        warn_of_late_binding(self._bindings)
        twin = copy.copy(self)
        for name in ("_fragments", "_penalties", "_bindings"):
            vars(twin)[name] = dict(vars(self)[name])
        return twin

    def stage(self, number: int) -> Self:
        """The model with one of its objectives alone, from 0. Penalties count in the first."""
        twin = self.copy()
        vars(twin).update(later=(), _charged=self._charged and number == 0)
        if number:
            for name in self._penalties:
                twin.remove(name)
            sign, objective = self.later[number - 1]
            (twin.minimize if sign > 0 else twin.maximize)(objective)
        return twin

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_derived": {}, "_bindings": {}}

    def to_cpmpy(self, reduce: bool = False) -> tuple[cp.Model, Any]:
        """The whole `cpmpy.Model`, and the variables in it.

        `reduce=True` keeps symmetry breaking and due-date order where the present fragments allow
        them. That solves faster, but may cut off the optimum once you add to the result.
        """
        model = self.copy()
        encoding = model.encoding(Scope(open_ended=not reduce))
        encoding.keep(own for rule in model.rules for own in rule.own)
        built = model.built(encoding, Deadline())
        if self.sign < 0:
            built.model.maximize(-built.model.objective_)
        encoding.definitions = built.model.constraints  # later accessors land in it too
        return built.model, model.vocabulary(model.problem, encoding)

    def _set(self, name: str, fragment: Fragment, penalty: Number | None) -> None:
        if not callable(fragment):
            raise InputError("a fragment is a function of the variables: lambda v: ...")
        if getattr(fragment, "role", None) == OBJECTIVE:
            raise InputError("total gives a cost, for minimize(); for a rule, write each")
        if penalty is None:
            self._penalties.pop(name, None)
        else:
            if name in (OBJECTIVE, LEFT_OUT):
                raise InputError(f"{quoted(name)} is a part of the breakdown; choose another name")
            self.copy().minimize(self.standard_objective)  # which the family may refuse
            self._penalties[name] = checked(f"penalty of {quoted(name)}", not_negative, penalty)
        self._fragments[name] = fragment
        self._changed(f"fragment {quoted(name)}", fragment)

    def _changed(self, place: str, function: Fragment | None) -> None:
        self._derived = {}
        self._bindings[place] = bindings_of(function)

    def _require_changeable(self, name: str) -> None:
        if name not in self._fragments:
            raise unknown("fragment", name, self._fragments)
        if name == "assignment" and name in self._standard:
            raise InputError('the fragment "assignment" says what a plan is, and has to stay')

    def _cached(self, key: str, make: Callable[[], T]) -> T:
        """Something derived from the fragments, kept until they change."""
        if key not in self._derived:
            self._derived[key] = make()
        value: T = self._derived[key]
        return value

    def limited(self, limit: Number | None) -> Self:
        """The same model under another lateness limit."""
        twin = self.copy()
        twin.problem = replace(self.problem, max_lateness=limit)  # type: ignore[type-var]
        return twin

    def is_standard(self, name: str) -> bool:
        same = name in self._standard and self._fragments.get(name) is self._standard[name]
        return same and name not in self._penalties

    def waives(self, rule: str) -> bool:
        """Whether the user has removed or replaced this built-in rule."""
        return rule in self._standard and not self.is_standard(rule)

    @property
    def waived(self) -> set[str]:
        return set(filter(self.waives, self._standard))

    @property
    def own_fragments(self) -> dict[str, Fragment]:
        return {name: f for name, f in self._fragments.items() if not self.is_standard(name)}

    @property
    def plain(self) -> bool:
        """Whether the user has added nothing, and every job has to run."""
        return self._cached("plain", lambda: self.goal is None and not self.own_fragments)

    @property
    def goal(self) -> Fragment | None:
        """What is minimised, with any penalties; None if that is the family's own objective."""
        soft = {name: (self._fragments[name], own) for name, own in self._penalties.items()}
        if not (soft or self.problem.optional):
            return self.objective
        optional = self.problem.optional if self._charged else {}
        return Penalised(self.objective or self.standard_objective, soft, optional)

    @property
    def rules(self) -> Rules:
        """What the user's fragments and objective say. Each is called once."""

        def traced() -> Rules:
            variables = self.vocabulary(self.problem)
            hard = {k: own for k, own in self.own_fragments.items() if k not in self._penalties}
            return trace(variables, hard, self.goal, self.continuous, None, self._patience)

        return NO_RULES if self.plain else self._cached("rules", traced)

    def read_rules(self, deadline: Deadline) -> None:
        """Trace and analyse the fragments now, or raise `OutOfTimeError`."""
        self._patience = deadline
        try:
            with uncollected():
                _ = self.rules
                self._analyse()
        finally:
            del self._patience

    def _analyse(self) -> None:
        """Work out what else takes time for large fragments."""

    def in_question(self, plan: S) -> Sequence[Rule]:
        """The user's rules, less any that this plan is known to meet."""
        return self.rules.constraints

    def ceiling(self) -> tuple[Number, str] | None:
        """The least limit that a rule puts on the family's own objective, and its fragment."""
        limits = [rule for rule in self.rules.constraints if rule.size == 1 and not rule.jobs]
        if not limits:
            return None
        goal = self._standard_goal
        if not isinstance(goal.node, Read):
            return None
        own = (rule for rule in limits if rule.attributes == goal.attributes)
        found = (
            (rule.upper_limit(goal.node.attribute.kind, ("<=", "==")), rule.fragment)
            for rule in own
        )
        return min(
            ((Scale(goal.factor).units(most), name) for most, name in found if most is not None),
            default=None,
        )

    @property
    def _standard_goal(self) -> Rule:
        return self._cached(
            OBJECTIVE, lambda: next(iter(self._traced({}, self.standard_objective)))
        )

    def _traced(self, fragments: Mapping[str, Fragment], objective: Fragment | None) -> Rules:
        variables = self._cached("variables", lambda: self.vocabulary(self.problem))
        return trace(variables, fragments, objective, self.continuous, self.rules.finer)

    def violations(self, plan: S) -> list[Violation]:
        """What the checker finds, less the rules that the user has removed or replaced."""
        return [fault for fault in self.problem.violations(plan) if not self.waives(fault.rule)]

    def parts(self, plan: S) -> list[S]:
        """The schedules in a solution, each of which has to satisfy every fragment."""
        return [plan]

    def blamed(self, rule: Rule, plan: S) -> Iterable[Sequence[str]]:
        """For each way in which the plan breaks the rule, the jobs through which it does."""
        return [rule.jobs]

    def where(self, jobs: Sequence[str]) -> str:
        """For the end of an explanation, a sentence on where these jobs may run; if that helps."""
        return ""

    def left_out(self, plan: S | None) -> str | None:
        """In words, the plans that the whole model lacks though one might be the best; if any."""
        return (
            "starts between its steps, which a fragment may need"
            if self.rules.between_steps
            else None
        )

    def remarks(self, plan: S | None, conflict: Collection[str] = ()) -> Iterator[str]:
        """What a user may not expect of their rules, given the plan, or those in a conflict."""
        if any(
            not rule.kinds.isdisjoint(self.continuous)
            for rule in self.rules
            if rule.fragment in conflict
        ):
            yield "Starts lie on steps as fine as the times in the data and in the fragments."

    def standard_pieces(self, encoding: Encoding[S]) -> Iterator[Piece]:
        """The rows of the built-in fragments: from their rules, unless the encoding has a form."""
        forms = encoding.forms()
        for name in filter(self.is_standard, self._standard):
            if name in forms:
                yield from pieces_of(name, forms[name]())
                continue
            traced = partial(self._traced, {name: self._standard[name]}, None)
            for rule in self._cached(f"rules of {name}", traced):
                yield Piece(name, rule.jobs, list(encoding.rows(rule)))

    def window_scope(self, plan: S, window: Window) -> Scope[S]:
        fragments = {} if window.fragment is None else {"window": window.fragment}
        own = self._traced(fragments, window.minimize) if fragments or window.minimize else NO_RULES
        return Scope(plan, [self.problem.job(job).id for job in window.jobs], window.spare, own)

    def built(
        self,
        encoding: Encoding[S],
        deadline: Deadline,
        soft: bool = False,
        broken: Collection[Rule] | None = None,
    ) -> Built[S]:
        """The CPMpy model. With `soft`, as few of the user's rules as possible are broken.

        Given the rules that the plan has `broken`, only those that a window touches are visited.
        """

        def objective() -> tuple[Term, int]:
            rule = self.rules.objective
            if rule is None and (form := encoding.objective()):
                return form
            rule = rule or self._standard_goal
            return encoding.term(rule), rule.factor

        standard = self.standard_pieces(encoding)
        return build(encoding, standard, self.rules, objective, deadline, soft, broken)
