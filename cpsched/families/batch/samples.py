"""Small solves that between them call every kernel of the family."""

from collections.abc import Iterator
from dataclasses import replace

from cpsched.families.batch.generate import generate_batch
from cpsched.family import Sample


def samples() -> Iterator[Sample]:
    yield generate_batch(75), "auto", 100
    yield generate_batch(10), "rbs", 5
    oven = generate_batch(12)
    jobs = [replace(job, release=20 * k) for k, job in enumerate(oven.jobs)]
    yield replace(oven, jobs=jobs), "auto", 20
    yield replace(oven, jobs=jobs[:6], machines=2, objective="completion"), "auto", 20
    yield replace(oven, jobs=jobs, machines=2, objective="completion"), "rbs", 2
