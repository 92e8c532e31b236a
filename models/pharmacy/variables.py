"""The vocabulary of pharmacy fragments, and its values on a plan."""

from __future__ import annotations

import math
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

from cpsched.errors import InputError, quoted
from cpsched.models.rules.graph import Attribute, Rational
from cpsched.models.variables import Variables, steps
from cpsched.problems.numbers import Number, exact
from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.problems.pharmacy.usage import VialLife, vial_lives

if TYPE_CHECKING:
    from cpmpy.expressions.core import Expression


class PharmacyVariables(Variables[PharmacySolution]):
    """What pharmacy fragments are written in. Times, amounts and prices are in the user's units."""

    problem: PharmacyProblem

    @cached_property
    def waiting(self) -> list[str]:
        """The ids of the orders that have not started."""
        started = {work.id for work in self.problem.started}
        return [job.id for job in self.problem.jobs if job.id not in started]

    def start_of(self, job: str) -> Expression:
        return self._time(Attribute("start", self._id(job)))

    def station_of(self, job: str) -> Expression:
        """The order's station, counted from 1."""
        most = max([self.problem.station_count, *(work.station for work in self.problem.started)])
        return self.integer(Attribute("station", self._id(job)), 1, most)

    @property
    def cost(self) -> Expression:
        """The price of the vials opened."""
        return self.cost_of(None)

    def cost_of(self, drug: str | None) -> Expression:
        scale, sizes = self.problem.price_scale, (s for d in self.problem.drugs for s in d.vials)
        most = self._most_vials * max((scale.ticks(size.price) for size in sizes), default=0)
        return self.integer(self._of_drug("cost", drug), 0, most, scale.factor)

    @property
    def vials_opened(self) -> Expression:
        return self.vials_of(None)

    def vials_of(self, drug: str | None, volume: Number | None = None) -> Expression:
        """How many vials of a drug are opened, of this volume or of any."""
        attribute = self._of_drug("vials", drug)
        if volume is not None:
            if (drug, exact(volume)) not in (sizes := _sizes(self.problem)):
                raise InputError(f"{quoted(drug)} has no vial of {quoted(volume)}")
            attribute = Attribute("size", other=sizes.index((str(drug), exact(volume))))
        return self.integer(attribute, 0, self._most_vials)

    def draws_of(self, job: str) -> Expression:
        """On how many vials the order draws."""
        most = self._most_vials + len(self.problem.open_vials)
        return self.integer(Attribute("draws", self._id(job)), 0, most)

    def share_a_vial(self, first: str, second: str) -> Expression:
        """Whether two orders draw on the same vial."""
        return self.boolean(Attribute("share", self._id(first), other=self._id(second)))

    def expiry_of(self, job: str) -> Expression:
        """When the first of the vials that the order draws on expires."""
        return self._time(Attribute("expiry", self._waiting(job)))

    def left_of(self, job: str) -> Expression:
        """The least that is left, at the end of the day, in any vial that the order draws on."""
        return self._amount("left", job)

    def amount_of(self, job: str) -> Expression:
        """How much is prepared: the dose, or an accepted amount."""
        return self._amount("amount", job)

    def least_draw_of(self, job: str) -> Expression:
        """The least that the order takes from any of its vials."""
        return self._amount("least", job)

    def draws_on(self, job: str, vial: str) -> Expression:
        """Whether the order draws on this one of the problem's `open_vials`."""
        if vial not in (ids := [each.id for each in self.problem.open_vials]):
            raise InputError(f"there is no open vial {quoted(vial)}")
        return self.boolean(Attribute("from", self._id(job), other=ids.index(vial)))

    def _amount(self, kind: str, job: str) -> Expression:
        drug = self.problem.drug(self.problem.job(self._id(job)).drug)
        scale = self.problem.volume_scales[drug.name]
        most = scale.ticks(drug.vials[-1].volume + self._amounts[drug.name])
        return self.integer(Attribute(kind, self._waiting(job)), -most, most, scale.factor)

    def _waiting(self, job: str) -> str:
        if any(work.id == self._id(job) for work in self.problem.started):
            raise InputError(
                f"order {quoted(job)} has started; v.waiting lists those that have not"
            )
        return self._id(job)

    def _of_drug(self, kind: str, drug: str | None) -> Attribute:
        return Attribute(kind, other=None if drug is None else self.problem.drug(drug).name)

    def _time(self, attribute: Attribute) -> Expression:
        return self.integer(attribute, *self._span, self.problem.time_scale.factor)

    @cached_property
    def _span(self) -> tuple[int, int]:
        """No time is before the first. Only a fragment can make a plan wait beyond the second."""
        day = self.problem
        times = [time for job in day.jobs for time in (job.release, job.due)] + [day.now or 0]
        times += [work.start for work in day.started] + [v.expires for v in day.open_vials]
        times += [t for own in day.periods for pair in own for t in pair if abs(t) != math.inf]
        times += [job.given for job in day.jobs if job.given is not None]
        after = sum(job.duration for job in day.jobs) + max(drug.lifetime for drug in day.drugs)
        after += len(day.jobs) * max(day.setup.all)
        last = max(times) + after + max(0, day.lateness_limit or 0)
        return day.time_scale.ticks(min(times)), day.time_scale.ticks(last)

    @cached_property
    def _amounts(self) -> dict[str, Number]:
        """By drug, the doses and the open vials together."""
        totals: dict[str, Number] = Counter()
        for drug, amount in [(j.drug, max(j.amounts)) for j in self.problem.jobs] + [
            (v.drug, v.amount) for v in self.problem.open_vials
        ]:
            totals[drug] += amount
        return totals

    @cached_property
    def _most_vials(self) -> int:
        day = self.problem
        return sum(
            2 + int(max(job.amounts) / day.drug(job.drug).vials[0].volume) for job in day.jobs
        )


