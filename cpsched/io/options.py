"""The options of `read`, and which family each is for."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from cpsched.errors import InputError
from cpsched.io.headers import PAIRS
from cpsched.io.numerals import Numerals
from cpsched.io.sheet import Dialect, build, open_sheet
from cpsched.problems.numbers import Number
from cpsched.problems.records import checked

Options = Mapping[str, Any]  # those that were given

FOR_FAMILY = {
    "vials": ("lifetime", "volume", "max_lateness", "start"),
    "pharmacy": ("drugs", "stations", "split", "open_vials", "max_lateness", "start"),
    "batch": ("capacity", "objective", "compatible", "start"),
    "otif": ("horizon", "slot_start", "start"),
    "packing": (),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def families_for(options: Options) -> list[str]:
    found = [family for family, known in FOR_FAMILY.items() if options.keys() <= set(known)]
    if not found:
        raise InputError(f"{' and '.join(map(flag, options))} are not for one kind of problem")
    return found


def require_suited(path: object, family: str, options: Options) -> None:
    for name in options:
        if name not in FOR_FAMILY[family]:
            raise InputError(f"{path}: this is a {family} problem, which takes no {flag(name)}")


def require_given(place: str, options: Options, *names: str) -> None:
    if missing := [flag(name) for name in names if name not in options]:
        raise InputError(f"{place}: a sheet of these jobs also needs {' and '.join(missing)}")


def amount_option(options: Options, name: str, unit: str | None = None) -> Number:
    """A number, whose unit, if it has one, has to be that of the sheet."""
    amount, own = checked(flag(name), Numerals().read, options[name])
    if unit and own and own != unit:
        raise InputError(f"{flag(name)}: it is in {own}, but the sheet is in {unit}")
    return amount


def pairs_in(path: Any, dialect: Dialect) -> list[tuple[Any, Any]]:
    sheet = open_sheet(path, [PAIRS], dataclasses.replace(dialect, sheet=None))
    return build(lambda: list(zip(sheet.texts("first"), sheet.texts("second"))), {"pairs": sheet})
