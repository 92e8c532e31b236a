"""Trials of the pharmacy's bounds and model."""

import dataclasses
import itertools
import math
import operator

import brute

import cpsched as cs
from audit import common
from cpsched.search.methods.exact import solve_whole
from cpsched.search.pharmacy.bounds import cost_bound, worst_overload
from cpsched.search.pharmacy.patterns import pattern_bounds

RULES = ["volume", "lifetime", "stations", "lateness", "symmetry"]
RELATIONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]


def awkward(rng, count=3):
    """A day half done: orders of no length, work that begins just now, stock that expires."""
    drugs = [
        cs.Drug("A", rng.randint(3, 5), [cs.VialSize(3, 4), cs.VialSize(5, rng.randint(0, 8))]),
        cs.Drug("B", rng.randint(3, 6), [cs.VialSize(4, 7)]),
    ]
    jobs, started, stations, now = [], [], rng.choice([1, 1, 2]), rng.choice([None, 0, 2])
    for k in range(count):
        release, duration = rng.choice([-1, 0, 0, 2, 4, 7]), rng.choice([0, 0, 1, 2, 3])
        due = max(release, now or 0) + duration + rng.choice([0, 0, 1, 3])
        jobs.append(
            cs.Order(f"P{k}", rng.choice("AAAB"), rng.randint(1, 4), duration, release, due)
        )
    for station in range(1, stations + 1) if now is not None else ():
        if rng.random() < 0.7:
            jobs.append(cs.Order(f"S{station}", "A", 1, rng.randint(0, 3), 0, 0))
            started.append(cs.Preparation(f"S{station}", station, now - rng.choice([0, 0, 1])))
    stock = [
        cs.OpenVial(f"old {k}", "A", rng.randint(1, 3), rng.randint(-1, 8))
        for k in range(rng.choice([0, 0, 1, 2]))
    ]
    limit = rng.choice([0, 0, 1, 2, -1])
    return cs.PharmacyProblem(jobs, drugs, stations, limit, rng.random() < 0.5, stock, started, now)


def magnified(rng, day):
    """The same day in other units, and the factor on its cost."""
    time, dose, money = (rng.choice(common.UNITS) for _ in range(3))
    drugs = [
        cs.Drug(d.name, d.lifetime * time, [(s.volume * dose, s.price * money) for s in d.vials])
        for d in day.drugs
    ]
    jobs = [
        cs.Order(j.id, j.drug, j.dose * dose, j.duration * time, j.release * time, j.due * time)
        for j in day.jobs
    ]
    stock = [cs.OpenVial(v.id, v.drug, v.amount * dose, v.expires * time) for v in day.open_vials]
    started = [cs.Preparation(w.id, w.station, w.start * time) for w in day.started]
    now, limit = day.now and day.now * time, day.max_lateness * time
    return cs.PharmacyProblem(
        jobs, drugs, day.stations, limit, day.split, stock, started, now
    ), money


def awkward_model(rng, small, count=3):
    day = awkward(rng, count)
    problem, money = (day, 1) if small else magnified(rng, day)
    model = cs.PharmacyModel(problem)
    without = common.without_some(rng, model, RULES if count < 4 else RULES[:2])
    best = brute.cheapest_day(day, without)
    return model, without, math.inf if best is None else best * money


def bounds(rng):
    model, without, best = awkward_model(rng, rng.random() < 0.5, rng.choice([3, 4]))
    data, cheap, patterns = model.data, 0, 0
    for drug in (drug for drug in data.drugs if drug.jobs and "volume" not in without):
        cheap += cost_bound(data, drug, data.limit).bound
        if not model.problem.split:
            patterns += max(pattern_bounds(data, drug, data.limit, cs.Deadline()), default=0)
    assert data.money.units(max(cheap, patterns)) <= best
    if best < math.inf:
        common.result_holds(model, cs.solve(model, method="exact", max_iterations=0), best)


def overload(rng):
    day = awkward(rng, 4)
    found = worst_overload(data := cs.PharmacyModel(day).data)
    assert found.lateness <= brute.least_lateness(day)
    certificate = {"kind": "overload", "jobs": [data.ids[j] for j in found.jobs]}
    tighter = dataclasses.replace(day, max_lateness=found.lateness - 1)
    assert common.certified(tighter, certificate) == math.inf
    enough = dataclasses.replace(day, max_lateness=brute.least_lateness(day))
    assert common.certified(enough, certificate) is None


def models(rng):
    small = rng.random() < 0.7
    model, _, best = awkward_model(rng, small)
    common.whole_model_holds(
        model, rng.choice(common.BACKENDS) if small else "ortools", best, small
    )


