"""`each` and `total`, and the words in which they speak of one vial or batch."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError, quoted, suggestion
from cpsched.models.groups.terms import ANY, Column, GroupTerm
from cpsched.models.groups.variables import GroupVariables, on_groups
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Node, Rule, logical
from cpsched.models.rules.tracing import OBJECTIVE
from cpsched.models.variables import Fragment, Variables
from cpsched.problems.stock import stem

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class Group:
    """One vial or batch that has a job. Everything is in your own units.

    `values` are by job id: a mapping, or a pandas Series. The name of a job with a quantity stands
    for all its copies.
    """

    def __init__(self, variables: GroupVariables[Any]) -> None:
        self._v = variables.symbolic
        self._columns: dict[tuple[int, bool], tuple[object, Column, int]] = {}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        words = [word for word in vars(Group) if not word.startswith("_")]
        raise InputError(
            f"a group has no {quoted(name)} (it has {', '.join(words)}){suggestion(name, words)}"
        )

    @property
    def load(self) -> Expression:
        """The volume drawn from a vial, a batch's sizes, or a packing's first dimension."""
        return self._v.load_of(ANY)

    def load_of(self, dimension: int | str) -> Expression:
        """The load in a dimension, which is a number or a name."""
        return self._v.load_in(ANY, dimension)

    @property
    def count(self) -> Expression:
        """How many jobs it holds."""
        return self._v.integer(Attribute("jobs", group=ANY), 1, max(1, len(self._v.problem.jobs)))

    def has(self, job: str) -> Expression:
        """Whether it holds the job, or any of its copies."""
        ids = self._v.problem.copies_of(job)
        return cp.any([self._v.boolean(Attribute("assigned", own, ANY)) for own in ids])

    def sum(self, values: Mapping[str, Any]) -> Expression:
        """The sum of its jobs' values."""
        column, factor = self._column(values, numeric=True)
        own = column.values.values()
        low, high = sum(min(0, value) for value in own), sum(max(0, value) for value in own)
        return self._v.integer(Attribute("sum", group=ANY, other=column), low, high, factor)

    def min(self, values: Mapping[str, Any]) -> Expression:
        """The least of its jobs' values."""
        column, factor = self._column(values, numeric=True)
        return self._v.integer(Attribute("min", None, ANY, column), column.low, column.high, factor)

    def max(self, values: Mapping[str, Any]) -> Expression:
        """The greatest of its jobs' values."""
        column, factor = self._column(values, numeric=True)
        return self._v.integer(Attribute("max", None, ANY, column), column.low, column.high, factor)

    def distinct(self, values: Mapping[str, Hashable]) -> Expression:
        """How many different values its jobs have. They need not be numbers."""
        column, _ = self._column(values, numeric=False)
        return self._v.integer(Attribute("distinct", group=ANY, other=column), 0, column.high + 1)

    def is_type(self, name: str) -> Expression:
        """Whether the vial is of this type."""
        return self._v.is_type(ANY, name)

    @property
    def start(self) -> Expression:
        """When its first job starts."""
        return self._v.time_of(Attribute("opens", group=ANY))

    @property
    def end(self) -> Expression:
        """When its last job ends."""
        return self._v.time_of(Attribute("closes", group=ANY))

    def on(self, machine: str) -> Expression:
        """Whether it runs on this machine. Without `machines`, the only one is called "1"."""
        return self._v.runs_on(ANY, machine)

    def _column(self, values: Any, numeric: bool) -> tuple[Column, int]:
        """With the steps in one unit."""
        if (id(values), numeric) not in self._columns:
            given = _by_job(values, [job.id for job in self._v.problem.jobs])
            steps, factor = _in_steps(given) if numeric else (_numbered(given), 1)
            ends = min(steps.values(), default=0), max(steps.values(), default=0)
            self._columns[id(values), numeric] = values, Column(steps, *ends), factor
        return self._columns[id(values), numeric][1:]


