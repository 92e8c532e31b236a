"""The columns for a working day's rules, on the sheets of orders and drugs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from cpsched.errors import InputError, quoted
from cpsched.io.sheet import Sheet
from cpsched.io.units import unit_name
from cpsched.problems import records
from cpsched.problems.numbers import MOST_DECIMALS, Number, shown
from cpsched.problems.pharmacy import Drug
from cpsched.problems.pharmacy.fields import MOST_STOCK

FURTHEST_ROUNDING = 4  # an accepted amount is within this part of the dose, or is likely a slip
BEFORE_DUE = "is before the dose is due, so its stability may not last until it is really given"
_COUNTS = ("vial", "vials", "flacon", "flacons", "pcs", "pieces", "qty", "count", "number", "n")
_STRENGTH = re.compile(r"(?i)([\d., ]+[^\W\d]+) ?(?:/|in |per ) ?(\d[\d.,]*)? ?ml")


def with_extras(
    sheet: Sheet,
    drugs: Mapping[str, Drug],
    names: Sequence[str | None],
    stabilities: Sequence[Number],
) -> dict[str, Drug]:
    """Stock is by size. The others are by drug, and one of its rows is enough."""
    found = dict(drugs)
    least, units = sheet.amounts("min_draw")
    columns = {"stability": stabilities, "min_draw": least}

    def count(cell: object) -> int:
        number, unit = sheet.numerals.read(cell)
        for stated in {unit, sheet.unit_of("stock")} - {None, *_COUNTS}:
            raise InputError(f"it is in {stated}; give the number of vials")
        return records.whole(0, MOST_STOCK)(number)

    stocks = sheet.read("stock", count)
    sizes = {name: iter(range(len(drug.vials))) for name, drug in drugs.items()}
    for index, name in ((index, name) for index, name in enumerate(names) if name in found):
        drug = found[name or ""]
        _require_unit(sheet, index, "min_draw", units[index], drug)
        for field, value in (
            (f, own[index]) for f, own in columns.items() if own[index] is not None
        ):
            if (earlier := getattr(drug, field)) not in (None, value):
                sheet.fault(index, field, f"it differs from {shown(earlier)} in an earlier row")
            elif value < 0:
                sheet.fault(index, field, f"{shown(value)} is negative")
            else:
                drug = records.replaced(drug, **{field: value})
        k = next(sizes[drug.name], None)
        vials = [replace(s, stock=stocks[index]) if i == k else s for i, s in enumerate(drug.vials)]
        found[drug.name] = replace(drug, vials=vials)
    return _with_concentrations(sheet, found, names)


def _require_unit(sheet: Sheet, index: int, field: str, unit: str | None, drug: Drug) -> None:
    if unit and unit != unit_name(drug.unit):
        measure = f"is measured in {drug.unit}" if drug.unit else "has no unit"
        sheet.fault(index, field, f"it is in {unit}, but {quoted(drug.name)} {measure}")


def _with_concentrations(
    sheet: Sheet, drugs: Mapping[str, Drug], names: Sequence[str | None]
) -> dict[str, Drug]:
    """Only worklists need them, so one that is in doubt is left out, with a warning."""
    values: dict[str | None, set[Number]] = {}
    cells = sheet.cells("concentration")
    for name, cell in zip(names, cells):
        if name in drugs and cell is not None:
            values.setdefault(name, set()).add(_concentration(sheet, cell, drugs[name or ""]))
    sure = {name: min(own) for name, own in values.items() if len(own) == 1 and None not in own}
    doubtful = [k for k, name in enumerate(names) if name in values.keys() - sure.keys()]
    sheet.warn(
        "concentration",
        doubtful,
        "is not one figure for 1 mL in the drug's unit, so its draws get no mL",
    )
    return {name: replace(drug, concentration=sure.get(name)) for name, drug in drugs.items()}


def _concentration(sheet: Sheet, cell: object, drug: Drug) -> Number | None:
    parts, wanted = _STRENGTH.fullmatch(str(cell)), f"{unit_name(drug.unit)}/ml"
    try:
        amount, unit = sheet.numerals.read(parts[1] if parts else cell)
        volume = sheet.numerals.read(parts[2])[0] if parts and parts[2] else 1
    except InputError:
        return None
    units = {f"{unit}/ml" if parts else unit, sheet.unit_of("concentration")} - {None}
    if not (amount > 0 and volume > 0 and units <= {wanted}):
        return None
    return amount if volume == 1 else round(Decimal(amount) / volume, MOST_DECIMALS)


def accepted_amounts(
    sheet: Sheet, drugs: Mapping[str, Drug], names: Sequence[str | None], doses: Sequence[Number]
) -> list[list[Number]]:
    """Several in one cell are parted by ";" or "or"."""

    def parse(cell: object) -> list[tuple[Number, str | None]]:
        parts = re.split(r"\s*(?:;|\||\bor\b)\s*", cell) if isinstance(cell, str) else [cell]
        return list(map(sheet.numerals.read, parts))

    found = [pairs or [] for pairs in sheet.read("accepted", parse)]
    for index, (pairs, name, dose) in enumerate(zip(found, names, doses)):
        for amount, unit in pairs if name in drugs and dose else ():
            for stated in (unit, sheet.unit_of("accepted")):
                _require_unit(sheet, index, "accepted", stated, drugs[name or ""])
            try:
                require_near(amount, dose)
            except InputError as error:
                sheet.fault(index, "accepted", str(error))
    return [[amount for amount, _ in pairs] for pairs in found]


def require_near(amount: Number, dose: Number) -> Number:
    if FURTHEST_ROUNDING * abs(amount - dose) > dose:
        raise InputError(
            f"{shown(amount)} is too far from the dose, {shown(dose)}, to be its rounding"
        )
    return amount
