"""SAT: the objective is tightened on one incremental CaDiCaL."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pysat.solvers import Solver

from cpsched.backends.base import Answer, Request, chunks, known_hints, value_at
from cpsched.backends.clauses import Encoder
from cpsched.backends.linear import Row, row_of
from cpsched.errors import OutOfTimeError

ENGINE = "cadical195"
CONFLICTS_A_SECOND = 20_000
CONFLICTS_A_SLICE = 2_000  # PySAT cannot interrupt CaDiCaL, so the clock is read between slices
CONFLICTS_FOR_THE_HINT = 2_000
MOST_CONDITIONAL = 1_000  # with more such rows, each is encoded only once a solution breaks it


def _conditional(constraint: Any) -> bool:
    return getattr(constraint, "name", "") == "->"


class _Descent:
    """One incremental solver, asked again and again for something better."""

    def __init__(self, sat: Any, request: Request) -> None:
        self.sat, self.request = sat, request
        self.encoder = Encoder(sat)
        self.held: list[tuple[Any, Row]] = []  # until a solution breaks them
        many = sum(_conditional(each) for each in request.model.constraints) > MOST_CONDITIONAL
        for chunk in chunks(request):
            now = []
            for each in chunk:
                row = row_of(each) if many and _conditional(each) else None
                if row and len(row.terms.weights) > 1:
                    self.held.append((each, row))
                else:
                    now.append(each)
            self.encoder.post(now)
        self.terms = self.encoder.terms(request.variables)
        self.values: dict[str, int] | None = None

    def _solve(self, conflicts: float = math.inf, assumptions: Sequence[int] = ()) -> bool | None:
        if self.encoder.unsatisfiable:
            return False
        if self.request.effort is not None:
            spent = self.sat.accum_stats().get("conflicts", 0)
            conflicts = min(conflicts, self.request.effort * CONFLICTS_A_SECOND - spent)
        found: bool | None = None
        while found is None and conflicts >= 1 and not self.request.deadline.expired:
            self.sat.conf_budget(int(min(conflicts, CONFLICTS_A_SLICE)))
            found, conflicts = self.sat.solve_limited(assumptions), conflicts - CONFLICTS_A_SLICE
            if found and self._release():
                found = False if self.encoder.unsatisfiable else None
        return found

    def _release(self) -> bool:
        """Read the solution, and encode the rows held back that it breaks. Returns if any."""
        values = self._read()
        broken = {k for k, (_, row) in enumerate(self.held) if not row.holds(values)}
        if broken:
            self.encoder.post([self.held[k][0] for k in sorted(broken)])
            self.held = [each for k, each in enumerate(self.held) if k not in broken]
        else:
            self.values = values
        return bool(broken)

    def _hint_literals(self) -> list[int]:
        literals = []
        for var, value in known_hints(self.request):
            base, bits = self.terms[var.name]
            if var.is_bool():
                literals += [bit if value else -bit for _, bit in bits]
            elif [w for w, _ in bits] == [1 << i for i in range(len(bits))]:
                literals += [bit if (value - base) & w else -bit for w, bit in bits]
        return literals

    def _read(self) -> dict[str, int]:
        model = self.sat.get_model()
        self.sat.set_phases(model)
        size = len(model)

        def true(literal: int) -> bool:
            return bool(model[abs(literal) - 1] == literal) if abs(literal) <= size else literal < 0

        return {
            name: int(base + sum(weight for weight, bit in bits if true(bit)))
            for name, (base, bits) in self.terms.items()
        }

    def run(self) -> bool:
        """Search until time is up, or until nothing better exists, which returns True."""
        if self.encoder.unsatisfiable:
            return True
        hint, objective = self._hint_literals(), self.request.model.objective_
        self.sat.set_phases(hint)
        found = bool(hint) and self._solve(CONFLICTS_FOR_THE_HINT, hint)
        found = found or self._solve()
        while found:
            assert self.values is not None
            self.request.report(self.values, None)
            if objective is None:
                return True
            self.encoder.post([objective < value_at(objective, self.values)])
            found = self._solve()
        return found is False


@dataclass(frozen=True)
class PySatBackend:
    name: str = "pysat"
    isolate: str = "always"  # nothing interrupts the encoding of a global constraint
    terms_per_second: int = 40_000
    prefers_lists: bool = True

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        with Solver(name=ENGINE) as sat:
            try:
                descent = _Descent(sat, request)
            except OutOfTimeError:
                return Answer("unknown", build_seconds=time.monotonic() - began)
            built = time.monotonic() - began
            finished = descent.run()
        objective = request.model.objective_
        if descent.values is None:
            return Answer("infeasible" if finished else "unknown", None, None, built)
        if objective is None:
            return Answer("optimal", descent.values, None, built)
        # A descent proves nothing until its last step, beyond what the domains say.
        bound = value_at(objective, descent.values) if finished else int(objective.get_bounds()[0])
        return Answer("optimal" if finished else "feasible", descent.values, bound, built)
