"""Small solves that between them call every kernel of the family."""

from collections.abc import Iterator
from dataclasses import replace

from cpsched.families.pharmacy.generate import generate_pharmacy
from cpsched.family import Sample
from cpsched.models.pharmacy.model import PharmacyModel


def samples() -> Iterator[Sample]:
    yield generate_pharmacy(40, split=False, working=True), "auto", 20
    rushed = replace(generate_pharmacy(20, stations=3), stations=1, max_lateness="min")
    yield rushed, "lns", 1
    ruled = PharmacyModel(day := generate_pharmacy(40, drugs=2, split=False))
    first, second, *_ = (job.id for job in day.jobs if job.drug == day.jobs[0].drug)
    ruled.minimize(lambda v: v.cost - v.start_of(second) + v.share_a_vial(first, second))
    yield ruled, "auto", 6
