"""The batch model's variables for a back end, and its reductions."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate, combinations, pairwise

import numpy as np

from cpsched.models.batch.data import BatchData, Ints
from cpsched.models.encoding import About, Form, Scope
from cpsched.models.groups.encoding import GroupEncoding
from cpsched.models.groups.layout import Layout
from cpsched.models.groups.model import GroupModel
from cpsched.models.groups.terms import TIMES
from cpsched.models.lazy import cp
from cpsched.models.ready_made import covering_cliques
from cpsched.models.rules.graph import Attribute, Rule
from cpsched.models.rules.lowering import Term, is_fixed, weighted
from cpsched.problems.batch import BatchProblem, BatchSolution


class BatchEncoding(GroupEncoding[BatchSolution]):
    """One machine that never waits. It is reduced while no rule depends on order or times.

    A reduced one may be led: slot k is for the batch that the k-th job by due date leads, or empty.
    """

    def __init__(
        self,
        model: GroupModel[BatchSolution],
        scope: Scope[BatchSolution],
        problem: BatchProblem,
        data: BatchData,
        by_position: bool,
        horizon: int,
    ) -> None:
        structure, count, plan = model.structure, len(data.index), scope.plan
        groups = None if plan is None else [[data.index[j] for j in b] for b in model.groups(plan)]
        chosen = [data.index[job] for job in scope.jobs or ()]
        asks = scope.extra.constraints or scope.extra.kinds - {"makespan"} or scope.jobs == []
        reduced = not (structure.opaque or structure.deadlines or scope.open_ended or asks)
        reduced &= problem.is_simple and not data.waits
        led = reduced and (scope.jobs is not None or not by_position)
        if groups is not None and reduced:
            by_leader = {min(data.rank[j] for j in group): group for group in groups}
            groups = [by_leader.get(k, []) for k in (range(count) if led else sorted(by_leader))]
        if scope.jobs is None or groups is None:
            layout = Layout.for_whole(groups, count, count)
        elif led:
            free = sorted(j for group in groups if not set(chosen).isdisjoint(group) for j in group)
            layout = Layout(groups, sorted(data.rank[j] for j in free), free)
        else:
            layout = Layout.for_window(groups, chosen, scope.spare)
        super().__init__(
            model,
            scope,
            data.index,
            data.sizes.T.tolist(),
            layout,
            lambda j, k: not led or data.rank[j] >= k,
        )
        self._problem, self._data, self._led, self._reduced = problem, data, led, reduced
        self._horizon = horizon
        self._durations: list[int] = data.duration.tolist()
        self._dues: list[int] = data.due.tolist()
        self._areas = [size * length for size, length in zip(self._sizes[0], self._durations)]

    def forms(self) -> Mapping[str, Form]:
        """The last five are Malapert's, for batches by position."""
        thesis: dict[str, Form] = {
            "due order": lambda: [a <= b for a, b in pairwise(self._batch_dues.values())],
            "no postponing": lambda: (
                ~x for k in self._x for j, x in self._x[k].items() if k > self._data.rank[j]
            ),
            "batch count": lambda: [self.read(Attribute("used")) >= self._data.fewest_batches],
            "cumulative": self._cumulative,
            "longest batch": lambda: [cp.max(self._lengths) == max(self._durations)],
        }
        return {
            "assignment": self._assignment,
            **self._for_each_group("capacity"),
            "compatibility": self._compatibility,
            "families": self._families,
            "grouping": self._no_gaps,
            **(thesis if self._reduced and not self._led else dict.fromkeys(thesis, list)),
        }

    def objective(self) -> tuple[Term, int] | None:
        return self._worst, self._problem.scales[0].factor

    def touches(self, rule: Rule) -> bool:
        return self._led or super().touches(rule)  # leaders put the batches in another order

    def _assignment(self) -> Iterator[Term]:
        """A batch that has a leader exists only with it."""
        yield from self._each_job_once(exact_use=not self._led)
        for k, column in self._x.items() if self._led else ():
            leader = int(self._data.order[k])
            yield self._used[k] == column[leader]
            yield from (x.implies(self._used[k]) for j, x in column.items() if j != leader)

    def _compatibility(self) -> Iterator[About]:
        pairs = combinations(sorted(self._ids[j] for j in self._layout.free_jobs), 2)
        allowed = self._problem.compatible_pairs
        for clique in covering_cliques(pair for pair in pairs if pair not in allowed):
            yield About(clique, self._apart([self._index[job] for job in clique]))

    def _cumulative(self) -> Iterator[Term]:
        if jobs := [j for j in self._layout.free_jobs if self._areas[j]]:
            starts = [self.read(Attribute("start", self._ids[j])) for j in jobs]
            lengths, sizes = ([each[j] for j in jobs] for each in (self._durations, self._sizes[0]))
            ends = [start + length for start, length in zip(starts, lengths)]
            yield cp.Cumulative(starts, lengths, ends, sizes, self._data.capacity)

    def _encode(self, attribute: Attribute) -> Term:
        if attribute.kind == "makespan":
            return self._ends[-1] if self._ends else 0
        if attribute.kind == "running time":
            return weighted([1] * len(self._lengths), self._lengths)
        if attribute.kind in ("setup", "setup cost"):
            return 0
        if attribute.kind == "lateness":
            return self._lateness()
        if attribute.kind not in ("start", "end"):
            return super()._encode(attribute)
        times = self._ends if attribute.kind == "end" else self._starts
        return self._of_job(attribute, times, self._horizon)

    def _lateness(self) -> Term:
        """Exactly, where `_worst` is only at least that. With no batch it is 0."""
        scale, total = self._problem.scales[0], self._horizon
        dues = np.array([scale.ticks(job.due) for job in self._problem.jobs], np.int64)
        latest, terms = int(dues.max(initial=0)), list[Term]()
        for k, end in enumerate(self._ends):
            late = end + self._most("urgency", k, latest - dues)  # than the latest due date
            terms.append(
                self._either(
                    f"late[{k}]", self._is_used(k), late, 0, total + int(np.ptp([latest, *dues]))
                )
            )
        if self._problem.optional or not terms:
            terms.append(latest * (self.read(Attribute("used")) == 0))
        worst = max(terms) if all(map(is_fixed, terms)) else self.copy(cp.max(terms))
        return worst - latest

    def _of_slot(self, k: int, attribute: Attribute) -> Term:
        if attribute.kind in TIMES:
            return (self._starts if attribute.kind == "opens" else self._ends)[k]
        return self._lengths[k] if attribute.kind == "length" else super()._of_slot(k, attribute)

    def _of_column(self, column: Mapping[int, Term], attribute: Attribute) -> Term:
        if attribute.kind != "length":
            return super()._of_column(column, attribute)
        return cp.max([0, *(self._durations[j] * x for j, x in column.items())])

    def _no_gaps(self) -> list[Term]:
        return [] if self._led else super()._no_gaps()

    @cached_property
    def _current_lengths(self) -> list[int]:
        return [max((self._durations[j] for j in slot), default=0) for slot in self._layout.slots]

    @cached_property
    def _lengths(self) -> list[Term]:
        """Each slot's length. When reduced, only the objective keeps it from being longer."""
        lengths: list[Term] = list(self._current_lengths)
        for k, column in self._x.items():
            needs = [self._durations[j] * x for j, x in column.items()]
            longest = max(self._durations[j] for j in column)
            lengths[k] = self.integer(f"length[{k}]", 0, longest, lengths[k])
            if self._led:
                self.definitions += self._led_length(k, lengths[k])
            elif self._reduced:
                self.definitions += [lengths[k] >= need for need in needs]
            else:
                self.definitions.append(lengths[k] == cp.max(needs))
        return lengths

    def _led_length(self, k: int, length: Term) -> list[Term]:
        """The leader's duration, plus the excess of any longer job. The last row is an area cut."""
        leader, column = int(self._data.order[k]), self._x[k]
        own = self._durations[leader]
        rows = [length >= own * column[leader]]
        for j, x in column.items():
            if self._durations[j] > own:
                rows.append(length >= own * column[leader] + (self._durations[j] - own) * x)
        if self._data.capacity * self._data.total < 2**40:
            rows.append(self._data.capacity * length >= self._total(self._areas, k))
        return rows

    def _most(self, name: str, k: int, values: Ints) -> Term:
        """The largest of a slot's jobs' values, or 0."""
        if k not in self._x:
            return int(values[self._layout.slots[k]].max(initial=0))
        terms = [int(values[j]) * x for j, x in self._x[k].items() if values[j]]
        return self.defined(f"{name}[{k}]", cp.max([0, *terms])) if terms else 0

    @cached_property
    def _starts(self) -> list[Term]:
        return [0, *self._ends]

    @cached_property
    def _ends(self) -> list[Term]:
        ends, fixed, free, current = [], 0, 0, 0
        for k, length in enumerate(self._lengths):
            if k in self._x:
                current += self._current_lengths[k]
                worked = self.integer(f"worked[{k}]", 0, self._data.total, current)
                self.definitions.append(worked == free + length)
                free = worked
            else:
                fixed += length
            ends.append(free + fixed)
        return ends

    @cached_property
    def _current_lateness(self) -> dict[int, int]:
        slots = enumerate(zip(self._layout.slots, accumulate(self._current_lengths)))
        return {k: end - min(self._dues[j] for j in slot) for k, (slot, end) in slots if slot}

    @cached_property
    def _worst(self) -> Term:
        """At least the lateness of every batch. In a fixed block, only the latest counts."""
        data, current = self._data, self._current_lateness
        if not self._x:
            return max(current.values(), default=0)
        most = data.total - int(data.due.min())
        worst = self.integer("worst", data.bucket[0], most, max(current.values(), default=None))
        latest: dict[int, tuple[int, int, int]] = {}
        block = 0
        for k in range(len(self._layout.slots)):
            block += k in self._x
            if k in current and k not in self._x:
                due = min(self._dues[j] for j in self._layout.slots[k])
                latest[block] = max((current[k], k, due), latest.get(block, (current[k], k, due)))
        self.definitions += [worst >= self._ends[k] - due for _, k, due in latest.values()]
        for k in self._x:
            self.definitions += self._lateness_rows(k, worst)
        return worst

    def _lateness_rows(self, k: int, worst: Term) -> list[Term]:
        end = self._ends[k]
        if self._led:  # if the slot is empty, its job ran in an earlier batch that is no less late
            return [worst >= end - self._dues[self._data.order[k]]]
        if self._reduced:
            return [worst >= end - self._batch_dues[k]]
        return [x.implies(worst >= end - self._dues[j]) for j, x in self._x[k].items()]

    @cached_property
    def _batch_dues(self) -> dict[int, Term]:
        """A due date for each batch that is no later than any of its jobs'."""
        first, last, dues = min(self._dues), max(self._dues), {}
        for k, column in self._x.items():
            current = min((self._dues[j] for j in self._layout.slots[k]), default=last)
            dues[k] = due = self.integer(f"due[{k}]", first, last, current)
            self.definitions += [
                due + (last - self._dues[j]) * x <= last for j, x in column.items()
            ]
        return dues

    def decode(self, values: Mapping[str, int]) -> BatchSolution:
        batches = list(self._decoded(values, self._data.rank.__getitem__).values())
        return BatchSolution(batches, self._left_out(batches))
