"""What the benchmarks share. Each prints Markdown tables, and its progress on standard error."""

import argparse
import csv
import json
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import cpsched as cs


def arguments(
    about: str | None, seconds: float | None = None, data: bool = False
) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    if seconds is not None:
        parser.add_argument("--seconds", type=float, default=seconds, help="for each solve")
    if data:
        parser.add_argument("--data", type=Path, help="the folder of sets, with reference.csv")
        parser.add_argument(
            "--checker", type=Path, help="a script with load(path) and check(data, result)"
        )
        parser.add_argument(
            "--baseline", type=Path, help="a script that takes INSTANCE.json SECONDS"
        )
        parser.add_argument("--only", default="*", help="a pattern for file names")
    return parser


def files(options: argparse.Namespace, folder: str) -> list[Path]:
    if options.data is None:
        sys.exit("this benchmark needs --data")
    return sorted((options.data / folder).glob(options.only))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    def cell(value: Any) -> str:
        return f"{value:.2f}" if isinstance(value, float) else "" if value is None else str(value)

    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)


def warm_up() -> None:
    """Compile and import everything, so that no measurement pays for it."""
    cs.compile_kernels()
    for backend in ("ortools", "pysat", "highs"):
        cs.solve(cs.generate_batch(5, seed=3), method="exact", backend=backend)


@cache
def _references(data: Path) -> dict[str, tuple[int, int]]:
    with (data / "reference.csv").open() as file:
        return {
            row["file"]: (int(row["lower"]), int(row["reached"])) for row in csv.DictReader(file)
        }


def reference(options: argparse.Namespace, path: Path) -> tuple[int, int] | None:
    """The proved lower bound and the value reached by others."""
    return _references(options.data).get(path.relative_to(options.data).as_posix())


def solved(options: argparse.Namespace, path: Path, **settings: Any) -> cs.Result:
    """The result, once it is seen to agree with the reference and the outside checker."""
    result = cs.solve(cs.read(path), **settings)
    if known := reference(options, path):
        assert known[0] <= result.objective and result.bound <= known[1], (path, result)
    if options.checker:
        checker = runpy.run_path(str(options.checker))
        checker["check"](checker["load"](path), result.to_dict())
    print(
        path.parent.name,
        path.name,
        result.method,
        result.objective,
        result.bound,
        f"{result.seconds:.2f}",
        file=sys.stderr,
    )
    return result


def baseline(options: argparse.Namespace, problem: Any, seconds: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        cs.write(problem, instance := Path(folder) / "instance.json")
        command = [sys.executable, options.baseline, instance, str(seconds)]
        found: dict[str, Any] = json.loads(subprocess.check_output(command))
    print("baseline", found, file=sys.stderr)
    return found


def dated_problems() -> list[cs.VialProblem]:
    """The six drawn instances on which the methods are compared."""
    return [cs.generate_vials(200, kind=k, beta=b) for k in (1, 6, 7) for b in (0.5, 1)]


def measured(code: str) -> tuple[Any, float]:
    """Run code in a new process. Returns its variable `found`, and its peak memory in MB."""
    ending = "\nimport json; print(json.dumps(found)); print(open('/proc/self/status').read())"
    lines = subprocess.check_output([sys.executable, "-c", code + ending], text=True).splitlines()
    peak = next(line for line in lines if line.startswith("VmHWM"))
    return json.loads(lines[0]), round(int(peak.split()[1]) / 1024)
