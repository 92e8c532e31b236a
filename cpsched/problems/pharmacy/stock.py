"""The vials that are open on planning again, by the previous plan and by the new input."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from cpsched.errors import InputError, quoted
from cpsched.problems.numbers import Number, shown
from cpsched.problems.pharmacy.day import Day
from cpsched.problems.pharmacy.parts import OpenVial, PharmacySolution, Preparation
from cpsched.problems.pharmacy.usage import still_usable


def open_at(
    day: Day,
    previous: PharmacySolution,
    earlier: Sequence[Preparation],
    started: Sequence[Preparation],
    now: Number,
) -> tuple[list[OpenVial], list[str]]:
    """With warnings. `earlier` is the part of `started` that `previous` was itself made from."""
    seen = {draw.vial for work in earlier for draw in work.draws}
    seen |= {vial.id for vial in previous.open_vials}
    stock = [*previous.open_vials, *(vial for vial in day.open_vials if vial.id not in seen)]
    then = replace(day, started=earlier, open_vials=stock, now=now)
    left = {v.id: v for v in still_usable(then, PharmacySolution(previous.vials, started), now)}
    given, recorded = ({v.id: v for v in own} for own in (day.open_vials, previous.open_vials))
    first: dict[str, Number] = {}
    drawn: dict[str, list[Number]] = defaultdict(list)
    before: dict[str, Number] = defaultdict(int)
    fixed, notes = {work.id for work in earlier}, []
    for work in sorted(started, key=lambda work: work.start):
        for draw in work.draws:
            first.setdefault(draw.vial, work.start)
            drawn[draw.vial].append(draw.amount)
            before[draw.vial] += draw.amount * (work.id in fixed)
    for name in left.keys() & first.keys():
        if re.fullmatch(r"V\d+", name):  # opened by a plan, perhaps under a longer lifetime
            latest = first[name] + day.drug(left[name].drug).lifetime
            left[name] = replace(left[name], expires=min(latest, left[name].expires))
    for name in sorted(seen & given.keys()):
        vial, record = given[name], recorded.get(name)
        full = before[name] + (record.amount if record else 0)
        held = {full - gone for gone in accumulate(drawn[name], initial=0)}
        if record is None:
            agrees = vial.amount in held or vial.expires < now
        else:
            agrees = (
                vial.amount in held
                and replace(vial, amount=record.amount, station=record.station) == record
            )
        if not agrees:
            notes.append(_corrected(day, vial, record, left))
    return [vial for vial in left.values() if vial.expires >= now], notes


def _corrected(day: Day, vial: OpenVial, record: OpenVial | None, left: dict[str, OpenVial]) -> str:
    """Lower what is `left` to the new input, which differs from the previous plan's record."""
    differs = f"open vial {quoted(vial.id)} is not as the previous plan had it"
    if re.fullmatch(r"open-\d+", vial.id):
        raise InputError(
            f"{differs}, and is known only by its row. Keep the earlier rows as they were and add "
            "new vials below them, or give the vials ids in both runs"
        )
    if record and record.drug != vial.drug:
        raise InputError(f"{differs}: it held {quoted(record.drug)}; give a new vial a new id")
    if (own := left.get(vial.id)) is None:
        return f"{differs}, and is not used, since by that plan it is empty or has expired."
    own = replace(own, amount=min(own.amount, vial.amount), expires=min(own.expires, vial.expires))
    left[vial.id] = own
    return (
        f"{differs}; by the lower of each figure, it now has {shown(own.amount)} "
        f"until {day.show_time(own.expires)}."
    )
