"""The bucket bound of the batch machine."""

from fractions import Fraction
from itertools import accumulate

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


def batch_bound(model: BatchModel, evidence: Evidence) -> Fraction:
    """If the longest of these jobs need k batches, k batches last as long as the shortest."""
    problem, certificate = model.problem, evidence.certificate
    need(certificate.get("kind") == "buckets")
    jobs = named(certificate.get("jobs"), {job.id: job for job in problem.jobs})
    need(jobs)
    jobs.sort(key=lambda job: job.duration, reverse=True)
    (room, *every), _ = in_steps([problem.capacity, *(job.size for job in problem.jobs)])
    if model.waives("capacity"):
        room = max(1, sum(every))
    size = {job.id: own for job, own in zip(problem.jobs, every)}
    batches = [1] * len(jobs)
    for function in listing(certificate.get("functions")):
        sizes, full = images([size[job.id] for job in jobs], room, mapping(function))
        batches = [max(k, rounded_up(load, full)) for k, load in zip(batches, accumulate(sizes))]
    opened = zip(jobs, batches, [0, *batches])
    end = sum(Fraction(job.duration) * (k - before) for job, k, before in opened if k > before)
    return end - Fraction(
        0 if problem.objective == "makespan" else max(job.due or 0 for job in jobs)
    )
