"""The commands `solve` and `check`."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import cpsched as cs
from cpsched.checking import RECORD
from cpsched.cli import shared
from cpsched.cli.pharmacy import require_roundable, show_roundings
from cpsched.cli.progress import watching
from cpsched.cli.shared import err, file_option, files_in, out, output_option, with_reading
from cpsched.errors import InputError
from cpsched.family import family_of
from cpsched.files import require_format, require_writable, suffix_of
from cpsched.io.mapping import write_mapping
from cpsched.problems.base import Problem, S
from cpsched.problems.numbers import Number, shown
from cpsched.problems.records import amount
from cpsched.reading import dialect_of, read_with
from cpsched.report import figures, page
from cpsched.report.terminal import say, show_reading, show_result
from cpsched.writing import SHEET_SUFFIXES, as_json_text, plan_paths, write_tables

Save = Callable[[cs.Result, Path], object]
SEARCH, AGAIN = "Search", "Planning again"
Previous = Annotated[
    Path | None,
    typer.Option(metavar="RESULT", help="An earlier result to start from.", rich_help_panel=AGAIN),
]
Now = Annotated[
    str | None,
    typer.Option(
        metavar="CLOCK",
        help="Pharmacy: nothing new starts before this, and what --previous began stays.",
        rich_help_panel=AGAIN,
    ),
]
Down = Annotated[
    list[str] | None,
    typer.Option(
        metavar="STATION[=CLOCK]",
        help="With --now: it takes no more work, or none until then.",
        rich_help_panel=AGAIN,
    ),
]
Dropped = Annotated[
    list[str] | None,
    typer.Option(metavar="VIAL", help="With --now: a vial that is lost.", rich_help_panel=AGAIN),
]


def _search_option(about: str) -> object:
    return typer.Option(help=about, rich_help_panel=SEARCH)


@with_reading()
def solve(
    reading: dict[str, object],
    file: shared.File,
    method: shared.Method = "auto",
    backend: shared.Backend = "ortools",
    time_limit: Annotated[float, typer.Option(help="Seconds for the whole solve.")] = 10,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    json: shared.Json = False,
    output: Annotated[
        list[Path] | None,
        output_option("Save the result as .json, or the plan as .csv or .xlsx. May be repeated."),
    ] = None,
    plot: shared.Plot = None,
    report: Annotated[Path | None, file_option("Save a printable HTML report.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    max_iterations: Annotated[
        int | None,
        _search_option("Stop after this many steps; with one worker, runs then repeat exactly."),
    ] = None,
    stall: Annotated[
        float | None, _search_option("Stop after this many seconds without a better plan.")
    ] = None,
    gap: Annotated[float, _search_option("Stop within this fraction of the bound.")] = 0.0,
    width: Annotated[int | None, _search_option("The beam width of rbs and rbs-mh (3).")] = None,
    alpha: Annotated[
        float | None, _search_option("The weight of the upper bound in rbs and rbs-mh (0.2).")
    ] = None,
    formulation: Annotated[
        str | None, _search_option("For exact: paper (vials), or mip or cp (batch).")
    ] = None,
    save_mapping: Annotated[
        Path | None,
        file_option(
            "Save the options of this panel, for --mapping on the next export.",
            panel="Reading sheets",
        ),
    ] = None,
    previous: Previous = None,
    now: Now = None,
    leftovers: Annotated[
        Path | None,
        file_option(
            "Pharmacy: save what is still usable at the end, for --open-vials.", panel=AGAIN
        ),
    ] = None,
    down: Down = None,
    dropped: Dropped = None,
    rounding: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            help="Pharmacy: list the doses that would save a vial if rounded by up to this much.",
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Print every table, and all of its rows.")
    ] = False,
) -> None:
    """Find a plan. Exit status: 0 a plan, 1 no plan, 2 bad input."""
    began, limit = time.monotonic(), amount("--time-limit", time_limit, zero=True) or 0
    problem, start = _problem_at(
        read_with(file, reading, now), reading, previous, now, down, dropped
    )
    if rounding is not None:
        require_roundable(problem, rounding)
    savers = _savers(problem, output or [], plot, report, leftovers)
    written = [own for path in output or [] for own in plan_paths(problem, path)]
    written += files_in(plot, report, leftovers)
    inputs = files_in(file, previous, *(reading | {"mapping": None}).values())
    require_writable(written, inputs + files_in(reading["mapping"], save_mapping))
    if save_mapping is not None:
        require_format(save_mapping, ".json")
        require_writable([save_mapping], inputs)
        write_mapping(dialect_of(reading), save_mapping)
    family = family_of(problem)
    model = problem if formulation is None else family.formulated(problem, formulation)
    with watching(family.view, quiet) as watch:
        result = cs.solve(
            model,
            method=_method(method, width, alpha),
            backend=backend,
            time_limit=max(0, limit - (time.monotonic() - began)),
            seed=seed,
            workers=workers,
            start=start,
            max_iterations=max_iterations,
            stall=stall,
            gap=gap,
            stop=watch,
        )
    try:
        notes = [
            _saved(path, save, result)
            if result.solution or always
            else f"Not saved, for want of a plan: {path}"
            for path, save, always in savers
        ]
    finally:  # a full disk must not lose the plan
        if json:
            show_reading(err, problem)
            sys.stdout.write(as_json_text(result))
        else:
            show_result(out, problem, result, full)
    if rounding is not None and isinstance(problem, cs.PharmacyProblem) and result.solution:
        show_roundings(err if json else out, problem, result, rounding)
    for note in [] if quiet else notes:
        say(err, note, "dim")
    raise typer.Exit(0 if result.solution is not None else 1)


def _saved(path: Path, save: Save, result: cs.Result) -> str:
    written = save(result, path)
    return f"Saved {' and '.join(map(str, written if isinstance(written, list) else [path]))}"


def _savers(
    problem: Problem[S],
    outputs: list[Path],
    plot: Path | None,
    report: Path | None,
    leftovers: Path | None,
) -> list[tuple[Path, Save, bool]]:
    """Each path, what writes it, and whether that works without a plan."""
    savers: list[tuple[Path, Save, bool]] = []
    for path in outputs:
        if path.suffix.lower() in (*figures.SUFFIXES, ".html", ".xls"):
            raise InputError(f"{path}: -o saves .json, .csv or .xlsx; see --plot and --report")
        if path.suffix.lower() in SHEET_SUFFIXES:
            savers.append((path, lambda result, to: cs.write_plan(problem, result, to), False))
        else:
            require_format(path, ".json")
            savers.append((path, cs.write, True))
    if plot is not None:
        suffix_of(plot, figures.SUFFIXES)
        savers.append((plot, lambda result, to: cs.plot(problem, result, to), False))
    if report is not None:
        require_format(report, *page.SUFFIXES)
        savers.append((report, lambda result, to: cs.write_report(problem, result, to), True))
    if leftovers is not None:
        table = family_of(problem).view.leftovers(problem)
        suffix_of(leftovers, SHEET_SUFFIXES)
        savers.append((leftovers, lambda r, to: write_tables([table(r.solution)], to), False))
    return savers


def _method(name: str, width: int | None, alpha: float | None) -> str | cs.Method:
    options: dict[str, Number] = {
        k: v for k, v in (("width", width), ("alpha", alpha)) if v is not None
    }
    if not options:
        return name
    if name not in ("rbs", "rbs-mh"):
        raise InputError("--width and --alpha are for the methods rbs and rbs-mh")
    beam = cs.BeamSearch(**options)
    return beam if name == "rbs" else cs.Matheuristic(beam)


def _result_for(problem: Problem[S], path: Path) -> cs.Result:
    result = cs.read_result(path)
    if result.problem != problem.family:
        raise InputError(
            f"{path}: a result for a {result.problem} problem, not a {problem.family} one"
        )
    family_of(problem).reader.require_same_scale(problem, result, path)
    return result


def _problem_at(
    problem: Problem[S],
    reading: dict[str, object],
    previous: Path | None,
    now: str | None,
    down: list[str] | None,
    dropped: list[str] | None,
) -> tuple[Problem[S], S | None]:
    """The problem, as it stands at `now` if that is given, and the plan to start from."""
    start = None if previous is None else _result_for(problem, previous).solution
    if previous is not None and start is None:
        raise InputError(f"{previous}: this result has no plan")
    if now is None and (down or dropped):
        raise InputError("--down and --dropped need the time, with --now")
    if now is None:
        if isinstance(start, cs.PharmacySolution) and (start.started or start.outages):
            say(err, "Warning: without --now, the whole day is planned from its start.", "yellow")
        return problem, start
    dates, reader = dialect_of(reading).dates, family_of(problem).reader
    return reader.at(problem, start, now, dates, down or (), dropped or ()), start


@with_reading()
def check(
    reading: dict[str, object],
    file: shared.File,
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result saved as JSON.")],
    previous: Previous = None,
    now: Now = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also verify the certificate of its bound.")
    ] = False,
    down: Down = None,
    dropped: Dropped = None,
) -> None:
    """Check a result against its problem. Exit status: 0 valid, 1 not valid, 2 bad input."""
    problem = shared.read_aloud(file, reading, now)
    found = _result_for(problem, result)
    if now is not None:
        # A result of a release that planned again by row number is checked in the same way.
        old = found.proved_by is None and found.solution is not None
        if old and (problem.reading.by_row or problem.planned_by_row(found.solution)):
            problem = problem.numbered()
    if now is not None or down or dropped:
        problem, _ = _problem_at(problem, reading, previous, now, down, dropped)
    findings = cs.examine(problem, found, certificate=bound)
    faults, without_a_plan = findings.faults, found.solution is None
    if without_a_plan and not (bound and (found.status == "infeasible" or found.certificate)):
        faults = faults or cs.check(problem, found)
    if faults:
        say(out, f"Not valid:\n{InputError.listing(faults)}", "red")
    elif without_a_plan:
        say(out, f"The result has no plan; its status is {found.status}.")
    else:
        value = family_of(problem).view.value(found.solution, found.objective)
        say(out, f"Valid: {value}.", "green")
    if findings.certified is not None:
        say(out, _certified(findings), "red" if faults else "green")
    elif bound and not faults:
        text = "The certificate proves nothing." if found.certificate else "It has no certificate."
        say(out, text, "yellow")
    for text in () if faults else problem.cautions():
        say(err, f"Warning: {text}", "yellow")
    for claim in () if faults else findings.unverified:
        asked_for = bound and claim != RECORD
        say(out if asked_for else err, f"Not verified: {claim}.", "yellow" if asked_for else "dim")
    raise typer.Exit(1 if faults else 0)


def _certified(findings: cs.Findings) -> str:
    if findings.certified == math.inf:
        return "Certified: no plan exists."
    optimal = " The plan is optimal." * findings.optimal
    return f"Certified: no plan is below {shown(findings.certified)}.{optimal}"
