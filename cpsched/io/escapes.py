"""Excel's way to write a character that XML cannot hold: _x000D_ is a carriage return."""

import re

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def unescaped(text: str) -> str:
    """The text as Excel shows it, with plain line ends."""
    if "_x" not in text:
        return text
    halves = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    whole = halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return whole.replace("\r\n", "\n").replace("\r", "\n")


def escaped(text: str) -> str:
    """For a cell to show this text, even where that looks like an escape."""
    return _LIKE_AN_ESCAPE.sub("_x005F_", text)
