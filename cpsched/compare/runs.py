"""One run of a comparison, and the CSV file in which runs are kept as they arrive."""

import csv
import dataclasses
import io
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from cpsched.errors import InputError
from cpsched.files import PathLike, csv_lines, from_text, require_writable, write_atomically
from cpsched.problems.numbers import Number


@dataclass(frozen=True)
class Run:
    """`status` is a result's, or "error". `seconds` includes `build_seconds`.

    For a front, `objective` is minus the number of pairs of counts that it reaches. `history` holds
    seconds and objectives. `fingerprint` tells whether an instance has changed since.
    """

    instance: str
    method: str
    backend: str
    seed: int
    time_limit: float
    workers: int
    fingerprint: str
    status: str = "error"
    objective: Number | None = None
    bound: Number | None = None
    seconds: float | None = None
    build_seconds: float | None = None
    seconds_to_best: float | None = None
    note: str = ""
    history: Sequence[Sequence[float]] = dataclasses.field(default=(), repr=False)

    @property
    def key(self) -> tuple[object, ...]:
        """What was asked for."""
        limits = (self.time_limit, self.workers, self.fingerprint)
        return (self.instance, self.method, self.backend, self.seed, *limits)

    @property
    def solver(self) -> str:
        return f"{self.method} / {self.backend}"


COLUMNS = [field.name for field in dataclasses.fields(Run)]
_PARSERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("seed", "workers"), int),
    **dict.fromkeys(("time_limit", "seconds", "build_seconds", "seconds_to_best"), float),
    **dict.fromkeys(
        ("objective", "bound"), lambda text: Decimal(text) if "." in text else int(text)
    ),
    "history": json.loads,
}


def cells_of(run: Run) -> list[object]:
    return [
        json.dumps(run.history) if name == "history" else getattr(run, name) for name in COLUMNS
    ]


def _run_in(cells: list[str]) -> Run:
    values: dict[str, Any] = {
        name: (_PARSERS[name](cell) if cell else None) if name in _PARSERS else from_text(cell)
        for name, cell in zip(COLUMNS, cells, strict=True)
    }
    return Run(**values)


class Store:
    """The runs in a file. Each is one line, so an interruption can only cut the last one short."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.runs = Path(path), []
        require_writable([path])
        content = self.path.read_bytes() if self.path.exists() else b""
        whole = content[: content.rfind(b"\n") + 1]
        try:
            header, *rows = csv.reader(io.StringIO(whole.decode("utf-8-sig"))) if whole else [[]]
            if content and header != COLUMNS:
                raise ValueError
            self.runs = [_run_in(row) for row in rows if row]
        except (ValueError, ArithmeticError, csv.Error):
            raise InputError(
                f"{path}: exists, and is not a comparison to resume; choose another name"
            ) from None
        if not content or whole != content:
            write_atomically(path, whole or csv_lines([COLUMNS]).encode())

    def add(self, run: Run) -> None:
        with self.path.open("ab") as file:
            file.write(csv_lines([cells_of(run)]).encode())
            file.flush()
            os.fsync(file.fileno())
