"""An objective with the penalties of soft rules, and of jobs that are left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError, quoted
from cpsched.models.lazy import cp
from cpsched.models.rules.tracing import OBJECTIVE, Parts, flattened, naming
from cpsched.models.variables import Fragment
from cpsched.problems.numbers import Number

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression

LEFT_OUT = "left out"


@dataclass(frozen=True)
class Penalised:
    objective: Fragment
    soft: Mapping[str, tuple[Fragment, Number]]
    optional: Mapping[str, Number]  # by job, the penalty for leaving it out

    def __call__(self, v: Any) -> Parts:
        parts = Parts({OBJECTIVE: self.objective(v)})
        if self.optional:
            absent = (own * ~v.is_scheduled(job) for job, own in self.optional.items())
            parts[LEFT_OUT] = cp.sum(list(absent))
        for name, (fragment, penalty) in self.soft.items():
            with naming(name, parts.seconds):
                counts = list(_breaches(fragment, v))
                parts[name] = penalty * cp.sum(counts) if counts else 0
        return parts


def _breaches(fragment: Fragment, v: object) -> Iterable[Expression | int]:
    """For each constraint, whether it is broken; or if it is one of `each`, by how many groups.

    A ready-made fragment that is stated in fewer constraints than it means has them `one_by_one`.
    """
    for item in flattened(getattr(fragment, "one_by_one", fragment)(v)):
        if type(item).__name__ in ("bool", "bool_"):
            yield int(not item)
        elif isinstance(item, cp.expressions.core.Expression) and item.is_bool():
            yield item.breaches if hasattr(item, "breaches") else ~item
        else:
            raise InputError(f"it gives {quoted(item)}, which is not a constraint")


def value_of(objective: Fragment, v: object) -> Any:
    """The objective as one expression."""
    given = objective(v)
    return given.total if isinstance(given, Parts) else given
