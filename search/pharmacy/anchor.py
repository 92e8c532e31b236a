"""A new plan, brought back as near to the previous one as its cost allows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, VialDraws
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.pharmacy.retimer import Retimer
from cpsched.search.pharmacy.tidy import STEPS_A_TRY, Draft, by_job, chains
from cpsched.search.pharmacy.timing import NONE

T = TypeVar("T")


def earlier_draft(data: DayData, previous: PharmacySolution) -> Draft:
    """What can still be done of it. An order that cannot stay at its station has `NONE` there, and
    one whose draws are void has none."""
    starts, stations = [0] * len(data), [NONE] * len(data)
    vials = {s.id: VialDraws(g, s.id, {}) for g, drug in enumerate(data.drugs) for s in drug.stock}
    gone = {*data.problem.dropped, *vials, *(d.vial for w in data.problem.started for d in w.draws)}
    sizes = {
        (drug.name, drug.scale.units(volume)): (g, kind)
        for g, drug in enumerate(data.drugs)
        for kind, volume in enumerate(drug.volumes)
    }
    for vial in previous.vials:
        if vial.id not in gone and (size := sizes.get((vial.drug, vial.volume))):
            vials[vial.id] = VialDraws(*size, {})
    for work in (work for work in previous.jobs if work.id in data.index):
        j, s = data.index[work.id], work.station - 1
        starts[j], g = data.time.ticks(work.start), data.drug[j]
        if 0 <= s < len(data.ready) and data.takes[g, s] and data.periods[s]:
            stations[j] = s
        draws = {draw.vial: data.drugs[g].scale.ticks(draw.amount) for draw in work.draws}
        there = all(name in vials and vials[name].drug == g for name in draws)
        if there and sum(draws.values()) in data.amounts[j]:
            for name, amount in draws.items():
                vials[name].draws[j] = amount
    return Draft(starts, stations, [vial for vial in vials.values() if vial.draws])


def anchored(
    data: DayData,
    draft: Draft,
    earlier: Draft,
    retimer: Callable[[Draft], Retimer],
    valid: Callable[[Draft], bool],
    deadline: Deadline,
) -> Draft:
    """First the earlier draws, wherever they are no dearer; then the earlier stations and times."""

    def adopt(blocks: Sequence[list[int]]) -> bool:
        nonlocal draft
        own = {j for block in blocks for j in block}
        back = [j in own and station != NONE for j, station in enumerate(earlier.stations)]
        starts, stations = np.where(back, earlier[:2], draft[:2]).tolist()
        vials = [vial for vial in draft.vials if own.isdisjoint(vial.draws)]
        vials += [vial for vial in earlier.vials if not own.isdisjoint(vial.draws)]
        trial = retimer(Draft(starts, stations, vials))
        if works := trial.settle(10 * STEPS_A_TRY) == 0 and valid(trial.draft()):
            draft = trial.draft()
        return works

    _as_many_as_can(_blocks(data, draft, earlier), adopt, deadline)
    times = retimer(draft)
    jobs = [j for j in np.argsort(earlier.starts).tolist() if earlier.stations[j] != NONE]
    if times.settle(0):
        return draft
    moved = _as_many_as_can(jobs, lambda some: times.put_back(some, earlier, True), deadline)
    _as_many_as_can(moved, lambda some: times.put_back(some, earlier, False), deadline)
    return times.draft()


def _blocks(data: DayData, draft: Draft, earlier: Draft) -> list[list[int]]:
    """Sets of jobs that share no vial with others in either plan, and were no dearer before."""
    vials = [*draft.vials, *earlier.vials]
    on_open: dict[int | str, list[int]] = {}
    for vial in (vial for vial in vials if isinstance(vial.kind, str)):
        on_open.setdefault(vial.kind, []).extend(vial.draws)
    now, then = by_job(draft.vials), by_job(earlier.vials)

    def cost(drawn: dict[int, list[VialDraws]], block: list[int]) -> int:
        own = {id(vial): vial for j in block for vial in drawn[j]}.values()
        return sum(data.drugs[v.drug].prices[v.kind] for v in own if isinstance(v.kind, int))

    blocks = chains(len(data), [*(vial.draws for vial in vials), *on_open.values()])
    whole = (block for block in blocks if all(j in then for j in block))
    return [block for block in whole if cost(then, block) <= cost(now, block)]


def _as_many_as_can(
    items: Sequence[T], works: Callable[[Sequence[T]], bool], deadline: Deadline
) -> list[T]:
    """Try them all at once, and else each half. Returns those for which it did not work."""
    if not items or deadline.expired or works(items):
        return []
    if len(items) == 1:
        return list(items)
    halves = items[: len(items) // 2], items[len(items) // 2 :]
    return [item for half in halves for item in _as_many_as_can(half, works, deadline)]
