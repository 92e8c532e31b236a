"""Titles of how long something keeps: an open vial (its lifetime) or a dose (its stability)."""

import re

from cpsched.problems.names import words_in

_KEEPS = re.compile(
    r"stabil|stable|estabil|expir|shelf|\b(life|bud|exp|keeps?)\b|beyond use|use (by|within)|"
    r"conserv|peremption|validit|haltbar|verwendbar|verfall|caducidad|scadenza|houdbaar"
)
_OF_A_DOSE = re.compile(
    r"\b(dilu|prepar|compounded|admix|infus|perfus|syringe|seringue|poche|bolsa|sacca)|"
    r"\b(bags?|doses?|made|mixed|final|finished)\b|verdunn|zubereit|beutel|applikationsfertig"
)
_OF_A_VIAL = re.compile(
    r"open|punctur|vial|in use|undilu|reconstit|lifetime|flacon|ouvert|reliquat|anbruch|geoffnet"
)


def says_how_long(title: str) -> bool:
    return bool(_KEEPS.search(" ".join(words_in(title))))


def is_of_a_vial(title: str) -> bool:
    return bool(_OF_A_VIAL.search(" ".join(words_in(title))))


def is_dose_stability(title: str) -> bool:
    """As "Bag expiry" is. "Product stability" may as well be the vial's."""
    of_a_dose = _OF_A_DOSE.search(" ".join(words_in(title)))
    return bool(of_a_dose) and says_how_long(title) and not is_of_a_vial(title)
