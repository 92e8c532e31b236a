"""What people call the usual columns, in sheets and data frames. The best name comes first."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

from cpsched.errors import quoted

NAMES = {
    "id": "id|job id|job|order id|order|item id|item|task id|task|name|job name|"
    "no|nr|number|j|#|ref",
    "duration": "duration|p|processing|proc|process time|preparation time|prep time|time|length|"
    "run time|minutes",
    "consumption": "consumption|b|dose|volume|amount|quantity|qty|usage|size",
    "size": "size|s|job size|volume|load",
    "dose": "dose|dosage|amount|quantity|qty|consumption|b",
    "drug": "drug|drug name|product|medicine|medication|substance",
    "due": "due|d|due by|deadline|needed by",
    "release": "release|r|released|ready|earliest start|earliest|available|arrival|not before",
}
_FILLERS = ("date", "dates", "time", "times", "datetime", "at", "from", "j", "i")


def words_in(title: str) -> list[str]:
    return re.findall(r"[^\W_]+|[#€$£]", unicodedata.normalize("NFKC", title).lower())


def readings(words: list[str]) -> Iterable[str]:
    """The words run together, and again without each filler at their end, as in "due date"."""
    words = words[1:] if words[:1] == ["#"] and len(words) > 1 else words
    yield "".join(words)
    for count in range(len(words) - 1, 0, -1):
        if words[count] not in _FILLERS:
            return
        yield "".join(words[:count])
    yield re.sub("(?<=...)(datetime|date|time)$", "", "".join(words))


def ranks(names: str) -> dict[str, int]:
    return {name.replace(" ", ""): rank for rank, name in enumerate(names.split("|"))}


def near_miss(field: str, titles: Iterable[str]) -> str:
    """'; did you mean "x"?' if one of these unused titles looks like a name for the field."""
    names = [name for name in ranks(NAMES.get(field, field)) if len(name) > 4 or name == field]
    for title in titles:
        words = words_in(title[:100])
        if not words or words[-1] == "by":  # "released by" is a person
            continue
        for text in readings(words):
            alike = (
                SequenceMatcher(None, name, text).ratio() >= min(0.8, 0.22 * len(name))
                for name in names
            )
            if words[0] in names or any(alike):
                return f"; did you mean {quoted(title)}?"
    return ""
