"""What the toolkits of vials and of batches share: the local search, and windows on groups."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cpsched.models.groups.model import GroupModel
from cpsched.models.variables import Window
from cpsched.problems.base import S
from cpsched.problems.numbers import Number
from cpsched.search.local.dispatch import Dispatcher, DispatchTree
from cpsched.search.local.driver import LocalSearch
from cpsched.search.local.shop import Shop, left_out
from cpsched.search.running.proofs import Proof
from cpsched.search.toolkit import Neighbourhood, Toolkit

Groups = Sequence[Sequence[str]]
MOST_JOBS_FOLLOWED, MOST_TAKEN_IN = 4, 10  # in one window


class GroupToolkit(Toolkit[S]):
    model: GroupModel[S]

    @property
    @abstractmethod
    def shop(self) -> Shop[S]: ...

    @cached_property
    def local_search(self) -> LocalSearch[S]:
        return LocalSearch(self.model, self.record, self.shop)

    @cached_property
    def dispatcher(self) -> Dispatcher[S]:
        penalties = [float(self.problem.optional.get(job, -1)) for job in self.shop.ids]
        return Dispatcher(self.shop, np.array(penalties) * self.shop.tariff.factor)

    def dispatch_tree(self) -> DispatchTree[S]:
        return DispatchTree(self.dispatcher, np.array([*map(self.model.index.get, self.shop.ids)]))

    def offer_dispatched(self, tries: int | None = None) -> None:
        """The best plan of the first few greedy rules, or of all."""
        found, _ = self.dispatcher.best(tries, self.budget.deadline)
        self.offer(self.shop.plan_of(self.dispatcher.draft(found)))

    def prove_with_penalties(self, bound: Number) -> None:
        """A bound on the family's own objective and the penalties of jobs that are left out."""
        if not self.problem.optional:
            self.prove(bound)
        elif self.model.objective is None:
            self.record.prove(Proof(bound))

    @property
    def relaxation_helps(self) -> bool:
        """Whether the family's own engines, which see only some rules, give a bound."""
        return self.model.objective is None and not self.problem.optional

    def rule_steps(self, rng: np.random.Generator, thread: int) -> Iterator[None]:
        return self.local_search.steps(rng, thread)

    def around(self, plan: S, jobs: Sequence[str], size: int, rng: np.random.Generator) -> Window:
        groups = self.model.groups(plan)
        window = groups_around(groups, jobs, size, rng) if groups else Window([], spare=2)
        absent = set(left_out(self.problem, groups))
        return self._widened(window, groups, [job for job in jobs if job in absent])

    def window(self, own: Neighbourhood[S], plan: S, size: int, rng: np.random.Generator) -> Window:
        groups = self.model.groups(plan)
        window = super().window(own, plan, size, rng) if groups else Window([], spare=2)
        absent = rng.permutation(left_out(self.problem, groups))[:MOST_TAKEN_IN].tolist()
        return self._widened(window, groups, absent)

    def _widened(self, window: Window, groups: Groups, absent: Sequence[str]) -> Window:
        """With jobs that are left out, and with no spare that a rule would forbid."""
        spare = min(window.spare, max(0, self.model.most_groups - len(groups)))
        return replace(window, jobs=[*window.jobs, *absent], spare=spare)


def first_groups(groups: Groups, order: Iterable[int], size: int, least: int = 2) -> list[int]:
    """The first groups of `order` that hold `size` jobs between them, and at least `least`."""
    chosen: list[int] = []
    jobs = 0
    for k in dict.fromkeys(map(int, order)):
        if jobs >= size and len(chosen) >= least:
            break
        chosen.append(k)
        jobs += len(groups[k])
    return chosen


def groups_around(
    groups: Groups, jobs: Sequence[str], size: int, rng: np.random.Generator
) -> Window:
    """The groups of these jobs, then others that are near them, small or random, and a spare."""
    named = set(rng.permutation(list(jobs))[:MOST_JOBS_FOLLOWED].tolist())
    own = [k for k, group in enumerate(groups) if named.intersection(group)]
    centres = np.array(own or [int(rng.integers(len(groups)))])
    distance = abs(np.arange(len(groups))[:, None] - centres).min(axis=1)
    measure = (distance, np.array(list(map(len, groups))), 1)[rng.integers(3)]
    order = [*own, *np.argsort(measure * rng.random(len(groups)))]
    chosen = first_groups(groups, order, size, len(own) + 1)
    return Window([job for k in chosen for job in groups[k]], spare=1 + size // 16)
