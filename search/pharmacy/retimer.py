"""Other times and stations for a plan's draws."""

from collections.abc import Sequence

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, Limit
from cpsched.search.jit.arrays import Ints
from cpsched.search.pharmacy.tidy import ROUNDS, STEPS_A_TRY, Draft, chains
from cpsched.search.pharmacy.timetable import Timetable
from cpsched.search.pharmacy.timing import NONE


class Retimer(Timetable):
    def __init__(self, data: DayData, rng: np.random.Generator, draft: Draft, limit: Limit) -> None:
        super().__init__(data, rng, len(data) + sum(len(vial.draws) for vial in draft.vials))
        self.vials, jobs, b = draft.vials, self.timing.jobs, self.timing.bundles
        self.set_limit(limit)
        self.line_up(draft.starts, draft.stations)
        self._changing += [jobs.release, jobs.latest]
        stock, place = {own.id: own for drug in data.drugs for own in drug.stock}, 0
        for vial in draft.vials:
            own, lifetime = list(vial.draws), data.drugs[vial.drug].lifetime
            if isinstance(vial.kind, str):
                self._confine(own, data.now, stock[vial.kind].expires)
                b.pin[own] = b.pin[own] if (at := stock[vial.kind].station) is None else at
            elif len(own) > 1 and (b.new[own] != NONE).any():  # a job has room for two bundles
                self._confine(own, opens := min(self.starts[own]), opens + lifetime)
            elif len(own) > 1:
                b.pour[place : place + len(own)], b.last[place] = own, place + len(own) - 1
                b.old[own], b.new[own] = place, b.old[own]
                b.movable[place], b.closes[place] = 1, lifetime
                place += len(own)
        self._open_around(np.ones(len(data), bool))
        for chain in chains(len(data), (vial.draws for vial in draft.vials)):
            chain.sort(key=draft.starts.__getitem__)
            b.partner[chain[1:]], b.follower[chain[:-1]] = chain[:-1], chain[1:]
            together = self.stations[chain[1:]] == self.stations[chain[:-1]]
            b.tied[chain[1:]] = together | data.vials_stay

    def _confine(self, own: list[int], opens: int, closes: int) -> None:
        jobs = self.timing.jobs
        jobs.release[own] = np.maximum(jobs.release[own], opens)
        jobs.latest[own] = np.minimum(jobs.latest[own], closes - jobs.duration[own])

    def _open_around(self, moved: np.ndarray) -> None:
        """Centre the life of these jobs' vials on their draws."""
        b, ends = self.timing.bundles, self.starts + self.data.duration
        touched = {*b.old[: len(moved)][moved].tolist(), *b.new[: len(moved)][moved].tolist()}
        for place in touched - {NONE}:
            own, lifetime = b.pour[place : b.last[place] + 1], b.closes[place] - b.opens[place]
            b.opens[place] = (self.starts[own].min() + ends[own].max() - lifetime) // 2
            b.closes[place] = b.opens[place] + lifetime

    def draft(self) -> Draft:
        return Draft(self.starts.tolist(), self.stations.tolist(), self.vials)

    def _holds(self, saved: list[Ints]) -> bool:
        if failed := self.settle(STEPS_A_TRY, 0, 4 ** self.rng.random()):
            self.restore(saved)
        return not failed

    def gather(self, deadline: Deadline) -> None:
        """Bring one order after another to the station of its vial."""
        b, count = self.timing.bundles, len(self.data)
        for j in np.tile(np.flatnonzero(b.partner[:count] != NONE), ROUNDS):
            if not (b.tied[j] or deadline.expired):
                saved, b.tied[j] = self.saved(), 1
                self._holds(saved)

    def put_back(self, jobs: Sequence[int], earlier: Draft, timed: bool) -> bool:
        """Hold these jobs at their earlier stations, and times, if the others can make way."""
        saved, own, b, bounds = self.saved(), list(jobs), self.timing.bundles, self.timing.jobs
        starts, stations, moved = (
            self.starts.copy(),
            self.stations.copy(),
            np.zeros(len(self.data), bool),
        )
        starts[own], stations[own] = np.take(earlier.starts, own), np.take(earlier.stations, own)
        if ((b.pin[own] != NONE) & (b.pin[own] != stations[own])).any():
            return False
        b.pin[own], moved[own] = stations[own], True
        if timed:
            bounds.release[own] = np.maximum(bounds.release[own], starts[own])
            bounds.latest[own] = np.minimum(bounds.latest[own], starts[own])
        self.reorder(starts.tolist(), stations.tolist())
        self._open_around(moved)
        return self._holds(saved)
