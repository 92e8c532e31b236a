"""A model: a problem, its variables, and named fragments over them."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import numpy as np

from cpsched.deadline import Deadline
from cpsched.errors import InputError, quoted, unknown
from cpsched.magnitudes import LARGEST_FOR_INTEGERS
from cpsched.models.lazy import cp
from cpsched.models.pieces import Piece, pieces_of, require_64_bits, settled
from cpsched.models.quantity import Quantity
from cpsched.models.variables import Fragment, Variables, Window
from cpsched.problems.base import Problem, S, Violation
from cpsched.problems.numbers import Number, Scale

T = TypeVar("T")
V = TypeVar("V", bound=Variables[Any])


@dataclass(frozen=True)
class Built(Generic[V]):
    """A CPMpy model, the variables in it, and the scale of its objective."""

    model: Any
    variables: V
    scale: Scale
    own: Mapping[str, list[Any]]  # the constraints of each of the user's fragments


class Model(ABC, Generic[S]):
    """Variables plus named fragments. A fragment maps the variables to CPMpy constraints."""

    def __init__(self, problem: Problem[S], fragments: Mapping[str, Fragment]) -> None:
        self.problem: Any = problem
        self._standard = dict(fragments)
        self._fragments = dict(fragments)
        self.objective: Fragment | None = None
        self._derived: dict[str, Any] = {}
        # Set when constraints may be added or dropped after the build: no reduction is safe then.
        self._open_ended = False

    @abstractmethod
    def _variables(self, plan: S | None, window: Window | None) -> V:
        """The whole model's variables, hinted by `plan`, or those of a window on `plan`."""

    @abstractmethod
    def _standard_objective(self, variables: V) -> Any: ...

    @abstractmethod
    def _size(self, plan: S | None) -> int:
        """About how many terms the whole model has."""

    def _left_out(self, plan: S | None) -> str | None:
        """In words, the plans that the whole model lacks though one might be the best; if any."""
        return None

    @property
    def fragments(self) -> Mapping[str, Fragment]:
        """The fragments by name, in the order in which they are posted."""
        return MappingProxyType(self._fragments)

    def add(self, fragment: Fragment, name: str | None = None) -> str:
        """Add a fragment, and return its name: `name`, the function's own, or a number."""
        if name in self._fragments:
            raise InputError(f"there is a fragment {quoted(name)} already; use replace()")
        if name is None:
            own = getattr(fragment, "__name__", "<lambda>")
            stem = "fragment" if own == "<lambda>" else own
            name, number = (f"{stem} 1" if own == "<lambda>" else stem), 1
            while name in self._fragments or name in self._standard:
                number += 1
                name = f"{stem} {number}"
        self._set(name, fragment)
        return name

    def remove(self, name: str) -> None:
        """Drop a fragment. Dropping a built-in rule also stops the checker from enforcing it."""
        self._require_changeable(name)
        del self._fragments[name]
        self._derived = {}

    def replace(self, name: str, fragment: Fragment) -> None:
        """Put another fragment in the place of the one called `name`."""
        self._require_changeable(name)
        self._set(name, fragment)

    def minimize(self, objective: Fragment | None) -> None:
        """Minimise `objective(variables)`; None restores the family's own objective."""
        if objective is not None and not callable(objective):
            raise InputError("an objective is a function of the variables: lambda v: ...")
        self.objective, self._derived = objective, {}

    def copy(self) -> Self:
        """A model that can be changed without affecting this one."""
        twin = copy.copy(self)
        twin._fragments, twin._derived = dict(self._fragments), {}
        return twin

    def limited(self, limit: Number | None) -> Self:
        """The same model under another lateness limit."""
        twin = self.copy()
        twin.problem = replace(self.problem, max_lateness=limit)
        return twin

    def _without_reductions(self) -> Self:
        twin = self.copy()
        twin._open_ended = True
        return twin

    def to_cpmpy(self, reduce: bool = False) -> tuple[Any, V]:
        """The whole `cpmpy.Model`, and the variables in it.

        `reduce=True` keeps symmetry breaking and due-date order where the present fragments allow
        them. That solves faster, but may cut off the optimum once you add to the result.
        """
        built = (self if reduce else self._without_reductions())._build(None, None, Deadline())
        built.variables._definitions = built.model.constraints  # later accessors land in it too
        return built.model, built.variables

    def _cached(self, key: str, make: Callable[[], T]) -> T:
        """Something derived from the fragments, kept until they change."""
        if key not in self._derived:
            self._derived[key] = make()
        value: T = self._derived[key]
        return value

    def _positions(self, jobs: Iterable[str], index: Mapping[str, int]) -> list[int]:
        return [index[self.problem.job(job).id] for job in jobs]

    def _set(self, name: str, fragment: Fragment) -> None:
        if not callable(fragment):
            raise InputError("a fragment is a function of the variables: lambda v: ...")
        self._fragments[name], self._derived = fragment, {}

    def _require_changeable(self, name: str) -> None:
        if name not in self._fragments:
            raise unknown("fragment", name, self._fragments)
        if name == "assignment" and name in self._standard:
            raise InputError('the fragment "assignment" says what a plan is, and has to stay')

    def is_standard(self, name: str) -> bool:
        return name in self._standard and self._fragments.get(name) is self._standard[name]

    @property
    def own_fragments(self) -> dict[str, Fragment]:
        """The user's fragments."""
        return {name: f for name, f in self._fragments.items() if not self.is_standard(name)}

    @property
    def plain(self) -> bool:
        return self.objective is None and not self.own_fragments

    def waives(self, rule: str) -> bool:
        return rule in self._standard and not self.is_standard(rule)

    def violations(self, plan: S) -> list[Violation]:
        """What the checker finds, less the rules that the user has removed or replaced."""
        return [fault for fault in self.problem.violations(plan) if not self.waives(fault.rule)]

    def _posted(self) -> Mapping[str, Fragment]:
        """The fragments to post. A family may swap some for better forms of the same rule."""
        return self._fragments

    def _parts(self, plan: S) -> list[S]:
        """The schedules in a solution, each of which has to satisfy every fragment."""
        return [plan]

    def _pieces(self, variables: V, standard: bool) -> Iterator[Piece]:
        for name, fragment in self._posted().items():
            if self.is_standard(name) == standard:
                yield from pieces_of(name, fragment, variables, trusted=standard)

    def _objective_of(self, variables: V, function: Fragment | None = None) -> Quantity:
        """An objective, in which the ticks are a CPMpy expression even if it is constant."""
        function = function or self.objective or self._standard_objective
        try:
            with np.errstate(over="raise"):
                given = function(variables)
            value = Quantity.of(int(given) if isinstance(given, bool) else given)
        except Exception as error:
            raise InputError(f"objective: {type(error).__name__}: {error}") from error
        require_64_bits("objective", value.ticks)
        if not hasattr(value.ticks, "get_bounds") or value.ticks.name == "boolval":
            name = f"objective[{len(variables._constants)}]"
            return Quantity(variables._constant(name, int(value.ticks)), value.factor)
        return value

    def _build(
        self, plan: S | None, window: Window | None, deadline: Deadline, soft: bool = False
    ) -> Built[V]:
        """The whole model, or a window on `plan`.

        With `soft`, the user's fragments may be broken, and as few as possible are.
        """
        variables = self._variables(plan, window)
        constraints: list[Any] = []
        for piece in self._pieces(variables, standard=True):
            constraints += piece.constraints
            deadline.check()
        broken: list[Any] = []
        own: dict[str, list[Any]] = {}
        for piece in self._pieces(variables, standard=False):
            holds = settled(piece, variables)
            if holds is None:
                own.setdefault(piece.fragment, []).extend(piece.constraints)
            if holds is None and soft:
                broken.append(cp.boolvar(name=f"broken[{len(broken)}]"))
                constraints += [(~broken[-1]).implies(rule) for rule in piece.constraints]
            elif not holds and not soft:
                constraints += piece.constraints if holds is None else [cp.BoolVal(False)]
            deadline.check()
        main = self._objective_of(variables)
        objective = main.ticks
        if window is not None and window.fragment is not None:
            for piece in pieces_of("window", window.fragment, variables):
                constraints += piece.constraints
        if window is not None and window.minimize is not None:
            guide = self._objective_of(variables, window.minimize).ticks
            objective = first_then(objective, guide)
        if broken:
            objective = first_then(cp.sum(broken), objective)
        model = cp.Model(minimize=objective)
        model.constraints = constraints + variables._definitions
        return Built(model, variables, Scale(main.factor), own)


def first_then(first: Any, second: Any) -> Any:
    """One objective in which `second` only breaks ties in `first`, if that stays exact."""
    low, high = map(int, second.get_bounds())
    reach = (high - low + 1) * max(abs(int(bound)) for bound in first.get_bounds())
    return (high - low + 1) * first + second if reach < LARGEST_FOR_INTEGERS // 2 else first
