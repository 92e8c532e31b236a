"""Trials of a working day's rules: the bounds, the model and the kernels, each alone."""

import dataclasses
import itertools
import math
import operator
from functools import cache

import numpy as np

import cpsched as cs
from audit import common
from cpsched.models.pharmacy.fragments import UNIT_RULES
from cpsched.search.pharmacy.bounds import cost_bound, shortage, worst_overload
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.practices import by_priority, due_date_plan


def awkward(rng, count=3, hours=9):
    def now_and_then(value, chance=0.5):
        return value if rng.random() < chance else None

    def drug(name):
        sizes = [(3, 4), (5, rng.randint(3, 8))][: rng.randint(1, 2)]
        vials = [(*size, now_and_then(rng.randint(0, count), 0.4)) for size in sizes]
        rules = now_and_then(rng.randint(2, hours)), now_and_then(rng.randint(2, 3))
        return cs.Drug(name, rng.randint(3, 5), vials, None, *rules)

    def station():
        a, b, c = sorted(rng.sample(range(1, hours), 3))
        periods = rng.choice([[(0, b), (c, hours + 2)], [(a, b), (b, hours)], [(a, hours + 3)]])
        return cs.Station(None, now_and_then(periods), now_and_then(rng.sample("AB", 1), 0.2))

    drugs, split, jobs = [drug("A"), drug("B")], rng.random() < 0.75, []
    for k in range(count):
        release, duration = rng.randint(0, hours - 5), rng.choice([0, 1, 1, 2, 2, 3])
        due, dose = release + duration + rng.randint(1, 4), rng.randint(1, 6 if split else 3)
        accepted = [rng.randint(1, 6)] * (rng.random() < 0.3)
        given = now_and_then(due + rng.randint(0, 3))
        jobs.append(
            cs.Order(f"P{k}", rng.choice("AAAB"), dose, duration, release, due, given, accepted)
        )
    stations = [station() for _ in range(rng.choice([1, 2, 2]))]
    stock = [
        cs.OpenVial(
            f"old {k}", "A", rng.randint(1, 3), rng.randint(2, hours), rng.choice([None, 1, 2])
        )
        for k in range(rng.choice([0, 0, 1, 2]))
    ]
    sharing = rng.choice(["station", "station", "anywhere"])
    return cs.PharmacyProblem(
        jobs, drugs, stations, rng.randint(0, 1), split, stock, sharing=sharing
    )


def timetables(day, without=()):
    """Each order's start, end and station."""

    def places(job):
        keeps, given = day.drug(job.drug).stability, job.due if job.given is None else job.given
        for start, (s, station) in itertools.product(
            range(job.release, job.due + day.max_lateness - job.duration + 1),
            enumerate(day.stations, 1),
        ):
            end = start + job.duration
            holds = {
                "stability": keeps is None or given - start <= keeps,
                "allowed_drugs": station.drugs is None or job.drug in station.drugs,
                "opening_periods": station.open is None
                or any(a <= start and end <= b for a, b in station.open),
            }
            if all(held or rule in without for rule, held in holds.items()):
                yield start, end, s

    def set_up(runs):
        lined = sorted((s, start, end, j.id, j.drug) for (start, end, s), j in zip(runs, day.jobs))
        pairs = itertools.pairwise(lined)
        return all(a[0] != b[0] or a[2] + day.setup(a[4], b[4]) <= b[1] for a, b in pairs)

    for runs in itertools.product(*map(places, day.jobs)):
        pairs = itertools.combinations(runs, 2)
        apart = all(a[2] != b[2] or a[1] <= b[0] or b[1] <= a[0] for a, b in pairs)
        if apart and (not day.setups or "setups" in without or set_up(runs)):
            yield runs


