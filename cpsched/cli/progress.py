"""Live progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from cpsched.cli.shared import err
from cpsched.problems.numbers import shown
from cpsched.report.terminal import say
from cpsched.result import Progress

SECONDS_A_LINE = 1.0  # when standard error is not a terminal


def _line(progress: Progress) -> str:
    best = "no plan yet" if progress.solution is None else f"best {shown(progress.objective)}"
    if front := getattr(progress.solution, "front", None):
        best = f"{len(front)} points"
    bound = "" if progress.bound is None else f", bound {shown(progress.bound)}"
    return f"{best}{bound}"


@contextmanager
def watching(quiet: bool) -> Iterator[Callable[[Progress], bool] | None]:
    """A stop criterion that never stops, but shows what it is given."""
    if quiet:
        yield None
    elif err.is_terminal:
        with Live(
            Text(), console=err, transient=True, redirect_stdout=False, refresh_per_second=8
        ) as live:

            def update(progress: Progress) -> bool:
                live.update(
                    Text(f"{progress.seconds:5.1f} s  {_line(progress)}  (Ctrl-C stops here)")
                )
                return False

            yield update
    else:
        last = (0.0, "")

        def log(progress: Progress) -> bool:
            nonlocal last
            if progress.seconds > last[0] + SECONDS_A_LINE and _line(progress) != last[1]:
                last = (progress.seconds, _line(progress))
                say(err, f"{last[0]:5.1f} s  {last[1]}")
            return False

        yield log
