"""Time and memory as vial problems grow, as files grow, and for a whole small process (Linux)."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import arguments, measured, table

import cpsched as cs

SOLVE = """
import cpsched as cs
problem = cs.generate_vials({jobs})
result = cs.solve(problem, time_limit={seconds})
sizes = [(job.duration, job.consumption) for job in problem.jobs]
volume = max(-(-sum(column) // 1000) for column in zip(*sizes))
near = next((step.seconds for step in result.history if step.objective <= 1.02 * volume), None)
above = 100 * (result.objective / volume - 1)
found = [result.history[0].seconds, near, result.seconds, result.objective, above]
"""
READ = """
import time, openpyxl, pydantic, cpsched as cs
began = time.monotonic()
cs.read({path!r}, lifetime=1000, volume=1000)
found = time.monotonic() - began
"""


def reading(folder: Path, jobs: int) -> list[object]:
    problem = cs.generate_vials(jobs)
    cs.write(problem, folder / "jobs.json")
    rows = [
        ("id", "duration", "consumption", "due"),
        *((j.id, j.duration, j.consumption, j.due) for j in problem.jobs),
    ]
    (folder / "jobs.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(folder / "jobs.xlsx")
    runs = [
        measured(READ.format(path=str(folder / f"jobs.{kind}"))) for kind in ("json", "csv", "xlsx")
    ]
    return [f"{jobs:,}", *(f"{seconds:.2f} s, {peak} MB" for seconds, peak in runs)]


def process_seconds(cache: str) -> float:
    example = Path(__file__).parent.parent / "examples" / "data" / "six_jobs.json"
    command = [sys.executable, "-m", "cpsched", "solve", example, "--max-lateness", "5"]
    began = time.monotonic()
    subprocess.run(
        command, env={**os.environ, "NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
    )
    return time.monotonic() - began


if __name__ == "__main__":
    arguments(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runs = [process_seconds(scratch)]
        subprocess.run(
            [sys.executable, "-m", "cpsched", "compile", "vials"],
            env={**os.environ, "NUMBA_CACHE_DIR": scratch},
            check=True,
        )
        runs.append(process_seconds(scratch))
        table("The six jobs, as a process", ("first run s", "once all is compiled s"), [runs])
        table(
            "Reading",
            ("jobs", "JSON", "CSV", "Excel"),
            (reading(Path(scratch), n) for n in (1_000, 10_000, 100_000)),
        )
    limits = {1_000: 10, 10_000: 30, 100_000: 60}
    runs = {jobs: measured(SOLVE.format(jobs=jobs, seconds=s)) for jobs, s in limits.items()}
    header = (
        "jobs",
        "s to a plan",
        "s to within 2%",
        "s in all",
        "vials",
        "% above the volume bound",
        "MB",
    )
    table(
        "Dated class 1",
        header,
        ([f"{jobs:,}", *found, peak] for jobs, (found, peak) in runs.items()),
    )
