"""Writing files whole or not at all, and never over an input."""

import contextlib
import csv
import io
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TypeAlias

from cpsched.errors import InputError, quoted
from cpsched.problems.numbers import shown

PathLike: TypeAlias = str | os.PathLike[str]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# The endings that promise a format. Any other, or none, may be given to a file of JSON or HTML.
_FORMATS = (
    "json csv tsv xlsx xlsm xls ods html htm xml yaml yml toml md tex pdf doc docx png svg jpg "
    "jpeg mps lp opb cnf wcnf dimacs fzn mzn dzn smt2 xcsp nl vbp alb pkl pickle parquet "
    "gz bz2 xz zip"
)


def as_path(value: object) -> PathLike:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{quoted(value)} is not the name of a file")
    return value


def suffix_of(path: PathLike, known: Collection[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"{path}: the name has to end in {' or '.join(known)}")
    return suffix


def require_format(path: PathLike, *suffixes: str) -> None:
    """Refuse a name that promises another format than the one that will be written."""
    suffix = Path(as_path(path)).suffix.lower()
    if suffix not in suffixes and suffix[1:] in _FORMATS.split():
        raise InputError(
            f"{path}: this would be {suffixes[0][1:].upper()}, not {suffix[1:].upper()}; "
            f"give it a name that ends in {suffixes[0]}"
        )


def _beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.tmp")


def _is_device(path: Path) -> bool:
    return path.exists() and not (path.is_file() or path.is_dir())


def _same(first: Path, second: Path) -> bool:
    both = first.exists() and second.exists()
    return first.samefile(second) if both else first.resolve() == second.resolve()


def _unwritable(path: PathLike, error: OSError) -> InputError:
    cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
    return InputError(f"{path}: cannot be written: {cause}")


def require_writable(outputs: Sequence[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Raise now for any output that would fail, or would replace an input or another output."""
    sources = [Path(path) for path in inputs]
    for k, path in enumerate(map(Path, outputs)):
        try:
            if any(_same(path, source) for source in sources):
                raise InputError(
                    f"{path}: is an input, and is never written over; choose another name"
                )
            if any(_same(path, Path(other)) for other in outputs[:k]):
                raise InputError(f"{path}: is named for two outputs")
            if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
                raise InputError(f"{path}: cannot be written: it is a folder or read-only")
            if not _is_device(path):
                (trial := _beside(path.resolve())).touch()
                trial.unlink()
        except OSError as error:
            raise _unwritable(path, error) from None


def write_atomically(path: PathLike, content: bytes) -> None:
    target = Path(path).resolve()
    temporary = _beside(target)
    try:
        if _is_device(Path(path)):
            Path(path).write_bytes(content)
            return
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def as_text(cell: object) -> object:
    """A CSV cell that a spreadsheet will not run: text like a formula gets an apostrophe."""
    if isinstance(cell, str):
        return "'" + cell if cell.lstrip("'").startswith(FORMULA_STARTS) else cell
    return shown(cell) if isinstance(cell, Decimal) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell[:1] == "'" and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def csv_lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([as_text(cell) for cell in row] for row in rows)
    return text.getvalue()


def write_csv(path: PathLike, rows: Iterable[Sequence[object]]) -> None:
    text = csv_lines(rows)
    # Without a byte-order mark, Excel misreads accents.
    write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
