"""`plot`: the chart of a plan."""

from typing import TYPE_CHECKING

from cpsched.family import family_of, plan_and_problem
from cpsched.files import PathLike
from cpsched.models.base import Model
from cpsched.problems.base import Problem, S
from cpsched.report.figures import finished
from cpsched.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    problem: Problem[S] | Model[S],
    plan: Result | S,
    path: PathLike | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw a plan, on `ax` if given, and return the figure. `path` saves it as PNG, SVG or PDF."""
    problem, plan = plan_and_problem(problem, plan)
    return finished(family_of(problem).view.chart(problem, plan, ax), path)