def _by_job(values: Any, ids: Iterable[str]) -> dict[str, Any]:
    if not hasattr(values, "items") or hasattr(values, "columns"):
        kind = type(values).__name__
        raise InputError(f"values go by job id, in a mapping or a pandas Series, not in a {kind}")
    given: dict[str, Any] = {}
    for key, value in values.items():
        if str(key) in given:
            raise InputError(f"its values have job {quoted(key)} twice")
        given[str(key)] = value
    found = {}
    for job in ids:
        value = given.get(job, given.get(stem(job)))
        if value is None and hasattr(values, "__missing__"):
            value = values[job]
        if value is None or str(value) in ("nan", "<NA>", "NaT"):
            raise InputError(f"its values have none for job {quoted(job)}")
        found[job] = value
    return found


def _in_steps(values: Mapping[str, object]) -> tuple[dict[str, int], int]:
    from cpsched.models.rules.quantity import rational

    numbers = {}
    for job, value in values.items():
        try:
            numbers[job] = rational(value)
        except InputError:
            raise InputError(f"job {quoted(job)} has {quoted(value)}, which is no number") from None
    factor = math.lcm(*{number.denominator for number in numbers.values()})
    return {job: int(number * factor) for job, number in numbers.items()}, factor


def _numbered(values: Mapping[str, Hashable]) -> dict[str, int]:
    numbers: dict[Hashable, int] = {}
    return {job: numbers.setdefault(value, len(numbers)) for job, value in values.items()}


def _summed(v: GroupVariables[Any], node: Node, factor: int = 1) -> Expression:
    """The sum over all groups of what has been read of this one."""
    body = Rule("", node)
    if body.own:
        raise InputError(
            "a rule on one group cannot have variables of its own; write it for each number k"
        )
    for attribute in (own for own in body.reads if own.group != ANY):
        job = f" of job {quoted(attribute.job)}" if attribute.job else ""
        raise InputError(f"a rule on one group reads only g, and not the {attribute.kind}{job}")
    if _requires(node):
        raise InputError("for some group it may divide by 0, or look up a value that is not there")
    most = max(1, node.reach) * len(v.problem.jobs)
    attribute = Attribute("total", other=GroupTerm(body))
    return v.integer(attribute, 0 if node.boolean else -most, most, factor)


def _requires(node: Node) -> bool:
    return node.op == "require" or (not node.boolean and any(map(_requires, node.args)))


@dataclass(frozen=True)
class Each:
    rule: Callable[[Group], object]
    __name__ = "each"
    role = "rule"

    def __call__(self, v: Variables[Any]) -> list[Expression]:
        constraints = []
        for count in self._breaches(v):
            constraints.append(count <= 0)
            constraints[-1].breaches = count  # which a penalty is paid for
        return constraints

    def _breaches(self, v: Variables[Any]) -> list[Expression]:
        """For each of the rule's constraints, how many groups break it."""
        from cpsched.models.rules.operators import as_meant
        from cpsched.models.rules.reading import Reader
        from cpsched.models.rules.tracing import flattened

        with as_meant():
            group, reader = Group(variables := on_groups(v)), Reader()
            holds = map(reader.truth, flattened(self.rule(group)))
            return [_summed(variables, logical("not", node)) for node in holds]


@dataclass(frozen=True)
class Total:
    cost: Callable[[Group], object]
    role = OBJECTIVE

    def __call__(self, v: Variables[Any]) -> Expression:
        from cpsched.models.rules.operators import as_meant
        from cpsched.models.rules.reading import Reader

        with as_meant():
            group = Group(variables := on_groups(v))
            (node,), factor = Reader().wholes([self.cost(group)])
            return _summed(variables, node, factor)


def each(rule: Callable[[Group], object]) -> Fragment:
    """A fragment: `rule(g)` holds for every vial or batch that has a job."""
    return Each(_function(rule))


def total(cost: Callable[[Group], object]) -> Fragment:
    """An objective: the sum of `cost(g)` over the vials or batches that have a job.

    `total(cost)(v)` is an expression, which can be added to others.
    """
    return Total(_function(cost))


def _function(given: Callable[[Group], object]) -> Callable[[Group], object]:
    if not callable(given):
        raise InputError("each and total take a function of one group: lambda g: ...")
    return given
