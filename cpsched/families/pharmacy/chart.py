"""The timeline of a pharmacy day: work by station, and vials by drug."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cpsched.problems.pharmacy import PharmacyProblem, PharmacySolution
from cpsched.problems.pharmacy.usage import VialLife, vial_lives
from cpsched.report.figures import (
    CLOSED,
    LATE,
    PALE,
    Box,
    clock_ticks,
    colour,
    draw_boxes,
    legend,
    literal,
    new_axes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_INCHES = 14


def day_chart(problem: PharmacyProblem, plan: PharmacySolution, ax: "Axes | None") -> "Axes":
    colours = {drug.name: colour(g) for g, drug in enumerate(problem.drugs)}
    work = []
    for run in plan.jobs:
        job = problem.job(run.id)
        late = run.start + job.duration > job.due
        work.append(
            Box(run.start, run.station - 0.42, job.duration, 0.84, colours[job.drug], job.id, late)
        )
    first = float(min((box.x for box in work), default=0))
    last = max(first + 1, float(max((box.x + box.width for box in work), default=0)))
    vials, rows = _vial_boxes(problem, plan, colours, last)
    stations = max([problem.station_count, *(run.station for run in plan.jobs)])
    heights = [0.5 + 0.5 * stations, 0.8 + 0.3 * len(rows)]
    ax, *below = [ax] if ax else new_axes([min(MOST_INCHES, height) for height in heights])
    ax.set(xlim=(first, last), ylim=(stations + 0.5, 0.5), ylabel="station")
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.set_title("Preparations, coloured by drug", loc="left")
    closed = list(_closed_boxes(problem, first, last))
    draw_boxes(ax, closed + work)
    late_key = [("past its due time", "white", LATE)] * any(box.late for box in work)
    legend(ax, late_key + [("closed", CLOSED, "grey")] * bool(closed))
    for lower in below:
        lower.set(xlim=(first, last), ylim=(max(1, len(rows)) - 0.5, -0.5))
        lower.set_yticks(range(len(rows)), list(map(literal, rows)), fontsize=9)
        lower.set_title("Vials", loc="left")
        draw_boxes(lower, vials)
        drawn = ("first draw to last", colour(0), "grey")
        legend(lower, [drawn, ("left over, until it expires", PALE, "grey")])
    for own in (ax, *below):
        clock_ticks(own, problem.clock, first, last)
    return ax


def _closed_boxes(problem: PharmacyProblem, first: float, last: float) -> Iterator[Box]:
    for station, periods in enumerate(problem.periods, 1):
        time = first
        for opens, closes in [*periods, (last, last)]:
            if time < (end := min(last, float(opens))):
                yield Box(time, station - 0.1, end - time, 0.2, CLOSED)
            time = max(time, float(closes))


def _vial_boxes(
    problem: PharmacyProblem, plan: PharmacySolution, colours: dict[str, str], last: float
) -> tuple[list[Box], list[str]]:
    """Each drug has a row, in which vials that are open at once lie in separate lanes."""
    by_drug: dict[str, list[VialLife]] = {drug.name: [] for drug in problem.drugs}
    for life in vial_lives(problem, plan):
        by_drug[life.drug] += [life] if life.uses else []
    rows, boxes = [name for name, lives in by_drug.items() if lives], []
    for row, name in enumerate(rows):
        free: list[float] = []
        placed = []
        for life in sorted(by_drug[name], key=lambda life: life.uses[0].start):
            opens, used = float(life.uses[0].start), float(max(use.end for use in life.uses))
            ends = max(used, min(last, float(life.expires))) if life.left else used
            lane = next((k for k, time in enumerate(free) if time <= opens), len(free))
            free[lane : lane + 1] = [ends]
            placed.append((lane, opens, used, ends))
        height = 0.8 / len(free)
        for lane, opens, used, ends in placed:
            y = row - 0.4 + lane * height
            boxes += [Box(used, y, ends - used, height, PALE)] * (ends > used)
            boxes.append(Box(opens, y, used - opens, height, colours[name]))
    return boxes, rows
