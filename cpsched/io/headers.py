"""A kind of sheet, and what a column's title says of its field and unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cpsched.io.mapping import field_in
from cpsched.io.units import AMOUNTS, CURRENCIES, SECONDS, is_unit, time_unit, unit_name
from cpsched.problems import names
from cpsched.problems.names import LOOSE_NAMES, NAMES, ranks, readings, words_in

TEXT_FIELDS = (
    *("id", "drug", "unit", "time_unit", "station", "drugs", "family", "types"),
    *("machines", "name", "set_up_for", "weekdays", "before", "after"),
)
MOMENT_FIELDS = ("due", "release", "expires", "given", "known", "opens", "closes", "deadline")
SPAN_FIELDS = ("duration", "lifetime", "first", "second", "stability", "max_duration", "setup_time")
WEEKDAYS = {"weekdays": ("weekdays|days|day|weekday|jours|jour|tage|tag|wochentage|wochentag", "")}
# How a header says that its cells are written, in place of a unit.
DIGITS, MINUTES_AND_SECONDS = "hhmm", "mm:ss"
DOTTED = "h.mm"

_BRACKET = re.compile(r"[(\[]([^)\]]*)[)\]]")
# What a header may have in brackets that is not a unit: a remark, or the pattern of a time.
_REMARK = re.compile(
    r"|optional|required|clock|local|24 ?h|12 ?h|[dmyhsjta .-]*[:/.-][dmyhsjta:/ .-]*|"
    r"\w* ?(opened|opening|ouverture|anbruch|in.use)|total|final"
)
_PER = re.compile(r"(?:/|\b(?:per|par|pro|je|au)[ _])\s*(\d*\s*[^\W\d_]+[2²]?)")
_ONE_VIAL = ("vial", "flacon", "each", "unit", "unite", "stuck", "st", "flasche", "item", "bottle")
_ID = re.compile(
    r"(?:(?:work|med|medication|chemo)?order|ord|wo|job|task|rx|script|prescription|request|dose|"
    r"prep|preparation|worksheet|ordonnance|commande|of|auftrags?|verordnungs?|bestell|"
    r"anforderungs?|herstellungs?|rezept)(?:id|no|nr|num|number|nummer|ref|reference|#)|"
    r"(?:n|no|num|numero|id|ref)(?:ordonnance|ordo|prescription|preparation|prep|commande|of)"
)
# Where no name fits, a title with one of these in it is a guess, which its values have to bear out.
_STEMS = {
    "duration": r"\b(prep|make|bench|compound|fabric|cuisson|cycle|cur[ei])|herstell|zubereit",
    "due": r"\b(due|need|requir|deadline|livr|echeance|spatest|liefer|fallig)|termin\b",
    "dose": r"\b(dose|dosis|dosage)\b",
    "size": r"\b(size|space|footprint|encombrement|platz)",
    "volume": r"\b(vial|flacon|packungsgr|ampull|durchstech)",
    "price": r"\b(price|prix|cost|cout)|preis",
    "lifetime": r"\b(stabil|bud|in use|punctur|opening|ouverture|reliquat|anbruch)|haltbar",
}
STEM_RANK = 500
_QUALIFIERS, _TIME_WORDS = ranks(names.QUALIFIERS), ranks(names.TIME_WORDS)


class Title(NamedTuple):
    """What a title may mean. A `firm` name can mean little else; a lower `rank` is better."""

    field: str
    firm: bool
    rank: int
    unit: str | None


@dataclass(frozen=True)
class Kind:
    """A sheet's fields. `own_names` are firm and loose names, where the usual ones do not do."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    amount: str | None = None  # the field that a column of units is about
    prefix: str = ""  # of its fields and headers in options
    own_names: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    textual: bool = False  # every field is an id, whatever it is called
    marks: tuple[str, ...] = ()  # fields that show a sheet to be of this kind, and no other's rival
    extra: tuple[str, ...] = ()  # few sheets have these, so they are never guessed at or asked for
    dimensional: bool = False  # the required fields are sizes that the user has named
    shared: str = ""  # what any rows may share, as in "a batch", unless a field says otherwise
    harmless: str = ""  # words for the titles of columns that cannot change this kind's plan
    stopping: str = ""  # a pattern for words that put a row out of use, besides the usual ones
    vial_types: tuple[str, ...] = ()  # the names that the field `types` may hold
    dimensions: tuple[str, ...] = ()  # sizes that the user has named, beside other fields
    resource: str = ""  # what a row gives the hours of: "station" or "machine"
    tabs: tuple[str, ...] = ()  # a workbook's sheet that is called so is of this kind

    @cached_property
    def unit_fields(self) -> dict[str, str]:
        """By amount, the field for a column of its units."""
        if self.dimensions:
            return {own: f"{own}_unit" for own in self.dimensions}
        if not self.dimensional:
            return {self.amount: "unit"} if self.amount else {}
        return {own: f"{own}_unit" if self.required[1:] else "unit" for own in self.required}

    @cached_property
    def fields(self) -> list[str]:
        """Those that a user may name, with the columns that only complete another."""
        own = [*self.optional[:1], *self.required, *self.optional[1:], *self.extra]
        dates = [f"{name}_date" for name in own if name in MOMENT_FIELDS]
        spans = any(name in SPAN_FIELDS for name in own) and not self.textual
        units = [*self.unit_fields.values(), *["time_unit"] * (spans and not self.dimensional)]
        return [*own, *units, *dates, *["date"] * bool(dates)]

    def field_for(self, key: str) -> str:
        """The field that an option names, as this kind spells it: a dimension may be "CPU"."""
        return next((own for own in self.fields if field_in(own) == field_in(key)), field_in(key))

    @cached_property
    def names(self) -> dict[str, list[Title]]:
        found: dict[str, list[Title]] = {}
        for own in (*self.required, *self.optional, *self.extra):
            lists = self.own_names.get(own) or (NAMES[own], LOOSE_NAMES.get(own, ""))
            for firm, known in zip((True, False), lists):
                for name, rank in ranks(known).items():
                    found.setdefault(name, []).append(
                        Title(own, firm, rank + 99 * (not firm), None)
                    )
        return found

    def meanings(self, cell: object) -> list[Title]:
        """The fields that a header cell may name, each with the unit that it would then give."""
        if not isinstance(cell, str) or len(cell) > 100:
            return []
        words = words_in(_BRACKET.sub(" ", cell))
        ways = [words, words_in(_PER.sub(" ", _BRACKET.sub(" ", cell)))]
        ways += [
            [w for w in way[:-1] if w not in ("in", "en")] for way in ways if _ends_in_unit(way)
        ]
        for way in ways:
            if found := self._named(way):
                return [title._replace(unit=self.unit_in(cell, title.field)) for title in found]
        keyed = "id" in self.optional and not self.prefix and _ID.fullmatch("".join(words))
        if keyed:
            return [Title("id", True, 50, None)]
        if self.amount and words and _QUALIFIERS.keys() >= {*words}:  # "Banded (mg)"
            unit = self.unit_in(cell, self.amount)
            return [Title(self.amount, True, 50, unit)] if unit in AMOUNTS else []
        stems = (own for own in self.required if re.search(_STEMS.get(own, "$."), " ".join(words)))
        found = [Title(own, False, STEM_RANK, self.unit_in(cell, own)) for own in stems]
        timed = not {"temps", "dure", "duree", *_TIME_WORDS}.isdisjoint(words)  # unlike "Cycle"
        return [t for t in found if t.field != "duration" or t.unit in SECONDS or timed]

    def _named(self, words: list[str]) -> list[Title]:
        bare = [word for word in words if word not in _QUALIFIERS]
        untimed = [word for word in bare if word not in _TIME_WORDS]
        for extra, way in enumerate((words, bare, untimed)):
            whole, *shorter = readings(way)
            for name in (whole, *shorter, re.sub(f"^({'|'.join(_QUALIFIERS)})(?=dos)", "", whole)):
                timed = name != whole and name in shorter and words[-1] not in ("i", "j")
                # "Due time" is the due time, but "order time" is no id, nor "time prep" a duration.
                fields = MOMENT_FIELDS if extra == 2 else (MOMENT_FIELDS + SPAN_FIELDS) * timed
                found = [t for t in self.names.get(name, ()) if not fields or t.field in fields]
                if found:
                    return [title._replace(rank=title.rank + 30 * extra) for title in found]
        return []

    def unit_in(self, title: str, own: str) -> str | None:
        """The unit that a title gives a field. An unknown one is kept, so that it can disagree."""
        bracket, words = _BRACKET.search(title), words_in(_BRACKET.sub(" ", title))
        text = re.sub("^(in|en) ", "", bracket[1].strip().lower()) if bracket else ""
        if own in TEXT_FIELDS or self.textual:
            return None
        if own == "price":
            return _price_unit(title)
        per = _PER.search(title.lower())
        if own == "dose" and per and not text and per[1] in ("kg", "m2", "m²", "ml", "day"):
            return f"amount/{per[1]}"
        timed = own in (*MOMENT_FIELDS, *SPAN_FIELDS) and not self.dimensional
        named = time_unit if timed else unit_name
        if not text and _ends_in_unit(words):
            return None if words[-1] == "j" and len(words[0]) < 2 else named(words[-1])
        if "%" in title:
            return "%"
        if text in (DIGITS, MINUTES_AND_SECONDS):
            return text
        if re.fullmatch(r"hh?[.,]mm", text):
            return DOTTED
        if text.replace(" ", "") in self.names and not is_unit(text):
            return None
        first = named(re.split("[ ,;]", text)[0])
        return first if first in SECONDS else None if _REMARK.fullmatch(text) else unit_name(text)


def _ends_in_unit(words: list[str]) -> bool:
    if words[-2:] == ["hh", "mm"]:
        return False
    return len(words) > 1 and is_unit(words[-1]) and words[-1] not in ("unit", "units")


def _price_unit(title: str) -> str | None:
    """The currency; or what the price is for, if that is not one vial."""
    words = words_in(title)
    for per in _PER.findall(title.lower()):
        if names.squeezed(per) not in _ONE_VIAL and unit_name(per) not in CURRENCIES:
            return f"per {per}"
    for word in words:
        if word in ("pack", "box", "packung", "boite") or unit_name(word) in AMOUNTS - {"iu"}:
            return f"per {word}"
    return next((unit for unit in map(unit_name, words) if unit in CURRENCIES), None)
