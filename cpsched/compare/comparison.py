"""The outcome of a comparison: its summary, CSV and plots."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpsched.compare.runs import COLUMNS, Run, cells_of
from cpsched.files import PathLike, write_csv
from cpsched.problems.numbers import Number
from cpsched.report.figures import finished, literal, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHORTEST_SECONDS = 0.01  # differences below this are noise
_DASHES = ("-", "--", "-.", ":")


def _gap(value: Number, best: Number) -> float:
    """From 0, for the best value, to 1, for no plan."""
    if value is None or value == best:
        return float(value is None and best is not None)
    return min(1.0, abs(float(value) - float(best)) / max(abs(float(value)), abs(float(best))))


def _mean(seconds: list[float]) -> float | None:
    return round(fmean(seconds), 2) if seconds else None


@dataclass(frozen=True)
class Comparison:
    """The runs, in the order asked for. `complete` is False if Ctrl-C left some out."""

    runs: Sequence[Run]
    complete: bool = True

    @cached_property
    def _counted(self) -> list[Run]:
        """A run that failed may hold the quick plan or a bound, which it gets no credit for."""
        nothing: dict[str, Any] = {"objective": None, "seconds_to_best": None, "history": ()}
        return [replace(run, **nothing) if run.status == "error" else run for run in self.runs]

    @cached_property
    def _best(self) -> dict[str, Number]:
        solved = [run for run in self._counted if run.objective is not None]
        return {
            run.instance: run.objective for run in sorted(solved, key=lambda r: -(r.objective or 0))
        }

    @cached_property
    def _by_solver(self) -> dict[str, list[Run]]:
        groups = defaultdict(list)
        for run in self._counted:
            groups[run.solver].append(run)
        return groups

    def _is_best(self, run: Run) -> bool:
        return run.objective is not None and run.objective == self._best[run.instance]

    def _gap_of(self, run: Run, value: Number) -> float:
        """A failure is furthest from the best even where no run has a plan."""
        return 1.0 if run.status == "error" else _gap(value, self._best.get(run.instance))

    def summary(self) -> list[dict[str, Any]]:
        """For each method and back end: counts, the mean gap to the best run, and mean times.

        A run with the status "error" counts as one with no plan, and its time is left out.
        """
        return list(map(self._summed_up, self._by_solver.values()))

    def _summed_up(self, runs: list[Run]) -> dict[str, object]:
        ended = [run for run in runs if run.status != "error"]
        timed = [(run.build_seconds or 0, run.seconds) for run in ended if run.seconds is not None]
        gap = fmean(self._gap_of(run, run.objective) for run in runs)
        return {
            "method": runs[0].method,
            "backend": runs[0].backend,
            "runs": len(runs),
            "plans": sum(run.objective is not None for run in runs),
            "best": sum(map(self._is_best, runs)),
            "proved": sum(run.status in ("optimal", "infeasible") for run in runs),
            "errors": sum(run.status == "error" for run in runs),
            "gap_percent": round(100 * gap, 2),
            "build_seconds": _mean([build for build, _ in timed]),
            "solve_seconds": _mean([whole - build for build, whole in timed]),
        }

    def to_csv(self, path: PathLike) -> None:
        write_csv(path, [COLUMNS, *map(cells_of, self.runs)])

    def _lines(
        self, ax: "Axes | None", x: ArrayLike, lines: Sequence[ArrayLike], labels: tuple[str, str]
    ) -> "Axes":
        ax = ax or new_axes([3.8], width=8)[0]
        for k, (name, y) in enumerate(zip(self._by_solver, lines)):
            label = " " + " / ".join(map(literal, name.split(" / ")))
            ax.step(x, y, where="post", linestyle=_DASHES[k % len(_DASHES)], label=label)
        ax.set(xscale="log", xlabel=labels[0], ylabel=labels[1])
        ax.xaxis.set_major_formatter("{x:g}")
        if lines:
            ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
        return ax

    def plot_convergence(
        self, path: PathLike | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """A figure of the mean gap to the best run against time, with 100% for no plan yet."""
        end = max([run.seconds or 0 for run in self.runs] + [10 * SHORTEST_SECONDS])
        times = np.geomspace(SHORTEST_SECONDS, 1.2 * end, 200)

        def gaps(run: Run) -> NDArray[np.float64]:
            steps = [self._gap_of(run, value) for value in (None, *(v for _, v in run.history))]
            return (
                100 * np.array(steps)[np.searchsorted([s for s, _ in run.history], times, "right")]
            )

        lines = [np.mean(list(map(gaps, runs)), axis=0) for runs in self._by_solver.values()]
        ax = self._lines(ax, times, lines, ("seconds", "mean gap to the best plan, %"))
        ax.set_yscale("symlog", linthresh=1)
        ax.set_ylim(bottom=-0.05)
        ax.yaxis.set_major_formatter("{x:g}")
        return finished(ax, path)

    def plot_profile(self, path: PathLike | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Dolan and Moré's profile of the time taken to reach the best plan. Returns the figure."""

        def seconds(run: Run) -> float:
            return max(SHORTEST_SECONDS, run.seconds_to_best or 0) if self._is_best(run) else np.inf

        fastest = {
            run.instance: seconds(run) for run in sorted(self._counted, key=seconds, reverse=True)
        }
        ratios = [
            np.array([seconds(run) / min(1e9, fastest[run.instance]) for run in runs])
            for runs in self._by_solver.values()
        ]
        x = np.unique([1, *(ratio for own in ratios for ratio in own if np.isfinite(ratio))])
        x = np.append(x, max(10, 2 * x[-1]))
        lines = [(own[:, None] <= x).mean(axis=0) for own in ratios]
        labels = ("time, as a multiple of the fastest run's", "share of runs at the best plan")
        ax = self._lines(ax, x, lines, labels)
        ax.set_ylim(-0.02, 1.02)
        return finished(ax, path)
