"""The simplest kind of model, for a family of one's own: each attribute is one variable."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from cpsched.models.base import Model
from cpsched.models.encoding import TERMS_A_VARIABLE, Encoding, Scope
from cpsched.models.rules.graph import Attribute
from cpsched.models.rules.lowering import Term
from cpsched.problems.base import S

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class DirectModel(Model[S]):
    """Its `vocabulary` makes every attribute when it is created, and its fragments do the rest.

    A window frees the attributes of its jobs, and those of no job.
    """

    @abstractmethod
    def plan(self, value: Callable[[Attribute], int]) -> S:
        """The plan that has these attributes: the inverse of `values`."""

    @property
    def declared(self) -> Mapping[Attribute, Expression]:
        return self._cached("declared", lambda: self.vocabulary(self.problem).declared)

    def encoding(self, scope: Scope[S]) -> Encoding[S]:
        return _Direct(self, scope)

    def size(self, plan: S | None) -> int:
        return len(self.declared) * len(self.fragments) * 4 * TERMS_A_VARIABLE


class _Direct(Encoding[S]):
    def __init__(self, model: DirectModel[S], scope: Scope[S]) -> None:
        super().__init__(scope)
        self._model, self._free = model, {None, *(scope.jobs or ())}
        self._current = None if scope.plan is None else model.values(scope.plan)
        for attribute in model.declared:
            self.read(attribute)

    def _encode(self, attribute: Attribute) -> Term:
        symbol, name = self._model.declared[attribute], f"x[{len(self.variables)}]"
        current = None if self._current is None else int(self._current(attribute))
        if current is not None and not self.whole and attribute.job not in self._free:
            return current
        if symbol.is_bool():
            return self.boolean(name, bool(current))
        var = self.integer(name, symbol.lb, symbol.ub, current)
        self.definitions.append(var >= symbol.lb)  # so that it gets a value, whatever the rules
        return var

    def touches(self, rule: object) -> bool:
        return True

    def decode(self, values: Mapping[str, int]) -> S:
        def value(attribute: Attribute) -> int:
            term = self.read(attribute)
            return term if isinstance(term, int) else values.get(term.name, 0)

        return self._model.plan(value)
