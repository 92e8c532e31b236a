"""Trials of random rules: judging, the whole model and windows all agree with plain Python."""

import contextlib
import dataclasses
import math
import operator
from decimal import Decimal
from fractions import Fraction

import cpmpy as cp

import cpsched as cs
from audit import common, groups
from cpsched.backends.trust import Doubted
from cpsched.search.running.judge import judge

RELATIONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]
WEIGHTS = [2, -1, 3, 0.5, -1.5, 2.0, Decimal("0.25"), Fraction(3, 2), 0.1]


def exactly(number):
    return Fraction(str(number))


class Expressions:
    """Draws pairs of functions: one of the variables, and the same of a plan's facts."""

    def __init__(self, rng, numbers, truths, facts):
        self.rng, self.numbers, self.truths, self.facts = rng, numbers, truths, facts

    def number(self, depth):
        rng = self.rng
        if depth == 0:
            return rng.choice(self.numbers)
        (a, x), (b, y) = self.number(depth - 1), self.number(rng.randrange(depth))
        (p, s), w = self.truth(depth - 1), rng.choice(WEIGHTS)
        c, table = exactly(w), [rng.choice(WEIGHTS) for _ in range(3)]
        looked = list(map(exactly, table))
        return rng.choice(
            [
                (lambda v: a(v) + b(v), lambda f: x(f) + y(f)),
                (lambda v: cp.sum([a(v), b(v)]) * w, lambda f: (x(f) + y(f)) * c),
                (lambda v: w * a(v) - b(v), lambda f: c * x(f) - y(f)),
                (lambda v: w - a(v), lambda f: c - x(f)),
                (lambda v: (a(v) + b(v)) / w, lambda f: (x(f) + y(f)) / c),
                (lambda v: (a(v) - b(v)) // w, lambda f: (x(f) - y(f)) // c),
                (lambda v: (a(v) - b(v)) % w, lambda f: (x(f) - y(f)) % c),
                (lambda v: (a(v) - 3) // (2 * p(v) - 5), lambda f: (x(f) - 3) // (2 * s(f) - 5)),
                (lambda v: abs(a(v) - b(v)), lambda f: abs(x(f) - y(f))),
                (lambda v: cp.max([a(v), b(v), w]), lambda f: max(x(f), y(f), c)),
                (lambda v: cp.min([a(v), b(v)]), lambda f: min(x(f), y(f))),
                (lambda v: a(v) * p(v), lambda f: x(f) * s(f)),
                (lambda v: w * p(v) + a(v), lambda f: c * s(f) + x(f)),
                (lambda v: (p(v) + 0.5) ** 2, lambda f: (s(f) + Fraction(1, 2)) ** 2),
                (lambda v: cp.Count([a(v), b(v)], w), lambda f: [x(f), y(f)].count(c)),
                (lambda v: cp.Element(table, a(v) // 1 % 3), lambda f: looked[x(f) // 1 % 3]),
            ]
        )  # fmt: skip

    def truth(self, depth):
        rng = self.rng
        (a, x), (b, y), relation = self.number(depth), self.number(0), rng.choice(RELATIONS)
        c = x(self.facts) + rng.choice([0, 0, 0, 1, -1, Fraction(1, 2)])  # so that it is close
        kinds = [
            (lambda v: relation(a(v), c), lambda f: relation(x(f), c)),
            (lambda v: relation(c, a(v)), lambda f: relation(c, x(f))),
            (lambda v: relation(b(v), a(v)), lambda f: relation(y(f), x(f))),
            rng.choice(self.truths),
        ]
        if depth:
            (p, s), (q, t) = self.truth(depth - 1), self.truth(0)
            kinds += [
                (lambda v: p(v) & q(v), lambda f: s(f) and t(f)),
                (lambda v: p(v) | ~q(v), lambda f: s(f) or not t(f)),
                (lambda v: p(v) ^ q(v), lambda f: s(f) != t(f)),
                (lambda v: ~p(v), lambda f: not s(f)),
                (lambda v: p(v).implies(q(v)), lambda f: not s(f) or t(f)),
                (lambda v: p(v) == q(v), lambda f: s(f) == t(f)),
                (lambda v: cp.AllDifferent(a(v), b(v), c), lambda f: len({x(f), y(f), c}) == 3),
                (lambda v: cp.InDomain(a(v), [c, 1]), lambda f: x(f) in (c, 1)),
                (lambda v: cp.Increasing(b(v), a(v)), lambda f: y(f) <= x(f)),
                (lambda v: a(v) == c + 2 * cp.intvar(-1, 1), lambda f: x(f) - c in (-2, 0, 2)),
            ][: 10 if depth == 2 else 9]  # a variable of its own, only at the top  # fmt: skip
        return rng.choice(kinds)


def call(name, *args):
    """An attribute by its name, and the fact that is stored under the same."""

    def of(v):
        found = getattr(v, name)
        return found(*args) if callable(found) else found[args] if args else found

    return of, lambda facts: facts[name, *args]


def group_facts(problem, plan):
    vials = isinstance(plan, cs.VialSolution)
    lists = plan.vials if vials else plan.batches
    group, start, end = groups.attributes(problem, lists)
    facts = {("vials_opened" if vials else "batches_used",): len(lists)}
    for j, job in enumerate(job.id for job in problem.jobs):
        facts |= {("group_of", job): group[job], ("start_of", job): start[job]}
        facts["completion_of", job] = end[job]
        jobs = [problem.job(i) for i in lists[j]] if j < len(lists) else []
        durations = [each.duration for each in jobs]
        facts["duration_of", j] = sum(durations) if vials else max(durations, default=0)
        facts["load_of", j] = sum(each.consumption if vials else each.size for each in jobs)
        facts |= {("count_of", j): len(jobs), ("opened", j): bool(jobs)}
        facts |= {("assigned", j, k): group[job] == k for k in range(len(problem.jobs))}
    if not vials:
        facts["makespan",] = max(end.values())
        facts["max_lateness",] = max(end[job.id] - job.due for job in problem.jobs)
    return facts


def day_facts(day, plan):
    facts = {("cost",): day.objective_of(plan), ("vials_opened",): len(plan.vials)}
    facts["vials_of", "A"] = sum(vial.drug == "A" for vial in plan.vials)
    new = [work for work in plan.jobs if work.id != "S"]
    left = {vial.id: vial.volume for vial in plan.vials} | {v.id: v.amount for v in day.open_vials}
    expiry = {vial.id: vial.expires for vial in day.open_vials}
    for work in sorted(new, key=lambda work: work.start):
        for draw in work.draws:
            left[draw.vial] -= draw.amount
            expiry.setdefault(draw.vial, work.start + day.drug(day.job(work.id).drug).lifetime)
    vials = {work.id: {draw.vial for draw in work.draws} for work in plan.jobs}
    for work in plan.jobs:
        job = work.id
        facts |= {("start_of", job): work.start, ("station_of", job): work.station}
        facts["completion_of", job] = work.start + day.job(job).duration
        facts["draws_of", job] = len(vials[job])
        facts |= {("share_a_vial", job, other): bool(vials[job] & vials[other]) for other in vials}
        if work in new:
            facts["left_of", job] = min(map(left.get, vials[job]))
            facts["expiry_of", job] = min(map(expiry.get, vials[job]))
    return facts


def slot_facts(slot, plan):
    runs = {run.id: run for run in plan.front[0].jobs}
    facts = {("scheduled",): len(runs), ("full",): sum(run.full for run in runs.values())}
    for job in slot.jobs:
        run = runs.get(job.id)
        facts |= {("is_scheduled", job.id): bool(run), ("is_full", job.id): bool(run and run.full)}
        facts["start_of", job.id] = run.start if run else max(job.release, slot.slot_start)
        facts["completion_of", job.id] = slot.end_of(run) if run else facts["start_of", job.id]
    return facts


def _solved(model, plan=None, jobs=None, spare=0, best=True):
    """The best plan of the whole model or of a window, or None, and its value; or any plan."""
    _, solver = common.lone_search(model)
    window = None if jobs is None else cs.Window(jobs, spare=spare)
    verdict = judge(model, plan) if window else None
    built = solver.build(model, plan, window, cs.Deadline(), verdict=verdict)
    answer = solver.solve(built, cs.Deadline(30), effort=30 if best else 0.5)
    if not best:
        return built.encoding.decode(answer.values)
    if isinstance(answer, Doubted):
        raise OverflowError
    assert answer.status in ("optimal", "infeasible")
    if answer.values is None:
        return None, None
    return built.encoding.decode(answer.values), Fraction(answer.bound, built.scale.factor)


def _agree(rng, model, read, sample):
    """`sample` is any plan, whose facts name the family's attributes."""

    def facts_of(plan):
        facts = read(model.problem, plan).items()
        return {key: value if isinstance(value, bool) else exactly(value) for key, value in facts}

    names = facts_of(sample)
    numbers = [call(*key) for key, value in names.items() if not isinstance(value, bool)]
    truths = [call(*key) for key, value in names.items() if isinstance(value, bool)]

    def any_plan(*window):
        weights = [
            (rng.randint(-3, 3), a) for a, _ in rng.sample(numbers, 6) + rng.sample(truths, 3)
        ]
        weights += [(1, call(*key)[0]) for key in names if key[0] == "station_of"]  # or any will do
        twin = model.copy()
        cs.Model.minimize(twin, lambda v: sum(w * a(v) for w, a in weights))
        return _solved(twin, *window, best=False)

    origin, ids = any_plan(), [job.id for job in model.problem.jobs]
    window = (origin, rng.sample(ids, 2), rng.randint(0, 2))
    plan = any_plan(*window)
    facts = facts_of(plan)
    draw = Expressions(rng, numbers, truths, facts)
    for _ in range(4):
        (rule, holds), (goal, value) = draw.truth(rng.randint(0, 2)), draw.number(rng.randint(0, 2))
        if isinstance(model, cs.VialModel | cs.BatchModel) and rng.random() < 0.4:
            rule, holds = _for_every_group(rng, ids, facts)
        twin = model.copy()
        twin.add(rule)
        cs.Model.minimize(twin, goal)
        verdict = judge(twin, plan)
        assert verdict.valid == bool(holds(facts))
        assert not verdict.valid or math.isclose(verdict.objective, value(facts), abs_tol=1e-12)
        twin.add(lambda v: [call(*key)[0](v) == fact for key, fact in facts.items()])
        for scope in ((), window):
            with contextlib.suppress(OverflowError):  # numbers on which CP-SAT's word is void
                found, least = _solved(twin, *scope)
                assert (found is not None) == bool(holds(facts))
                assert least in (None, value(facts))


def _for_every_group(rng, ids, facts):
    j, name, relation = (
        rng.randrange(len(ids)),
        rng.choice(["load_of", "duration_of"]),
        rng.choice(RELATIONS),
    )
    limit = facts[name, facts["group_of", ids[j]]] + rng.choice([0, 0, 1, -1])
    return (
        lambda v: [
            (v.group_of(ids[j]) == k).implies(relation(getattr(v, name)(k), limit))
            for k in v.groups
        ],
        lambda f: relation(f[name, f["group_of", ids[j]]], limit),
    )


def _unit(rng):
    return rng.choice([1, 1, Decimal("0.5"), Decimal("0.3")])


def on_vials(rng):
    time, volume = _unit(rng), _unit(rng)
    rows = [(j, rng.randint(0, 4) * time, rng.randint(0, 5) * volume, 9 * time) for j in "abcde"]
    model = cs.VialModel(cs.VialProblem(rows, 7 * time, 8 * volume, 11 * time))
    _agree(rng, model, group_facts, _solved(model)[0])


def on_batches(rng):
    time, size = _unit(rng), _unit(rng)
    rows = [
        (j, rng.randint(0, 4) * time, rng.randint(0, 5) * size, rng.randint(0, 9)) for j in "abcde"
    ]
    model = cs.BatchModel(cs.BatchProblem(rows, 8 * size), rng.choice(["default", "mip"]))
    _agree(rng, model, group_facts, _solved(model)[0])


def on_days(rng):
    time, dose = _unit(rng), _unit(rng)
    drugs = [cs.Drug(name, 5 * time, [(3 * dose, 2.5), (5 * dose, 4)]) for name in "AB"]
    orders = [
        cs.Order(
            j, rng.choice("AAB"), rng.randint(1, 3) * dose, rng.randint(1, 3) * time, 0, 9 * time
        )
        for j in "abc"
    ]
    day = cs.PharmacyProblem(orders, drugs, 2, 0, rng.random() < 0.5)
    if rng.random() < 0.6:
        day = dataclasses.replace(
            day,
            jobs=[*orders, cs.Order("S", "A", dose, 2 * time, 0, 9)],
            started=[cs.Preparation("S", 1, 0, (cs.Draw("old", dose),))],
            open_vials=[cs.OpenVial("old", "A", 2 * dose, 5 * time)],
            now=time,
        )
    model = cs.PharmacyModel(day)
    _agree(rng, model, day_facts, _solved(model)[0])


def on_slots(rng):
    time = _unit(rng)
    rows = [
        (j, *(rng.randint(*span) * time for span in ((0, 5), (5, 12), (0, 3), (0, 3))))
        for j in "abcd"
    ]
    model = cs.OtifModel(cs.OtifProblem(rows, 9 * time, rng.choice([0, time])))
    _agree(rng, model, slot_facts, _solved(model)[0])


TRIALS = {on_vials: 40, on_batches: 40, on_days: 20, on_slots: 40}
