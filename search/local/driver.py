"""Runs the search: one try after another, each from some plan and in some style."""

import itertools
import math
import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Generic

import numpy as np

from cpsched.models.groups.model import GroupModel
from cpsched.problems.base import S
from cpsched.search.jit.arrays import Ints, ints
from cpsched.search.local import params, steps
from cpsched.search.local.brief import Brief
from cpsched.search.local.compiled import Compiled
from cpsched.search.local.params import Style
from cpsched.search.local.plan import BEST, NEVER, NONE
from cpsched.search.local.shop import Draft, Shop, urgency
from cpsched.search.local.state import State
from cpsched.search.local.steps import AS_ALLOWANCE, AS_LIMIT, AS_SUM, Layout
from cpsched.search.rules.compiler import debugging, require_agreement
from cpsched.search.running.judge import judge
from cpsched.search.running.record import Record

MOST_SLOTS_AT_ONCE = 20_000
EXACT_IN_FLOATS = 2**50
_STYLES = {AS_SUM: params.SUMS, AS_LIMIT: params.MAXIMA, AS_ALLOWANCE: params.LATENESS}
_SCHEDULING = {AS_SUM: params.TIMES, AS_ALLOWANCE: params.SEQUENCING}


class LocalSearch(Generic[S]):
    """What the threads share: the compiled model, and how each style has fared."""

    def __init__(self, model: GroupModel[S], record: Record[S], shop: Shop[S]) -> None:
        self.model, self.record, self.shop = model, record, shop
        self._lock = threading.Lock()
        self._compiled: Compiled | None = None
        self.credit: dict[str, float] = {}  # by style, its recent share of tries that have gained
        objective = model.rules.objective
        self._factor = objective.factor if objective else model.objective_scale.factor
        terms = sum(rule.size for rule in model.rules)
        work = params.WORK_A_JOB * len(shop.ids) + params.WORK_A_TERM * min(terms, 100_000)
        self.work = max(params.WORK_A_SLICE, work)

    def compiled(self, groups: int) -> Compiled:
        """With room for at least this many groups, as far as the model allows them."""
        record, usage = self.record, self.record.usage
        with self._lock:
            known = self._compiled
            if known is None or known.slots < min(groups, known.brief.most):
                with usage.compiling():
                    deadline = record.budget.deadline
                    brief = known.brief if known else Brief(self.model, self.shop, deadline)
                    by_slot = any(rule.groups for rule in (*brief.others, *brief.capped))
                    roomy = not (by_slot or brief.goal) and brief.most <= MOST_SLOTS_AT_ONCE
                    slots = brief.most if roomy else int(params.SPARE_SLOTS * groups) + 2
                    slots = min(brief.most, max(slots, brief.fewest))
                    self._compiled = known = Compiled(self.model, self.shop, brief, slots, deadline)
                usage.interpreted(known.program.sizes, {**brief.left, **known.program.left})
                for name in brief.lifted:
                    usage.recognised[name].add("each")
                for name in brief.waited:
                    usage.recognised[name].add("waits")
            return known

    def best(self) -> tuple[Draft, float] | None:
        """The record's plan, and its objective in steps."""
        progress = self.record.progress()
        if progress.objective is None:
            return None
        return self.shop.draft_of(progress.solution), float(
            round(progress.objective * self._factor)
        )

    @property
    def value(self) -> float:
        objective = self.record.objective
        return math.inf if objective is None else float(round(objective * self._factor))

    @property
    def floor(self) -> float:
        bound = self.record.bound
        return -math.inf if bound is None else float(bound * self._factor)

    def offer(self, draft: Draft, value: float | None, exact: bool) -> bool:
        verdict = judge(self.model, plan := self.shop.plan_of(draft))
        if exact and debugging():
            found = round(verdict.objective * self._factor) if verdict.valid else None
            if found is None or (value is not None and found != value < EXACT_IN_FLOATS):
                raise AssertionError(f"the search gives {value}, and the judge {verdict}: {plan}")
        return self.record.offer(plan, verdict)

    def steps(self, rng: np.random.Generator, thread: int) -> Iterator[None]:
        """Yields after each slice of work."""
        searcher = Searcher(self, rng)
        yield from searcher.first_plan(thread)
        turns = dict[str, int]()
        for attempt in itertools.count(thread):
            if (best := self.best()) is None:
                return
            compiled = self.compiled(len(best[0].groups) + 1)
            styles = (_SCHEDULING if compiled.is_scheduling else _STYLES)[compiled.way]
            name = self._style(styles, attempt, rng)
            counted = "any" if compiled.is_scheduling else name
            turn = turns[counted] = turns.get(counted, 0) + 1
            gained = yield from searcher.improve(compiled, best[0], styles[name], turn)
            self.credit[name] = (self.credit.get(name, 0.5) + gained) / 2

    def _style(self, styles: Mapping[str, Style], attempt: int, rng: np.random.Generator) -> str:
        """Each in turn, and then mostly those that have gained of late."""
        names = list(styles)
        if attempt < len(names):
            return names[attempt]
        shares = np.array([styles[name].share for name in names])
        credit = shares * [self.credit.get(name, 0.5) + 1e-9 for name in names]
        odds = (
            params.EXPLORING * shares / shares.sum()
            + (1 - params.EXPLORING) * credit / credit.sum()
        )
        return names[rng.choice(len(names), p=odds)]


