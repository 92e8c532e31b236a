import dataclasses
from decimal import Decimal

import brute
import numpy as np
import pandas as pd
import pytest

import cpsched as cs


def test_every_bad_job_is_named_at_once():
    jobs = [("big", 11, 1), ("neg", 1, -1), ("neg", 1, 1), ("text", "3", 1), ("gone", 1, None)]
    with pytest.raises(cs.InputError) as caught:
        cs.VialProblem(jobs, 10, 10)
    expected = ["lifetime", "negative", "duplicate", "not a number", "missing"]
    for line, (job, *_), cause in zip(str(caught.value).splitlines(), jobs, expected, strict=True):
        assert f'"{job}"' in line
        assert cause in line


@pytest.mark.parametrize(
    "due",
    [
        float("nan"),
        float("inf"),
        np.nan,
        10**13,
        pytest.param(10**5000, id="huge"),
        0.1 + 0.2,
        True,
    ],
)
def test_values_that_cannot_be_exact_are_refused(due):
    with pytest.raises(cs.InputError, match='job "a", due'):
        cs.VialProblem([cs.Job("a", 1, 1, due)], 10, 10)


def test_a_range_too_fine_for_the_kernels_is_refused():
    with pytest.raises(cs.InputError, match="fewer decimals"):
        cs.VialProblem([cs.Job("a", 0.000001, 1)], 10**9, 10)


def test_decimals_are_exact():
    jobs = [cs.Job("a", 0.1, 0.1, 0.1), cs.Job("b", 0.2, 0.2, 0.3)]
    assert cs.solve(cs.VialProblem(jobs, 0.3, 0.3, 0)).objective == 1
    assert cs.solve(cs.VialProblem(jobs, 0.3, 0.299999999, 0)).objective == 2
    batch = cs.BatchProblem([cs.BatchJob("a", 0.1, 0.5, 0), cs.BatchJob("b", 0.2, 0.6, 0.05)], 1)
    assert cs.solve(batch, time_limit=60).objective == Decimal("0.25")


def test_numpy_values_and_data_frames():
    expected = brute.six_jobs()
    frame = pd.DataFrame([dataclasses.asdict(job) for job in expected.jobs]).astype(
        {"due": "float32"}
    )
    for jobs in (
        frame,
        frame.set_index("id"),
        frame.assign(note="extra").rename(columns=str.upper),
    ):
        assert cs.VialProblem(jobs, np.int32(10), np.float64(10), np.int64(6)) == expected


def test_data_frames_take_usual_names_and_blanks():
    frame = pd.DataFrame(
        {"Job": [2026030400017, 2], "p": [1, 2], "b": [3, 4], "deadline": [5, None], "date": 0}
    )
    assert cs.VialProblem(frame, 9, 9).jobs == (cs.Job("2026030400017", 1, 3, 5), cs.Job("2", 2, 4))
    with pytest.raises(cs.InputError, match='did you mean "dealine"'):
        cs.VialProblem(frame.rename(columns={"deadline": "dealine"}), 9, 9)


def test_zero_durations_and_negative_dates():
    problem = cs.VialProblem([("a", 0, 0, 5), ("b", 0, 10, 7), ("c", 2, 0, 9)], 2, 10, -5)
    assert cs.solve(problem).objective == 1
    assert cs.VialProblem([("a", 1, 1, -9)], 2, 2, "min").max_lateness == 10


@pytest.mark.parametrize("kind", range(1, 11))
def test_generated_classes_repeat_and_are_feasible(kind):
    problem = cs.generate_vials(30, kind=kind, eta=1.5, seed=7)
    assert (
        problem
        == cs.generate_vials(30, kind=kind, eta=1.5, seed=7)
        != cs.generate_vials(30, kind=kind)
    )
    assert problem.max_lateness == problem.least_lateness + abs(problem.least_lateness) // 2
    assert cs.solve(problem, method="edd").solution is not None
