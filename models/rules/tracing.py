"""Calls each fragment once, and keeps what it says as rules."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from cpsched.deadline import Deadline
from cpsched.errors import InputError, OutOfTimeError, quoted
from cpsched.models.rules.binding import FragmentWarning
from cpsched.models.rules.graph import Node, Rule
from cpsched.problems.numbers import MOST_TICKS

if TYPE_CHECKING:
    from cpsched.models.rules.reading import Reader

V = TypeVar("V")

OBJECTIVE = "objective"
FINEST = 10**4  # times the data's own steps; finer ones make models that no solver finishes


@dataclass(frozen=True)
class Rules:
    """What some fragments and an objective say. Times count in steps `finer` than the data's."""

    constraints: tuple[Rule, ...] = ()
    objective: Rule | None = None
    finer: int = 1
    between_steps: bool = False  # a plan may need a time that no steps have
    seconds: Mapping[str, float] = field(default_factory=dict)  # that each took to trace
    parts: Mapping[str, Rule] = field(default_factory=dict)  # of an objective that has several

    def __iter__(self) -> Iterator[Rule]:
        yield from self.constraints
        if self.objective is not None:
            yield self.objective

    @cached_property
    def kinds(self) -> frozenset[str]:
        """The kinds of attribute that they read."""
        return frozenset().union(*{rule.kinds for rule in self})


NO_RULES = Rules()


class Parts(dict[str, object]):
    """An objective that is the sum of these, by name."""

    def __init__(self, *given: Mapping[str, object]) -> None:
        super().__init__(*given)
        self.seconds: dict[str, float] = {}  # that each took to trace

    @property
    def total(self) -> Any:
        return sum(self.values())


def trace(
    variables: V,
    fragments: Mapping[str, Callable[[V], object]],
    objective: Callable[[V], object] | None = None,
    continuous: Collection[str] = (),
    finer: int | None = None,
    deadline: Deadline | None = None,
) -> Rules:
    """Without `finer`, `continuous` attributes get steps as fine as the fragments' numbers."""
    from cpsched.models.rules.operators import as_meant
    from cpsched.models.rules.reading import Reader

    seconds: dict[str, float] = {}
    with as_meant(deadline):
        said = {name: _said(fragment, variables) for name, fragment in fragments.items()}
        goal = None
        if objective is not None:
            with naming(OBJECTIVE, seconds):
                goal = [objective(variables)]
        reader = Reader(continuous, finer or 1)
        if finer is not None or not continuous:
            return _read(reader, said, goal, seconds)
        kept = {}
        for name, items in said.items():
            with naming(name, seconds):
                kept[name] = list(items)
        rules = _read(reader, kept, goal, seconds)
        if reader.wanted == 1 and not reader.curved:
            return rules
        # Only decimals can be written in a plan, and "after 0.5, before 1" needs a step between.
        exact = FINEST % reader.wanted == 0 and not reader.curved
        wanted = math.gcd(
            reader.wanted * (100 if not exact else 10 if reader.strict else 1), FINEST
        )
        with suppress(InputError):  # a global constraint may need whole times
            if wanted * reader.latest <= MOST_TICKS:
                return replace(
                    _read(Reader(continuous, wanted), kept, goal, seconds), between_steps=not exact
                )
        return replace(rules, between_steps=True)


def _said(fragment: Callable[[V], object], variables: V) -> Iterator[object]:
    yield from flattened(fragment(variables))


def flattened(given: object) -> Iterator[object]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        for item in given:
            yield from flattened(item)
    else:
        yield given


def _read(
    reader: Reader,
    said: Mapping[str, Iterable[object]],
    goal: list[object] | None,
    seconds: dict[str, float],
) -> Rules:
    from cpsched.models.rules.operators import keep_time

    constraints: list[Rule] = []
    objective, parts = None, {}
    if goal is not None:
        with naming(OBJECTIVE, seconds):
            said_in_parts = goal[0] if isinstance(goal[0], Parts) else Parts()
            whole = said_in_parts.total if said_in_parts else goal[0]
            objective = Rule(OBJECTIVE, *reader.objective(whole))
            parts = {k: Rule(k, *reader.objective(own)) for k, own in said_in_parts.items()}
            seconds |= said_in_parts.seconds
    # To name a variable again in the objective is the usual way to minimise it.
    reader.shared = {own.variable.name: own for own in objective.own} if objective else {}
    told = set(reader.shared)
    for name, items in said.items():
        with naming(name, seconds):
            for item in items:
                keep_time()
                constraints += (Rule(name, node) for node in _conjuncts(reader.truth(item)))
        constraints += (Rule(name, node) for node in reader.ranges)
        reader.forget()
        for variable in sorted(reader.namesakes - told)[:1]:
            warnings.warn(
                f"fragment {quoted(name)}: a variable called {quoted(variable)} has been made "
                "before, and the two are taken as one. Leave the name out to make them two, or "
                "make the variable once, outside the fragments, to share it",
                FragmentWarning,
                stacklevel=1,
            )
        told |= reader.namesakes
    return Rules(tuple(constraints), objective, reader.finer, False, seconds, parts)


def _conjuncts(node: Node) -> Iterator[Node]:
    if node.op == "and":
        for part in node.args:
            yield from _conjuncts(part)
    else:
        yield node


class NamedError(InputError):
    """One that says already in which fragment it arose."""


@contextmanager
def naming(name: str, seconds: dict[str, float]) -> Iterator[None]:
    """Whatever goes wrong in a fragment, and the time that it takes, go under its name."""
    place, began = name if name == OBJECTIVE else f"fragment {quoted(name)}", time.monotonic()
    try:
        yield
        seconds[name] = seconds.get(name, 0) + time.monotonic() - began
    except OutOfTimeError as error:
        raise OutOfTimeError(*error.args or [place]) from None
    except (MemoryError, NamedError):
        raise
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        lookup = isinstance(error, KeyError) or "indices" in str(error)
        hint = "; to look a value up by a variable, write cp.Element(values, variable)" * lookup
        raise NamedError(f"{place}: {kind}{error}{hint}") from error
