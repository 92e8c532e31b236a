"""Certificates for vial and packing problems."""

import math
from fractions import Fraction

from cpsched.certificates.fields import Evidence, in_steps, named, need
from cpsched.certificates.packing import Packing, packing_bound
from cpsched.certificates.prices import price_bound
from cpsched.certificates.sizes import Kind, size_bound
from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import PackingProblem


def vial_bound(model: VialModel, evidence: Evidence) -> Fraction | float:
    certificate, _, deadline = evidence
    if certificate.get("kind") == "overload":
        jobs = named(certificate.get("jobs"), _timing(model))
        need(jobs and sum(duration for duration, _ in jobs) > max(end for _, end in jobs))
        return math.inf
    if certificate.get("kind") == "sizes":
        return size_bound(_packing(model), _kinds(model), certificate, deadline)
    need(not model.problem.vial_types)
    if certificate.get("kind") == "prices":
        return price_bound(_packing(model), _timing(model), certificate, deadline)
    return packing_bound(_packing(model), certificate)


def _packing(model: VialModel) -> Packing:
    """A rule that the model has dropped leaves room for everything. Its own dimensions are last."""
    problem, structure = model.problem, model.structure
    capacity, *sizes = _rows(model)[len(model.problem.vial_types) :]
    ids, apart = [job.id for job in problem.jobs], not model.waives("families")
    families = {job.id: job.family for job in problem.jobs if apart and len(problem.families) > 1}
    return Packing(dict(zip(ids, sizes)), capacity, structure.apart, families)


def _kinds(model: VialModel) -> list[Kind]:
    types, count = model.problem.vial_types, len(model.problem.jobs)
    stocks = (
        count if t.stock is None or model.waives("stock") else min(count, t.stock) for t in types
    )
    rooms = _rows(model)
    prices = map(Fraction, model.problem.prices.values())
    return list(map(Kind, rooms, prices, stocks)) or [Kind(rooms[0], Fraction(1), count)]


def _rows(model: VialModel) -> list[list[int]]:
    """In whole steps: the types' capacities, the largest, and the jobs' sizes."""
    problem = model.problem
    rooms = [each.capacity for each in problem.vial_types]
    if isinstance(problem, PackingProblem):
        rows = [*rooms, problem.capacity, *(item.sizes for item in problem.jobs)]
        rules = ["capacity"] * len(problem.capacity)
    else:
        rows = [*rooms, (problem.lifetime, problem.volume)]
        rows += [(job.duration, job.consumption) for job in problem.jobs]
        rules = ["lifetime", "volume"]
    columns, first = [in_steps(list(column))[0] for column in zip(*rows)], len(rooms) + 1
    for column, rule in zip(columns, rules):
        column[first - 1] = max(1, column[first - 1])
        if model.waives(rule):
            column[:first] = [max(1, sum(map(abs, column[first:])))] * first
    for weights, room, _ in model.structure.dimensions:
        columns.append([*[room] * first, *(weights.get(job.id, 0) for job in problem.jobs)])
    count = len(problem.jobs)
    for own in () if model.waives("types") else problem.type_limits:
        columns.append([*own[count:], count, *own[:count]])
    return list(map(list, zip(*columns)))


def _timing(model: VialModel) -> dict[str, tuple[int, int]]:
    """Each job's duration and deadline in whole steps. No job can end after all work is done.

    Certificates speak of one machine, so on several no deadline counts.
    """
    problem = model.problem
    if isinstance(problem, PackingProblem):
        return {item.id: (0, 0) for item in problem.jobs}
    (_, *durations), factor = in_steps([problem.lifetime, *(j.duration for j in problem.jobs)])
    limits = [(job, Fraction(time)) for job, time in model.structure.deadlines]
    if problem.limit is not None and not model.waives("lateness"):
        allowed = Fraction(problem.limit)
        limits += [(j.id, Fraction(j.due) + allowed) for j in problem.jobs if j.due is not None]
    ends = dict.fromkeys((job.id for job in problem.jobs), sum(durations))
    for job, time in limits if len(problem.machine_names) == 1 else ():
        ends[job] = max(-1, min(ends[job], math.floor(time * factor)))
    return dict(zip(ends, zip(durations, ends.values())))
