"""CPMpy's globals against their documented meanings. The long audit runs many more draws."""

import inspect
import itertools
import random

import cpmpy as cp
import pytest
from audit import catalogue
from audit.global_constraints import (
    BACKENDS,
    CONTEXTS,
    NAMES,
    constraint,
    in_judge_and_interpreter,
    on_back_end,
    within,
)
from cpmpy.expressions import globalconstraints, globalfunctions
from cpmpy.expressions.core import Expression

import cpsched as cs


def test_every_global_that_cpmpy_offers_is_covered():
    offered = {
        name
        for module in (cp, globalconstraints, globalfunctions)
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, Expression) and ".global" in kind.__module__
    }
    covered = {*NAMES, *catalogue.REFUSED} - {*catalogue.OPERATORS}
    assert offered - {"GlobalConstraint", "GlobalFunction"} == covered


@pytest.mark.parametrize("name", NAMES)
def test_a_global_means_what_it_says(name):
    rng = random.Random(name)
    for context in CONTEXTS:
        in_judge_and_interpreter(name, within(context, constraint(rng, name)))
    for backend, context in zip(rng.sample(BACKENDS, 3), ("plain", "negated", "reified")):
        on_back_end(rng, backend, within(context, constraint(rng, name)), samples=2)


def bins(count):
    return cs.VialModel(cs.VialProblem([(str(j), 1, 1, 99) for j in range(count)], 99, 99, 99))


def numbers(v):
    return [v.vial_of(job.id) for job in v.problem.jobs]


def outcome(model, backend="ortools"):
    result = cs.solve(model, method="exact", backend=backend, time_limit=60, workers=1)
    return result.status, result.objective


ARCS = [(1, 0, 2), (2, 1, 3), (3, 2, 1)]


@pytest.mark.parametrize(
    ("rule", "holds"),
    [
        (lambda x: cp.Among(x, [1, 1, 3]) == 1, lambda x: x.count(1) == 1),
        (lambda x: ~cp.Regular(x, ARCS, 1, [1]), lambda x: x != [0, 1, 2]),
        (lambda x: cp.GlobalCardinalityCount(x, [0, 0], [2, 2]), lambda x: x.count(0) == 2),
        (lambda x: ~cp.MDD(x[:1], [(0, 0, 1)]), lambda x: x[0] != 0),
        (lambda x: 0 * cp.Element([5], x[0]) == 0, lambda x: x[0] == 0),
        (lambda x: cp.ShortTable([x[0] / 2, x[1]], [[0.5, "*"]]), lambda x: x[0] == 1),
    ],
)
def test_the_optimum_under_an_odd_global(rule, holds, backend):
    model = bins(3)
    model.add(lambda v: rule(numbers(v)))
    model.maximize(lambda v: sum(w * x for w, x in zip((-1, 3, 4), numbers(v))))
    plans = (list(x) for x in itertools.product(range(3), repeat=3) if max(x) < len(set(x)))
    best = max(3 * x[1] + 4 * x[2] - x[0] for x in plans if holds(x))
    assert outcome(model, backend) == ("optimal", best)


@pytest.mark.parametrize(("negated", "most"), [(False, 2), (True, 4)])
def test_two_loops_are_no_circuit(negated, most, backend):
    model = bins(4)
    model.add(lambda v: ~cp.Circuit(numbers(v)) if negated else cp.Circuit(numbers(v)))
    model.maximize(lambda v: cp.sum(x == y for x, y in zip(numbers(v), (1, 0, 3, 2))))
    assert outcome(model, backend) == ("optimal", most)


def test_globals_that_differ_beside_their_arguments_are_told_apart():
    """Symmetry may be broken only if every vial has the same rule."""
    model = bins(2)
    model.add(lambda v: [cp.MDD([v.count_of(k)], [(0, n, 1)]) for k, n in enumerate((2, 0))], "a")
    assert model.numbering.numbered == {"a"}


def test_a_long_automaton_needs_no_deep_recursion():
    model = bins(1)
    arcs = [("even", 0, "odd"), ("odd", 0, "even")]
    model.add(lambda v: ~cp.Regular([cp.intvar(0, 0)] * 601, arcs, "even", ["even"]))
    assert outcome(model) == ("optimal", 1)


def test_an_objective_has_to_be_defined():
    model = bins(3)
    model.maximize(lambda v: cp.Element([1, 2], v.vial_of("0")) + 6 // v.vial_of("0"))
    assert outcome(model) == ("optimal", 8)
    assert cs.check(model, cs.VialSolution([["1"], ["2"], ["0"]])) != []


class Apart(globalconstraints.GlobalConstraint):
    """A user's own, under the name of one of CPMpy's."""

    def __init__(self, xs, gap):
        super().__init__("precedence", (xs, gap))

    def decompose(self):
        (a, b), gap = self.args
        return [abs(a - b) >= gap], []

    def value(self):
        (a, b), gap = self.args
        return abs(a.value() - b.value()) >= gap


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_global_of_ones_own_goes_by_its_own_methods(method):
    model = bins(4)
    model.add(lambda v: Apart(numbers(v)[:2], 2))
    result = cs.solve(model, method=method, time_limit=60, workers=1)
    assert (result.status, result.objective) == ("optimal", 3)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda x: cp.DirectConstraint("AddAllDifferent", (x,)), "DirectConstraint.*CPMpy's own"),
        (lambda x: cp.MDD(x[:1], [(0, 0, 1), (0, 0, 2)]), "two arcs.*cp.Regular"),
        (lambda x: cp.Table(x[:1], [["red"]]), '"red" is neither a finite number'),
        (lambda x: cp.FloatSum([0.5, 1], x), "FloatSum.*cp.sum"),
        (lambda x: cp.Maximum([]) == x[0], "max of an empty list"),
        (lambda x: cp.Power(x[0], 0.5) == 1, "not a whole exponent"),
    ],
)
def test_what_has_no_meaning_is_refused(rule, said):
    model = bins(2)
    model.add(lambda v: rule(numbers(v)), "mine")
    with pytest.raises(cs.InputError, match=f'fragment "mine".*{said}'):
        cs.solve(model)
