"""Trials of the verifier, on certificates that are changed or meant for another problem."""

import copy
import dataclasses
import math

import brute

import cpsched as cs
from audit import batch, common, pharmacy, vials

ODD = [None, -1, 0, 1, 2, 0.5, 10**30, 10**99, True, "J1", [], {}, math.nan, [[1]], "overload"]


def tampered(rng, certificate):
    changed = copy.deepcopy(certificate)
    for _ in range(rng.randint(1, 3)):
        places, pending = [], [changed]
        for part in pending:
            keys = list(part) if isinstance(part, dict) else range(len(part))
            places += [(part, key) for key in keys]
            pending += [part[key] for key in keys if isinstance(part[key], dict | list)]
        if not places:
            break
        (part, key), (other, its) = rng.choice(places), rng.choice(places)
        old, way = part[key], rng.random()
        if type(old) is int and way < 0.7:
            part[key] = rng.choice([old + 1, old - 1, 2 * old, old // 2, 9 * old, -old, 0])
        elif isinstance(old, list) and old and way < 0.7:
            old.append(copy.deepcopy(rng.choice([*old, "J0", "J1", "P0", "P1", ["P2"]])))
        elif way < 0.8:
            del part[key]
        else:
            part[key] = copy.deepcopy(rng.choice([other[its], rng.choice(ODD)]))
    return changed


def _never_above(rng, draw):
    """`draw` gives a model, its optimum, and a certificate for it."""
    (model, best, own), (_, _, foreign) = draw(), draw()
    for certificate in (own, foreign):
        for given in [certificate, *(tampered(rng, certificate or {}) for _ in range(25))]:
            shown = common.certified(model, given)
            assert shown is None or shown <= best, given


def for_vials(rng):
    def draw():
        model, without = vials.awkward_model(rng, 6)
        if isinstance(model.problem, cs.VialProblem) and rng.random() < 0.2:
            model, without = cs.VialModel(dataclasses.replace(model.problem, max_lateness=-1)), ()
        best, instance = brute.fewest_vials(model.problem, without), vials.instance_of(model)
        if best == math.inf or rng.random() < 0.4:
            return model, best, cs.solve(model, method="exact", time_limit=0).certificate
        return model, best, vials.converged(instance).proof[0].certificate(instance.ids, 6)

    _never_above(rng, draw)


def for_batches(rng):
    def draw():
        model, without = batch.awkward_model(rng, 5)
        result = cs.solve(model, workers=1, max_iterations=3)
        return model, brute.best_batches(model.problem, without), result.certificate

    _never_above(rng, draw)


def for_days(rng):
    def draw():
        model, _, best = pharmacy.awkward_model(rng, small=True)
        found = pharmacy.worst_overload(data := model.data)
        overload = {"kind": "overload", "jobs": [data.ids[j] for j in found.jobs]}
        own = cs.solve(model, method="exact", max_iterations=0).certificate
        return model, best, rng.choice([own, own, overload])

    _never_above(rng, draw)


TRIALS = {for_vials: 40, for_batches: 20, for_days: 30}
