"""Drives the search of a pharmacy day under a user's rules."""

import itertools
import threading
from collections.abc import Iterator

import numpy as np

from cpsched.models.pharmacy.model import PharmacyModel
from cpsched.models.rules.graph import Attribute, Node, Read, logical, total
from cpsched.problems.pharmacy import PharmacySolution
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.pharmacy import ruled_times, ruled_vials
from cpsched.search.pharmacy.local import RIGID, SLICES_BEHIND, Day
from cpsched.search.pharmacy.practices import by_priority
from cpsched.search.pharmacy.recognition import Recognised
from cpsched.search.pharmacy.repack import Outcome, Prices
from cpsched.search.pharmacy.timing import FAR, Idle
from cpsched.search.rules import interpreter
from cpsched.search.rules.compiler import OWN, Input, Program, debugging, require_agreement
from cpsched.search.rules.interpreter import NONE, TRIES, VALUE
from cpsched.search.rules.simplify import UnsupportedError
from cpsched.search.running.judge import judge
from cpsched.search.running.record import Record

STEPS_A_SLICE, SLICES_A_START = 30_000, 40
RULE_PRICE = 0.5  # of a unit of violation, in mean durations of warp
STRICT = 10.0  # the same in prices of the largest vial, where rules come before cost
_LACKING = {
    "expiry": "expiry_of",
    "left": "left_of",
    "amount": "amount_of",
    "least": "least_draw_of",
    "from": "draws_on",
    "size": "vials_of one size",
}
_ABOUT = {
    "start": ruled_times.ABOUT_START,
    "station": ruled_times.ABOUT_STATION,
    OWN: ruled_times.ABOUT_OWN,
}


