"""Live progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from cpsched.cli.shared import err
from cpsched.problems.base import P, S
from cpsched.problems.numbers import shown
from cpsched.report.terminal import say
from cpsched.result import Progress
from cpsched.view import View

SECONDS_A_LINE = 1.0  # when standard error is not a terminal


def _line(view: View[P, S], progress: Progress) -> str:
    plan = progress.solution
    best = "no plan yet" if plan is None else view.best(plan, progress.objective)
    return best + ("" if progress.bound is None else f", bound {shown(progress.bound)}")


@contextmanager
def watching(view: View[P, S], quiet: bool) -> Iterator[Callable[[Progress], bool] | None]:
    """A stop criterion that never stops, but shows what it is given."""
    if quiet:
        yield None
    elif err.is_terminal:
        with Live(
            Text(), console=err, transient=True, redirect_stdout=False, refresh_per_second=8
        ) as live:

            def update(progress: Progress) -> bool:
                line = _line(view, progress)
                live.update(Text(f"{progress.seconds:5.1f} s  {line}  (Ctrl-C stops here)"))
                return False

            yield update
    else:
        last = (0.0, "")

        def log(progress: Progress) -> bool:
            nonlocal last
            if progress.seconds > last[0] + SECONDS_A_LINE and _line(view, progress) != last[1]:
                last = (progress.seconds, _line(view, progress))
                say(err, f"{last[0]:5.1f} s  {last[1]}")
            return False

        yield log
