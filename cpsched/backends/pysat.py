"""SAT: Pindakaas encodes, PySAT solves, and the objective is tightened on one solver."""

import operator
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pindakaas
from cpmpy.expressions.utils import is_num
from cpmpy.solvers.pindakaas import CPM_pindakaas
from pysat.solvers import Solver

from cpsched.backends.base import Answer, Request, chunks, known_hints, value_at
from cpsched.errors import OutOfTimeError

# The size of an adder hardly depends on the weights. Pindakaas's default, the totalizer, takes
# seconds to encode one window.
ENCODER = pindakaas.Encoder.ADDER
RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
ENGINE = "glucose4"  # PySAT cannot interrupt CaDiCaL or Kissat
CONFLICTS_A_SECOND = 20_000
CONFLICTS_FOR_THE_HINT = 2_000


class _Encoder(CPM_pindakaas):
    """CPMpy's pseudo-Boolean encoding, with the clauses diverted to a PySAT solver."""

    def __init__(self, sat: Any) -> None:
        super().__init__()
        self.sat = sat
        self.encoding = "binary"
        self.pdk_solver = pindakaas.CNF()

    def _post_constraint(self, rule: Any, conditions: Any = ()) -> None:
        """As CPMpy's, which trips over the constants that fixed integers leave behind."""
        if rule.name not in RELATIONS:
            super()._post_constraint(rule, list(conditions))
            return
        left, right = rule.args
        kind = getattr(left, "name", "")
        terms = (
            zip(*left.args)
            if kind == "wsum"
            else ((1, x) for x in (left.args if kind == "sum" else [left]))
        )
        total: Any = 0
        for weight, term in terms:
            if is_num(term):
                right -= weight * int(term)
            elif weight:
                total = total + int(weight) * self.solver_var(term)
        holds = RELATIONS[rule.name](total, int(right))
        if holds is False:
            self._add_clause([], list(conditions))
        elif holds is not True:
            self.pdk_solver.add_encoding(
                holds, encoder=ENCODER, conditions=self.solver_vars(list(conditions))
            )

    def post(self, constraints: Any) -> None:
        self.add(constraints)
        self.flush()

    def flush(self) -> None:
        cnf = self.pdk_solver
        self.sat.append_formula(cnf._clauses_as_int())  # noqa: SLF001
        used = int(cnf.new_var())
        self.pdk_solver = pindakaas.CNF()
        self.pdk_solver.new_var_range(used)

    def terms(self, variables: Iterable[Any]) -> dict[str, tuple[int, list[tuple[int, int]]]]:
        """Each variable as a constant plus weighted DIMACS literals."""
        variables = list(variables)
        self.user_vars = set(variables)
        try:
            self._int2bool_user_vars()
        except pindakaas.Unsatisfiable:
            self.unsatisfiable = True
            return {}
        found = {}
        for var in variables:
            weighted, base = (
                ([(1, var)], 0) if var.is_bool() else self.ivarmap[var.name].encode_term()
            )
            found[var.name] = (base, [(w, int(self.solver_var(bit))) for w, bit in weighted])
        self.flush()
        return found


class _Descent:
    """One incremental solver, asked again and again for something better."""

    def __init__(self, sat: Any, request: Request) -> None:
        self.sat, self.request = sat, request
        self.encoder = _Encoder(sat)
        for chunk in chunks(request):
            self.encoder.post(chunk)
        self.terms = self.encoder.terms(request.variables)
        self.values: dict[str, int] | None = None

    def _solve(self, conflicts: float | None, assumptions: Iterable[int] = ()) -> bool | None:
        if self.encoder.unsatisfiable:
            return False
        if self.request.deadline.expired or (conflicts is not None and conflicts < 1):
            return None
        self.sat.conf_budget(-1 if conflicts is None else int(conflicts))
        found: bool | None = self.sat.solve_limited(list(assumptions), expect_interrupt=True)
        return found

    def _conflicts_left(self) -> float | None:
        if self.request.effort is None:
            return None
        spent = self.sat.accum_stats().get("conflicts", 0)
        return float(self.request.effort * CONFLICTS_A_SECOND - spent)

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
        found = found or self._solve(self._conflicts_left())
        while found:
            self.values = self._read()
            self.request.report(self.values, None)
            if objective is None:
                return True
            self.encoder.post(objective < value_at(objective, self.values))
            found = self._solve(self._conflicts_left())
        return found is False


@dataclass(frozen=True)
class PySatBackend:
    name: str = "pysat"
    isolate: str = "always"  # nothing interrupts the encoding of a global constraint
    terms_per_second: int = 15_000

    def solve(self, request: Request) -> Answer:
        began = time.monotonic()
        with Solver(name=ENGINE) as sat:
            try:
                descent = _Descent(sat, request)
            except OutOfTimeError:
                return Answer("unknown", build_seconds=time.monotonic() - began)
            built = time.monotonic() - began
            with request.deadline.interrupting(sat.interrupt):
                finished = descent.run()
        objective = request.model.objective_
        if descent.values is None:
            return Answer("infeasible" if finished else "unknown", None, None, built)
        if objective is None:
            return Answer("optimal", descent.values, None, built)
        # A descent proves nothing until its last step, beyond what the domains say.
        bound = value_at(objective, descent.values) if finished else int(objective.get_bounds()[0])
        return Answer("optimal" if finished else "feasible", descent.values, bound, built)
