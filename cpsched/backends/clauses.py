"""CPMpy constraints as clauses: decision diagrams where they are small, and adders elsewhere.

Literals of which at most one holds are one layer of a diagram, or one input of an adder.
"""

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import pindakaas
from cpmpy.solvers.pindakaas import CPM_pindakaas

from cpsched.backends.linear import Row, row_of

MOST_EDGES, MOST_LAYERS = 3_000, 200  # of a diagram
MOST_FOR_PAIRS = 6

Layer = dict[int, list[Any]]  # literals by weight, of which at most one holds
Span = tuple[float, float, int | bool]  # a node, and the least and most room for which it stands


class Encoder(CPM_pindakaas):
    """CPMpy's pseudo-Boolean transformation, with the clauses diverted to a PySAT solver."""

    def __init__(self, sat: Any) -> None:
        super().__init__()
        self.sat = sat
        self.encoding = "binary"
        self.pdk_solver = pindakaas.CNF()
        self._rivals: dict[int, int] = {}  # by literal, the last set of at most one that has it

    def post(self, constraints: Sequence[Any]) -> None:
        others = []
        for constraint in constraints:
            row = row_of(constraint)
            if row is not None and all(var.is_bool() for var in row.terms.variables.values()):
                self._post_row(row)
            else:
                others.append(constraint)
        if others:
            self.add(others)
        self.flush()

    def _post_constraint(self, rule: Any, conditions: Any = ()) -> None:
        if rule.name in ("<=", ">=", "==") and (row := row_of(rule)) is not None:
            self._post_row(row._replace(conditions=list(conditions)))
        else:
            super()._post_constraint(rule, list(conditions))

    def _post_row(self, row: Row) -> None:
        given, low, high = self.solver_vars(row.conditions), row.low, row.high
        terms, offset = [], 0
        for weight, var in zip(row.terms.weights.values(), row.terms.variables.values()):
            if weight:
                literal = self.solver_var(var)
                terms.append((weight, literal) if weight > 0 else (-weight, ~literal))
                offset += min(0, weight)
        total = sum(weight for weight, _ in terms)
        unit = total == len(terms)
        try:
            hard = low == high and _edges(len(terms), total) > MOST_EDGES
            if hard and low is not None and not (unit and low - offset in (1, total - 1)):
                self._library(terms, low - offset, given, equal=True)
                return
            if high is not None:
                self._at_most(terms, high - offset, given)
            if low is not None:
                self._at_most([(w, ~literal) for w, literal in terms], total - low + offset, given)
        except pindakaas.Unsatisfiable:
            self._clause([], given)

    def _clause(self, literals: Iterable[int], given: Sequence[Any] = ()) -> None:
        if clause := [*literals, *(-int(condition) for condition in given)]:
            self.sat.add_clause(clause)
        else:
            self.unsatisfiable = True

    def _at_most(self, terms: list[tuple[int, Any]], room: int, given: Sequence[Any]) -> None:
        if room < 0:
            self._clause([], given)
            return
        for weight, literal in terms:
            if weight > room:
                self._clause([-int(literal)], given)
        terms = [term for term in terms if term[0] <= room]
        weights = sorted(weight for weight, _ in terms)
        if sum(weights) <= room:
            return
        if sum(weights[1:]) <= room:
            self._clause((-int(literal) for _, literal in terms), given)
        elif weights[0] + weights[1] > room:
            self._one_of([literal for _, literal in terms], given)
        else:
            grouped: dict[object, Layer] = defaultdict(lambda: defaultdict(list))
            for weight, literal in terms:
                grouped[self._rivals.get(int(literal), (int(literal),))][weight].append(literal)
            layers = sorted(grouped.values(), key=max, reverse=True)
            if len(layers) <= MOST_LAYERS and _edges(sum(map(len, layers)), room) <= MOST_EDGES:
                self._diagram(layers, room, given)
            else:
                self._library([t for layer in layers for t in self._bits(layer)], room, given)

    def _one_of(self, literals: list[Any], given: Sequence[Any]) -> None:
        few = len(literals) <= MOST_FOR_PAIRS
        encoder = pindakaas.Encoder.PAIRWISE if few else pindakaas.Encoder.LADDER
        self.pdk_solver.add_encoding(sum(literals) <= 1, encoder=encoder, conditions=given)
        if not given:
            self._rivals |= dict.fromkeys(map(int, literals), int(self.pdk_solver.new_var()))

    def _library(
        self, terms: list[tuple[int, Any]], side: int, given: Sequence[Any], equal: bool = False
    ) -> None:
        total: Any = 0
        for weight, literal in terms:
            total += weight * literal
        holds = total == side if equal else total <= side
        self.pdk_solver.add_encoding(holds, encoder=pindakaas.Encoder.ADDER, conditions=given)

    def _any(self, literals: list[Any]) -> Any:
        """A literal that holds if one of these does."""
        if len(literals) == 1:
            return literals[0]
        some = self.pdk_solver.new_var()
        self.sat.append_formula([-int(literal), int(some)] for literal in literals)
        return some

    def _bits(self, layer: Layer) -> list[tuple[int, Any]]:
        """Terms that come to at least the weight of the literal that holds."""
        terms = [(weight, self._any(literals)) for weight, literals in layer.items()]
        if len(terms) <= 2:
            return terms
        places = (1 << place for place in range(max(layer).bit_length()))
        holders = {bit: [literal for weight, literal in terms if weight & bit] for bit in places}
        return [(bit, self._any(literals)) for bit, literals in holders.items() if literals]

    def _diagram(self, layers: list[Layer], room: int, given: Sequence[Any]) -> None:
        """After Abío et al. (2012). A node says that the layers from its own on fit in a room."""
        rest = [*accumulate(map(max, reversed(layers)), initial=0)][::-1]
        edges = [[(w, int(self._any(each))) for w, each in layer.items()] for layer in layers]
        known: list[list[Span]] = [[(-math.inf, -1, False), (r, math.inf, True)] for r in rest]

        def node(depth: int, room: float) -> Span:
            span = known[depth][bisect_right(known[depth], room, key=lambda s: s[0]) - 1]
            if room <= span[1]:
                return span
            low, high, unchanged = node(depth + 1, room)
            own = int(self.pdk_solver.new_var())
            if unchanged is not True:
                self._clause([-own, unchanged])
            for weight, literal in edges[depth]:
                least, most, child = node(depth + 1, room - weight)
                low, high = max(low, least + weight), min(high, most + weight)
                if child is not True:
                    self._clause([-own, -literal] if child is False else [-own, -literal, child])
            insort(known[depth], span := (low, high, own), key=lambda s: s[0])
            return span

        if (root := node(0, room)[2]) is not True:
            self._clause([root], given)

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


def _edges(choices: int, room: int) -> int:
    """About the most edges that a diagram can have."""
    return min(choices * (room + 1), 2 ** min(62, choices // 2 + 2))
