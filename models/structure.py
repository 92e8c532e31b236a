"""What a model's own fragments depend on, found by applying them to a trial plan."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from cpsched.models.base import Model, V
from cpsched.models.groups import Layout
from cpsched.models.pieces import pieces_of
from cpsched.models.rules import FinishBy, Links, MostJobs
from cpsched.models.variables import EVERY_GROUP, GROUPS, NOTHING_FREE, Fragment, Variables
from cpsched.problems.base import S
from cpsched.problems.numbers import Number

Trial = Callable[[], Variables[Any]]


@dataclass
class Structure:
    """The rules that search can use directly, and what the remaining, opaque, ones touch."""

    fragments: dict[str, Fragment] = field(default_factory=dict)
    apart: list[tuple[str, ...]] = field(default_factory=list)
    together: list[tuple[str, str]] = field(default_factory=list)
    deadlines: list[tuple[str, Number]] = field(default_factory=list)
    most_jobs: int | None = None
    touched: set[str] = field(default_factory=set)
    opaque: bool = False

    @property
    def wide(self) -> bool:
        """Whether fragments have to see a slot for every job, however few the plan uses."""
        return EVERY_GROUP in self.touched

    @property
    def apart_pairs(self) -> set[tuple[str, str]]:
        return {pair for clique in self.apart for pair in combinations(sorted(clique), 2)}


class GroupModel(Model[S]):
    """A model of jobs in groups, in which rules on sharing a group are recognised."""

    @abstractmethod
    def _trial(self, layout: Layout) -> V:
        """Variables that do not depend on the structure."""

    @property
    def structure(self) -> Structure:
        def trial() -> V:
            jobs = list(range(len(self.problem.jobs)))
            return self._trial(Layout.for_window([jobs], [], NOTHING_FREE, len(jobs)))

        return self._cached("structure", lambda: structure_of(self, trial))

    def _posted(self) -> Mapping[str, Fragment]:
        return self.structure.fragments


def structure_of(model: Model[Any], trial: Trial) -> Structure:
    """Read the model's fragments. `trial()` gives new variables in which nothing is free."""
    found = Structure(dict(model.fragments))
    for name, fragment in model.own_fragments.items():
        variables = trial()
        constraints = [
            c for piece in pieces_of(name, fragment, variables) for c in piece.constraints
        ]
        if not isinstance(fragment, Links | MostJobs | FinishBy):
            fragment = _as_links(constraints, variables) or fragment
        found.fragments[name] = fragment
        if isinstance(fragment, Links):
            found.apart += fragment.apart
            found.together += fragment.together
        elif isinstance(fragment, MostJobs):
            found.most_jobs = min(fragment.count, found.most_jobs or fragment.count)
        elif isinstance(fragment, FinishBy):
            found.deadlines.append((fragment.job, fragment.time))
        else:
            found.opaque = True
            found.touched |= variables._touched
    if model.objective is not None:
        found.opaque = True
        model._objective_of(variables := trial())
        found.touched |= variables._touched
    return found


def _as_links(constraints: list[Any], variables: Variables[Any]) -> Links | None:
    """The same rule as `Links`, if it only says which jobs do and do not share a group."""
    if variables._touched != {GROUPS} or not constraints:
        return None
    apart, together = [], []
    pending = list(constraints)
    while pending:
        constraint = pending.pop()
        if constraint.name == "and":
            pending += constraint.args
            continue
        if constraint.name not in ("!=", "==", "alldifferent", "allequal"):
            return None
        owners = [variables._owner.get(getattr(arg, "name", "")) for arg in constraint.args]
        jobs = tuple(job for job in owners if job is not None)
        if len(set(jobs)) < len(owners):
            return None
        if constraint.name in ("!=", "alldifferent"):
            apart.append(jobs)
        else:
            together += [(jobs[0], other) for other in jobs[1:]]
    return Links(tuple(apart), tuple(together))
