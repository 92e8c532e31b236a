"""What all charts share. Matplotlib is imported at first use, and pyplot never."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cpsched.errors import printable
from cpsched.files import PathLike, suffix_of, write_atomically

SUFFIXES = (".png", ".svg", ".pdf")
WIDTH = 11.0  # inches
LATE = "#c62828"
PALE = "#eef1f4"
MOST_LABELS = 1_000
COLOURS = (
    "#8ec1e8", "#f9bd7e", "#9bd49b", "#c6b0e0", "#f3e08a", "#8fd8d2", "#f2b1d0",
    "#c7a98f", "#c3d66f", "#a9b4c2", "#6fa3d8", "#e59a6b", "#6dbb8f", "#e2d3f2",
)  # fmt: skip


class Box(NamedTuple):
    x: Any
    y: Any
    width: Any
    height: Any
    colour: str
    label: str = ""
    late: bool = False


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def new_axes(heights: Sequence[float], width: float = WIDTH, **options: Any) -> list[Any]:
    from matplotlib.figure import Figure

    figure = Figure((width, sum(heights) + 0.6), layout="constrained")
    axes = figure.subplots(len(heights), 1, squeeze=False, height_ratios=heights, **options)[:, 0]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return list(axes)


def literal(text: str) -> str:
    """A user's text, short, and such that Matplotlib does not take it for mathematics."""
    return printable(text if len(text) <= 24 else text[:23] + "…").replace("$", r"\$")


def draw_boxes(ax: Any, boxes: Sequence[Box]) -> None:
    """Draw boxes on axes whose limits are set, each with its label if that fits."""
    from matplotlib.collections import PolyCollection

    def corners(box: Box) -> list[tuple[float, float]]:
        x, y, width, height = map(float, box[:4])
        return [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]

    for late in (False, True):
        own = [box for box in boxes if box.late == late]
        line = (1.3 if late else 0.4) if len(boxes) < MOST_LABELS else 0.1
        style: Any = {
            "edgecolors": LATE if late else "#455a64",
            "linewidths": line,
            "clip_on": False,
        }
        ax.add_collection(
            PolyCollection(list(map(corners, own)), facecolors=[b.colour for b in own], **style),
            autolim=False,
        )
    room = ax.get_position().size * ax.figure.get_size_inches() * 72
    across = room[0] / abs(ax.get_xlim()[1] - ax.get_xlim()[0])
    up = room[1] / abs(ax.get_ylim()[1] - ax.get_ylim()[0])
    for box in (box for box in boxes if box.label and len(boxes) < MOST_LABELS):
        x, y, width, height = map(float, box[:4])
        text, wide, tall = literal(box.label), width * across, height * up
        flat, upright = (
            min(10, 1.6 * a / len(text), 1.1 * b) for a, b in ((wide, tall), (tall, wide))
        )
        if (size := flat if flat >= min(6, upright) else upright) >= 4:
            style = {"weight": "bold" if box.late else "normal"}
            ax.text(
                x + width / 2,
                y + height / 2,
                text,
                size=size,
                ha="center",
                va="center",
                rotation=90 * (size != flat),
                **style,
            ).set_in_layout(False)


def legend(ax: Any, entries: Iterable[tuple[str, str, str]]) -> None:
    """A row of patches under the figure, from labels, face colours and edge colours."""
    from matplotlib.patches import Patch

    if handles := [
        Patch(label=" " + label, facecolor=face, edgecolor=edge) for label, face, edge in entries
    ]:
        ax.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=4,
            frameon=False,
            fontsize=9,
            borderpad=0,
        )


def rendered(figure: Any, kind: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about glyphs that the font lacks
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        figure.savefig(content, format=kind, dpi=130, metadata=blank)
    return content.getvalue()


def finished(ax: Any, path: PathLike | None) -> Any:
    """The figure, saved if there is a path."""
    if path is not None:
        write_atomically(path, rendered(ax.figure, suffix_of(path, SUFFIXES)[1:]))
    return ax.figure