class Searcher(Generic[S]):
    """One thread's tries."""

    def __init__(self, shared: LocalSearch[S], rng: np.random.Generator) -> None:
        self.shared, self.rng, self.record = shared, rng, shared.record
        self._compiled: Compiled | None = None
        self._aim = 0.0  # below the best lateness
        count = len(shared.shop.ids)
        self._found = Layout(*ints(5, count))

    def first_plan(self, thread: int) -> Iterator[None]:
        """Build one, or take the relaxed one, and mend it; with more room and time each turn."""
        shared, relaxed = self.shared, self.shared.shop.relaxed()
        room = len(relaxed.groups)
        for turn in itertools.count(thread):
            compiled = shared.compiled(room)
            building = turn % 2 == 0 or len(relaxed.groups) > compiled.slots
            draft = self.built(compiled, turn) if building else shared.shop.relaxed()
            yield
            state = self.loaded(compiled, draft, params.FIRST_PLAN)
            for _ in range(params.PATIENCE * (1 + turn // 2)):
                self._slice(compiled, state, until_valid=True)
                yield
                if state.progress[0].found or (self.record.best is not None and turn > 1):
                    break
            if self.record.best is not None:
                return
            room = room * 3 // 2 + 1 if turn % 2 else room

    def built(self, compiled: Compiled, turn: int) -> Draft:
        """Greedily: by deadline if that matters, and otherwise the large jobs first."""
        shop, state = compiled.shop, self._state(compiled, params.BUILDING)
        state.progress[0].interpreting, state.pricing.dials[0].roomy = 0, 1
        state.plan.traits[0].fewest, order = 0, np.arange(len(shop.ids))
        reach = params.BUILDING_REACH if state.plan.traits[0].timed else compiled.slots
        blur = self.rng.uniform(1, 1 + 0.1 * (turn // 2), len(order))
        if not state.plan.traits[0].timed:
            share = (shop.size / shop.capacity.max(axis=0).clip(1)).sum(axis=1)
            order = np.lexsort((-share * blur, compiled.brief.penalty >= 0))
        elif shop.waits.some:
            order = np.argsort(urgency(shop, compiled.brief.due) * blur, kind="stable")
        order = _in_sequence(order, compiled.brief.waiting)
        for first in range(0, len(order), 100):
            self.record.budget.deadline.check()
            steps.construct(state, self._offers, order[first : first + 100], reach)
        steps.save(state, self._found)
        return _draft(self._found)._replace(kinds=(), starts=())

    def _state(self, compiled: Compiled, style: Style) -> State:
        if self._compiled is not compiled:
            self._compiled, self._offers = compiled, compiled.offers(self.rng)
        state = compiled.state(int(self.rng.integers(2**62)))
        dials, traits = state.pricing.dials[0], state.plan.traits[0]
        dials.care, dials.strictness, dials.adapting = style.care, style.strictness, style.adapting
        dials.growth, dials.least_fault = style.growth, style.least_fault
        dials.firmness, dials.leniency = style.firmness, style.leniency
        dials.tidiness = style.tidiness / compiled.duration
        dials.appeal, dials.pressure = (
            style.appeal / compiled.coarse,
            style.pressure / compiled.coarse,
        )
        dials.slope = style.slope * traits.lateness
        dials.haste = style.haste * traits.lateness / compiled.coarse
        exact = not (traits.lined or state.progress[0].interpreting or traits.types > 1)
        dials.shortlist, dials.drawn = (1, 1) if exact else (params.SHORTLIST, params.DRAWN)
        dials.retyping = params.RETYPING * min(1, params.MANY_TYPES / traits.types)
        dials.allowance = dials.aim = dials.target = dials.limit = state.progress[0].best = NEVER
        dials.stride, self._aim = 1, style.aim * compiled.duration
        return state

    def loaded(self, compiled: Compiled, draft: Draft, style: Style) -> State:
        state = self._state(compiled, style)
        steps.load(state, _layout(draft, len(compiled.shop.ids)))
        return state

    def _slice(self, compiled: Compiled, state: State, until_valid: bool = False) -> bool:
        """Returns whether the record has gained."""
        shared, progress = self.shared, state.progress[0]
        way, moves = steps.AS_ANY if until_valid else compiled.way, progress.moves
        steps.search(state, self._offers, self._found, way, compiled.terms, shared.work)
        require_agreement(state.graph)
        self.record.usage.moves += int(progress.moves - moves)
        exact = not (compiled.program.left or compiled.brief.left)
        checked = None if until_valid or compiled.way == AS_LIMIT or compiled.own else progress.best
        return bool(progress.found) and shared.offer(_draft(self._found), checked, exact)

    def improve(
        self, compiled: Compiled, draft: Draft, style: Style, turn: int
    ) -> Generator[None, None, bool]:
        """One try. Returns whether it has gained."""
        state = self.loaded(compiled, draft, style)
        run = self._anneal if style.hot else self._squeeze
        return (yield from run(compiled, state, style, turn))

    def _aim_below(self, compiled: Compiled, state: State, value: float, demanding: bool) -> None:
        """Ask for plans that are a stride better than this."""
        dials, traits, brief = state.pricing.dials[0], state.plan.traits[0], compiled.brief
        state.progress[0].best = value
        dials.stride = max(1, min(dials.stride, value - self.shared.floor))
        dials.target = wanted = value - dials.stride
        if compiled.way == AS_LIMIT:
            needed = (k + 1 for k, own in brief.peaks_when_empty.items() if own > wanted)
            dials.limit, traits.fewest = wanted, max(brief.fewest, *needed, 0)
        elif compiled.way == AS_ALLOWANCE:
            lateness = (value - brief.offset) / traits.lateness
            dials.aim = int(lateness - self._aim)
            if demanding:
                dials.allowance = math.floor(lateness - dials.stride / traits.lateness)
        elif traits.lateness:
            dials.aim = int(_lateness(state) - self._aim)

    def _squeeze(
        self, compiled: Compiled, state: State, style: Style, turn: int
    ) -> Generator[None, None, bool]:
        """The stride grows while plans come quickly. Most tries are short, and some far longer."""
        shared, dials, gained = self.shared, state.pricing.dials[0], False
        left = patience = params.PATIENCE * (turn & -turn)
        value = shared.value
        while left and shared.value >= value:
            self._aim_below(compiled, state, value, demanding=True)
            self._slice(compiled, state)
            yield
            if state.progress[0].found:
                gained, left = gained or shared.value < value, patience
                dials.stride = max(dials.stride, (value - state.progress[0].best) // 4)
                value = min(state.progress[0].best, shared.value)
            else:
                left, dials.stride = left - 1, max(1, dials.stride // 2)
        return gained

    def _anneal(
        self, compiled: Compiled, state: State, style: Style, turn: int
    ) -> Generator[None, None, bool]:
        """Cool once, for longer in each turn, and mostly from part of the way down."""
        shared, budget, gained = self.shared, self.record.budget, False
        slices, patience = params.FIRST_COOLING * 3 ** min(turn - 1, 8), budget.slice(math.inf)
        if compiled.is_scheduling:
            slices = min(
                slices,
                params.FIRST_COOLING + int(params.COOLING_A_PAIR * len(compiled.shop.ids) ** 2),
            )
        if not budget.repeatable:
            patience = budget.slice(max(0.3, params.MOST_COOLING * budget.deadline.remaining))
        cold = style.cold * (
            1 if compiled.way != AS_SUM else min(1, 3 * compiled.fine / compiled.coarse)
        )
        hot = style.hot * (cold / style.hot) ** (self.rng.uniform(0, 0.5) * (turn > 1))
        seconds, done = patience.remaining, 0.0
        for number in range(1, slices + 1):
            self._aim_below(compiled, state, min(shared.value, state.progress[0].best), False)
            state.pricing.dials[0].heat = hot * (cold / hot) ** done
            gained |= self._slice(compiled, state)
            yield
            timed = 0 if budget.repeatable or not seconds else 1 - patience.remaining / seconds
            if (done := max(number / slices, timed)) >= 1:
                break
        return gained


def _in_sequence(order: Ints, waiting: Sequence[tuple[int, int, int]]) -> Ints:
    """The order, with each job put off until those that it waits for have had their turn."""
    if not waiting:
        return order
    import networkx as nx

    graph = nx.DiGraph((before, after) for after, before, _ in waiting)
    graph.add_nodes_from(order.tolist())
    if not nx.is_directed_acyclic_graph(graph):
        return order
    return np.array(list(nx.lexicographical_topological_sort(graph, order.argsort().item)))


def _lateness(state: State) -> int:
    plan = state.plan
    return int(plan.times[plan.at[max(0, plan.totals[0].used - 1)]].worst)


def _layout(draft: Draft, count: int) -> Layout:
    layout, sizes = Layout(*ints(5, count)), list(map(len, draft.groups))
    placed = np.fromiter(itertools.chain(*draft.groups), np.int64)
    layout.order[:] = np.append(placed, np.setdiff1d(np.arange(count), placed))
    layout.group[:], layout.kind[:] = NONE, BEST
    layout.group[: len(placed)] = np.repeat(np.arange(len(sizes)), sizes)
    layout.kind[: len(draft.kinds)], layout.machine[: len(draft.machines)] = draft[1:3]
    return layout


def _draft(layout: Layout) -> Draft:
    placed = int((layout.group != NONE).sum())
    cuts = [0, *(np.flatnonzero(np.diff(layout.group[:placed])) + 1).tolist(), placed][: 1 + placed]
    order = layout.order.tolist()
    groups = [order[a:b] for a, b in itertools.pairwise(cuts)]
    return Draft(groups, *(own[: len(groups)].tolist() for own in layout[2:]))
