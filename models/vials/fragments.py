"""The vial problem as fragments. Each speaks only of what is free, so windows stay small."""

from collections.abc import Iterator
from typing import Any

from cpsched.models.pieces import About
from cpsched.models.variables import weighted
from cpsched.models.vials.variables import VialVariables


def assignment(v: VialVariables) -> Iterator[Any]:
    """Every job is in one vial, and that vial is opened."""
    needs_no_room = v._data.has_credit or not v._data.size.any(axis=1).all()
    yield from v._each_job_once(exact_use=needs_no_room or not v._plain)


def lifetime(v: VialVariables) -> Iterator[Any]:
    """No vial is in use for longer than it keeps."""
    for k, opened in v._used.items():
        yield v._total(v.duration, k) <= v.lifetime * opened


def volume(v: VialVariables) -> Iterator[Any]:
    """No vial gives more than it holds."""
    for k, opened in v._used.items():
        yield v._total(v.consumption, k) <= v.volume * opened


def capacity(v: VialVariables) -> Iterator[Any]:
    """No vial of a packing problem overflows, in any dimension."""
    for sizes, room in zip(v._data.size.T, v._data.capacity.tolist()):
        for k, opened in v._used.items():
            yield v._total(sizes, k) <= room * opened


def lateness(v: VialVariables) -> Iterator[About]:
    """Lmax <= Q. Fixed vials move in blocks, so only the tightest job of each block needs a row."""
    if not v._data.dated:
        return
    limit = v._data.limit.tolist()
    tightest: dict[int, tuple[int, int]] = {}
    block = 0
    for k, slot in enumerate(v._layout.slots):
        block += k in v._x
        if slot and block and k not in v._x:
            own = min((limit[j] - v._current_ends[j], j) for j in slot)
            tightest[block] = min(own, tightest.get(block, own))
    for j in [*v._by_deadline, *(j for _, j in tightest.values())]:
        yield About([v._ids[j]], v._meets(j, limit[j]))


def published_lateness(v: VialVariables) -> Iterator[Any]:
    """Lmax <= Q as row (7) of Billaut, Della Croce and Grosso: a big M for every job and vial."""
    if v._free_order or not v._layout.whole:
        yield from lateness(v)
        return
    data, order = v._data, v._by_deadline
    lengths = [v._durations[j] for j in order]
    for place, j in enumerate(order if data.dated else ()):
        limit = min(int(data.limit[j]), data.total)
        big = data.total - limit
        for k, column in v._x.items():
            earlier = [v._x[h][i] for h in range(k) for i in order]
            own = [column[i] for i in order[: place + 1]]
            work = weighted([*lengths * k, *lengths[: place + 1], big], [*earlier, *own, column[j]])
            yield work <= limit + big


def opened_in_order(v: VialVariables) -> list[Any]:
    """Closed vials come last."""
    return v._no_gaps() if v._layout.whole else []


def symmetry(v: VialVariables) -> Iterator[Any]:
    """Closed vials come last; and when nothing tells vials apart, large jobs take the first."""
    yield from opened_in_order(v)
    for rank, j in enumerate(v._interchangeable or ()):
        yield from (~column[j] for k, column in v._x.items() if k > rank)
