"""Windows on a pharmacy plan."""

from collections.abc import Sequence

import numpy as np

from cpsched.models.pharmacy.data import DayData
from cpsched.models.variables import Window
from cpsched.problems.pharmacy import PharmacySolution


class DayWindows:
    def __init__(self, data: DayData) -> None:
        self.data, self.drug = data, np.array(data.drug)

    def _wasteful(self, plan: PharmacySolution, rng: np.random.Generator) -> tuple[int, np.ndarray]:
        """A job, most likely of a vial with dear waste, and how far each other starts from it."""
        starts, _, vials = self.data.read(plan)
        waste = np.ones(len(starts))
        for vial in (vial for vial in vials if not isinstance(vial.kind, str)):
            drug, kind = self.data.drugs[vial.drug], int(vial.kind)
            share = max(0, 1 - sum(vial.draws.values()) / drug.volumes[kind])
            waste[list(vial.draws)] += share * drug.prices[kind] / len(vial.draws)
        job = int(rng.choice(len(starts), p=waste / waste.sum()))
        return job, abs(np.array(starts) - starts[job]) * rng.uniform(0.7, 1, len(starts))

    def _window(self, jobs: Sequence[int]) -> Window:
        return Window([self.data.ids[j] for j in dict.fromkeys(jobs)])

    def one_drug(self, plan: PharmacySolution, size: int, rng: np.random.Generator) -> Window:
        job, distance = self._wasteful(plan, rng)
        return self._window(
            [j for j in np.argsort(distance) if self.drug[j] == self.drug[job]][:size]
        )

    def period(self, plan: PharmacySolution, size: int, rng: np.random.Generator) -> Window:
        return self._window(np.argsort(self._wasteful(plan, rng)[1])[:size].tolist())

    def both(self, plan: PharmacySolution, size: int, rng: np.random.Generator) -> Window:
        """One drug's orders, and others nearby that can make way for them."""
        job, distance = self._wasteful(plan, rng)
        near = np.argsort(distance).tolist()
        return self._window(
            [j for j in near if self.drug[j] == self.drug[job]][: size // 2] + near[: size // 2]
        )

    def around(
        self, plan: PharmacySolution, jobs: Sequence[str], size: int, rng: np.random.Generator
    ) -> Window:
        """These jobs, some of the same drugs, and others near one place in their windows."""
        data, starts = self.data, np.array(self.data.read(plan)[0])
        own = [data.index[job] for job in jobs if job in data.index][: size // 2] or [
            int(rng.integers(len(data)))
        ]
        job = own[rng.integers(len(own))]
        centre = rng.choice([starts[job], rng.uniform(*sorted((data.release[job], data.due[job])))])
        distance = abs(starts - centre) * np.where(np.isin(self.drug, self.drug[own]), 0.3, 1)
        return self._window(own + np.argsort(distance)[:size].tolist())
