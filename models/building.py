"""A CPMpy model from rules and an encoding."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, NamedTuple

from cpsched.deadline import Deadline
from cpsched.errors import quoted
from cpsched.magnitudes import LARGEST_FOR_INTEGERS
from cpsched.models.encoding import About, Encoding
from cpsched.models.lazy import cp
from cpsched.models.rules.evaluation import UndefinedError
from cpsched.models.rules.graph import Rule
from cpsched.models.rules.lowering import Term, is_fixed
from cpsched.models.rules.tracing import OBJECTIVE, Rules
from cpsched.problems.base import S
from cpsched.problems.numbers import Scale

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class Piece(NamedTuple):
    """Rows of one fragment that hold or fail together, and the jobs that they are about."""

    fragment: str
    jobs: Sequence[str]
    rows: list[Term]


@dataclass(frozen=True)
class Built(Generic[S]):
    """A CPMpy model, the variables in it, and the scale of its objective."""

    model: cp.Model
    encoding: Encoding[S]
    scale: Scale
    own: Mapping[str, cp.Model]  # each of the user's fragments alone, and their objective


def pieces_of(name: str, form: Iterable[Term | About]) -> Iterator[Piece]:
    for item in form:
        jobs, rows = item if isinstance(item, About) else ((), [item])
        yield Piece(name, tuple(jobs), list(rows))


def constraints_in(rows: Iterable[Term]) -> list[Expression]:
    """The rows that do not plainly hold."""
    return [
        cp.BoolVal(False) if is_fixed(row) else row for row in rows if not is_fixed(row) or not row
    ]


def build(
    encoding: Encoding[S],
    standard: Iterable[Piece],
    rules: Rules,
    objective: Callable[[], tuple[Term, int]],
    deadline: Deadline,
    soft: bool,
    broken: Collection[Rule] | None,
) -> Built[S]:
    constraints: list[Expression] = []
    for piece in standard:
        constraints += constraints_in(piece.rows)
        deadline.check()
    own: dict[str, cp.Model] = defaultdict(cp.Model)
    penalties: list[Expression] = []
    for rule in rules.constraints:
        if broken is not None and rule not in broken and not encoding.touches(rule):
            continue
        for part in rule.parts if soft else [rule]:
            defined = len(encoding.definitions)
            rows = constraints_in(encoding.rows(part))
            alone = own[f"fragment {quoted(rule.fragment)}"]
            alone.constraints += rows + encoding.definitions[defined:]
            if not soft:
                constraints += rows
            elif rows and not any(row.name == "boolval" for row in rows):
                penalties.append(encoding.boolean(f"broken[{len(penalties)}]"))
                constraints += [(~penalties[-1]).implies(row) for row in rows]
        deadline.check()
    for rule in encoding.scope.extra.constraints:
        constraints += constraints_in(encoding.rows(rule))
    try:
        term, factor = objective()
        goal = encoding.expression(term)
        if rules.objective is not None:
            own[OBJECTIVE].minimize(goal)
        if (guide := encoding.scope.extra.objective) is not None:
            goal = first_then(goal, encoding.expression(encoding.term(guide)))
    except UndefinedError:
        factor, goal = 1, encoding.expression(0)
        constraints.append(cp.BoolVal(False))
    model = cp.Model(minimize=first_then(cp.sum(penalties), goal) if penalties else goal)
    model.constraints = constraints + encoding.definitions
    return Built(model, encoding, Scale(factor), own)


def first_then(first: Expression, second: Expression) -> Expression:
    """One objective in which `second` only breaks ties in `first`, if that stays exact."""
    low, high = map(int, second.get_bounds())
    reach = (high - low + 1) * max(abs(int(bound)) for bound in first.get_bounds())
    return (high - low + 1) * first + second if reach < LARGEST_FOR_INTEGERS // 2 else first
