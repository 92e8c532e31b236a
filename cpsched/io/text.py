"""From a path to text, within the limits on size, and the grid that a sheet becomes."""

import codecs
import re
from itertools import islice
from pathlib import Path

from cpsched.errors import InputError, quoted
from cpsched.files import PathLike
from cpsched.problems.records import MOST_JOBS

MOST_BYTES = 100_000_000
MOST_ROWS = MOST_JOBS + 1  # with the header
MOST_VALUES = 10_000_000  # cells of a sheet, numbers of a layout, or values in JSON
# What other code pages, or damaged UTF-8, look like when they are read as Western European.
_GARBLED = re.compile("[^\0-\x7f\xa0]{4}|[ÂÃ][\xa1-\xbf]")
_LINE = re.compile(rb"[^\s\0,;|][^\r\n]*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            too_large = Path(path).stat().st_size > MOST_BYTES
            content = b"" if too_large else file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > MOST_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MOST_BYTES // 10**6} MB")
    return content


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > min(400, len(content)) // 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252", "latin-1"]


def decoded(path: PathLike, content: bytes, encoding: str | None = None) -> str:
    """The text, with plain line ends and no byte-order mark."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or CSV")
    likely = _likely_encodings(content)
    for each in [encoding] if encoding and len(likely) > 1 else likely:  # a mark settles it
        try:
            text = content.decode(each)
        except LookupError:
            raise InputError(f"--encoding: {quoted(encoding)} is not known") from None
        except UnicodeError:
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
        if not text.strip():
            raise InputError(f"{path}: the file is empty")
        guessed = each in ("cp1252", "latin-1") and not encoding
        if guessed and (garbled := _GARBLED.search(text)):
            row = text.count("\n", 0, garbled.start()) + 1
            raise InputError(
                f"{path}, row {row}: the text is neither Unicode nor Western European; "
                "name its code page, as in --encoding cp1251"
            )
        if "\0" not in text:
            return text
    raise InputError(f"{path}: not text, or in another encoding than expected; see --encoding")


def too_many_rows(path: PathLike) -> InputError:
    return InputError(f"{path}: more than the limit of {MOST_JOBS:,} rows")


def require_few_lines(path: PathLike, content: bytes, most: int) -> None:
    """Count the lines that hold something, before the cost of decoding them."""
    if max(content.count(b"\n"), content.count(b"\r")) >= most:
        if next(islice(_LINE.finditer(content), most, None), None):
            raise too_many_rows(path)
        require_few(path, content.count(b"\n"), "lines", 4 * MOST_JOBS)


def require_few(path: PathLike, count: int, what: str, most: int = MOST_VALUES) -> None:
    if count > most:
        raise InputError(f"{path}: more than the limit of {most:,} {what}")
