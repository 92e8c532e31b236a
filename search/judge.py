"""Judging a plan against a model: the checker first, then the user's own fragments."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from cpsched.backends.base import Answer
from cpsched.errors import InputError, quoted
from cpsched.models.base import Model
from cpsched.models.lazy import cp
from cpsched.models.pieces import Piece, names_in, settled, with_jobs
from cpsched.models.variables import NOTHING_FREE
from cpsched.problems.base import Violation
from cpsched.problems.numbers import Number, Scale


@dataclass(frozen=True)
class Verdict:
    """A plan's objective, the built-in rules that it breaks, and the user's."""

    objective: Number  # None if a built-in rule is broken
    violations: list[Violation] = field(default_factory=list)
    broken: list[Piece] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        return not self.violations and not self.broken


def judge(model: Model[Any], plan: Any, solve: Callable[[Any], Answer]) -> Verdict:
    """`solve` is needed only for fragments that bring variables of their own."""
    if violations := model.violations(plan):
        return Verdict(None, violations)
    objective = model.problem.objective_of(plan)
    broken: list[Piece] = []
    for part in () if model.plain else model._parts(plan):
        variables = model._variables(part, NOTHING_FREE)
        undecided = []
        for piece in model._pieces(variables, standard=False):
            holds = settled(piece, variables)
            if holds is None:
                undecided.append(piece)
            elif not holds:
                broken.append(with_jobs(piece, variables))
        own = model._objective_of(variables) if model.objective else None
        fixed = own is None or variables._constants.issuperset(names_in(own.ticks))
        if own is not None and fixed:
            objective = Scale(own.factor).units(own.ticks.value())
        if not undecided and fixed:
            continue
        rest = cp.Model([rule for piece in undecided for rule in piece.constraints])
        # A fixed Boolean has its value, but still the domain of a free one.
        fixed_booleans = (
            v for v in variables._all if v.name in variables._constants and v.is_bool()
        )
        rest.add([var if var.value() else ~var for var in fixed_booleans])
        value = None
        if own is not None and not fixed:
            value = cp.intvar(*own.ticks.get_bounds(), name="objective")
            rest.add(value == own.ticks)
            rest.minimize(value)
        try:
            values = solve(rest).values
        except Exception as error:
            names = [
                f"fragment {quoted(name)}" for name in dict.fromkeys(p.fragment for p in undecided)
            ]
            raise InputError(
                f"{' or '.join(names) or 'objective'}: CP-SAT, which judges a fragment's own "
                f"variables, cannot take it ({type(error).__name__}: {error})"
            ) from error
        if values is None:
            broken += [with_jobs(p, variables) for p in undecided] or [Piece("objective", (), [])]
        elif own is not None and value is not None:
            objective = Scale(own.factor).units(values[value.name])
    return Verdict(objective, broken=broken)
