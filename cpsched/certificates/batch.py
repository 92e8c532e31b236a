"""The bucket bound of the batch machine."""

from fractions import Fraction
from itertools import accumulate, permutations

from cpsched.certificates.fields import (
    Evidence,
    in_steps,
    listing,
    mapping,
    named,
    need,
    rounded_up,
)
from cpsched.certificates.packing import images
from cpsched.models.batch.model import BatchModel
from cpsched.problems.batch import BatchJob, BatchProblem


def batch_bound(model: BatchModel, evidence: Evidence) -> Fraction:
    """If the longest of these jobs need k batches, k batches last as long as the shortest.

    That holds for each family, from the first release on.
    """
    problem, certificate = model.problem, evidence.certificate
    need(certificate.get("kind") == "buckets" and problem.is_simple)
    jobs = named(certificate.get("jobs"), {job.id: job for job in problem.jobs})
    need(jobs)
    jobs.sort(key=lambda job: job.duration, reverse=True)
    (room, *every), _ = in_steps([problem.capacity, *(job.size for job in problem.jobs)])
    if model.waives("capacity"):
        room = max(1, sum(every))
    size = {job.id: own for job, own in zip(problem.jobs, every)}
    families: dict[str | None, list[BatchJob]] = {}
    for job in jobs:
        families.setdefault(None if model.waives("families") else job.family, []).append(job)
    length = Fraction(0)
    for own in families.values():
        batches = [1] * len(own)
        for function in listing(certificate.get("functions")):
            sizes, full = images([size[job.id] for job in own], room, mapping(function))
            batches = [
                max(k, rounded_up(load, full)) for k, load in zip(batches, accumulate(sizes))
            ]
        length += sum(
            Fraction(j.duration) * (k - before) for j, k, before in zip(own, batches, [0, *batches])
        )
    begin = Fraction(max(0, min(job.release for job in jobs)))
    changes = (problem.setup(a, b) for a, b in permutations(problem.families, 2) if problem.setups)
    setups = (len(families) - 1) * Fraction(min(changes, default=0))
    end = max(begin + length + setups, _while_open(problem, begin, length))
    return end - Fraction(
        0 if problem.objective == "makespan" else max(job.due or 0 for job in jobs)
    )


def _while_open(problem: BatchProblem, clock: Fraction, work: Fraction) -> Fraction:
    """When the work would end, if it could stop for closed periods."""
    for closes, opens in ((Fraction(a), Fraction(b)) for a, b in problem.closed):
        if clock + work <= closes:
            break
        work, clock = work - max(Fraction(0), closes - clock), max(clock, opens)
    return clock + work
