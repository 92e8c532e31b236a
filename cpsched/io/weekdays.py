"""Days of the week as people list them, in English, French and German. Monday is 0."""

import re

from cpsched.errors import InputError, quoted

WEEK = frozenset(range(7))
_NAMES = (
    "monday mondays mon mo lundi lun montag",
    "tuesday tuesdays tues tue tu mardi mar dienstag di",
    "wednesday wednesdays weds wed we mercredi mer mittwoch mi",
    "thursday thursdays thurs thur thu th jeudi jeu donnerstag do",
    "friday fridays fri fr vendredi ven freitag",
    "saturday saturdays sat sa samedi sam samstag",
    "sunday sundays sun su dimanche dim sonntag so",
)
NUMBERS = {name: day for day, names in enumerate(_NAMES) for name in names.split()}
_SETS = {
    **dict.fromkeys(("daily", "every day", "täglich", "tous les jours"), WEEK),
    **dict.fromkeys(("weekdays", "weekday"), frozenset(range(5))),
    **dict.fromkeys(("weekends", "weekend"), frozenset((5, 6))),
}
# Patterns, for text in lower case.
DAY_NAME = rf"(?:{'|'.join(NUMBERS)})(?![^\W\d])\.?"
THROUGH = r"\s*[-–—]\s*|\s+(?:to|until|bis|à|au)\s+"
_AND = r"\s*[,;/&+]\s*|\s+(?:and|und|et)\s+|\s+"
_RUN = rf"({'|'.join(_SETS)})\b|({DAY_NAME})(?:(?:{THROUGH})({DAY_NAME}))?"
_LIST = re.compile(rf"(?:{_RUN})(?:(?:{_AND})(?:{_RUN}))*")


def leading_days(text: str) -> tuple[frozenset[int], str]:
    """The days that a text such as "Mon-Wed, Fri 08:00" begins with, if any, and what follows."""
    text = " ".join(text.lower().split())
    if not (found := _LIST.match(text)):
        return frozenset(), text
    days: set[int] = set()
    for several, first, last in re.findall(_RUN, found[0]):
        if several:
            days |= _SETS[several]
        else:
            begin, end = (NUMBERS[name.rstrip(".")] for name in (first, last or first))
            days.update((begin + k) % 7 for k in range((end - begin) % 7 + 1))
    return frozenset(days), text[found.end() :].lstrip(" :")


def weekdays_of(cell: object) -> frozenset[int]:
    days, rest = leading_days(str(cell))
    if rest or not days:
        raise InputError(f'{quoted(cell)} is not a list of days such as "Mon-Fri" or "Sat, Sun"')
    return days
