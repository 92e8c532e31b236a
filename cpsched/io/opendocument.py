"""OpenDocument spreadsheets as grids of cells.

The readers on offer give either values without styles, or a tree of the whole document. This one
streams it, and sees units, percentages, strokes and merged cells.
"""

import re
import zipfile
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, iterparse

from cpsched.errors import quoted
from cpsched.files import PathLike
from cpsched.io.cells import MOST_COLUMNS, NO_SAVED_VALUE, PARTLY_STRUCK, Grid, Measure, rounded
from cpsched.io.text import MOST_ROWS, require_few

_LENGTH = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_name(key): value for key, value in reversed(element.attrib.items())}


def _text(element: Element) -> str:
    parts = [element.text or ""]
    for child in element:
        inner = " " if _name(child.tag) in ("s", "tab", "line-break") else _text(child)
        parts += [inner, child.tail or ""]
    return "".join(parts)


def _value(attributes: dict[str, str], text: str) -> object:
    kind = attributes.get("value-type")
    if kind is None and "formula" in attributes and not text and "string-value" not in attributes:
        return NO_SAVED_VALUE
    if kind in ("float", "currency"):
        number = rounded(float(attributes["value"]))
        unit = "".join(re.findall(r"[^\d\s.,'’+−-]+\d?", re.sub(r"(?<=\d)E[+-]\d+", "", text)))
        if re.fullmatch(r"0\d+|\d+[:h]\d\d", text) or unit.startswith("#"):
            return text
        return Measure(number, unit) if unit else number
    if kind == "date":
        moment = datetime.fromisoformat(attributes["date-value"])
        if moment.year <= 1900:
            return moment - datetime(1899, 12, 30)
        return moment if ":" in text or moment.hour or moment.minute else str(moment.date())
    if kind == "time" and (length := _LENGTH.fullmatch(attributes["time-value"])):
        days, hours, minutes, seconds = (float(part or 0) for part in length.groups())
        return timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
    return text or None


class _Document:
    def __init__(self, path: PathLike) -> None:
        self.path, self.cells = path, 0
        self.grids: list[Grid] = []
        self.struck: set[str | None] = set()  # styles
        self.unseen: set[str | None] = set()

    def style(self, element: Element) -> None:
        own = _attributes(element)
        settings = {key: value for child in element for key, value in _attributes(child).items()}
        inherited = "solid" if own.get("parent-style-name", "") in self.struck else "none"
        if settings.get("text-line-through-style", inherited) != "none":
            self.struck.add(own.get("name", ""))
        if settings.get("display") == "false":
            self.unseen.add(own.get("name", ""))

    def table(self, element: Element) -> None:
        own = _attributes(element)
        title = own.get("name", "")
        grid = Grid(f"{self.path}, sheet {quoted(title)}", title=title)
        grid.visible = own.get("style-name") not in self.unseen
        self.grids.append(grid)
        self.number, self.above, self.defaults = 0, dict[int, tuple[int, object]](), list[str]()

    def column(self, element: Element) -> None:
        own = _attributes(element)
        count = min(MOST_COLUMNS, int(own.get("number-columns-repeated", 1)))
        self.defaults += [own.get("default-cell-style-name", "")] * count

    def row(self, element: Element) -> None:
        own, grid, struck = _attributes(element), self.grids[-1], set()
        cells: list[object] = []
        for cell in element:
            about = _attributes(cell)
            grid.commented |= any(_name(child.tag) == "annotation" for child in cell)
            lines = [child for child in cell if _name(child.tag) == "p"]
            text = "\n".join(map(_text, lines)).strip()
            value = None if _name(cell.tag) != "table-cell" else _value(about, text)
            spans = (part for line in lines for part in line.iter())
            crossed = "".join(
                _text(part) for part in spans if _attributes(part).get("style-name") in self.struck
            ).strip()
            value = PARTLY_STRUCK if crossed and crossed != text else value
            count = int(about.get("number-columns-repeated", 1))
            for k in range(len(cells), min(MOST_COLUMNS, len(cells) + count)):
                default = own.get("default-cell-style-name", "".join(self.defaults[k : k + 1]))
                if text and (crossed == text or about.get("style-name", default) in self.struck):
                    struck.add(k)
                if (rows := int(about.get("number-rows-spanned", 1))) > 1:
                    self.above[k] = (self.number + rows, value)
                cells.append(value)
        while cells and cells[-1] is None:
            cells.pop()
        first, count = self.number + 1, int(own.get("number-rows-repeated", 1))
        self.number, self.cells = self.number + count, self.cells + count * len(cells)
        if cells and grid.visible:
            require_few(self.path, len(grid.rows) + count, "rows", MOST_ROWS)
            require_few(self.path, self.cells, "cells")
            for number in range(first, first + count):
                grid.add(number, list(cells), self.above)
                grid.struck |= {number: struck} if struck else {}
                grid.hidden |= {number} if own.get("visibility", "visible") != "visible" else set()
        element.clear()


def sheets_in(path: PathLike, archive: zipfile.ZipFile) -> list[Grid]:
    document = _Document(path)
    steps = {
        ("end", "style"): document.style,
        ("start", "table"): document.table,
        ("end", "table-column"): document.column,
        ("end", "table-row"): document.row,
    }
    for name in (name for name in ("styles.xml", "content.xml") if name in archive.namelist()):
        with archive.open(name) as member:
            for event, element in iterparse(member, ("start", "end")):
                if step := steps.get((event, _name(element.tag))):
                    step(element)
    return document.grids
