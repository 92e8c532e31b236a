"""What a family of problems is made of, and the registry of families."""

from abc import ABC, abstractmethod
from typing import Any, Generic

from cpsched.errors import InputError
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.search.toolkit import Toolkit


class Family(ABC, Generic[S]):
    """Everything that the shared code needs to know about one kind of problem."""

    name: str

    @abstractmethod
    def model(self, problem: Any) -> Model[S]:
        """The problem's default model."""

    @abstractmethod
    def toolkit(self) -> type[Toolkit]:
        """Its heuristics and bounds. Import them here if that takes time."""


_families: dict[str, Family[Any]] = {}


def register_family(family: Family[S]) -> None:
    _families[family.name] = family


def family_of(problem: Problem[S]) -> Family[S]:
    return _families[problem.family]


def model_for(given: Problem[S] | Model[S]) -> Model[S]:
    """A problem's default model, or a private copy of a model."""
    if isinstance(given, Model):
        return given.copy()
    if not isinstance(given, Problem):
        hint = "; use cpsched.read() on a file" if isinstance(given, str) else ""
        raise InputError(f"expected a problem or a model, not a {type(given).__name__}{hint}")
    return family_of(given).model(given)