def _sizes(problem: PharmacyProblem) -> list[tuple[str, Number]]:
    return [(drug.name, size.volume) for drug in problem.drugs for size in drug.vials]


class DayValues:
    def __init__(self, problem: PharmacyProblem, plan: PharmacySolution, finer: int) -> None:
        self._problem, self._plan, self._finer = problem, plan, finer
        self._work = {work.id: work for work in plan.jobs}
        self._vials = {work.id: {draw.vial for draw in work.draws} for work in plan.jobs}

    @cached_property
    def _lives(self) -> dict[str, VialLife]:
        return {life.id: life for life in vial_lives(self._problem, self._plan)}

    def __call__(self, attribute: Attribute) -> Rational:
        problem, (kind, job, _, other) = self._problem, attribute
        if kind == "size":
            size = _sizes(problem)[int(other or 0)]
            return sum((vial.drug, vial.volume) == size for vial in self._plan.vials)
        if job is None:
            vials = [vial for vial in self._plan.vials if other in (None, vial.drug)]
            prices = (problem.price_of(vial.drug, vial.volume) for vial in vials)
            return len(vials) if kind == "vials" else steps(sum(prices), problem.price_scale)
        if kind == "start":
            return steps(self._work[job].start * self._finer, problem.time_scale)
        if kind == "station":
            return self._work[job].station
        if kind in ("draws", "share"):
            own = self._vials[job]
            return len(own) if other is None else not own.isdisjoint(self._vials[str(other)])
        if kind == "from":
            return problem.open_vials[int(other or 0)].id in self._vials[job]
        scale = problem.volume_scales[problem.job(job).drug]
        if kind in ("amount", "least"):
            amounts = [draw.amount for draw in self._work[job].draws]
            return steps((min if kind == "least" else sum)(amounts) * self._finer, scale)
        lives = [self._lives[vial] for vial in self._vials[job]]
        if kind == "expiry":
            return steps(min(life.expires for life in lives) * self._finer, problem.time_scale)
        return steps(min(life.left for life in lives) * self._finer, scale)