def whole_solves(rng):
    day, without = awkward(rng), set()
    least = rng.random() < 0.4
    model = cs.PharmacyModel(dataclasses.replace(day, max_lateness="min") if least else day)
    if rng.random() < 0.4:
        model.remove(*(without := {rng.choice(RULES[:3])}))
    delays, among = brute.least_delays(day, without) if least else (None, None)
    best = brute.cheapest_day(day, without, among)
    result = cs.solve(model, method="exact", workers=1, max_iterations=200, time_limit=60)
    common.result_holds(model, result, math.inf if best is None else best)
    assert (result.objective, result.status) == (best, "infeasible" if best is None else "optimal")
    assert not least or day.delays_of(result.solution) == delays


def _demands_hold(model, best):
    """Whatever the model leaves out, it claims nothing false, before a plan is known or after."""
    record, solver = common.whole_model_holds(model, "ortools", best, small=False)
    solve_whole(record, solver, cs.Deadline(60), effort=2)
    assert record.bound is None or record.bound <= best
    assert model.left_out(record.best) or best == math.inf or record.bound == best


def waiting(rng):
    """Rules on two starts, which may call for idling long after the last due time."""
    limit, drug = rng.choice([None, None, 30]), cs.Drug("A", 9, [cs.VialSize(2, 1)])
    day = cs.PharmacyProblem([cs.Order(j, "A", 1, 2, 0, 2) for j in "ab"], [drug], 1, limit)
    forms = [(1, 0), (0, 1), (1, -1), (-1, 1), (2, -2), (1, 1), (1, -2)]
    rules = [
        (*rng.choice(forms), rng.choice(RELATIONS), rng.randint(-12, 12), rng.random() < 0.3)
        for _ in range(rng.randint(1, 3))
    ]
    # An odd constant beside even weights would bring half minutes, which the enumeration lacks.
    rules = [(x, y, op, c - c % math.gcd(x, y), negated) for x, y, op, c, negated in rules]
    weight, model = rng.choice([0, 0, 1, -1 if limit else 1]), cs.PharmacyModel(day)

    def sides(a, b):
        return [(relation(x * a + y * b, c), negated) for x, y, relation, c, negated in rules]

    model.add(lambda v: [~r if no else r for r, no in sides(v.start_of("a"), v.start_of("b"))])
    if weight:
        model.minimize(lambda v: 9 * v.cost + weight * v.start_of("a"))
    costs = [
        (9 * (1 + (abs(a - b) > 7)) + weight * a) if weight else 1 + (abs(a - b) > 7)
        for a, b in itertools.product(range(31 if limit else 120), repeat=2)
        if abs(a - b) >= 2 and all(holds != negated for holds, negated in sides(a, b))
    ]
    _demands_hold(model, min(costs, default=math.inf))


def waste(rng):
    """Rules on vials and draws, which may call for more vials than the doses need."""
    doses, sizes = [rng.randint(1, 3) for _ in "abc"], [(3, rng.randint(0, 3)), (5, 4)]
    orders = [cs.Order(job, "A", dose, 1, 0, 9) for job, dose in zip("abc", doses)]
    model = cs.PharmacyModel(cs.PharmacyProblem(orders, [cs.Drug("A", 9, sizes)]))
    measures = [  # of the variables, and of a list of prices and draws
        (lambda v: v.vials_opened, len),
        (lambda v: v.cost, lambda plan: sum(price for price, _ in plan)),
        (lambda v: v.draws_of("a"), lambda plan: sum(d[0] > 0 for _, d in plan)),
        (lambda v: v.share_a_vial("a", "b"), lambda plan: any(d[0] and d[1] for _, d in plan)),
        (lambda v: v.share_a_vial("b", "c"), lambda plan: any(d[1] and d[2] for _, d in plan)),
    ]
    rules = [
        (*measures[k], rng.choice(RELATIONS), rng.randint(0, [5, 9, 3, 1, 1][k]))
        for k in rng.sample(range(5), rng.randint(1, 3))
    ]
    model.add(lambda v: [relation(measure(v), c) for measure, _, relation, c in rules])
    own, value = measures[1]
    if rng.random() < 0.4:
        own, value = rng.choice(measures[:3])
        model.minimize(own)

    def plans(left, largest):
        if not any(left):
            yield []
        for draws in itertools.product(*(range(need + 1) for need in left)):
            for volume, price in sizes:
                if 0 < sum(draws) <= volume and (draws, volume) <= largest:
                    rest = plans(tuple(map(operator.sub, left, draws)), (draws, volume))
                    yield from ([(price, draws), *plan] for plan in rest)

    meant = (p for p in plans(doses, ((9,), 0)) if all(r(m(p), c) for _, m, r, c in rules))
    _demands_hold(model, min(map(value, meant), default=math.inf))


TRIALS = {bounds: 100, overload: 100, models: 60, whole_solves: 40, waiting: 50, waste: 25}
