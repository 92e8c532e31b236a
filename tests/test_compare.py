import json
import os
import subprocess
import sys
import time

import brute
import pytest

import cpsched as cs
from cpsched.compare.experiment import _settings
from cpsched.compare.runs import Store


def crashing():
    class Crash:
        name = "crash"

        def run(self, search):
            os._exit(11)

    return Crash()


def test_a_crash_costs_one_row_and_lambdas_travel():
    model = cs.VialModel(brute.six_jobs())
    model.add(lambda v: v.vial_of("J1") + 2 == v.vial_of("J2"))
    found = cs.compare({"own": model}, [crashing(), "exact", "edd"], processes=1, time_limit=60)
    assert [(run.status, run.objective) for run in found.runs] == [
        ("error", None),
        ("optimal", 3),
        ("error", None),
    ]
    assert "exit status 11" in found.runs[0].note
    assert 0 < found.runs[1].build_seconds < found.runs[1].seconds
    assert [row["gap_percent"] for row in found.summary()] == [100, 0, 100]


def test_a_failed_run_gets_no_credit_for_the_plan_that_it_holds(tmp_path):
    def run(instance, backend, status, objective, seconds):
        history = [] if objective is None else [[seconds, objective]]
        outcome = status, objective, None, seconds, 0, seconds, "", history
        return cs.Run(instance, "exact", backend, 0, 10, 1, "", *outcome)

    runs = [
        *(run("tied", "sound", "optimal", 5, 2), run("tied", "broken", "error", 5, 0.02)),
        *(run("ahead", "sound", "feasible", 8, 4), run("ahead", "broken", "error", 4, 0.02)),
        *(run("none", "sound", "infeasible", None, 3), run("none", "broken", "error", None, 0.02)),
    ]
    cs.Comparison(runs).to_csv(tmp_path / "runs.csv")
    found = cs.Comparison(Store(tmp_path / "runs.csv").runs)
    columns = ("plans", "best", "proved", "errors", "gap_percent", "solve_seconds")
    rows = [[row[name] for name in columns] for row in found.summary()]
    assert rows == [[2, 2, 2, 0, 0, 3], [0, 0, 0, 3, 100, None]]
    sound, broken = (line.get_ydata() for line in found.plot_convergence().axes[0].lines)
    assert (sound[-1], set(broken)) == (0, {100})
    sound, broken = (line.get_ydata() for line in found.plot_profile().axes[0].lines)
    assert (sound[0], set(broken)) == (2 / 3, {0})


def test_an_interrupted_comparison_resumes(tmp_path):
    def interrupt(run):
        raise KeyboardInterrupt

    options = {
        "methods": ["edd"],
        "seeds": range(3),
        "processes": 1,
        "output": tmp_path / "runs.csv",
    }
    instances, again = {"=six": brute.six_jobs()}, []
    first = cs.compare(instances, on_run=interrupt, **options)
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("'=six,edd,ortools,1,10.0,1,cut sh")
    second = cs.compare(instances, on_run=again.append, **options)
    assert (first.complete, second.complete, [run.seed for run in again]) == (False, True, [1, 2])
    assert second.runs[0] == first.runs[0]
    cs.compare({"=six": brute.six_jobs(5)}, on_run=again.append, **options)
    assert len(again) == 5
    second.to_csv(tmp_path / "copy.csv")
    assert cs.compare(instances, **{**options, "output": tmp_path / "copy.csv"}).runs == second.runs


def test_another_file_is_never_taken_for_a_comparison(file):
    path = file("id,duration\n")
    with pytest.raises(cs.InputError, match="not a comparison"):
        cs.compare([brute.six_jobs()], output=path)
    assert path.read_text() == "id,duration\n"


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback."""
    started, address = [], tmp_path / "scheduler.json"

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", address]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    start("scheduler", "--port", "0")
    for _ in range(2):
        start("worker", "--nthreads", "1", "--no-nanny")
    try:
        while not (address.exists() and address.read_text().endswith("}")):
            assert started[0].poll() is None
            time.sleep(0.05)
        yield json.loads(address.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_dask_cluster_survives_a_crash_and_the_loss_of_a_worker(cluster, tmp_path):
    address, workers = cluster
    marker = str(tmp_path / "lost")

    class LoseWorker:
        """The first time, it kills the Dask worker that runs it."""

        name = "lose"

        def run(self, search):
            if not os.path.exists(marker):  # noqa: PTH110
                os.mkdir(marker)  # noqa: PTH102
                os.kill(os.getppid(), 9)
                time.sleep(60)

    found = cs.compare(
        [brute.six_jobs()], [LoseWorker(), crashing(), "auto"], scheduler=address, time_limit=60
    )
    assert [(run.status, run.objective) for run in found.runs] == [
        ("feasible", 3),
        ("error", None),
        ("optimal", 2),
    ]
    assert sum(worker.poll() is None for worker in workers) == 1


def test_a_beams_stored_runs_are_known_by_its_released_settings():
    assert _settings(cs.BeamSearch(10)) == ["10", "0.2", "None", "rbs"]
    assert _settings(cs.BeamSearch(10, published=False)) != _settings(cs.BeamSearch(10))
