"""A model compiled for the search: its formula, the interpreter's program, and the arrays."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from cpsched.deadline import Deadline
from cpsched.models.groups.model import GroupModel
from cpsched.models.rules.graph import Attribute, Node, Read, Rule, total
from cpsched.models.rules.tracing import OBJECTIVE
from cpsched.search.jit.arrays import Ints, ints, records
from cpsched.search.jit.bits import members
from cpsched.search.jit.kernels import random_state
from cpsched.search.local import moves, offers, plan, state, steps
from cpsched.search.local.assembler import Assembler, Statement, register_count
from cpsched.search.local.brief import Brief
from cpsched.search.local.costs import DIALS, Pricing
from cpsched.search.local.forms import Form
from cpsched.search.local.lags import Lags
from cpsched.search.local.offers import LANES, SUBSETS, Offers
from cpsched.search.local.plan import NEVER, NONE, Plan
from cpsched.search.local.shop import Shop
from cpsched.search.local.state import PROGRESS, Inputs, State
from cpsched.search.rules.compiler import OWN, Input, Program
from cpsched.search.rules.interpreter import FAR

LONGEST_SHORTLIST = 16
BATCH_TICK = 0.4  # the fault of a batch that is late by one mean duration
_OF_JOB = {
    "slot": state.SLOT,
    "group": state.GROUP,
    "start": state.START,
    "end": state.END,
    "scheduled": state.RUNS,
    "kind": state.KIND,
    "machine": state.MACHINE,
    "setup": state.SETUP,
}
_OF_PLAN = {
    "used": state.USED,
    "makespan": state.MAKESPAN,
    "lateness": state.LATENESS,
    "setup cost": state.CHANGES,
}
_ABOUT = {
    "job": steps.ABOUT_JOB,
    "member": steps.ABOUT_MEMBER,
    "slot": steps.ABOUT_SLOT,
    "number": steps.ABOUT_NUMBER,
    OWN: steps.ABOUT_OWN,
}


class Compiled:
    """For plans of up to `slots` groups. The interpreter sees any further ones as empty."""

    def __init__(
        self, model: GroupModel[Any], shop: Shop[Any], brief: Brief, slots: int, deadline: Deadline
    ) -> None:
        self.shop, self.brief, self.slots, self._model = shop, brief, slots, model
        self._lags, rows = brief.lags, np.array(sorted(brief.waiting), np.int64).reshape(-1, 3)
        first = np.searchsorted(rows[:, 0], np.arange(len(shop.ids) + 1 if len(rows) else 0))
        self._waiting = first, rows[:, 1:].copy()
        self._numbered = model.numbering.numbered
        self._tallies: dict[Hashable, Form] = {}
        self.duration = max(1.0, float(shop.duration.mean()))
        share = (shop.size.sum(axis=0) / shop.capacity.max(axis=0).clip(1)).max()
        groups = max(share, brief.most if brief.most < len(shop.ids) else 0, 1)
        self._per_group = float(np.clip(len(shop.ids) / groups, 2, 8))
        rules = (
            r
            for r in brief.others
            if r.fragment in self._numbered or min(r.groups, default=0) < slots
        )
        goal = Rule(OBJECTIVE, total(brief.goal)) if brief.goal else None
        self.program = Program(rules, goal, self._resolve, deadline, brief.capped)
        assembler = Assembler(
            brief.lifter.length, len(shop.ids), len(shop.price), shop.machines, self._per_group
        )
        tallies = list(self._tallies.values())
        self.formula = assembler.formula(
            Statement(brief.rules, brief.costs, brief.peaks, tallies, brief.fills)
        )
        self.inputs = self._inputs()
        self.own = any(key[0] == OWN for key in self.program.inputs)  # rules have variables
        self.traits = self._traits(assembler.reads_times)
        self._odds = moves.odds(self.traits[0])
        sizes = [*assembler.cost_steps, self.program.goal_step, *self._tariff_steps()]
        sizes.append(_typical(brief.penalty.clip(0)))
        # By how much a typical move changes the objective: at most, and at least.
        self.coarse = max(1.0, *sizes)
        self.fine = min((size for size in sizes if size > 0), default=1.0)

    def _tariff_steps(self) -> list[float]:
        tariff, costs = self.brief.tariff, self.shop.waits.setup_cost
        delayed = self._per_group / 2  # jobs, by a typical move
        by_job = (delayed * _typical(column) for column in (tariff.rate, tariff.pace))
        by_tick = tariff.lateness, tariff.makespan, *by_job
        by_event = _typical(tariff.fee), tariff.change * _typical(costs)
        return [*(own * self.duration for own in by_tick), *by_event]

    @property
    def way(self) -> int:
        brief = self.brief
        only_late = brief.tariff.is_maximum and brief.tariff.lateness
        only_late = only_late and not (brief.costs or brief.goal or brief.penalty.max() > 0)
        return (
            steps.AS_LIMIT
            if brief.is_maximum
            else steps.AS_ALLOWANCE
            if only_late
            else steps.AS_SUM
        )

    @property
    def is_scheduling(self) -> bool:
        """Whether the objective depends more on when the groups run than on how full they are."""
        traits = self.traits[0]
        if self.way == steps.AS_ALLOWANCE:
            return bool(traits.machines > 1 or (traits.single and traits.ordered))
        return self.way == steps.AS_SUM and bool(traits.charged or traits.change)

    def _tally(self, key: Hashable, form: Form) -> int:
        self._tallies.setdefault(key, form)
        return list(self._tallies).index(key)

    def _resolve(self, node: Node, fragment: str) -> Input | int | Node | None:
        if not isinstance(node, Read):
            return _by_slot(node)
        attribute, brief = node.attribute, self.brief
        kind, job, k, other = attribute
        if kind == "in type":
            return total([(1, Read("read", attribute=Attribute("kind", job)))], -other, "==")
        if k is None and job is not None:
            step = {"slot": FAR, "kind": FAR, "group": 2, "scheduled": 1, "machine": 1}.get(
                kind, 3 * self.duration
            )
            return Input(("job", brief.number[job], _OF_JOB[kind]), step, *(0, 1) * node.boolean)
        if k is None and kind in _OF_PLAN:
            return Input(("whole", _OF_PLAN[kind]), 1 if kind == "used" else self.duration)
        if k is None:
            tally = self._tally(attribute, brief.summed(attribute))
            return Input(
                ("whole", state.TOTALS + tally), max(1, node.reach / len(brief.number) / 8)
            )
        if k >= self.slots:
            return 0
        if job is not None and fragment in self._numbered:
            return total([(1, Read("read", attribute=Attribute("group", job)))], -k, "==")
        if job is not None:
            return Input(("member", brief.number[job], k), 1, 0, 1)
        form = brief.lifter.read(attribute)
        tally = self._tally((kind, other), form)
        where = "number" if fragment in self._numbered else "slot"
        if node.boolean:
            return Input((where, k, tally), 1, 0, 1)
        step = max(1.0, abs(form.data).mean() / 2) if kind != "count" else 1
        return Input((where, k, tally), step, 0 if form.data.min() >= 0 else -FAR)

    def _inputs(self) -> Inputs:
        program, count, tallies = self.program, len(self.shop.ids), len(self._tallies)
        kinds = {key[0] for key in program.inputs}
        job, whole = (
            program.table("job", count, state.ABSENT + 1),
            program.table("whole", state.TOTALS + tallies),
        )
        job[:, state.ABSENT] = [-1 - self._model.index[own] for own in self.shop.ids]
        whole[state.GOAL], whole[state.LIMIT] = program.goal, program.limit
        return Inputs(
            job,
            program.table("member", count * ("member" in kinds), self.slots),
            program.table("slot", self.slots * ("slot" in kinds), tallies),
            program.table("number", self.slots * ("number" in kinds), tallies),
            whole,
            program.subjects(_ABOUT),
        )

    def _traits(self, formula_reads_times: bool) -> np.ndarray:
        shop, brief, inputs = self.shop, self.brief, self.inputs
        read = (inputs.job != NONE).any(axis=0)
        job_times = bool(read[state.START] or read[state.END])
        work = int(shop.duration.sum())
        dated = bool((brief.deadline < (work if shop.additive else NEVER)).any())
        shifting = formula_reads_times or len(self.formula.rows) > 1
        tariff, whole = brief.tariff, inputs.whole != NONE
        numbered = bool(read[state.GROUP] or len(inputs.number) or len(self.formula.rows) > 1)
        charged = bool(tariff.rate.any() or tariff.fee.any() or tariff.pace.any())
        ordered = job_times or numbered or shifting or charged or read[state.MACHINE]
        ordered = ordered or shop.waits.some or shop.machines > 1 or (dated and not shop.additive)
        timed = dated or job_times or formula_reads_times or not shop.additive or shop.machines > 1
        traits = records(plan.TRAITS, 1)
        own = traits[0]
        own.additive, own.timed, own.ordered, own.lined = (
            shop.additive,
            timed,
            bool(ordered),
            timed or bool(ordered),
        )
        own.sequenced, own.shifting = job_times and shop.additive, shifting
        own.optional, own.types, own.machines = (
            brief.penalty.max() >= 0,
            len(shop.price),
            shop.machines,
        )
        own.fewest, own.offset, own.change = brief.fewest, brief.offset, tariff.change
        own.lateness, own.makespan = tariff.lateness, tariff.makespan
        own.numbered, own.charged, own.single = numbered, charged, shop.is_single
        own.peaked = not tariff.is_sum or whole[state.MAKESPAN] or whole[state.LATENESS]
        own.unlike = bool(self.formula.by_machine.size or len(shop.barred) or read[state.MACHINE])
        own.picky, own.apart = shop.waits.some, len(shop.family) > 0
        rising = all(column.min() >= 0 for column in tariff[1:4])
        own.regular = (
            charged
            and rising
            and not (own.peaked or shifting or self.program.inputs or brief.waiting)
        )
        lifetime = max(1, min(int(shop.capacity[:, 0].max()), work))
        own.tick = 1 / lifetime if shop.additive else BATCH_TICK / self.duration
        return traits

    def state(self, seed: int) -> State:
        """A new one, with every job left out."""
        shop, formula, slots, tallies = self.shop, self.formula, self.slots, len(self._tallies)
        room = (shop.capacity / shop.capacity.max(axis=0).clip(1)).sum(axis=1)
        pricing = Pricing(
            formula,
            np.zeros((register_count(formula), len(shop.price) | 1)),
            np.ones((slots, formula.faults + 2)),
            records(DIALS, 1),
            shop.clashes,
            shop.barred,
            self._lags,
            shop.price / room.clip(1e-9) / max(1, shop.price.max()) - 1e-6 * room,
            ints(2, tallies),
        )
        progress = records(PROGRESS, 1)
        progress[0].interpreting = bool(self.program.inputs)
        graph = self.program.graph()
        lags = Lags(*self._waiting, ints(slots), ints(slots), ints(shop.machines, 4))
        return State(
            self._plan(seed), pricing, shop.waits, lags, graph, self.inputs, progress, self._odds
        )

    def _plan(self, seed: int) -> Plan:
        shop, brief, slots, count = self.shop, self.brief, self.slots, len(self.shop.ids)
        jobs, groups, totals = (
            records(plan.JOB, count),
            records(plan.GROUP, slots),
            records(plan.TOTALS, 2),
        )
        jobs["slot"], jobs["before"], jobs["penalty"] = NONE, np.arange(count), brief.penalty
        jobs["duration"], jobs["deadline"], jobs["due"] = shop.duration, brief.deadline, brief.due
        jobs["promise"], jobs["rate"], jobs["fee"], jobs["pace"] = brief.tariff[:4]
        jobs["load"], jobs["longest"] = shop.size[:, 0], shop.longest
        for machine, row in enumerate(shop.barred[: plan.MACHINES_MASKED]):
            jobs["barred"][members(row)] |= 1 << machine
        if shop.waits.some:
            jobs["release"], jobs["family"] = brief.release, shop.waits.family
        groups["first"] = groups["last"] = groups["kind"] = NONE
        totals["left_out"], totals["penalties"] = count, brief.penalty.clip(0).sum()
        totals["own"] = NONE
        rooms = shop.rooms[:, 0].copy() if shop.rooms.size else np.full(shop.machines, NEVER)
        values = np.zeros((slots, len(self.formula.joins) + len(self.formula.results)))
        return Plan(
            self.traits.copy(), jobs, groups, values, records(plan.TIMES, slots),
            np.arange(slots), np.arange(slots), np.arange(count), shop.stock.copy(), rooms, totals,
            ints(plan.ENTRIES_A_JOB * (count + moves.MOST_REBUILT * 4), 4),
            ints(slots), groups.copy(), values.copy(),
            ints(2 * slots), records(plan.TIMES, 2 * slots), ints(plan.MOST_STIRRED + 1),
            random_state(seed),
        )  # fmt: skip

    def offers(self, rng: np.random.Generator) -> Offers:
        formula, slots = self.formula, self.slots
        summaries, registers = len(formula.joins), register_count(formula)
        return Offers(
            ints(slots, SUBSETS, 2),
            ints(slots),
            np.zeros((slots, summaries, SUBSETS)),
            ints(offers.NUMBER + 1, LANES),
            np.zeros((offers.WEIGHTS + formula.faults, LANES)),
            np.zeros((2 * summaries, LANES)),
            np.zeros((registers, LANES)),
            np.zeros((registers, LANES)),
            np.zeros(slots + 1),
            rng.gumbel(size=2 * LANES),
            np.zeros(LONGEST_SHORTLIST),
            ints(LONGEST_SHORTLIST, 5),
        )

    @property
    def terms(self) -> Ints:
        return np.array(self.program.capped, np.int64)


def _typical(values: np.ndarray) -> float:
    """The mean size of those that are not 0."""
    return float(abs(values[values != 0]).mean()) if values.any() else 0.0


def _by_slot(node: Node) -> Node | None:
    """Whether two jobs share a group does not depend on its number, which most moves shift."""
    kinds = [arg.attribute.kind if isinstance(arg, Read) else "" for arg in node.args[:3]]
    if node.op not in ("==", "!=") or kinds != ["group"] * 2 or node.offset or sum(node.weights):
        return None
    jobs = (arg.attribute.job for arg in node.args if isinstance(arg, Read))
    slots = (Read("read", attribute=Attribute("slot", job)) for job in jobs)
    return total(zip((1, -1), slots), op=node.op)
