"""What the columns of each kind of sheet may be called."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from cpsched.io.units import is_unit

_ID = "id|job id|job|order id|order|item id|item|task id|task|name|job name|no|nr|number|j|#|ref"
_DURATION = (
    "duration|p|processing time|processing|proc time|process time|preparation time|prep time|"
    "time|length|run time|minutes"
)
_DUE = "due|d|due date|due time|due at|due by|deadline|needed by"
_RELEASE = "release|r|release date|release time|released|ready|ready time|ready at|"
_RELEASE += "earliest start|available"
_DRUG = "drug|drug name|product|medicine|medication|substance"
_UNIT = "unit|units|dose unit"


@dataclass(frozen=True)
class Kind:
    """Fields and their names, the best first."""

    name: str
    required: Mapping[str, str]
    optional: Mapping[str, str]

    @cached_property
    def names(self) -> dict[str, tuple[int, str]]:
        """By squeezed name, its rank and its field."""
        return {
            name.replace(" ", ""): (rank, field)
            for field, names in {**self.optional, **self.required}.items()
            for rank, name in enumerate(names.split("|"))
        }

    def field_of(self, cell: object) -> tuple[int, str, str | None] | None:
        """The rank, field and unit of a header cell, if it is one of ours."""
        if not isinstance(cell, str) or len(cell) > 100:
            return None
        text = unicodedata.normalize("NFKC", cell).lower()
        bracket = re.search(r"[(\[]([^)\]]*)[)\]]", text)
        unit = bracket[1].strip().removeprefix("in ") if bracket else ""
        words = re.findall(r"[^\W_]+|[#€$£]", text.replace(bracket[0], " ") if bracket else text)
        readings = [(words, unit)]
        if len(words) > 1 and is_unit(words[-1]):
            readings.append(([word for word in words[:-1] if word != "in"], words[-1]))
        if len(words) == 2 and len(words[0]) == 1 and words[1] in ("j", "i"):
            readings.append((words[:1], unit))
        readings += [(words[1:], unit)] * (words[:1] == ["#"])
        for name, own in readings:
            if found := self.names.get("".join(name)):
                return (*found, own if is_unit(own) else None)
        return None


VIALS = Kind(
    "vials",
    {
        "duration": _DURATION,
        "consumption": "consumption|b|dose|volume|amount|quantity|qty|usage|size",
    },
    {"id": _ID, "due": _DUE},
)
BATCH = Kind(
    "batch",
    {"duration": _DURATION, "size": "size|s|job size|volume|load"},
    {"id": _ID, "due": _DUE},
)
OTIF = Kind(
    "otif",
    {
        "first": "first|p|first fragment|first part",
        "second": "second|q|second fragment|second part",
        "due": _DUE,
    },
    {"id": _ID, "release": _RELEASE},
)
ORDERS = Kind(
    "pharmacy",
    {
        "drug": _DRUG,
        "dose": "dose|dosage|amount|quantity|qty|consumption|b",
        "duration": _DURATION,
        "due": _DUE,
    },
    {"id": _ID, "release": _RELEASE, "unit": _UNIT},
)
DRUGS = Kind(
    "drugs",
    {
        "drug": _DRUG + "|name",
        "volume": "volume|vial size|vial volume|size|content|strength",
        "price": "price|vial price|price per vial|cost|unit price",
        "lifetime": "lifetime|life|stability|shelf life|use within",
    },
    {"unit": _UNIT},
)
OPEN_VIALS = Kind(
    "open vials",
    {
        "drug": _DRUG,
        "amount": "amount|amount left|left|remaining|volume",
        "expires": "expires|expiry|expires at|discard by",
    },
    {"id": "id|vial|vial id", "unit": _UNIT},
)
PAIRS = Kind(
    "pairs",
    {"first": "first|a|job 1|job a|source|from", "second": "second|b|job 2|job b|target|to"},
    {},
)

# Where a header suits several equally, the first wins.
FAMILIES = {kind.name: kind for kind in (ORDERS, OTIF, BATCH, VIALS)}
