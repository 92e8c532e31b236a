"""Infeasibility that shows without a solver: too much work due, or links that contradict."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from cpsched.models.vials.model import VialModel
from cpsched.problems.vials import PackingProblem
from cpsched.search.vials.jobs import Instance

Parts = list[tuple[str, Sequence[str]]]


def overload(model: VialModel, instance: Instance) -> Parts:
    """A minimal set of jobs that cannot all meet their deadlines, with the fragment for each."""
    jobs, data = instance.jobs, model.data
    excess = np.cumsum(jobs.duration) - jobs.deadline
    if not jobs.dated or excess.max() <= 0:
        return []
    last = int(np.argmax(excess > 0))
    shortest_first = np.argsort(jobs.duration[: last + 1], kind="stable")
    spared = min(last, int((np.cumsum(jobs.duration[shortest_first]) < excess[last]).sum()))
    parts: Parts = []
    for j in np.sort(shortest_first[spared:]).tolist():
        job = instance.ids[j]
        by_limit = data.limit[data.index[job]] <= jobs.deadline[last]
        parts.append(("lateness" if by_limit else model.structure.finishes[job][1], [job]))
    return parts


def contradiction(model: VialModel, instance: Instance) -> Parts:
    """Jobs that are tied to one vial, but are also kept apart or do not fit in it."""
    if not model.structure.together or instance.has_credit:
        return []
    import networkx as nx

    graph = nx.Graph((*pair, {"by": name}) for pair, name in model.structure.together.items())
    components = [sorted(component) for component in nx.connected_components(graph)]
    home = {job: k for k, component in enumerate(components) for job in component}

    def ties(edges: list[tuple[str, str]]) -> Parts:
        return [(graph.edges[edge]["by"], edge) for edge in edges]

    for clique, name in model.structure.apart.items():
        for a, b in combinations([job for job in clique if job in home], 2):
            if home[a] == home[b]:
                return [*ties(list(pairwise(nx.shortest_path(graph, a, b)))), (name, (a, b))]

    def overflows(jobs: Sequence[str]) -> np.ndarray:
        load = instance.jobs.size[[instance.number[job] for job in jobs]].sum(axis=0)
        return np.flatnonzero(load > instance.jobs.capacity)

    for component in components:
        if len(overflows(component)):
            tree = nx.bfs_tree(graph, component[0]).to_undirected()
            while spare := [
                job
                for job, degree in tree.degree
                if degree == 1 and len(overflows([*{*tree} - {job}]))
            ]:
                tree.remove_node(spare[0])
            return [*ties(list(tree.edges)), (_rule_of(model, overflows(list(tree))[0]), ())]
    return []


def _rule_of(model: VialModel, dimension: int) -> str:
    if (own := dimension - len(model.data.capacity)) >= 0:
        return model.structure.dimensions[own].fragment
    packing = isinstance(model.problem, PackingProblem)
    return "capacity" if packing else ("lifetime", "volume")[dimension]


def overload_of_lines(model: VialModel) -> Parts:
    """As `overload`, on several machines: a job that is too long, or too much work for all."""
    data, machines = model.data, len(model.data.machines)
    jobs = np.array([j for j in data.order if data.ids[j] not in model.problem.optional], np.int64)
    jobs = jobs[data.deadline[jobs] < data.total]
    late = jobs[data.duration[jobs] > data.deadline[jobs]][:1]
    excess = np.cumsum(data.duration[jobs]) > machines * data.deadline[jobs]
    late = jobs[: np.argmax(excess) + 1] if excess.any() and not len(late) else late
    by_limit = data.limit <= data.deadline[late].max(initial=-(2**62))
    finishes, ids = model.structure.finishes, data.ids
    return [("lateness" if by_limit[j] else finishes[ids[j]][1], [ids[j]]) for j in late]
