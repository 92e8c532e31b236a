"""Synthetic exports, each with what it really means. None may be misread without a word."""

import json
from pathlib import Path

import pytest

import cpsched as cs

CASES = sorted(
    path.parent for path in (Path(__file__).parent.parent / "exports").rglob("case.json")
)


def meaning(problem):
    """In the form of a case's `jobs` and `drugs`, in minutes."""
    if isinstance(problem, cs.BatchProblem):
        return sorted([float(j.duration), float(j.size), float(j.due)] for j in problem.jobs), {}
    minute = 60 if problem.clock.unit == "s" else 1
    jobs = [
        [j.drug, float(j.dose), *(float(t) / minute for t in (j.duration, j.release, j.due))]
        for j in problem.jobs
    ]
    sizes = {d.name: [[float(s.volume), float(s.price)] for s in d.vials] for d in problem.drugs}
    return sorted(jobs), {
        d.name: [float(d.lifetime) / minute, sizes[d.name]] for d in problem.drugs
    }


@pytest.mark.filterwarnings("ignore::cpsched.ReadingWarning")
@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_an_export_is_read_rightly_or_questioned(folder, monkeypatch):
    monkeypatch.chdir(folder)
    case = json.loads(Path("case.json").read_text(encoding="utf-8"))
    try:
        problem = cs.read(case["file"], **case["options"])
    except cs.InputError as error:
        outcome, said = "refused", str(error)
    else:
        jobs, drugs = meaning(problem)
        right = jobs == sorted(case["jobs"]) and all(
            drugs[name] == own for name, own in case.get("drugs", {}).items() if name in drugs
        )
        outcome, said = "right" if right else "warned", " ".join(problem.reading.warnings)
    assert outcome == case["outcome"]
    assert outcome == "right" or case["names"] in said
