"""Arc-flow models on HiGHS, as peers. Each returns the value of its best plan, or None."""

from collections import Counter

import highspy
import numpy as np

import cpsched as cs


class Flows:
    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.solver = highspy.Highs()
        self.solver.silent()
        self.solver.addRows(len(lower), lower, upper, 0, [], [], [])

    def arc(self, rows: list[int], cost: float = 0, most: float = np.inf) -> None:
        """From the first row to the second; it also counts in a third."""
        self.solver.addCol(cost, 0, most, len(rows), rows, [-1, 1, 1][: len(rows)])

    def value(self, seconds: float) -> int | None:
        solver, count = self.solver, self.solver.getNumCol()
        solver.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        solver.setOptionValue("time_limit", float(seconds))
        solver.setOptionValue("mip_rel_gap", 0.0)
        solver.run()
        return round(solver.getObjectiveValue()) if solver.getSolution().value_valid else None


def arcs(sizes: list[int], capacity: int) -> list[tuple[int, int]]:
    """The load at which each size, by its number, may be added. Larger ones come first."""
    reached, found = {0}, []
    for k in reversed(range(len(sizes))):
        for at in range(capacity + 1 - sizes[k]):
            if at in reached:
                reached.add(at + sizes[k])
                found.append((at, k))
    return found


def packing_flow(problem: cs.PackingProblem, seconds: float) -> int | None:
    """Valério de Carvalho's model: a vial is a path from 0 to its type's capacity."""
    sizes, counts = np.unique([job.sizes[0] for job in problem.jobs], return_counts=True)
    longest = problem.capacity[0]
    sides = np.append(np.zeros(longest + 1), counts)
    flows = Flows(sides, np.where(sides > 0, np.inf, 0))
    for at, k in arcs(sizes.tolist(), longest):
        flows.arc([at, at + sizes[k], longest + 1 + k])
    for at in range(longest):
        flows.arc([at, at + 1])
    for kind in problem.vial_types or [cs.VialType("vial", [longest], 1)]:
        flows.arc([kind.capacity[0], 0], kind.price, np.inf if kind.stock is None else kind.stock)
    return flows.value(seconds)


def makespan_flow(problem: cs.BatchProblem, seconds: float) -> int | None:
    """Trindade's model: such paths for each duration, whose spare places go to shorter jobs."""
    demand, capacity = Counter((job.duration, job.size) for job in problem.jobs), problem.capacity
    lengths, sizes = (sorted(set(column)) for column in zip(*demand))
    sides = [[0] * (capacity + 1) + [demand[p, s] for s in sizes] for p in lengths]
    upper = np.tile([0] * (capacity + 1) + [np.inf] * len(sizes), len(lengths))
    flows, step = Flows(np.ravel(sides).astype(float), upper), len(sides[0])
    for level, length in enumerate(lengths):
        first, places = level * step, level * step + capacity + 1
        for at, k in arcs(sizes, capacity):
            flows.arc([first + at, first + at + sizes[k], places + k])
        for at in range(1, capacity):
            flows.arc([first + at, first + capacity])
        flows.arc([first + capacity, first], length)
        for k in range(len(sizes) if level else 0):
            flows.arc([places + k, places + k - step])
    return flows.value(seconds)
