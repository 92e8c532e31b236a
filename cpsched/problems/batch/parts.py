"""The jobs and machines of a batch problem, and its plans."""

from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.problems import records as rec
from cpsched.problems.base import Solution, id_groups, optional_field
from cpsched.problems.numbers import Number, exact_sum

MAXIMA = ("lateness", "makespan")
WEIGHTED = ("tardiness", "tardy_jobs", "completion")  # each job counts by its weight
OBJECTIVES = (*MAXIMA, "running_time", "setup_cost", *WEIGHTED)
NEEDS = ("open", "release")  # of a setup


@dataclass(frozen=True, slots=True)
class BatchJob:
    """Work that takes `size` of a machine for at least `duration`, from its `release` on.

    Only jobs of one `family` share a batch. Those with none are a family too. A job with a
    `penalty` may be left out, which adds that much to the objective. Its batch may last for at
    most `max_duration`, has to end by its `deadline`, and runs on one of its `machines`. `due` is
    soft, and `weight` is what the job counts in a sum. With a `quantity` q > 1, it stands for the
    jobs ID#1 to ID#q.
    """

    id: str
    duration: Number
    size: Number
    due: Number | None = None
    release: Number = optional_field(0)
    family: str | None = None
    penalty: Number | None = None
    max_duration: Number | None = None
    deadline: Number | None = None
    weight: Number = optional_field(1)
    machines: Sequence[str] | None = None
    quantity: int = optional_field(1)


@dataclass(frozen=True, slots=True)
class Machine:
    """An oven or the like. Without a `capacity` it has the problem's.

    A batch lies within one of its `open` periods, if it has any. `set_up_for` is the family
    before its first batch.
    """

    name: str
    capacity: Number | None = None
    open: Sequence[tuple[Number, Number]] | None = None
    set_up_for: str | None = None


@dataclass(frozen=True)
class BatchSolution(Solution):
    """Lists of job ids, one for each batch, in processing order; and the ids `left_out`.

    If the problem has machines, each batch has the name of its own in `machines`, and a time in
    `starts`. Without `starts`, each begins as early as it can.
    """

    batches: Sequence[Sequence[str]]
    left_out: Sequence[str] = optional_field(())
    machines: Sequence[str] = optional_field(())
    starts: Sequence[Number] = optional_field(())

    def __post_init__(self) -> None:
        rec.store(self, "batches", [list(batch) for batch in id_groups(self.batches)])
        rec.store(self, "left_out", list(map(str, self.left_out)) or ())
        rec.store(self, "machines", list(map(str, self.machines)) or ())
        rec.settle(self, starts=lambda given: list(map(_time, rec.items(given, "[0, 25]"))) or ())

    def job_ids(self) -> set[str]:
        return {job for batch in (*self.batches, self.left_out) for job in batch}


def _time(value: object) -> Number:
    return value if type(value) is int else exact_sum(value)
