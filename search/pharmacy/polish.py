"""The last step of a solve: the best plan, made easier to work at no more cost."""

from dataclasses import dataclass

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.pharmacy.data import DayData, Limit
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.jit.arrays import Ints
from cpsched.search.pharmacy.anchor import anchored
from cpsched.search.pharmacy.local import Day
from cpsched.search.pharmacy.retimer import Retimer
from cpsched.search.pharmacy.tidy import Draft, redraw, repack_tidily
from cpsched.search.running.judge import judge
from cpsched.search.running.record import Record


@dataclass
class Polish:
    """Each step's plan is kept if it is valid, under the user's rules too."""

    data: DayData
    record: Record[PharmacySolution]
    rng: np.random.Generator
    limit: Limit
    deadline: Deadline

    def run(self, best: tuple[int, list[Ints]] | None, earlier: Draft | None) -> None:
        """`best` is the local search's cost and state, and `earlier` the plan to stay near."""
        data, parts = self.data, 3 if earlier else 1
        if len(data) < sum(len(vial.draws) for vial in self._current().vials) or self._has_moves():
            self._repack(best, self.deadline.within(self.deadline.remaining * 0.7 / parts))
        redraw(data, (draft := self._current()).vials)
        self._prefer(draft)
        if self._has_moves() and (times := self._retimer(self._current())).settle(0) == 0:
            times.gather(self.deadline.within(self.deadline.remaining / parts))
            self._prefer(times.draft())
        if earlier is not None:
            draft = self._current()
            self._prefer(anchored(data, draft, earlier, self._retimer, self._valid, self.deadline))

    def _repack(self, best: tuple[int, list[Ints]] | None, deadline: Deadline) -> None:
        day, draft = Day(self.data, self.rng), self._current()
        day.set_limit(self.limit)
        if best and self.data.money.units(best[0]) == self.record.objective:
            day.restore(best[1])
        else:
            day.line_up(draft.starts, draft.stations)
            day.pack(draft.starts, deadline=self.deadline)
        if day.settle(0) == 0 and not day.faults.any():
            repack_tidily(day, deadline)
            self.record.prefer(day.plan())

    def _current(self) -> Draft:
        assert self.record.best is not None
        starts, stations, vials = self.data.read(self.record.best)
        return Draft(starts, stations, [vial for vial in vials if vial.draws])

    def _has_moves(self) -> bool:
        _, stations, vials = self._current()
        return any(len({stations[j] for j in vial.draws}) > 1 for vial in vials)

    def _retimer(self, draft: Draft) -> Retimer:
        return Retimer(self.data, self.rng, draft, self.limit)

    def _valid(self, draft: Draft) -> bool:
        return judge(self.record.model, self.data.plan(*draft)).valid

    def _prefer(self, draft: Draft) -> None:
        self.record.prefer(self.data.plan(*draft))
