"""The labelling program with prizes: a label is a time and a prize, and layers are not needed."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.deadline import Deadline
from cpsched.models.otif.data import Slot, Work
from cpsched.problems.numbers import Number
from cpsched.problems.otif import OtifPoint
from cpsched.search.otif.labelling import Choice, in_order, timed

FLOATING_INNER_JOBS = 6


class Label(NamedTuple):
    end: int
    prize: Number
    choice: Choice | None = None
    before: "Label | None" = None


def _undominated(labels: list[Label]) -> list[Label]:
    kept: list[Label] = []
    for label in sorted(labels, key=lambda label: (label.end, -label.prize)):
        if not kept or label.prize > kept[-1].prize:
            kept.append(label)
    return kept


def best_prize(
    slot: Slot, prizes: Mapping[str, tuple[Number, Number]], deadline: Deadline
) -> tuple[Number, OtifPoint, bool]:
    """The best prize found, its schedule, and whether it is proved to be the best."""
    worthwhile = [job for job in slot.jobs if max(prizes.get(job.id, (0, 0))) > 0]
    order, inner = in_order(slot, worthwhile, FLOATING_INNER_JOBS)

    def extended(labels: list[Label], job: Work) -> list[Label]:
        return [
            Label(end, label.prize + prizes[job.id][full], (job, full), label)
            for label in labels
            for full in (False, True)
            if (end := max(label.end, job.release) + job.length(full)) <= job.due
        ]

    table: list[list[Label]] = [[Label(0, 0)], *([] for _ in range(2 ** len(inner) - 1))]
    proved = not any(map(slot.is_inner, order + inner))
    for job in (None, *order):
        if deadline.expired:
            proved = False
            break
        for used, labels in enumerate(table):
            new = extended(labels, job) if job else []
            for i, own in enumerate(inner):
                new += extended(table[used ^ 1 << i], own) if used >> i & 1 else []
            table[used] = _undominated(labels + new)
    label = best = max((labels[-1] for labels in table if labels), key=lambda label: label.prize)
    path = []
    while label.choice is not None and label.before is not None:
        path.append(label.choice)
        label = label.before
    return best.prize, timed(slot, path[::-1]), proved
