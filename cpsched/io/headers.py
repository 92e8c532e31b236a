"""What the columns of each kind of sheet may be called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from cpsched.io.units import SECONDS, is_unit, unit_name
from cpsched.problems.names import NAMES, ranks, readings, words_in

_ID, _DURATION, _DUE, _RELEASE, _DRUG = map(
    NAMES.__getitem__, ("id", "duration", "due", "release", "drug")
)
_UNIT = "unit|units|dose unit"
_BRACKET = re.compile(r"[(\[]([^)\]]*)[)\]]")
# What a header may have in brackets that is not a unit: a remark, or the pattern of a time.
_REMARK = re.compile(r"|optional|required|clock|local|24 ?h|12 ?h|[dmyhs .-]*[:/-][dmyhs:/ .-]*")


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
            name: (rank, field)
            for field, names in {**self.optional, **self.required}.items()
            for name, rank in ranks(names).items()
        }

    def field_of(self, cell: object) -> tuple[int, str, str | None] | None:
        """The rank, field and unit of a header cell, if it is one of ours."""
        if not isinstance(cell, str) or len(cell) > 100:
            return None
        words = words_in(_BRACKET.sub(" ", cell))
        ways = [(words, self._unit_in(cell))]
        if len(words) > 1 and is_unit(words[-1]):
            ways.append(([word for word in words[:-1] if word != "in"], words[-1]))
        for own, unit in ways:
            for name in readings(own):
                if name in self.names:
                    return (*self.names[name], unit)
        return None

    def _unit_in(self, cell: str) -> str | None:
        """What stands in brackets. One that is not known is kept, so that it can disagree."""
        bracket = _BRACKET.search(cell)
        text = bracket[1].strip().lower().removeprefix("in ") if bracket else ""
        if text.replace(" ", "") in self.names and not is_unit(text):
            return None
        first = unit_name(text.partition(" ")[0])
        return first if first in SECONDS else None if _REMARK.fullmatch(text) else text


VIALS = Kind(
    "vials",
    {
        "duration": _DURATION,
        "consumption": NAMES["consumption"],
    },
    {"id": _ID, "due": _DUE},
)
BATCH = Kind(
    "batch",
    {"duration": _DURATION, "size": NAMES["size"]},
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
        "dose": NAMES["dose"],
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
