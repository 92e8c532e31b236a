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
        keeps = day.drug(job.drug).stability
        for start, (s, station) in itertools.product(
            range(job.release, job.due + day.max_lateness - job.duration + 1),
            enumerate(day.stations, 1),
        ):
            end = start + job.duration
            holds = {
                "stability": None in (keeps, job.given) or job.given - start <= keeps,
                "allowed_drugs": station.drugs is None or job.drug in station.drugs,
                "opening_periods": station.open is None
                or any(a <= start and end <= b for a, b in station.open),
            }
            if all(held or rule in without for rule, held in holds.items()):
                yield start, end, s

    for runs in itertools.product(*map(places, day.jobs)):
        pairs = itertools.combinations(runs, 2)
        if all(a[2] != b[2] or a[1] <= b[0] or b[1] <= a[0] for a, b in pairs):
            yield runs


def cheapest(day, without=()):
    stays = day.sharing == "station" and "sharing" not in without

    @cache
    def fill(drug, runs, amounts, needs, opened, supply):
        """The open vials in turn, and then a new one for the first order that still needs any."""
        if not any(needs):
            return 0
        least, costs = 0 if "min_draw" in without else drug.min_draw or 0, [math.inf]
        for draws in itertools.product(*(range(need + 1) for need in needs)):
            if any(0 < d < a and (d < least or not day.split) for d, a in zip(draws, amounts)):
                continue
            used, rest = (
                [run for run, d in zip(runs, draws) if d],
                tuple(map(operator.sub, needs, draws)),
            )
            at = {s for _, _, s in used} | {vial.station for vial in opened[:1] if used} - {None}
            if stays and len(at) > 1:
                continue
            if opened:
                if sum(draws) <= opened[0].amount and all(
                    end <= opened[0].expires for _, end, _ in used
                ):
                    costs.append(fill(drug, runs, amounts, rest, opened[1:], supply))
            elif next(d for d, need in zip(draws, needs) if need):
                life = max(end for _, end, _ in used) - min(start for start, _, _ in used)
                for k, size in enumerate(drug.vials):
                    if life <= drug.lifetime and sum(draws) <= size.volume and supply[k]:
                        left = (*supply[:k], supply[k] - 1, *supply[k + 1 :])
                        costs.append(size.price + fill(drug, runs, amounts, rest, (), left))
        return min(costs)

    def cost(drug, runs):
        own = [k for k, job in enumerate(day.jobs) if job.drug == drug.name]
        options = [day.jobs[k].amounts for k in own]
        if "accepted" in without:
            options = [range(min(each), max(each) + 1) for each in options]
        opened = tuple(vial for vial in day.open_vials if vial.drug == drug.name)
        supply = tuple(
            math.inf if s.stock is None or "stock" in without else s.stock for s in drug.vials
        )
        runs = tuple(runs[k] for k in own)
        return min(fill(drug, runs, a, a, opened, supply) for a in itertools.product(*options))

    totals = (sum(cost(drug, runs) for drug in day.drugs) for runs in timetables(day, without))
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


def least_lateness(rng):
    day = dataclasses.replace(awkward(rng), max_lateness="min")
    result = cs.solve(day, method="exact", workers=1, max_iterations=200)
    costs = ((q, cheapest(dataclasses.replace(day, max_lateness=q))) for q in range(-6, 16))
    if result.status == "optimal":
        least = next(each for each in costs if each[1] < math.inf)
        assert (day.lateness_of(result.solution), result.objective) == least
    elif result.status == "infeasible":
        assert cheapest(dataclasses.replace(day, max_lateness=14)) == math.inf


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


TRIALS = {bounds: 200, models: 80, whole_solves: 60, least_lateness: 20, kernels: 100}
