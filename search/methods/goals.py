"""Objectives that are maximised, and several in order, by one minimising solve for each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from cpsched.deadline import Deadline
from cpsched.models.base import Model
from cpsched.models.penalties import value_of
from cpsched.models.variables import Fragment
from cpsched.problems.base import S
from cpsched.problems.numbers import Number
from cpsched.result import Goal, Progress, Result, Status, Step
from cpsched.search.running.judge import breakdown, judge

T = TypeVar("T", Progress, Result)
FIRST_SHARE = 0.6  # of the time left, for any objective but the last


def signed(given: T, sign: int) -> T:
    """With the objective and bound as the user has asked for them."""
    return replace(given, objective=_times(sign, given.objective), bound=_times(sign, given.bound))


def as_minimised(result: Result) -> Result:
    """With a maximised objective as its negative, so that less is always better."""
    sign = -1 if result.maximised else 1
    history = [Step(t, _times(sign, value), _times(sign, b)) for t, value, b in result.history]
    return replace(signed(result, sign), history=history)


def _times(sign: int, value: Number) -> Number:
    return value and sign * value


@dataclass(frozen=True)
class _NoWorse:
    objective: Fragment
    value: Fraction

    def __call__(self, v: object) -> object:
        return value_of(self.objective, v) <= self.value


def stages(model: Model[S]) -> list[Model[S]]:
    """The model with each of its objectives alone."""
    return [model.stage(number) for number in range(1 + len(model.later))]


def in_order(
    model: Model[S],
    plan: S | None,
    deadline: Deadline,
    minimised: Callable[[Model[S], S | None, Deadline], Result],
) -> Result:
    models, results = stages(model), list[Result]()
    limits: list[_NoWorse] = []
    for stage in models:
        asked = stage.copy()
        for number, limit in enumerate(limits, 1):
            asked.add(limit, f"objective {number}")
        share = 1 if stage is models[-1] else FIRST_SHARE
        results.append(result := minimised(asked, plan, Deadline(share * deadline.remaining)))
        if result.solution is None or result.interrupted or stage is models[-1]:
            break
        plan, steps = result.solution, asked.rules.objective
        reached = Fraction(result.objective or 0)
        reached = reached.limit_denominator(steps.factor * 10**9) if steps else reached
        limits.append(_NoWorse(stage.goal or stage.standard_objective, reached))
    first, last = results[0], next((r for r in results[::-1] if r.solution is not None), results[0])
    goals = []
    for k, stage in enumerate(models):
        value = None if last.solution is None else judge(stage, last.solution).objective
        bound = results[k].bound if k < len(results) else None
        status: Status = (
            first.status if value is None else "optimal" if value == bound else "feasible"
        )
        figures = _times(stage.sign, value), _times(stage.sign, bound)
        goals.append(Goal("min" if stage.sign > 0 else "max", *figures, status))
    notes = dict.fromkeys(r.explanation for r in (first, last) if r.explanation)
    return replace(
        first,
        status=next((goal.status for goal in goals if goal.status != "optimal"), "optimal"),
        objective=goals[0].value,
        bound=goals[0].bound,
        solution=last.solution,
        seconds=sum(result.seconds for result in results),
        explanation=" ".join(notes) or None,
        history=as_minimised(replace(first, objectives=goals)).history,
        statistics={
            **first.statistics,
            **({"interrupted": True} if results[-1].interrupted else {}),
        },
        objectives=goals,
        breakdown=breakdown(models[0], last.solution),
    )
