"""What a solve returns, and what it reports on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal, NamedTuple, TypeAlias

from cpsched.problems.base import as_json
from cpsched.problems.numbers import Number, plain

# Format 2 adds `proved_by`, `certificate` and `objectives`, and 3 `breakdown` and a plan's
# `left_out`. A result is written in the first format that holds it.
FORMAT = 3
_SINCE_3 = ("left_out", "machines", "starts")  # the fields of a plan that format 3 adds
MOST_ROWS = 30  # of a table in a notebook

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
Certificate: TypeAlias = Mapping[str, Any]

# What `Result.proved_by` can be, beside the name of a back end.
CERTIFICATE, SEARCH, METHOD = "certificate", "search", "method"


class Step(NamedTuple):
    """The best objective and bound after `seconds`."""

    seconds: float
    objective: Number | None
    bound: Number | None


class Conflict(NamedTuple):
    """A fragment that takes part in an infeasibility, and the jobs through which it does."""

    fragment: str
    jobs: tuple[str, ...]


class Goal(NamedTuple):
    """One objective. Its bound and status are for plans that are as good by the earlier ones."""

    sense: Literal["min", "max"]
    value: Number | None
    bound: Number | None
    status: Status


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, as callbacks and stop criteria see it."""

    seconds: float
    objective: Number | None
    bound: Number | None
    solution: Any
    iterations: int


@dataclass(frozen=True)
class Result:
    """A checked plan, or the reason why there is none.

    `status` is "optimal" (the bound is met), "feasible", "infeasible" (proved) or "unknown".
    `bound` holds for the whole problem. `seconds` includes `build_seconds`, the time spent on
    making CPMpy models and loading them into the back end.

    `proved_by` says what the bound, a complete front or "infeasible" rests on: "certificate",
    "search" (cpsched's own), "method" (yours), or the name of a back end. `certificate` is the
    evidence for the best bound that has any, which `certified_bound` verifies.

    `objectives` is filled if the model maximises, or has several; the other fields are about the
    first, but the status is optimal only if all are.

    `breakdown` has the parts of the objective by name: "objective", "left out" if jobs may be, and
    each soft fragment.
    """

    problem: str
    status: Status
    objective: Number | None
    bound: Number | None
    solution: Any
    method: str
    backend: str
    seed: int
    seconds: float
    explanation: str | None = None
    build_seconds: float = 0.0
    conflict: Sequence[Conflict] = ()
    history: Sequence[Step] = field(default=(), repr=False)
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)
    proved_by: str | None = None
    certificate: Certificate | None = field(default=None, repr=False)
    objectives: Sequence[Goal] = field(default=(), repr=False)
    breakdown: Mapping[str, Number] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if len(self.breakdown) < 2:
            whole = {} if self.objective is None else {"objective": self.objective}
            object.__setattr__(self, "breakdown", whole)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search."""
        return bool(self.statistics.get("interrupted"))

    @property
    def maximised(self) -> bool:
        return bool(self.objectives) and self.objectives[0].sense == "max"

    def _repr_html_(self) -> str:
        """For notebooks."""
        names = ("status", "objective", "bound", "proved_by", "method", "explanation")
        facts = {name: getattr(self, name) for name in names} | {"seconds": round(self.seconds, 2)}
        tables = [[{name: value for name, value in facts.items() if value is not None}]]
        tables.append(
            [goal._asdict() for goal in self.objectives[: MOST_ROWS * (len(self.objectives) > 1)]]
        )
        parts = [{"part": name, "value": value} for name, value in self.breakdown.items()]
        tables.append(parts * (len(parts) > 1))
        for name, rows in _by_group(self.solution.to_dict()).items() if self.solution else ():
            rows = rows if isinstance(rows, list) else [rows]
            tables.append(
                [r if isinstance(r, dict) else {"": k, name: r} for k, r in enumerate(rows, 1)]
            )
        return "\n".join(_html(rows) for rows in tables if rows)

    @property
    def seconds_to_best(self) -> float | None:
        """When the objective was first reached."""
        steps = self.history if self.solution is not None else ()
        return next((s.seconds for s in steps if s.objective == self.objective), None)

    def to_dict(self) -> dict[str, Any]:
        """The result in its JSON form."""
        evidence = {"proved_by": self.proved_by, "certificate": as_json(self.certificate)}
        evidence["objectives"] = [as_json(goal._asdict()) for goal in self.objectives] or None
        evidence["breakdown"] = as_json(self.breakdown) if len(self.breakdown) > 1 else None
        evidence = {name: value for name, value in evidence.items() if value is not None}
        third = "breakdown" in evidence or any(getattr(self.solution, n, None) for n in _SINCE_3)
        return {
            "format": 3 if third else 2 if evidence else 1,
            "problem": self.problem,
            "status": self.status,
            "objective": plain(self.objective),
            "bound": plain(self.bound),
            "method": self.method,
            "backend": self.backend,
            "seed": self.seed,
            "seconds": round(self.seconds, 3),
            "explanation": self.explanation,
            "solution": None if self.solution is None else self.solution.to_dict(),
            "build_seconds": round(self.build_seconds, 3),
            "conflict": [as_json(part._asdict()) for part in self.conflict],
            "history": [[round(s, 3), plain(value), plain(b)] for s, value, b in self.history],
            "statistics": as_json(self.statistics),
            **evidence,
        }


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, passed on by `solve`. `result` has the best plan until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def _by_group(plan: dict[str, Any]) -> dict[str, Any]:
    """With machines, the lists that have an entry for each batch or vial as one table."""
    names = [name for name in ("machines", "starts", "types", "batches", "vials") if name in plan]
    if "machines" not in plan or len({len(plan[name]) for name in names}) > 1:
        return plan
    rows = enumerate(zip(*(plan[name] for name in names)), 1)
    table = [{"": k, **dict(zip(names, row))} for k, row in rows]
    return {"": table} | {name: own for name, own in plan.items() if name not in names}


def _html(rows: Sequence[Mapping[str, object]]) -> str:
    def text(cell: object) -> str:
        if isinstance(cell, list | dict):
            return " ".join(map(text, cell.values() if isinstance(cell, dict) else cell))
        return escape(str(cell))

    lines = (
        [f"<th>{text(name)}</th>" for name in rows[0]],
        *([f"<td>{text(row.get(name, ''))}</td>" for name in rows[0]] for row in rows[:MOST_ROWS]),
    )
    more = f"<p>and {len(rows) - MOST_ROWS:,} more rows</p>" * (len(rows) > MOST_ROWS)
    return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>" + more
