"""What people call the usual columns, in sheets and data frames. The best name comes first."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher

from cpsched.errors import quoted

# Names that can mean little else.
NAMES = {
    "id": "id|job id|job|order id|order|item id|task id|task|job name|work order|rx|prescription|"
    "ordonnance|auftrag|verordnung",
    "duration": "duration|p|processing|proc|process time|preparation time|prep time|run time|prep|"
    "preparation|prep duration|preparation duration|compounding|make time|cycle time|cure time|"
    "durée|durée préparation|durée prep|temps préparation|temps prep|temps cycle|dauer|"
    "herstellzeit|herstellungszeit|herstelldauer|herstellungsdauer|zubereitungszeit|"
    "zubereitungsdauer|bearbeitungszeit|prozesszeit",
    "consumption": "consumption|b|dose|usage|consommation|verbrauch|dosis",
    "size": "size|s|job size|load|taille|größe",
    "dose": "dose|dosage|dose amount|dose value|posologie|dosis|dosierung",
    "drug": "drug|drug name|medicine|medication|medication name|medicine name|substance|"
    "generic name|active ingredient|agent|médicament|molécule|dci|wirkstoff|arzneimittel|"
    "medikament|substanz",
    "due": "due|d|due by|deadline|needed by|need by|required by|required|needed|required for|"
    "échéance|limite|fällig|fälligkeit|frist|benötigt|benötigt bis|fertig bis",
    "release": "release|r|released|ready|earliest start|earliest|available|arrival|not before|"
    "disponible|au plus tôt|freigabe|freigegeben|frühestens|frühester start|verfügbar",
}
# Names that serve when there is no better one, and the values suit.
LOOSE_NAMES = {
    "id": "item|name|no|nr|number|j|#|ref|reference|n|numéro|nummer|lfd nr",
    "duration": "time|length|minutes|temps|zeit",
    "consumption": "volume|amount|quantity|qty|size|quantité|menge",
    "size": "volume|weight|mass|poids|gewicht",
    "dose": "amount|quantity|qty|consumption|b|quantité|menge",
    "drug": "product|product name|produit|spécialité|präparat|produkt",
    "due": "administration|admin|appointment|appt|treatment|delivery|deliver by|ready by|"
    "rendez vous|rdv|livraison|termin|applikation|verabreichung|gabe|liefertermin|lieferung|"
    "lieferzeit",
    "release": "validation|go ahead|feu vert|ok chimio",
}
# Fields that few tables have. A column is taken as one only under its very name.
EXTRAS = (
    "given",
    "accepted",
    "known",
    "stability",
    "min_draw",
    "concentration",
    "stock",
    "family",
    "types",
    "penalty",
    "quantity",
    "station",
    "max_duration",
    "deadline",
    "weight",
    "machines",
)
# Words that only say which of several values this is, as in "total dose".
QUALIFIERS = (
    "total|final|adjusted|rounded|banded|prescribed|ordered|calculated|actual|new|revised|amended|"
    "modified|reduced|planned|scheduled|requested|estimated|est|std|standard|expected|approved|"
    "dispensed|full|absolute|totale|finale|prescrite|calculée|arrondie|ajustée|prévue|prévu|souhaitée|"
    "estimée|gesamt|absolut|verordnete|berechnete|gerundete|geplante|geplant|soll"
)
TIME_WORDS = "date|dates|time|times|datetime|dt|dttm|tm|heure|datum|zeit|uhrzeit|zeitpunkt"
_FILLERS = (*TIME_WORDS.split("|"), "at", "from", "on", "j", "i", "ab", "um", "am", "a", "le")
_HUMP = re.compile("(?<=[a-z])(?=[A-Z][a-z])")  # in dueDateTime
_WORD = re.compile(r"[^\W_]+|[#€$£%]")
_UMLAUT = re.compile("(?<=[ao])e|(?<=u)e(?=[a-z])")  # "faellig" is "fällig"
_JOINERS = ("of", "the", "de", "d", "du", "la", "l", "der", "des", "and", "et", "und")

# Titles of columns that change what a row means, as patterns for their squeezed words.
QUANTITY = re.compile(
    r"(order|dose|item)?(qty|quantity|quantite|qte|count|menge)(ordered|required)?|copies|pieces|pcs|"
    r"repeats?|demand|doses|anzahl\w*|stuck(zahl)?|nb|nombre|"
    r"(no|number|num|nb|nombre|#)(doses|bags|syringes?|items|parts|pieces|preparations|poches|units)|"
    r"bags|syringes|seringues|poches|spritzen|beutel"
)
STATUS = re.compile(
    r"\w*(status|statut)\w*|(order|job)?(state|stage)|etat\w*|zustand|"
    r"(is)?(confirmed|approved|verified|validated|active|screened|valide|bestatigt|goahead|okchimio)"
)
UNIT = re.compile(r"\w*(units?|unites?|einheit|uom|unitmeasure)|(unite|unit|einheit)\w+|me|um")
# In the title of a penalty, as it is written.
OF_LATENESS = re.compile(r"(?i)[/%]|(?<![a-z])((per|par|pro|je)(?![a-z])|late|tard|delay)")


def words_in(title: str) -> list[str]:
    """In lower case, without accents, and without words such as "of" between the others."""
    plain = _HUMP.sub(" ", title).casefold()
    if not plain.isascii():
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", plain))
    words = _WORD.findall(_UMLAUT.sub("", plain))
    return [w for k, w in enumerate(words) if w not in _JOINERS or k in (0, len(words) - 1)]


def squeezed(title: str) -> str:
    return "".join(words_in(title))


def readings(words: list[str]) -> Iterable[str]:
    """The words run together, and again without each filler at their end, as in "due date"."""
    words = words[1:] if words[:1] == ["#"] and len(words) > 1 else words
    yield "".join(words)
    for count in range(len(words) - 1, 0, -1):
        if words[count] not in _FILLERS:
            break
        yield "".join(words[:count])
    yield re.sub(f"(?<=...)({TIME_WORDS})$", "", "".join(words))
    yield re.sub(f"(?<=...)s({TIME_WORDS})$", "", "".join(words))  # Applikationszeit


def ranks(names: str) -> dict[str, int]:
    return {squeezed(name): rank for rank, name in enumerate(names.split("|")) if name}


def all_names(field: str) -> dict[str, int]:
    return ranks(f"{NAMES.get(field, field)}|{LOOSE_NAMES.get(field, '')}")


def near_miss(field: str, titles: Iterable[str]) -> str | None:
    """One of these unused titles that looks like a name for the field."""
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
                return title
    return None


def parts_of(text: str, known: Collection[str]) -> list[str]:
    """The names in a cell such as "small; large", spelt as the `known` ones are if they can be."""

    def spelt(name: str) -> str:
        alike = [own for own in known if own.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else name

    if (whole := spelt(text.strip())) in known:
        return [whole]
    return [spelt(part.strip()) for part in re.split("[;,|]", text) if part.strip()]


def listed(items: Iterable[object], most: int = 30) -> str:
    """The items in quotes, and how many more there are."""
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
