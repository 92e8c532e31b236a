"""Trials of every global, in every context: in the judge, the interpreter and each back end."""

import contextlib
import itertools
import operator

import brute
import cpmpy as cp
import numpy as np

import cpsched as cs
from audit import catalogue
from audit.catalogue import RANGES, NoValueError, Varying
from cpsched.backends.isolation import solve_isolated
from cpsched.backends.registry import find_backend
from cpsched.models.building import constraints_in
from cpsched.models.rules.evaluation import Evaluation
from cpsched.models.rules.lowering import Lowering
from cpsched.models.rules.quantity import BooleanSymbol, Symbol
from cpsched.models.rules.tracing import trace
from cpsched.models.rules.workspace import Workspace
from cpsched.search.rules import interpreter
from cpsched.search.rules.compiler import Input, Program

NAMES = [*catalogue.CONSTRAINTS, *catalogue.FUNCTIONS]
BACKENDS = ("ortools", "pysat", "highs")
LEFT_TO_THE_BACK_END = ("Circuit", "Regular", "MDD")
POINTS = [
    dict(zip(RANGES, values))
    for values in itertools.product(*(range(low, high + 1) for low, high in RANGES.values()))
]
CONTEXTS = {
    "plain": (lambda c, v: c, lambda c, v: c),
    "negated": (lambda c, v: ~c, lambda c, v: not c),
    "reified": (lambda c, v: v["p"] == c, lambda c, v: v["p"] == c),
    "implied": (lambda c, v: v["p"].implies(c), lambda c, v: c or not v["p"]),
    "implying": (lambda c, v: c.implies(v["p"]), lambda c, v: v["p"] or not c),
    "counted": (lambda c, v: 2 * c + v["p"] == v["y"], lambda c, v: 2 * c + v["p"] == v["y"]),
}


def constraint(rng, name):
    """A function is compared with something. What is undefined makes the constraint false."""
    drawn = catalogue.drawn(rng, name)
    relation = rng.choice([operator.eq, operator.eq, operator.ne, operator.le, operator.gt])
    side = rng.choice([lambda v: 0, lambda v: 1, lambda v: 2, lambda v: v["x"], lambda v: v["z"]])

    def whole(part, v):
        return relation(part(v), side(v)) if name in catalogue.FUNCTIONS else part(v)

    def holds(point):
        try:
            return bool(whole(drawn.value, point))
        except NoValueError:
            return False

    return Varying(lambda v: whole(drawn.expression, v), holds)


def within(context, inner):
    expression, value = CONTEXTS[context]
    return Varying(
        lambda v: expression(inner.expression(v), v), lambda at: value(inner.value(at), at)
    )


def _traced(rule):
    symbols = {name: Symbol(cs.Attribute(name), *ends) for name, ends in RANGES.items()}
    symbols["p"] = BooleanSymbol(cs.Attribute("p"))
    return trace(symbols, {"rule": rule.expression}).constraints


def in_judge_and_interpreter(name, rule):
    rules = _traced(rule)

    def resolve(node, fragment):
        return Input((node.attribute.kind,)) if node.op == "read" else None

    program = Program(rules, None, resolve, cs.Deadline())
    assert not program.left or name in LEFT_TO_THE_BACK_END
    graph, inputs = program.graph(), np.array([*program.inputs.values()], np.int64)
    for point in POINTS:
        value, meant = Evaluation(lambda a, point=point: point[a.kind]), rule.value(point)
        assert all(value[each.node] for each in rules) == meant, f"the judge at {point}"
        values = np.array([point[kind] for (kind,) in program.inputs], np.int64)
        interpreter.set_inputs(graph, inputs, values)
        met = graph.counts[interpreter.BROKEN] == 0
        assert program.left or met == meant, f"the interpreter at {point}"


