"""What all charts share. Matplotlib is imported at first use, and pyplot never."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cpsched.errors import printable
from cpsched.files import PathLike, suffix_of, write_atomically
from cpsched.problems.clock import SECONDS_IN, Clock
from cpsched.problems.numbers import Number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
WIDTH = 11.0  # inches
LATE = "#c62828"
PALE, CLOSED = "#eef1f4", "#55626b"
MOST_LABELS = 1_000
JOBS_A_PANEL, MOST_PANELS = 42, 8
TICK_MINUTES = (5, 15, 30, 60, 120, 240, 720, 1_440)
COLOURS = (
    "#8ec1e8", "#f9bd7e", "#9bd49b", "#c6b0e0", "#f3e08a", "#8fd8d2", "#f2b1d0",
    "#c7a98f", "#c3d66f", "#a9b4c2", "#6fa3d8", "#e59a6b", "#6dbb8f", "#e2d3f2",
)  # fmt: skip


class Box(NamedTuple):
    x: Number
    y: Number
    width: Number
    height: Number
    colour: str
    label: str = ""
    late: bool = False


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def new_axes(heights: Sequence[float], width: float = WIDTH) -> list["Axes"]:
    from cpsched.report.notebook import ShownFigure

    figure = ShownFigure((width, sum(heights) + 0.6), layout="constrained")
    axes = figure.subplots(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return list(axes)


def literal(text: str) -> str:
    """A user's text, short, and such that Matplotlib does not take it for mathematics."""
    return printable(text if len(text) <= 24 else text[:23] + "…").replace("$", r"\$")


def draw_boxes(ax: "Axes", boxes: Sequence[Box]) -> None:
    """Draw boxes on axes whose limits are set, each with its label if that fits."""
    from matplotlib.collections import PolyCollection

    def corners(box: Box) -> list[tuple[float, float]]:
        x, y, width, height = map(float, box[:4])
        return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]

    for late in (False, True):
        own = [box for box in boxes if box.late == late]
        line = (1.3 if late else 0.4) if len(boxes) < MOST_LABELS else 0.1
        shapes = PolyCollection(list(map(corners, own)), facecolors=[b.colour for b in own])
        shapes.set(edgecolor=LATE if late else "#455a64", linewidth=line, clip_on=False)
        ax.add_collection(shapes, autolim=False)
    room = ax.get_position().size * _figure_of(ax).get_size_inches() * 72
    across = room[0] / abs(ax.get_xlim()[1] - ax.get_xlim()[0])
    up = room[1] / abs(ax.get_ylim()[1] - ax.get_ylim()[0])
    for box in (box for box in boxes if box.label and len(boxes) < MOST_LABELS):
        x, y, width, height = map(float, box[:4])
        text, wide, tall = literal(box.label), width * across, height * up
        flat, upright = (
            min(10, 1.6 * a / len(text), 1.1 * b) for a, b in ((wide, tall), (tall, wide))
        )
        if (size := flat if flat >= min(6, upright) else upright) >= 4:
            label = ax.text(x + width / 2, y + height / 2, text, ha="center", va="center")
            weight = "bold" if box.late else "normal"
            label.set(size=size, rotation=90 * (size != flat), weight=weight, in_layout=False)


def panels(groups: list[list[Box]], height: Number, label: str, ax: "Axes | None") -> "Axes":
    """Groups along time, wrapped into panels on one scale. Each begins with its background."""
    jobs = sum(len(group) - 1 for group in groups)
    count = 1 if ax else max(1, min(MOST_PANELS, len(groups), -(-jobs // JOBS_A_PANEL)))
    axes = [ax] if ax else new_axes([3.6 if count == 1 else 2.1] * count)
    total = max((float(group[0].x + group[0].width) for group in groups), default=0) or 1
    parts: list[list[Box]] = [[] for _ in axes]
    for group in groups:
        parts[min(count - 1, int(count * float(group[0].x + group[0].width / 2) / total))] += group
    firsts = [min((float(box.x) for box in part), default=0) for part in parts]
    span = max(
        (float(box.x + box.width) - first for part, first in zip(parts, firsts) for box in part),
        default=0,
    )
    for own, part, first in zip(axes, parts, firsts):
        own.set(
            xlim=(first, first + (span or 1)), ylim=(0, 1.02 * float(height or 1)), ylabel=label
        )
        draw_boxes(own, part)
    axes[-1].set_xlabel("time")
    if not groups:
        say_empty(axes[0])
    return axes[0]


def clock_ticks(ax: "Axes", clock: Clock | None, first: float, last: float) -> None:
    """Mark the axis of time, by the clock if there is one."""
    if clock is None:
        ax.set_xlabel("time")
        return
    minute = 60 // SECONDS_IN[clock.unit]
    days = 1_440 * (1 + int((last - first) / minute / 10_000))
    step = minute * next((m for m in TICK_MINUTES if (last - first) / minute / m <= 12), days)
    offset = (clock.origin.hour * 60 + clock.origin.minute) * minute % step
    ticks = range(-int(-(first + offset) // step) * step - offset, int(last) + 1, step)
    ax.set_xticks(ticks, [clock.show(tick).replace(" ", "\n") for tick in ticks])
    ax.grid(axis="x", color="#dde2e6", linewidth=0.6)
    ax.set_axisbelow(True)


def say_empty(ax: "Axes") -> None:
    ax.set_xticks([])
    ax.text(0.5, 0.5, "No job is planned", ha="center", va="center", transform=ax.transAxes)


def legend(ax: "Axes", entries: Iterable[tuple[str, str, str]]) -> None:
    """A row of patches under the figure, from labels, face colours and edge colours."""
    from matplotlib.patches import Patch

    if handles := [Patch(label=" " + text, fc=face, ec=edge) for text, face, edge in entries]:
        box = ax.legend(handles=handles, loc="lower right", ncols=6, fontsize=9, borderpad=0)
        box.set(bbox_to_anchor=(1, 1), frame_on=False)


def rendered(figure: "Figure", kind: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about glyphs that the font lacks
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        figure.savefig(content, format=kind, dpi=130, metadata=blank)
    return content.getvalue()


def finished(ax: "Axes", path: PathLike | None) -> "Figure":
    """The figure, saved if there is a path."""
    if path is not None:
        write_atomically(path, rendered(_figure_of(ax), suffix_of(path, SUFFIXES)[1:]))
    return _figure_of(ax)


def _figure_of(ax: "Axes") -> "Figure":
    """The whole figure, even for axes in a subfigure."""
    return ax.figure.figure
