"""The units that headers and cells may carry, each under one name."""

SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "min": "m mn mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "mg": "milligram milligrams",
    "g": "gm gram grams",
    "mcg": "ug µg μg microgram micrograms",
    "ng": "",
    "kg": "",
    "ul": "µl μl",
    "meq": "",
    "ml": "cc millilitre millilitres milliliter milliliters",
    "l": "litre litres liter liters",
    "iu": "u ui unit units",
    "miu": "mu",
    "mmol": "",
    "mg/m2": "mg/m²",
    "mg/kg": "",
    "mg/ml": "",
    "eur": "€ euro euros",
    "usd": "$",
    "gbp": "£",
    "chf": "",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in (name, *words.split())}


def is_unit(text: str) -> bool:
    return text.lower().rstrip(".") in _NAMES


def unit_name(text: str | None) -> str | None:
    """The usual name of a unit; one that is not known stays as it is, in lower case."""
    word = (text or "").strip().lower().rstrip(".")
    return _NAMES.get(word, word) or None