def cheapest(day, without=(), among=None):
    """`among` these timetables, or all."""
    stays = day.sharing == "station" and "sharing" not in without

    def sharers(drug, runs, vial):
        """Which of the orders may draw on this open vial together, or on a new one."""
        for chosen in itertools.product([False, True], repeat=len(runs)):
            starts, ends, places = (
                zip(*itertools.compress(runs, chosen)) if any(chosen) else [()] * 3
            )
            until = vial.expires if vial else min(starts, default=0) + drug.lifetime
            at = {*places, vial and places and vial.station} - {None, ()}
            if all(end <= until for end in ends) and not (stays and len(at) > 1):
                yield chosen

    @cache
    def fill(drug, amounts, needs, opened, supply, groups):
        """The open vials in turn, and then a new one for the first order that still needs any."""
        if not any(needs):
            return 0
        least, costs = 0 if "min_draw" in without else drug.min_draw or 0, [math.inf]
        for draws in itertools.product(*(range(need + 1) for need in needs)):
            small = any(0 < d < a and (d < least or not day.split) for d, a in zip(draws, amounts))
            if small or tuple(map(bool, draws)) not in groups[0]:
                continue
            rest = tuple(map(operator.sub, needs, draws))
            if opened and sum(draws) <= opened[0].amount:
                costs.append(fill(drug, amounts, rest, opened[1:], supply, groups[1:]))
            elif not opened and next(d for d, need in zip(draws, needs) if need):
                for k, size in enumerate(drug.vials):
                    if sum(draws) <= size.volume and supply[k]:
                        left = (*supply[:k], supply[k] - 1, *supply[k + 1 :])
                        costs.append(size.price + fill(drug, amounts, rest, (), left, groups))
        return min(costs)

    @cache
    def cost(drug, runs):
        options = [job.amounts for job in day.jobs if job.drug == drug.name]
        if "accepted" in without:
            options = [range(min(each), max(each) + 1) for each in options]
        opened = tuple(vial for vial in day.open_vials if vial.drug == drug.name)
        supply = tuple(
            math.inf if s.stock is None or "stock" in without else s.stock for s in drug.vials
        )
        groups = tuple(frozenset(sharers(drug, runs, vial)) for vial in (*opened, None))
        return min(fill(drug, a, a, opened, supply, groups) for a in itertools.product(*options))

    totals = (
        sum(
            cost(d, tuple(r for r, j in zip(runs, day.jobs) if j.drug == d.name)) for d in day.drugs
        )
        for runs in among or timetables(day, without)
    )
    return min(totals, default=math.inf)


def awkward_model(rng):
    model = cs.PharmacyModel(day := awkward(rng))
    without = common.without_some(rng, model, day.unit_rules)
    return model, without, cheapest(day, without)


def bounds(rng):
    model, without, best = awkward_model(rng)
    data, drugs = model.data, [drug for drug in model.data.drugs if drug.jobs]
    proofs = {drug.name: cost_bound(data, drug, data.limit) for drug in drugs}
    bound, parts = (
        sum(p.bound for p in proofs.values()),
        {k: p.certificate for k, p in proofs.items()},
    )
    shown = common.certified(model, {"kind": "drugs", "drugs": parts})
    assert bound <= best and (best == math.inf or bound <= shown <= best)
    for drug in drugs:
        proof = common.certified(model, {"kind": "shortage", "drug": drug.name})
        assert (proof == math.inf) == shortage(data, drug) <= (best == math.inf)
    found, timely = worst_overload(data), any(timetables(model.problem, without))
    proof = common.certified(model, {"kind": "overload", "jobs": [data.ids[j] for j in found.jobs]})
    assert (found.lateness > data.limit) <= (proof == math.inf) <= (not timely)


def models(rng):
    """With the encoding's rows, or with the fragments as they are written."""
    model, without, best = awkward_model(rng)
    if written := rng.random() < 0.4:
        for rule in set(model.problem.unit_rules) - without:
            model.replace(rule, lambda v, rule=rule: UNIT_RULES[rule](v))
    record, _ = common.whole_model_holds(model, rng.choice(common.BACKENDS), best, not written)
    assert record.best is None or without or not any(model.problem.violations(record.best))


def whole_solves(rng):
    model, _, best = awkward_model(rng)
    method = rng.choice(["auto", "exact", "lns"])
    result = cs.solve(
        model, method=method, workers=1, max_iterations=200 if method == "exact" else 6
    )
    common.result_holds(model, result, best)
    assert result.solution is None or cs.check(model, result) == []
    assert method != "exact" or (result.objective or 0, result.status) in (
        (best, "optimal"),
        (0, "infeasible"),
    )
    for rule in {part.fragment for part in result.conflict} if result.conflict else ():
        assert rule in model.fragments


def kernels(rng):
    """Whatever they call valid is so, at the cost that they give."""
    day = dataclasses.replace(awkward(rng, 9, hours=30), max_lateness=6)
    data = cs.PharmacyModel(day).data
    if worst_overload(data).lateness > data.limit:
        return
    state = Day(data, np.random.default_rng(0))
    state.line_up(*by_priority(data, data.due.tolist()))
    state.set_limit(data.limit)
    if state.settle(20_000):
        return
    state.pack(state.starts.tolist())
    assert state.settle(0) == 0
    for _ in range(12):
        if state.faults.any():
            state.restock()
            continue
        assert list(day.violations(plan := state.plan())) == []
        assert day.objective_of(plan) <= state.costs.sum()
        state.improve(rng.choice(data.drug), 0.3)
    broken = {fault.rule for fault in day.violations(due_date_plan(data, True))}
    assert broken <= {"lateness", "opening_periods", "stock", "min_draw"}


TRIALS = {bounds: 120, models: 60, whole_solves: 40, kernels: 60}
