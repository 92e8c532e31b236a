"""The vial model's variables for a back end, and its reductions."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.models.encoding import About, Form, Scope, one_at_a_time
from cpsched.models.groups.encoding import GroupEncoding
from cpsched.models.groups.layout import Layout
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.terms import TIMES
from cpsched.models.lazy import cp
from cpsched.models.rules.graph import Attribute, Rule
from cpsched.models.rules.lowering import Term, is_fixed, weighted
from cpsched.models.vials.data import VialData
from cpsched.problems.vials import VialSolution

# A vial's running sum gets a variable after this many jobs, which keeps due-date rows short.
JOBS_A_RUNNING_SUM = 12


class Work(NamedTuple):
    """A time on a machine: a fixed part, a free one, and what the free one now is."""

    fixed: int = 0
    free: Term = 0
    current: int = 0

    @property
    def term(self) -> Term:
        return self.free + self.fixed


class VialEncoding(GroupEncoding[VialSolution]):
    """Unless a rule reads times, a vial's jobs run by deadline, which takes no variables."""

    def __init__(
        self,
        model: GroupModel[VialSolution],
        scope: Scope[VialSolution],
        data: VialData,
        count: int,
        paper: bool,
    ) -> None:
        """A whole model has `count` vials."""
        plan = model.problem.by_machine(scope.plan or VialSolution([]))
        structure, groups = model.structure, None if scope.plan is None else data.groups(plan)
        self._several = several = len(data.machines) > 1
        self._ranking: list[int] = []  # large jobs first, if nothing tells vials apart
        if scope.jobs is not None and groups is not None:
            layout = Layout.for_window(groups, [data.index[job] for job in scope.jobs], scope.spare)
        else:
            if not (data.dated or structure.tells_order or scope.open_ended or paper or several):
                share = (data.size / data.capacity).max(axis=1)
                self._ranking = np.argsort(-share, kind="stable").tolist()
                rank = np.argsort(self._ranking).tolist()
                groups = groups and sorted(groups, key=lambda vial: min(rank[j] for j in vial))
            layout = Layout.for_whole(groups, len(data.ids), count)
        super().__init__(model, scope, data.index, data.columns, layout)
        self._data, self._paper = data, paper
        self._free_order = scope.open_ended or "end" in structure.opaque_kinds | scope.extra.kinds
        changed = (
            not model.plain
            or data.types.names
            or model.waived
            or several
            or scope.extra.kinds - {"load", "assigned"}
        )
        self._plain = not (changed or scope.open_ended)
        self._by_deadline = sorted(layout.free_jobs, key=data.rank.__getitem__)
        self._durations: list[int] = data.duration.tolist()
        self._types: dict[int, list[Term]] = {}  # by slot, whether it is of each
        now = {data.index[vial[0]]: name for vial, name in zip(plan.vials, plan.types)}
        self._types_now = {
            k: data.types.names.index(now[slot[0]])
            for k, slot in enumerate(layout.slots)
            if slot and now
        }
        for k in range(len(layout.slots)) if data.types.names else ():
            flags = [self._types_now.get(k) == t for t in range(len(data.types.names))]
            free = k in self._x
            self._types[k] = [
                self.boolean(f"type[{k},{t}]", f) if free else f for t, f in enumerate(flags)
            ]
            self.definitions += [cp.sum(self._types[k]) == self._used[k]] if free else []
        self._sums: dict[int, list[tuple[Term, int]]] = {}

    def forms(self) -> Mapping[str, Form]:
        needs_no_room = self._data.has_credit or not self._data.size.any(axis=1).all()
        published = self._paper and self.whole and not (self._free_order or self._several)
        return {
            "assignment": lambda: self._each_job_once(exact_use=needs_no_room or not self._plain),
            **self._for_each_group("lifetime", "volume", "capacity"),
            "lateness": self._published_lateness if published else self._lateness,
            "symmetry": self._symmetry,
            "families": self._families,
            "types": self._allowed_types,
        }

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind in ("cost", "of type"):
            prices, slots = self._data.types.price.tolist(), self._types.values()
            weights = (
                prices
                if attribute.other is None
                else [int(t == attribute.other) for t in range(len(prices))]
            )
            return weighted(weights * len(slots), (flag for flags in slots for flag in flags))
        if attribute.kind not in ("end", "in type"):
            return super()._encode(attribute)
        j = self._index[attribute.job or ""]
        if attribute.kind == "in type":
            return self._in_type(j, attribute.other)
        return self._free_ends[j] if j in self._free_jobs else self._fixed_end(j)

    def _of_slot(self, k: int, attribute: Attribute) -> Term:
        if attribute.kind in TIMES:
            return self._spans[k][attribute.kind == "closes"].term
        if attribute.kind != "type":
            return super()._of_slot(k, attribute)
        return self._types[k][int(attribute.other or 0)]

    def _in_type(self, j: int, t: int) -> Term:
        if j not in self._free_jobs:
            return j in self._slot_of and self._types[self._slot_of[j]][t]
        now = j in self._slot_of and self._types_now[self._slot_of[j]] == t
        flag = self.boolean(f"in_type[{j},{t}]", now)
        self.definitions += [x[j].implies(flag == self._types[k][t]) for k, x in self._x.items()]
        self.definitions += [flag.implies(self._runs[j])] if j in self._runs else []
        return flag

    def _allowed_types(self) -> Iterator[About]:
        names = self._data.types.names
        for j in self._layout.free_jobs:
            if (own := self._model.problem.jobs[j].types) is not None:
                able = {k: [self._types[k][names.index(name)] for name in own] for k in self._x}
                yield About([self._ids[j]], [self._x[k][j] <= cp.sum(able[k]) for k in self._x])

    def touches(self, rule: Rule) -> bool:
        return rule.upper_limit("end") is not None or super().touches(rule)

    def rows(self, rule: Rule) -> Iterable[Term]:
        deadline = rule.upper_limit("end")
        if deadline is None or (deadline < 0 and self._model.problem.optional):
            return super().rows(rule)
        return self._meets(self._index[rule.jobs[0]], deadline)

    def _symmetry(self) -> Iterator[Term]:
        yield from self._no_gaps()
        for rank, j in enumerate(self._ranking):
            yield from (~column[j] for k, column in self._x.items() if k > rank)

    def _lateness(self) -> Iterator[About]:
        """Fixed vials move in blocks, so only the tightest job of each block needs a row."""
        if not self._data.dated:
            return
        limit = self._data.limit.tolist()
        tightest: dict[int, tuple[int, int]] = {}
        block = 0
        for k, slot in enumerate(self._layout.slots):
            block += k in self._x or (k > 0 and self._lines.follows[k] is not True)
            if slot and block and k not in self._x:
                own = min((limit[j] - self._current_ends[j], j) for j in slot)
                tightest[block] = min(own, tightest.get(block, own))
        for j in [*self._by_deadline, *(j for _, j in tightest.values())]:
            yield About([self._ids[j]], self._meets(j, limit[j]))

    def _published_lateness(self) -> Iterator[Term]:
        """Row (7) of Billaut, Della Croce and Grosso: a big M for every job and vial."""
        data, order = self._data, self._by_deadline
        lengths = [self._durations[j] for j in order]
        for place, j in enumerate(order if data.dated else ()):
            limit = min(int(data.limit[j]), data.total)
            big = data.total - limit
            for k, column in self._x.items():
                earlier = [self._x[h][i] for h in range(k) for i in order]
                terms = [*earlier, *(column[i] for i in order[: place + 1]), column[j]]
                yield weighted([*lengths * k, *lengths[: place + 1], big], terms) <= limit + big

    @cached_property
    def _current_ends(self) -> dict[int, int]:
        ends, clock, now = {}, 0, self._lines.now
        for k, slot in enumerate(self._layout.slots):
            clock *= k > 0 and now[k] == now[k - 1]
            for j in slot:
                ends[j] = clock = clock + self._durations[j]
        return ends

    @cached_property
    def _spans(self) -> list[tuple[Work, Work]]:
        """For each slot, the work that its machine has done before it, and by its end."""
        free_total = sum(self._durations[j] for j in self._free_jobs)
        lifetime, count, now = int(self._data.capacity[0]), 0, self._lines.now
        spans, done = [], Work()
        for k, follows in enumerate(self._lines.follows):
            if not is_fixed(follows):
                free = self._either(f"begun[{k}]", follows, done.term, 0, self._data.total)
                done = Work(0, free, (done.fixed + done.current) * (now[k] == now[k - 1]))
            before = done = done if follows is not False else Work()
            length = self._current_total(self._durations, k)
            if k in self._x:
                count += 1
                most = free_total if not self._plain else min(free_total, count * lifetime)
                most = self._data.total if self._several else most
                closed = self.integer(f"worked[{k}]", 0, most, done.current + length)
                self.definitions.append(closed == done.free + self._total(self._durations, k))
                done = Work(done.fixed, closed, done.current + length)
            else:
                done = done._replace(fixed=done.fixed + length)
            spans.append((before, done))
        return spans

    def _most_by(self, k: int) -> int:
        """The most free work that can be done by the end of slot k."""
        return int(cp.expressions.utils.get_bounds(self._spans[k][1].free)[1])

    def _fixed_end(self, j: int) -> Term:
        if j not in self._slot_of:
            return 0
        _, free, current = self._spans[self._slot_of[j]][0]
        return free + (self._current_ends[j] - current)

    @cached_property
    def _free_ends(self) -> dict[int, Term]:
        """End times, which leave the order inside a vial open."""
        ends, lengths = {}, self._durations
        for j in self._by_deadline:
            current = self._current_ends.get(j)
            end = self.integer(
                f"end[{j}]", lengths[j] * (j not in self._runs), self._data.total, current
            )
            self.definitions += [(~self._runs[j]).implies(end == 0)] if j in self._runs else []
            for k, column in self._x.items():
                (fixed, opens, _), (_, closes, _) = self._spans[k]
                self.definitions += [
                    column[j].implies(end - opens >= fixed + lengths[j]),
                    column[j].implies(end - closes <= fixed),
                ]
            ends[j] = end
        for machine in range(len(self._lines.on[0]) if ends else 0):
            runs = [
                (end - lengths[j], lengths[j], self._runs_on(j, machine)) for j, end in ends.items()
            ]
            self.definitions += one_at_a_time(runs)
        return ends

    def _runs_on(self, j: int, machine: int) -> Term:
        if not self._several:
            return self.expression(self._scheduled(j), boolean=True)
        return self.flag(self.read(Attribute("machine", self._ids[j])) == machine + 1)

    def _meets(self, j: int, deadline: int) -> Iterator[Term]:
        """Job j ends by the deadline. Rows that cannot bind are left out."""
        if deadline >= self._data.total or self._scheduled(j) is False:
            return
        if j not in self._free_jobs:
            yield self._fixed_end(j) <= deadline
        elif self._free_order:
            on_time = self._free_ends[j] <= deadline
            yield self._runs[j].implies(on_time) if j in self._runs else on_time
        else:
            for k, column in self._x.items():
                fixed, opens, _ = self._spans[k][0]
                if fixed + self._durations[j] > deadline:
                    yield ~column[j]
                elif fixed + self._most_by(k) > deadline:
                    yield column[j].implies(self._through(j, k, opens) <= deadline - fixed)

    @cached_property
    def _place(self) -> dict[int, int]:
        return {j: place for place, j in enumerate(self._by_deadline)}

    def _through(self, j: int, k: int, opens: Term) -> Term:
        """The free work done by the time that job j ends in slot k, in deadline order."""
        place = self._place[j]
        first = place - place % JOBS_A_RUNNING_SUM
        sums = self._sums.setdefault(k, [(opens, self._spans[k][0].current)])
        while len(sums) <= first // JOBS_A_RUNNING_SUM:
            last, current = sums[-1]
            block = self._by_deadline[(len(sums) - 1) * JOBS_A_RUNNING_SUM :][:JOBS_A_RUNNING_SUM]
            current += sum(self._durations[i] for i in block if self._slot_of.get(i) == k)
            most = self._most_by(k)
            var = self.integer(f"sum[{k},{len(sums)}]", 0, most, current)
            self.definitions.append(var == last + self._work(block, k))
            sums.append((var, current))
        return sums[first // JOBS_A_RUNNING_SUM][0] + self._work(
            self._by_deadline[first : place + 1], k
        )

    def _work(self, jobs: list[int], k: int) -> Term:
        return weighted((self._durations[i] for i in jobs), (self._x[k][i] for i in jobs))

    def decode(self, values: Mapping[str, int]) -> VialSolution:
        def key(j: int) -> tuple[int, int, int]:
            end = values.get(f"IV_end[{j}]")
            return (0, 0, self._data.rank[j]) if end is None else (end, -self._durations[j], j)

        def chosen(flag: Term) -> bool:
            return bool(flag if is_fixed(flag) else values.get(flag.name))

        names = self._data.types.names
        types = [
            name
            for flags in self._types.values()
            for name, flag in zip(names, flags)
            if chosen(flag)
        ]
        vials = self._decoded(values, key)
        listed = list(vials.values())
        return VialSolution(listed, types, self._left_out(listed), self._machines(vials, values))
