"""What planning again keeps of the previous plan: which order is which, and the vials' numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, product

from cpsched.errors import InputError, quoted
from cpsched.problems.numbers import shown
from cpsched.problems.pharmacy.parts import Draw, Order, PharmacySolution, Preparation


def with_drugs(plan: PharmacySolution) -> list[Preparation]:
    """The plan's work, each with the drug of the vials that it drew on."""
    drug_in = {vial.id: vial.drug for vial in plan.vials}
    drug_in |= {vial.id: vial.drug for vial in plan.open_vials}
    return [
        replace(work, drug=work.drug or next((drug_in.get(d.vial) for d in work.draws), None))
        for work in plan.jobs
    ]


def recognised(
    started: Sequence[Preparation], planned: Sequence[Preparation], orders: Sequence[Order]
) -> dict[str, str]:
    """For work known only by its row, the one order of its drug and dose that it can have been."""
    found: dict[str, str] = {}
    twins = Counter((work.drug, sum(draw.amount for draw in work.draws)) for work in planned)
    for work in started:
        dose = sum(draw.amount for draw in work.draws)
        alike = [job for job in orders if dose in job.amounts and work.drug in (None, job.drug)]
        able = [job.id for job in alike if job.release <= work.start]
        if len(able) == 1 and twins[work.drug, dose] > len(alike):
            raise InputError(
                f"order {quoted(work.id)} has started, but is known only by its row number, and "
                f"there are fewer orders of {shown(dose)} {work.drug or 'of its drug'} than "
                "before, so its row may have gone. Put those rows back, or give ids in both runs"
            )
        if len(able) != 1 or able[0] in found.values():
            raise InputError(
                f"order {quoted(work.id)} has started, but is known only by its row number, and "
                f"{'several orders' if len(able) > 1 else 'no order'} of {shown(dose)} "
                f"{work.drug or 'of its drug'} could be it. Planning again needs ids in both runs: "
                "add a column of them, or name it with --column id=HEADER"
            )
        found[work.id] = able[0]
    return found


def renumbered(plan: PharmacySolution, previous: PharmacySolution) -> PharmacySolution:
    """The plan with its new vials called as before: same drug and size, and most orders in common.

    Any other gets a number that the previous plan did not use.
    """
    fixed = set(plan.started)
    gone = {*plan.dropped, *(vial.id for vial in plan.open_vials)}
    gone |= {draw.vial for work in plan.jobs if work.id in fixed for draw in work.draws}
    before = {vial.id: vial for vial in previous.vials if vial.id not in gone}
    drew = {work.id: work.draws for work in previous.jobs}
    new = {vial.id: vial for vial in plan.vials}
    common: Counter[tuple[str, str]] = Counter()
    for work in plan.jobs:
        for draw, then in product(work.draws, drew.get(work.id, ())):
            if draw.vial in new and then.vial in before:
                common[draw.vial, then.vial] += min(draw.amount, then.amount)
    names: dict[str, str] = {}

    def pair(name: str, old: str) -> None:
        if name not in names and old in before and replace(new[name], id=old) == before[old]:
            names[name] = before.pop(old).id

    for (name, old), _ in common.most_common():
        pair(name, old)
    for name in [name for name in new if name not in names]:
        for old in list(before):
            pair(name, old)
    known = gone | {vial.id for vial in previous.vials} | {vial.id for vial in previous.open_vials}
    known |= {draw.vial for work in previous.jobs for draw in work.draws}
    numbers = count(1 + max((int(n[1:]) for n in known if re.fullmatch(r"V\d{1,9}", n)), default=0))
    names |= {name: f"V{next(numbers)}" for name in new if name not in names}
    jobs = []
    for work in plan.jobs:
        draws = tuple(Draw(names.get(d.vial, d.vial), d.amount) for d in work.draws)
        jobs.append(work if work.id in fixed else replace(work, draws=draws))
    return replace(plan, vials=[replace(vial, id=names[vial.id]) for vial in plan.vials], jobs=jobs)
