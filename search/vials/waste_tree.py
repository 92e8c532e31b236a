"""A beam search tree that scores a child by the room wasted so far, and the waste in store."""

from typing import NamedTuple

import numpy as np

from cpsched.deadline import Deadline
from cpsched.search.beam_space import Children
from cpsched.search.jit.arrays import Floats, Ints, ints
from cpsched.search.jit.kernels import inline, kernel
from cpsched.search.vials.jobs import Instance, Jobs
from cpsched.search.vials.published import SequenceTree
from cpsched.search.vials.sequences import Tables, tables_for

# The waste in store, in vials: of a job left for later, by the square of its share of a vial; and
# of the slack that others lose when a job overtakes them.
FOR_BULK, FOR_HASTE = 3.0, 0.25
POSITIONS_TO_RECOVER = 12


class Scoring(NamedTuple):
    fill: Floats  # by job, its mean share of a vial
    bulk: Floats
    haste: float
    position: Ints  # by child
    lower: Floats
    ahead: Floats  # the waste in store


class WasteTree(SequenceTree):
    def __init__(self, instance: Instance, deadline: Deadline) -> None:
        super().__init__(instance, deadline)
        count, share = len(instance), instance.share
        bulk, haste = FOR_BULK * (share**2).mean(axis=1), FOR_HASTE * instance.jobs.dated
        self.scoring = Scoring(share.mean(axis=1), bulk, haste, ints(count), *np.zeros((2, count)))

    def root(self) -> Tables:
        return tables_for(self.instance, np.arange(len(self.instance)))

    def branch(self, node: Tables, depth: int) -> Children:
        scoring = self.scoring
        count = _score(self.instance.jobs, node, depth, scoring)
        able, lower = scoring.position[:count].copy(), scoring.lower[:count].copy()
        jobs = self.instance.order[node.sequence[able]]
        return Children(jobs, lower, lower + scoring.ahead[:count], able, depth, able)

    def recover(self, node: Tables, depth: int) -> Tables:
        i, j = _fuller(self.instance.jobs, node, depth, self.scoring.fill)
        return self._after(node, i, j, True)

    def key(self, node: Tables, depth: int) -> bytes:
        """Nodes with the same jobs placed, and the same in the open vial, have the same future."""
        marks = np.zeros(len(node.sequence), np.int8)
        marks[node.sequence[:depth]] = 1
        marks[node.sequence[node.opens[depth - 1] : depth]] = 2
        return marks.tobytes() + node.vial[depth - 1].tobytes()


@inline
def _has_room(jobs: Jobs, t: Tables, depth: int, taken: int) -> bool:
    """Whether any job left, but the one at `taken`, fits on top of `t.load` and can go next."""
    least_slack, delay = 2**62, jobs.duration[t.sequence[taken]]
    for at in range(depth, len(t.sequence)):
        if at != taken:
            fits = jobs.duration[t.sequence[at]] <= least_slack
            for d in range(len(t.load)):
                fits &= t.load[d] + jobs.size[t.sequence[at], d] <= jobs.capacity[d]
            if fits:
                return True
            least_slack = min(least_slack, t.slack[at] - delay * (at < taken))
    return False


@kernel
def _score(jobs: Jobs, t: Tables, depth: int, s: Scoring) -> int:
    """Score every job that can go next without making another late. Returns how many can."""
    end, opens, count = len(t.sequence), t.opens[depth - 1] if depth else 0, 0
    ahead, pressure, least_slack, unit = 0.0, 0.0, 2**62, jobs.capacity[0]
    for at in range(depth, end):
        ahead += s.bulk[t.sequence[at]] - s.haste * np.log1p(t.slack[at] / unit) * (s.haste > 0)
    for j in range(depth, end):
        job = t.sequence[j]
        if jobs.duration[job] <= least_slack:
            joins = True
            for d in range(len(t.load)):
                t.load[d] = t.sums[depth, d] - t.sums[opens, d] + jobs.size[job, d]
                joins &= t.load[d] <= jobs.capacity[d]
            for d in range(0 if joins else len(t.load)):
                t.load[d] = jobs.size[job, d]
            full, rest = not _has_room(jobs, t, depth, j), 0.0
            for d in range(len(t.load)):
                left = t.sums[end, d] - t.sums[depth, d] - jobs.size[job, d]
                rest += (left + (jobs.capacity[d] if full else t.load[d])) / jobs.capacity[d]
            s.position[count] = j
            s.lower[count] = t.vial[opens] + (not joins) + rest / len(t.load)
            lost = jobs.duration[job] * pressure + np.log1p(t.slack[j] / unit)
            s.ahead[count] = ahead - s.bulk[job] + s.haste * lost
            count += 1
        least_slack = min(least_slack, t.slack[j])
        pressure += 1 / (unit + t.slack[j])
    return count


@kernel
def _fuller(jobs: Jobs, t: Tables, depth: int, fill: Floats) -> tuple[int, int]:
    """The swap of a job lately placed with one that is left which makes a closed vial fullest."""
    best, gain = (0, 0), 1e-9
    for i in range(max(0, depth - POSITIONS_TO_RECOVER), t.opens[depth - 1]):
        out, first, least_slack = t.sequence[i], t.opens[i], 2**62
        for j in range(i + 1, len(t.sequence)):
            if t.clock[j + 1] > jobs.deadline[out]:
                break
            job = t.sequence[j]
            if j >= depth and fill[job] - fill[out] > gain:
                fits = jobs.duration[job] - jobs.duration[out] <= least_slack
                for d in range(len(t.load)):
                    change = jobs.size[job, d] - jobs.size[out, d]
                    load = t.sums[t.reach[first], d] - t.sums[first, d]
                    fits &= 0 <= change <= jobs.capacity[d] - load
                if fits:
                    best, gain = (i, j), fill[job] - fill[out]
            least_slack = min(least_slack, t.slack[j])
    return best
