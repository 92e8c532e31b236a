"""Any features together: the data's, rules in each spelling, soft ones and costs.

The optimum comes from enumeration, with every rule said again in plain Python.
"""

import itertools
import math
from typing import NamedTuple

import brute
import cpmpy as cp

import cpsched as cs
from audit.common import BACKENDS, result_holds, whole_model_holds
from audit.interpreter import searched
from cpsched.family import family_of

IDS, NUMBERS = list("abcde"), range(5)


class Held(NamedTuple):
    """One group of a plan."""

    jobs: list
    load: int
    kind: str | None
    end: int


def used(v):
    return v.vials_opened if isinstance(v, cs.VialVariables) else v.batches_used


def problem_of(rng):
    """The problem, and its jobs' sizes."""
    size = {j: rng.randint(1, 6) for j in IDS}
    some = {name: rng.random() < 0.3 for name in ("family", "penalty", "types", "release")}
    extra = {
        j: {
            "family": rng.choice("xxy") if some["family"] else None,
            "penalty": rng.choice([None, None, 0, 1, 4]) if some["penalty"] else None,
        }
        for j in IDS
    }
    family = rng.choice(["packing", "vials", "batch"])
    if family == "batch":
        jobs = [
            cs.BatchJob(j, rng.randint(1, 6), size[j], rng.randint(0, 12), **extra[j],
                        release=rng.randint(0, 6) * some["release"])
            for j in IDS
        ]  # fmt: skip
        closed = [(5, 8)] * (some["release"] and rng.random() < 0.4)
        return cs.BatchProblem(jobs, 10, None, rng.choice(["lateness", "makespan"]), closed), size
    types, lead = [], (9,) * (family == "vials")
    if some["types"]:
        types = [
            cs.VialType("small", (*lead, 6), rng.randint(1, 3), rng.choice([None, 1, 2])),
            cs.VialType("large", (*lead, 10), rng.randint(2, 5)),
        ]
        for own in extra.values():
            own["types"] = rng.choice([None, None, None, ["small"], ["large"]])
    if family == "packing":
        items = [cs.Item(j, (size[j],), **extra[j]) for j in IDS]
        return cs.PackingProblem(items, None if types else (10,), types), size
    jobs = [cs.Job(j, rng.randint(1, 4), size[j], rng.randint(5, 16), **extra[j]) for j in IDS]
    return cs.VialProblem(jobs, *((None, None) if types else (9, 10)), 0, types), size


def on_one_group(rng, problem):
    """A rule as a function of `g`, and of a `Held`."""
    value, (a, b) = {j: rng.randint(-2, 5) for j in IDS}, rng.sample(IDS, 2)
    n, load = rng.randint(1, 2), rng.randint(3, 9)

    def own(h):
        return [value[j] for j in h.jobs]

    rules = [
        (lambda g: g.distinct(value) <= n, lambda h: len(set(own(h))) <= n),
        (lambda g: g.count <= n + 1, lambda h: len(h.jobs) <= n + 1),
        (lambda g: g.load >= load - 2, lambda h: h.load >= load - 2),
        (lambda g: g.load <= g.min(value) + 8, lambda h: h.load <= min(own(h)) + 8),
        (lambda g: g.max(value) - g.min(value) <= 3, lambda h: max(own(h)) - min(own(h)) <= 3),
        (lambda g: g.sum(value) <= 5, lambda h: sum(own(h)) <= 5),
        (lambda g: g.has(a).implies(g.count >= 2), lambda h: a not in h.jobs or len(h.jobs) > 1),
        (lambda g: g.has(a) == g.has(b), lambda h: (a in h.jobs) == (b in h.jobs)),
    ]
    if getattr(problem, "vial_types", ()):
        rules += [
            (
                lambda g: g.is_type("small") | (g.count > 1),
                lambda h: h.kind == "small" or h.jobs[1:],
            )
        ] * 3
    if not isinstance(problem, cs.PackingProblem):
        rules.append(
            (lambda g: g.has(a) <= (g.end <= load), lambda h: a not in h.jobs or h.end <= load)
        )
    return rng.choice(rules)


def any_rule(rng, problem, size):
    """A fragment, and how many of its constraints a plan's groups break."""
    rule, holds = on_one_group(rng, problem)
    (a, b), most = rng.sample(IDS, 2), rng.randint(2, 3)
    rooms = [rng.randint(5, 10) for _ in IDS]

    def at(groups, job):
        return next((k for k, h in enumerate(groups) if job in h.jobs), None)

    def beside(groups):
        return sum(size[j] for j in IDS if j != a and at(groups, j) == at(groups, a) is not None)

    rules = [
        *[(cs.each(rule), lambda groups: sum(not holds(h) for h in groups))] * 4,
        (cs.keep_apart(a, b), lambda groups: at(groups, a) == at(groups, b) is not None),
        (lambda v: used(v) <= most, lambda groups: len(groups) > most),
        (
            lambda v: [v.load_of(k) <= rooms[k] for k in NUMBERS],
            lambda groups: sum(h.load > room for h, room in zip(groups, rooms)),
        ),
        (
            lambda v: [cp.sum(v.assigned[:, k]) <= most for k in NUMBERS],
            lambda groups: sum(len(h.jobs) > most for h in groups),
        ),
        (
            lambda v: (
                cp.sum(size[j] * (v.group_of(j) == v.group_of(a)) for j in IDS if j != a) <= 3
            ),
            lambda groups: beside(groups) > 3,
        ),
    ]
    if not problem.optional:
        rules.append((lambda v: v.group_of(a) < v.group_of(b), lambda g: at(g, a) >= at(g, b)))
    return rng.choice(rules)