def on_back_end(rng, backend, rule, samples=3):
    """It allows no point that breaks the rule, and does allow some of those that meet it.

    One variable may be fixed, as in a window. A rule may be guarded, as when a conflict is sought.
    """
    rules, space = _traced(rule), Workspace()
    fixed = {name: rng.randint(*RANGES[name]) for name in rng.sample("xyzp", rng.random() < 0.3)}
    points = [point for point in POINTS if fixed.items() <= point.items()]
    good = [point for point in points if rule.value(point)]

    def lowered():
        """The rows on new variables, and a number that differs from one point to another."""
        tag = len(space.variables)
        v = {name: space.integer(f"{name}{tag}", *RANGES[name]) for name in "xyz"}
        v["p"] = space.boolean(f"p{tag}")
        lowering = Lowering(space, lambda a: fixed.get(a.kind, v[a.kind]))
        rows = constraints_in(lowering.term(each.node) for each in rules)
        return rows + [v[name] == value for name, value in fixed.items()], v

    def solved(rows):
        request = cs.Request(cp.Model(rows, space.definitions), deadline=cs.Deadline(20))
        solver = find_backend(backend)[1]()
        return solver.solve(request) if backend in BACKENDS else solve_isolated(solver, request)

    rows, v = lowered()
    others = [cp.any([v[name] != value for name, value in point.items()]) for point in good]
    answer = solved([*rows, *others, v["x"] <= 9])
    assert answer.status == "infeasible", f"{backend} allows {answer.values}"

    space, rows = Workspace(), []
    for point in rng.sample(good, min(samples, len(good))):
        own, v = lowered()
        rows += own + [v[name] == value for name, value in point.items()]
    if backend == "ortools":
        (own, v), guard, point = lowered(), space.boolean("guard"), rng.choice(points)
        rows += [guard.implies(row) for row in own] + [guard == rule.value(point)]
        rows += [v[name] == value for name, value in point.items()]
    assert not rows or solved(rows).status == "optimal", f"{backend} forbids a point"


def _anywhere(rng):
    name = rng.choice(NAMES)
    context = rng.choice(["plain", "plain", *CONTEXTS])
    return name, within(context, constraint(rng, name))


def evaluated(rng):
    in_judge_and_interpreter(*_anywhere(rng))


def solved(rng):
    rule = _anywhere(rng)[1]
    for backend in BACKENDS:
        on_back_end(rng, backend, rule)


def in_a_model(rng):
    """From a fragment or an objective to the result of `solve`."""
    ids, problem = list("abcd"), cs.VialProblem([(j, 1, 1, 9) for j in "abcd"], 9, 9, 9)
    rule, goal = _anywhere(rng)[1], catalogue.drawn(rng, rng.choice(list(catalogue.FUNCTIONS)))
    weights = [rng.randint(-3, 3) for _ in ids]

    own = cp.intvar(*RANGES["z"]) if rng.random() < 0.4 else None  # in place of a job's vial

    def named(number, z):
        a, b, c, d = map(number, ids)
        return {"x": a - 1, "y": b, "z": c if own is None else z, "p": d == 0}

    def cost(part, number, z):
        return part(named(number, z)) + sum(w * number(j) for w, j in zip(weights, ids))

    model, costs = cs.VialModel(problem), []
    model.add(lambda v: rule.expression(named(v.vial_of, own)))
    model.minimize(lambda v: cost(goal.expression, v.vial_of, own))
    for plan, z in itertools.product(brute.sequences(ids), range(3)):
        number = {job: k for k, vial in enumerate(plan) for job in vial}.get
        with contextlib.suppress(NoValueError):
            costs += [cost(goal.value, number, z)] if rule.value(named(number, z)) else []
    for method, backend in (("auto", "ortools"), ("exact", rng.choice(BACKENDS))):
        result = cs.solve(model, method=method, backend=backend, time_limit=60, workers=1)
        expected = ("optimal", min(costs)) if costs else ("infeasible", None)
        assert (result.status, result.objective) == expected, result.explanation


TRIALS = {evaluated: 200, solved: 20, in_a_model: 10}