class DaySearch:
    """What the threads share: the compiled rules, and the best day that meets them."""

    def __init__(
        self, model: PharmacyModel, record: Record[PharmacySolution], bounds: Ints
    ) -> None:
        """`bounds` has a lower bound on each drug's cost, which others may raise."""
        self.model, self.record, self.data, self.bounds = model, record, model.data, bounds
        data, rules = model.data, model.rules
        self._stock = {
            stock.id: len(data) + k
            for k, stock in enumerate(s for d in data.drugs for s in d.stock)
        }
        self.duration = max(1.0, float(data.duration.mean()))
        self.known = Recognised(data, rules.constraints)
        record.usage.recognised |= self.known.taken_as
        with record.usage.compiling():
            deadline = record.budget.deadline
            self.program = Program(self.known.others, rules.objective, self._resolve, deadline)
        record.usage.interpreted(self.program.sizes, self.program.left)
        self._best: tuple[int, list[Ints]] | None = None
        self._lock = threading.Lock()

    def _resolve(self, node: Node, fragment: str) -> Input | int | Node | None:
        if not isinstance(node, Read):
            return None
        data, (kind, job, _, other) = self.data, node.attribute
        if kind in _LACKING:
            raise UnsupportedError(f"the interpreter has no {_LACKING[kind]}")
        if job is None:
            own = [
                g for g, drug in enumerate(data.drugs) if other in (None, drug.name) and drug.jobs
            ]
            if other is None:
                return total(
                    (1, Read("read", attribute=Attribute(kind, other=data.drugs[g].name)))
                    for g in own
                )
            step = max(1, data.drugs[own[0]].prices[0]) if own and kind == "cost" else 1
            return Input((kind, own[0]), step, 0) if own else 0
        if kind == "share":
            return self._share(job, str(other))
        if kind == "pair":
            return Input((kind, int(job), other), 1, 0, 1)
        if (work := data.started.get(job)) is not None:
            draws = len({draw.vial for draw in work.draws})
            return {"start": data.time.ticks(work.start), "station": work.station}.get(kind, draws)
        if kind == "station":
            return Input((kind, data.index[job]), interpreter.FAR // 2**20, 1, len(data.ready))
        return Input((kind, data.index[job]), self.duration if kind == "start" else 1)

    def _share(self, first: str, second: str) -> Node | int:
        """As pairs of items: an order, or the open vials on which a started one drew."""
        data, problem = self.data, self.data.problem
        if first in data.started and second in data.started:
            vials = ({draw.vial for draw in data.started[job].draws} for job in (first, second))
            return int(bool(set.intersection(*vials)))
        if problem.job(first).drug != problem.job(second).drug:
            return 0
        first, second = sorted((first, second), key=lambda job: data.index.get(job, FAR))
        drawn = data.started[second].draws if second in data.started else ()
        others = [self._stock[d.vial] for d in drawn if d.vial in self._stock]
        others += [data.index[second]] if second in data.index else []
        pairs = [Attribute("pair", str(data.index[first]), other=item) for item in others]
        reads = [Read("read", boolean=True, attribute=pair) for pair in pairs]
        return reads[0] if len(reads) == 1 else logical("or", *reads)

    def _put(self, day: "RuledDay") -> None:
        with self._lock:
            if self._best is not None and day.value >= self._best[0]:
                return
            self._best = day.value, day.saved()
        verdict = judge(self.model, plan := day.plan())
        if debugging() and not self.program.left and not verdict.valid:
            raise AssertionError(f"the interpreter passes a plan that the judge does not: {plan}")
        self.record.offer(plan, verdict)

    def steps(self, rng: np.random.Generator) -> Iterator[None]:
        if not self.known.takes.any(axis=1).all():
            return
        day = RuledDay(self, rng)
        for turn in itertools.count():
            if self._best is not None:
                break
            if turn % SLICES_A_START == 0:
                day.start_afresh(turn > 0)
            if day.approach():
                self._put(day)
            yield from self._counted(day)
        for turn in itertools.count():
            assert self._best is not None
            if turn % SLICES_BEHIND == 0 and (turn == 0 or self._best[0] < day.value):
                day.restore(self._best[1])
            day.improve_some(self.bounds, turn + 1)
            day.lower_goal()
            self._put(day)
            yield from self._counted(day)

    def _counted(self, day: "RuledDay") -> Iterator[None]:
        require_agreement(day.graph)
        self.record.usage.moves += int(day.graph.counts[TRIES])
        day.graph.counts[TRIES] = 0
        yield


class RuledDay(Day):
    """A plan in the kernels' arrays, and the rules' view of it."""

    def __init__(self, shared: DaySearch, rng: np.random.Generator) -> None:
        super().__init__(shared.data, rng)
        data, program, count = self.data, shared.program, len(shared.data)
        self._program, self.graph = program, program.graph()
        self.set_limit(data.limit)
        self.timing.stations.takes[:] = self._takes = shared.known.takes
        self.drugs = [
            d._replace(stays=d.stays or g in shared.known.staying) for g, d in enumerate(self.drugs)
        ]
        periods = [shared.known.closed.get(job, []) for job in data.ids]
        for j, own in enumerate(periods):
            if own and own[-1][1] == FAR:
                self.timing.jobs.latest[j] = self.items.latest[j] = min(
                    self.items.latest[j], own[-1][0] - 1
                )
            for first, stop in own:
                if first <= self.items.release[j] < stop < FAR:
                    self.items.release[j] = stop
        closed = [[period for period in own if period[1] < FAR] for own in periods]
        idle = Idle(
            ints(count),
            np.full(count, -FAR),
            np.cumsum([0, *map(len, closed)]),
            np.array([period for own in closed for period in own], np.int64).reshape(-1, 2),
        )
        self.timing = self.timing._replace(idle=idle)
        self._rules = ruled_times.Rules(
            self.graph,
            program.table("start", count),
            program.table("station", count),
            program.subjects(_ABOUT),
            RULE_PRICE * shared.duration,
        )
        self._own = [node for key, node in program.inputs.items() if key[0] == OWN] + [
            program.limit
        ] * (program.limit != NONE)
        self._changing += [idle.pause, idle.hold]
        self._sharing = self._sharing_by_drug()
        self._weight = STRICT

    def _sharing_by_drug(self) -> dict[int, ruled_vials.Sharing]:
        """For the drugs of whose vials a rule speaks."""
        data, program, found = self.data, self._program, {}
        draws, (costs, vials) = (
            program.table("draws", len(data)),
            (program.table(kind, len(data.drugs)) for kind in ("cost", "vials")),
        )
        pairs = np.array(
            [(*key[1:], node) for key, node in program.inputs.items() if key[0] == "pair"], np.int64
        ).reshape(-1, 3)
        scratch = ints(4, len(self.items.amount))
        for g, drug in enumerate(data.drugs):
            own = pairs[np.isin(pairs[:, 0], drug.jobs)]
            if len(own) or max(costs[g], vials[g], *draws[drug.jobs]) != NONE:
                found[g] = ruled_vials.Sharing(
                    self.graph, own, draws, costs[g], vials[g], self.rows, *scratch
                )
        return found

    @property
    def value(self) -> int:
        goal = self._program.goal
        return int(self.costs.sum() if goal == NONE else self.graph.nodes[goal, VALUE])

    def saved(self) -> list[Ints]:
        return [*super().saved(), self.graph.nodes[self._own, VALUE]]

    def restore(self, saved: list[Ints]) -> None:
        super().restore(saved)
        interpreter.set_inputs(self.graph, np.array(self._own, np.int64), saved[-1])
        for g, sharing in self._sharing.items():
            ruled_vials.publish(
                self.items, self.drugs[g], self.timing.bundles, sharing, self.costs[g]
            )
        self.settle(0)

    def settle(self, steps: int, wander: int = 0, heat: float = 1.0) -> int:
        return ruled_times.settle(self.timing, self._rules, steps, wander, heat * self.heat)

    def _annealed(self, g: int, steps: int, prices: Prices) -> Outcome:
        if g not in self._sharing:
            return super()._annealed(g, steps, prices)
        bundles, random = self.timing.bundles, self.timing.scratch.random
        given = self.items, self.drugs[g], bundles, self._sharing[g], self._spare
        return ruled_vials.anneal(*given, steps, prices, self._weight, random)

    def start_afresh(self, shuffled: bool) -> None:
        """By due date, and with vials of their own for all orders, which leaves the times free."""
        data = self.data
        noise = self.rng.normal(0, 3 * data.duration.mean() * shuffled, len(data))
        self.timing.idle.pause[:], self.timing.idle.hold[:] = 0, -FAR
        priority = (self.items.latest[: len(data)] + noise).astype(int).tolist()
        self.line_up(*by_priority(data, priority, self._takes))
        self.pack(self.starts.tolist(), sharing=False)

    def approach(self) -> bool:
        """Work towards a first plan, whatever it costs. Returns whether this is one."""
        self._weight = STRICT
        faults = self.settle(STEPS_A_SLICE, 0, 4 ** self.rng.uniform(-0.5, 1))
        for g in (g for g in self._sharing if faults):
            self.anneal(g, 60 * len(self.data.drugs[g].jobs), Prices(0.3, RIGID, False))
        if self.faults.any():
            self.restock()
        if self.settle(0) or self.faults.any():
            return False
        self._keep_goal(0)
        saved = self.saved()
        for g, drug in enumerate(self.data.drugs):
            if drug.jobs:
                self.share_out(g, self.starts.tolist())
                if self.settle(0) or self.faults[g]:
                    self.restore(saved)
                saved = self.saved()
        return True

    def _keep_goal(self, less: int) -> None:
        if self._program.goal != NONE:
            interpreter.set_inputs(
                self.graph, np.array([self._program.limit]), np.array([self.value - less])
            )

    def improve(self, g: int, effort: float) -> None:
        self._weight = STRICT * 0.001 ** self.rng.random()
        super().improve(g, effort)
        self._keep_goal(0)

    def _is_worse(self, g: int, cost: int) -> bool:
        return super()._is_worse(g, cost if self._program.goal == NONE else FAR)

    def lower_goal(self) -> None:
        """For an objective of the user's: times that make it less, by a stride that varies."""
        stride = 1
        while self._program.goal != NONE:
            saved = self.saved()
            self._keep_goal(stride)
            if self.settle(STEPS_A_SLICE // 10):
                self.restore(saved)
                return
            self._keep_goal(0)
            stride *= 2