def any_objective(rng, problem, size):
    """An objective or None for the problem's own, and its value on a plan's groups."""
    value, rate = {j: rng.randint(-2, 5) for j in IDS}, [rng.randint(1, 4) for _ in IDS]
    rule, holds = on_one_group(rng, problem)
    heads = [j for j in IDS if j not in problem.optional][:2]

    def beside(v, a):
        return cp.sum(size[j] * (v.group_of(j) == v.group_of(a)) for j in IDS if j != a)

    objectives = [
        *[(None, None)] * 4,
        (cs.total(lambda g: 5 + 3 * (g.load > 6)), lambda p: sum(5 + 3 * (h.load > 6) for h in p)),
        (cs.total(lambda g: g.max(value)), lambda p: sum(max(map(value.get, h.jobs)) for h in p)),
        (cs.total(lambda g: 3 - 2 * rule(g)), lambda p: sum(3 - 2 * bool(holds(h)) for h in p)),
        (
            lambda v: cs.total(lambda g: g.count * g.count)(v) + 4 * used(v),
            lambda p: sum(len(h.jobs) ** 2 + 4 for h in p),
        ),
        (
            lambda v: cp.max([v.load_of(k) for k in NUMBERS]),
            lambda p: max((h.load for h in p), default=0),
        ),
        (
            lambda v: cp.sum(rate[k] * v.load_of(k) for k in NUMBERS),
            lambda p: sum(h.load * own for h, own in zip(p, rate)),
        ),
    ]
    if heads:
        objectives.append((
            lambda v: cp.max([beside(v, a) for a in heads]),
            lambda p: max(h.load - size[a] for h in p for a in heads if a in h.jobs),
        ))  # fmt: skip
    return rng.choice(objectives)


def plans(problem, size):
    """Each valid plan, with its groups. A vial's jobs run by due date, which no rule here minds."""
    names = [kind.name for kind in getattr(problem, "vial_types", ())]
    ids = sorted(IDS, key=lambda j: getattr(problem.job(j), "due", 0))
    for flags in itertools.product([False, True], repeat=len(problem.optional)):
        out = list(itertools.compress(problem.optional, flags))
        for groups in brute.partitions([j for j in ids if j not in out]):
            if any(sum(map(size.get, group)) > 10 for group in groups):
                continue
            for order in itertools.permutations(groups):
                if isinstance(problem, cs.BatchProblem):
                    made = [cs.BatchSolution(order, out)]
                else:
                    kinds = itertools.product(names, repeat=len(order)) if names else [()]
                    made = [cs.VialSolution(order, own, out) for own in kinds]
                yield from (plan for plan in made if brute.valid(problem, plan))


def held(problem, size, plan):
    if isinstance(problem, cs.BatchProblem):
        groups, kinds, ends = plan.batches, (), problem.ends(plan)
    else:
        groups, kinds = plan.vials, plan.types
        lengths = (sum(getattr(problem.job(j), "duration", 0) for j in own) for own in groups)
        ends = list(itertools.accumulate(lengths))
    rows = zip(groups, kinds or [None] * len(groups), ends)
    return [Held(own, sum(map(size.get, own)), kind, end) for own, kind, end in rows]


def drawn(rng):
    """A model, its optimum, and the parts of a plan's objective or None if it breaks a rule."""
    problem, size = problem_of(rng)
    model = (cs.BatchModel if isinstance(problem, cs.BatchProblem) else cs.VialModel)(problem)
    rules = {}
    for k in range(rng.randint(0, 2)):
        (fragment, breaches), penalty = any_rule(rng, problem, size), rng.choice([None, None, 1, 3])
        rules[model.add(fragment, f"rule {k}", penalty=penalty)] = breaches, penalty
    objective, value = any_objective(rng, problem, size)
    model.minimize(objective)

    def parts(plan):
        groups, out = held(problem, size, plan), sum(problem.optional[j] for j in plan.left_out)
        if any(breaches(groups) and penalty is None for breaches, penalty in rules.values()):
            return None
        soft = {name: own * breaches(groups) for name, (breaches, own) in rules.items() if own}
        first = value(groups) if value else problem.objective_of(plan) - out
        return {"objective": first, **({"left out": out} if problem.optional else {}), **soft}

    found = filter(None, map(parts, plans(problem, size)))
    return model, min((sum(own.values()) for own in found), default=math.inf), parts


def whole_model(rng):
    model, best, _ = drawn(rng)
    whole_model_holds(model, rng.choice(BACKENDS), best)


def local_search(rng):
    """Alone, it reaches the optimum, and each of its values is the judge's."""
    model, best, _ = drawn(rng)
    toolkit = searched(
        family_of(model.problem).toolkit_for(model.problem),
        model,
        150 if best < math.inf else 3,
        until=best,
    )
    assert not toolkit.record.usage.left
    assert toolkit.record.objective == (best if best < math.inf else None)
    assert (toolkit.record.bound or -math.inf) <= best


def any_method(rng):
    model, best, parts = drawn(rng)
    method = rng.choice(["auto", "auto", "exact", "lns", "rbs"])
    result = cs.solve(
        model,
        method=method,
        time_limit=20,
        workers=1,
        max_iterations=None if method in ("auto", "exact") else 6,
    )
    result_holds(model, result, best)
    assert result.status in ("optimal", "infeasible") or method in ("lns", "rbs")
    if result.solution is not None:
        found = parts(result.solution)
        assert result.objective == sum(found.values())
        assert result.breakdown == found or len(found) == 1
        assert cs.check(model, result) == []


TRIALS = {whole_model: 80, local_search: 120, any_method: 40}
