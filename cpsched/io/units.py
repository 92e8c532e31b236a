"""The units that headers and cells may carry, each under one name."""

from collections.abc import Iterable

SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400}
_SPELLINGS = {
    "s": "sec secs second seconds seconde secondes sek sekunden",
    "min": "mn mins minute minutes minuten",
    "h": "hr hrs hour hours heure heures std stunde stunden",
    "d": "day days j jour jours tag tage tagen",
    "mg": "milligram milligrams milligramme milligrammes milligramm",
    "g": "gm gram grams gr gramme grammes gramm gramos grammi",
    "mcg": "ug µg μg microgram micrograms",
    "ng": "",
    "kg": "kgs kilo kilos kilogram kilograms kilogramme kilogrammes kilogramm",
    "t": "tonne tonnes",
    "lb": "lbs",
    "ul": "µl μl",
    "meq": "",
    "ml": "cc millilitre millilitres milliliter milliliters",
    "l": "litre litres liter liters",
    "iu": "u ui ie i.e i.u u.i unit units",
    "miu": "mu mui",
    "mmol": "",
    "mg/m2": "mg/m²",
    "mg/kg": "",
    "mg/ml": "",
    "eur": "€ euro euros",
    "usd": "$",
    "gbp": "£",
    "chf": "",
    "m": "",  # minutes in a time; otherwise metres, or thousandths of a processor
    "metres": "metre meter meters mètre mètres metro metros metri",
    "mm": "millimetre millimetres millimeter millimeters",
    "cm": "centimetre centimetres centimeter centimeters",
    "inch": "inches",
    "ft": "foot feet",
    "oz": "",
    "mb": "",
    "gb": "",
    "tb": "",
    "mib": "mi",
    "gib": "gi",
}
CURRENCIES = {"eur", "usd", "gbp", "chf"}
# Those of a piece or a machine, and never of a dose.
EXTENTS = {"m", "metres", "mm", "cm", "inch", "ft", "oz", "mb", "gb", "tb", "mib", "gib"}
AMOUNTS = {name for name in _SPELLINGS if "/" not in name} - CURRENCIES - EXTENTS - SECONDS.keys()
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in (name, *words.split())}


def is_unit(text: str) -> bool:
    return text.lower().rstrip(".") in _NAMES


def unit_name(text: str | None) -> str | None:
    """The usual name of a unit; one that is not known stays as it is, in lower case."""
    word = (text or "").strip().lower().rstrip(".")
    return _NAMES.get(word, word) or None


def time_unit(text: str | None) -> str | None:
    """As `unit_name`, where a time is expected."""
    name = unit_name(text)
    return "min" if name == "m" else name


def distinct(units: Iterable[str | None]) -> list[str]:
    """The different units among these names, where "m" may be short for another of them."""
    found = list(dict.fromkeys(filter(None, units)))
    return [unit for unit in found if unit != "m" or {"min", "metres"}.isdisjoint(found)]
