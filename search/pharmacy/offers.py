"""The sets of vials that may be opened together for one order."""

from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from cpsched.models.pharmacy.data import DayData, DrugData
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.pharmacy.covers import Covers

MOST_MIXES = 150  # of the sizes whose stock is limited


class Offers(NamedTuple):
    """The cheapest come first. Without stock or a least draw, each holds more than the last."""

    counts: Ints  # by offer and kind
    holds: Ints
    reach: Ints  # the most that any offer so far holds
    costs: Ints


def offers_for(data: DayData, drug: DrugData) -> Offers:
    """Up to an order's dose and one more of the largest vial."""
    volumes, prices = np.array(drug.volumes), np.array(drug.prices)
    most = max((max(data.amounts[j]) for j in drug.jobs), default=0) + drug.volumes[-1]
    counts = np.eye(len(volumes), dtype=np.int64)
    if data.problem.split:
        counts = np.vstack([counts, _cheapest(drug, most), *_others(drug, most)])
    counts = counts[np.lexsort((counts.sum(axis=1), -(counts @ volumes), counts @ prices))]
    counts = counts[np.sort(np.unique(counts, axis=0, return_index=True)[1])]
    counts = counts[counts.any(axis=1)]
    if not is_restricted(drug):
        reach = np.maximum.accumulate(counts @ volumes)
        counts = counts[np.diff(reach, prepend=0) > 0]
    holds = counts @ volumes
    return Offers(counts, holds, np.maximum.accumulate(holds), counts @ prices)


def is_restricted(drug: DrugData) -> bool:
    """Whether the cheapest vials that hold an amount may not do."""
    return bool(drug.least) or any(count is not None for count in drug.supply)


def _cheapest(drug: DrugData, most: int) -> Ints:
    """For each sum of money, the counts that hold most."""
    covers = Covers(drug, most)
    return covers.counts(covers.steps())


def _others(drug: DrugData, most: int) -> list[Ints]:
    """Each size by itself, and some of those in limited stock with the cheapest of the rest."""
    if not is_restricted(drug):
        return []
    needed = [min(-(-most // volume), MOST_MIXES) for volume in drug.volumes]
    unit = np.eye(len(needed), dtype=np.int64)
    found = [np.arange(1, count + 1)[:, None] * unit[k] for k, count in enumerate(needed)]
    free = [k for k, count in enumerate(drug.supply) if count is None]
    rest = ints(1, len(needed))
    if free:
        volumes, prices = ([own[k] for k in free] for own in (drug.volumes, drug.prices))
        cheapest = _cheapest(replace(drug, volumes=volumes, prices=prices), most)
        rest = np.vstack([rest, cheapest @ unit[free]])
    spans = (range(min(n, count or 0) + 1) for n, count in zip(needed, drug.supply))
    mixes = np.array(list(islice(product(*spans), 100 * MOST_MIXES)))
    mixes = mixes[mixes @ drug.volumes < most + drug.volumes[-1]]
    some = mixes[np.unique(np.linspace(0, len(mixes) - 1, MOST_MIXES).round().astype(int))]
    all_in = np.array([[min(-(-most // v), n or 0) for v, n in zip(drug.volumes, drug.supply)]])
    for mix in np.vstack([some, all_in]):
        found.append(
            (rest + mix)[
                ((rest + mix) @ drug.volumes < most + drug.volumes[-1]) | ~rest.any(axis=1)
            ]
        )
    return found
