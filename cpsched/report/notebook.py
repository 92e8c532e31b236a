"""A figure that a notebook shows as a picture, though pyplot has not set it up for that."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=90)
        return content.getvalue()
