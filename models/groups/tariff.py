"""What a plan pays for time, as weights on the measures that search keeps track of."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
FAR = 2**60  # a time that never comes


class Tariff(NamedTuple):
    """In steps of the objective, of which `factor` make one of the user's units.

    A job pays `pace` for each tick until it ends. If that is after its `due`, it also pays `fee`,
    and `rate` for each tick beyond.
    """

    due: Ints
    rate: Ints
    fee: Ints
    pace: Ints
    lateness: int = 0
    makespan: int = 0
    running: int = 0  # for each tick of a group's length
    change: int = 0  # for each step of the setup costs
    factor: int = 1

    @classmethod
    def free(cls, jobs: int) -> Self:
        return cls(np.full(jobs, FAR), *np.zeros((3, jobs), np.int64))

    def of_jobs(self, order: Ints) -> Self:
        """For the jobs in another order."""
        due, rate, fee, pace = (column[order] for column in self[:4])
        return self._replace(due=due, rate=rate, fee=fee, pace=pace)

    def paid(self, ends: Ints) -> Ints:
        """By job, what it pays if it ends then."""
        late = (ends - self.due).clip(0)
        return self.pace * ends + self.rate * late + self.fee * (late > 0)

    @property
    def is_sum(self) -> bool:
        return not (self.lateness or self.makespan)

    @property
    def is_maximum(self) -> bool:
        """Whether it is the lateness alone, or the makespan alone."""
        sums = self.running or self.change or any(column.any() for column in self[1:4])
        return not sums and bool(self.lateness) != bool(self.makespan)
