"""A plan's attributes as a back end's variables: all of them, or those that a window frees."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, NamedTuple

from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Rule
from cpsched.models.rules.lowering import Lowering, Term, Workspace, is_fixed
from cpsched.models.rules.tracing import NO_RULES, Rules
from cpsched.problems.base import S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

TERMS_A_VARIABLE = 6  # what a variable costs to make and post, counted in terms


@dataclass(frozen=True)
class Scope(Generic[S]):
    """What to encode: the whole model, hinted by `plan` if there is one, or a window on it."""

    plan: S | None = None
    jobs: Sequence[str] | None = None  # those that are free; None for the whole model
    spare: int = 0
    extra: Rules = NO_RULES  # a window's own
    open_ended: bool = False  # constraints may be added or dropped later, so no reduction is safe


class About(NamedTuple):
    """Rows that hold or fail together, and the jobs that they are about."""

    jobs: Sequence[str]
    rows: Iterable[Term]


Form = Callable[[], Iterable["Term | About"]]


class Encoding(Workspace, ABC, Generic[S]):
    """One family's variables for one scope. Every reduction is made here, and none in a rule."""

    def __init__(self, scope: Scope[S]) -> None:
        super().__init__(hinted=scope.plan is not None)
        self.scope, self.whole = scope, scope.jobs is None
        self._terms: dict[Attribute, Term] = {}
        self._lowering = Lowering(self, self.read)

    @abstractmethod
    def _encode(self, attribute: Attribute) -> Term: ...

    @abstractmethod
    def decode(self, values: Mapping[str, int]) -> S:
        """The plan that these values, by variable name, describe."""

    def forms(self) -> Mapping[str, Form]:
        """By name, rows for built-in fragments that are shorter or stronger than their rules."""
        return {}

    def objective(self) -> tuple[Term, int] | None:
        """Likewise the family's own objective in steps, and the steps in one unit."""
        return None

    def read(self, attribute: Attribute) -> Term:
        if attribute not in self._terms:
            self._terms[attribute] = self._encode(attribute)
        return self._terms[attribute]

    def exposed(self, attribute: Attribute, boolean: bool = False) -> Expression:
        """The attribute for a user of `to_cpmpy`, in the data's own steps."""
        return self.expression(self.read(attribute), boolean)

    def touches(self, rule: Rule) -> bool:
        """Whether the rule may come out otherwise than it does on the plan."""
        return (
            self.whole or bool(rule.own) or not all(map(is_fixed, map(self.read, rule.attributes)))
        )

    def term(self, rule: Rule) -> Term:
        return self._lowering.term(rule.node)

    def rows(self, rule: Rule) -> Iterable[Term]:
        return [self.term(rule)]

    def defined(self, name: str, term: Term, current: int | None = None) -> Term:
        """A variable equal to the term, unless that is a number."""
        if is_fixed(term):
            return term
        low, high = term.get_bounds()
        var = self.integer(name, low, high, current)
        self.definitions.append(var == term)
        return var


def one_at_a_time(runs: Sequence[tuple[Term, int, Expression]]) -> list[Expression]:
    """No two of these overlap. Each has a start, a length and whether it is present.

    CPMpy lets a job of no length overlap anything, but the checkers want it between two others.
    """
    timed = [run for run in runs if run[1]]
    rows = [
        (there & present).implies(cp.any([at <= start, at >= start + length]))
        for at, none, there in runs
        if not none
        for start, length, present in timed
    ]
    if len(timed) > 1:
        starts, lengths, present = map(list, zip(*timed))
        rows.append(cp.NoOverlapOptional(starts, lengths, None, present))
    return rows


def in_data_steps(term: Expression, finer: int) -> Expression:
    from cpsched.models.rules.quantity import Quantity

    return term if finer == 1 else Quantity(term, finer)
