"""A Gantt chart with a lane for each machine. Heights are shares of a machine's room."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cpsched.problems.clock import Clock
from cpsched.problems.numbers import Number
from cpsched.report.figures import (
    COLOURS,
    LATE,
    MOST_PANELS,
    PALE,
    Box,
    clock_ticks,
    colour,
    draw_boxes,
    legend,
    literal,
    new_axes,
    say_empty,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Key = tuple[str, str, str]  # of the legend: a label, a face colour and an edge colour
Stretch = tuple[Number, Number]

SETUP, SHUT, SHIFT_CHANGE = "#37474f", "#cfd6db", "#78909c"
LANE, MARK = 0.76, 0.09  # the heights of a full machine, and of the mark under late work
GROUPS_A_PANEL = 40  # in one lane, before time wraps into another panel
MOST_LANES = 30  # in all panels together
MOST_PARTS = 400  # with more jobs, only their batches or vials are drawn
MOST_INCHES, MOST_NAMES = 14, 70


class Part(NamedTuple):
    """A job, which lies on the `level` of those under it."""

    name: str
    start: Number
    end: Number
    level: float
    share: float
    late: bool


class Group(NamedTuple):
    """A batch or a vial."""

    start: Number
    end: Number
    colour: str
    parts: Sequence[Part]


class Lane(NamedTuple):
    """`closed` has a stretch of no length where one shift gives way to the next."""

    name: str
    groups: list[Group]
    setups: list[Stretch]
    closed: list[Stretch]


def family_keys(families: Mapping[str | None, int]) -> list[Key]:
    """None where colours repeat, since a key would then mislead."""
    if not any(families) or len(families) > len(COLOURS):
        return []
    shades = sorted((name or "no family", colour(k)) for name, k in families.items())
    return [(literal("family " * name.isdecimal() + name), own, "grey") for name, own in shades]


def gantt(
    lanes: Sequence[Lane], title: str, keys: Sequence[Key], clock: Clock | None, ax: "Axes | None"
) -> "Axes":
    groups = [group for lane in lanes for group in lane.groups]
    setups = [setup for lane in lanes for setup in lane.setups]
    first = float(min((own[0] for own in (*groups, *setups)), default=0))
    last = float(max((group.end for group in groups), default=0))
    first = 0 if 10 * first < last else first
    busiest = -(-max(len(lane.groups) for lane in lanes) // GROUPS_A_PANEL)
    count = 1 if ax else max(1, min(busiest, MOST_PANELS, MOST_LANES // len(lanes)))
    inches = min(MOST_INCHES / count, 0.7 + len(lanes) * (0.8 if count * len(lanes) < 9 else 0.45))
    axes, span = [ax] if ax else new_axes([inches] * count), (last - first) / count or 1
    detailed = sum(len(group.parts) for group in groups) <= MOST_PARTS
    boxes = [box for row, lane in enumerate(lanes) for box in _boxes(lane, row, detailed)]
    for k, own in enumerate(axes):
        begin, end = first + k * span, first + (k + 1) * span
        own.set(xlim=(begin, end), ylim=(len(lanes) - 0.5, -0.5))
        _name_lanes(own, lanes)
        _draw_behind(own, lanes, begin, end)
        draw_boxes(own, list(_within(boxes, begin, end)))
        clock_ticks(own, clock, begin, end)
    for own in axes[:-1]:
        own.set_xlabel("")
    if not groups:
        say_empty(axes[0])
    keys = [*keys, *_keys(lanes, first, last)] if groups else []
    crowded = sum(len(key[0]) + 6 for key in keys) + 1.5 * len(title) > 135 or len(keys) > 6
    axes[0].set_title(title, loc="left", pad=6 + 15 * crowded * -(-len(keys) // 6))
    legend(axes[0], keys)
    return axes[0]


def _keys(lanes: Sequence[Lane], first: float, last: float) -> list[Key]:
    late = any(part.late for lane in lanes for group in lane.groups for part in group.parts)
    shut = any(first < b > a < last for lane in lanes for a, b in lane.closed)
    return [
        *[("setup", SETUP, SETUP)] * any(lane.setups for lane in lanes),
        *[("closed", SHUT, SHUT)] * shut,
        *[("late", LATE, LATE)] * late,
    ]


def _boxes(lane: Lane, row: int, detailed: bool) -> Iterator[Box]:
    """The axis points down, so a load grows from the lane's lower edge."""
    floor = row + LANE / 2
    for begin, end in lane.setups:
        yield Box(begin, row - LANE / 6, end - begin, LANE / 3, SETUP)
    for start, end, shade, parts in lane.groups:
        yield Box(start, floor - LANE, end - start, LANE, PALE)
        load = parts[-1].level + parts[-1].share
        drawn = parts if detailed else [Part("", start, end, 0, load, False)]
        for name, begin, until, level, share, late in drawn:
            top = floor - LANE * (level + share)
            yield Box(begin, top, until - begin, LANE * share, shade, name, late)


def _within(boxes: Iterable[Box], begin: float, end: float) -> Iterator[Box]:
    for box in boxes:
        left, right = max(begin, float(box.x)), min(end, float(box.x + box.width))
        if left < right or (left == right and not box.width):
            yield box._replace(x=left, width=right - left)


def _name_lanes(ax: "Axes", lanes: Sequence[Lane]) -> None:
    rows = range(0, len(lanes), -(-len(lanes) // MOST_NAMES))
    ax.set_yticks(rows, [literal(lanes[row].name) for row in rows], fontsize=9)
    ax.set_ylabel("machine" * all(lane.name.isdecimal() for lane in lanes))


def _draw_behind(ax: "Axes", lanes: Sequence[Lane], begin: float, end: float) -> None:
    """Behind the work: closed time, changes of shift, and a mark under what is late."""
    for row, lane in enumerate(lanes):
        closed = [(float(a), float(b - a)) for a, b in lane.closed if a < end and b > begin]
        ax.broken_barh(closed, (row - 0.5, 1), facecolor=SHUT, linewidth=0, zorder=0.8)
        changes = [time for time, length in closed if not length]
        ax.vlines(changes, row - 0.5, row + 0.5, SHIFT_CHANGE, linewidth=0.8, zorder=0.9)
        parts = (part for group in lane.groups for part in group.parts if part.late)
        late = {(float(part.start), float(part.end - part.start)) for part in parts}
        ax.broken_barh(sorted(late), (row + LANE / 2, MARK), facecolor=LATE, linewidth=0)
