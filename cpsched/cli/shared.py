"""The options and consoles that the commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from cpsched.io.options import is_sheet_name
from cpsched.problems.base import Problem, Solution
from cpsched.reading import read_with
from cpsched.report.terminal import show_reading

out = Console(highlight=False)
err = Console(highlight=False, stderr=True)


def file_option(about: str, *flags: str, panel: str | None = None) -> object:
    return typer.Option(*flags, metavar="FILE", help=about, rich_help_panel=panel)


def output_option(about: str) -> object:
    return file_option(about, "--output", "-o")


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="JSON, CSV, .xlsx, .ods, .dzn or a benchmark layout.")
]
Method = Annotated[
    str,
    typer.Option(
        help="auto, exact, lns, rbs, rbs-mh, edd, descent, branch-mip, branch-cp or labelling."
    ),
]
Backend = Annotated[
    str, typer.Option(help="ortools, pysat, highs, or another from `cpsched backends`.")
]
Seed = Annotated[int, typer.Option(help="Seed for all random choices.")]
Workers = Annotated[int | None, typer.Option(help="Threads to use; every core by default.")]
Json = Annotated[
    bool, typer.Option("--json", help="Put JSON, and nothing else, on standard output.")
]
Plot = Annotated[Path | None, file_option("Save a chart as .png, .svg or .pdf.")]

_READING: dict[str, dict[str, tuple[type, str, str]]] = {
    "Vials": {
        "lifetime": (str, "TIME", "How long a vial keeps once opened."),
        "volume": (str, "NUMBER", "How much a vial holds."),
        "vial_types": (
            list[str],
            "NAME:FIGURES",
            'As in "big:lifetime=8h,volume=50,price=9,stock=4", or with the dimensions '
            "of a packing. Price and stock are optional. May be repeated.",
        ),
        "max_lateness": (
            str,
            "Q",
            'The lateness limit, "min" for the least possible, or "none". Also for a pharmacy.',
        ),
    },
    "Machines": {
        "machines": (
            str,
            "N|FILE",
            "How many there are, for vials or batches; or a sheet of ovens, with name, capacity, "
            "open and set up for.",
        ),
    },
    "Pharmacy": {
        "drugs": (Path, "FILE", "The sheet of drug, volume, price and lifetime."),
        "stations": (
            str,
            "N|FILE",
            "How many there are, or a sheet of station, opens, closes and drugs.",
        ),
        "start": (str, "CLOCK", 'When the day begins: "08:00" or "2026-03-04 08:00".'),
        "split": (bool, "", "Whether a dose may draw on several vials (it may by default)."),
        "open_vials": (
            Path,
            "FILE",
            "A sheet of vials that are open already, as --leftovers writes it.",
        ),
    },
    "A working day": {
        "sharing": (
            str,
            "WHERE",
            '"station" keeps each vial at one station; "anywhere" is the default.',
        ),
        "hours": (
            list[str],
            "[STATION=]PERIODS",
            'Daily, as in "08:00-12:00,12:30-16:00", or as in "Mon-Fri 08:00-16:00". This and '
            "the rest may be repeated.",
        ),
        "takes": (list[str], "STATION=DRUGS", "The only drugs that a station takes, with commas."),
        "stability": (list[str], "[DRUG=]TIME", "How long a prepared dose keeps."),
        "given": (list[str], "ORDER=CLOCK", "When a dose is given, until which it has to keep."),
        "min_draw": (list[str], "[DRUG=]AMOUNT", "The least that a split dose takes from a vial."),
        "concentration": (list[str], "[DRUG=]AMOUNT", "The amount in 1 mL, for the worklists."),
        "stock": (list[str], "DRUG:SIZE=N", "How many vials of a size may be opened."),
        "accepted": (list[str], "ORDER=AMOUNT", "What the prescriber allows in place of the dose."),
    },
    "Batch machine": {
        "capacity": (
            str,
            "NUMBER",
            'How much a machine holds. "cpu=16,ram=64" names columns, and alone makes a packing.',
        ),
        "closed": (
            list[str],
            "PERIODS",
            'When all are closed: once, as in "12:00-12:30" or "240-270", or as in '
            '"daily 12:00-12:30" or "Sat-Sun".',
        ),
        "setups": (
            list[str],
            "[A:B=]TIME|FILE",
            "Between two families, or any; also drugs in a pharmacy. May be repeated. For ovens, "
            "also a sheet of before, after, time and cost.",
        ),
        "setup_costs": (list[str], "[A:B=]COST|FILE", "What a change of family costs, likewise."),
        "setups_need": (
            list[str],
            "WHAT",
            '"open": a setup lies in the open period of its batch. "release": it waits for the '
            "batch's jobs. May be both.",
        ),
        "objective": (
            str,
            "NAME[=WEIGHT,...]",
            "lateness (the default), makespan, tardiness, tardy_jobs, completion, running_time or "
            'setup_cost; or a mix, as in "tardy_jobs=100,running_time=4".',
        ),
        "compatible": (
            Path,
            "FILE",
            "A sheet of the pairs (first, second) that may share a batch.",
        ),
    },
    "On time in full": {
        "horizon": (str, "TIME", "The length of the slot."),
        "slot_start": (str, "TIME", "When the slot begins; dates are clipped to it."),
    },
    "Reading sheets": {
        "decimal": (str, "MARK", 'The decimal mark, "." or ",", where 1,250 could be either.'),
        "dates": (str, "ORDER", "dmy or mdy, where 03/04/2026 could be either."),
        "encoding": (
            str,
            "NAME",
            "For text that is neither Unicode nor Western European, such as cp1250.",
        ),
        "sheet": (str, "NAME", "The sheet of jobs, where a workbook has several."),
        "time_zone": (str, "NAME", "The local zone, such as Europe/Paris, for times in another."),
        "column": (
            list[str],
            "FIELD=HEADER",
            'Take this column as a field, as in "due=Required By", "duration (h)=Cycle" or '
            "drugs.price=Cost. This and the next four may be repeated.",
        ),
        "ignore": (list[str], "HEADER", "Do not use this column, or ask about it."),
        "keep": (list[str], "HEADER=VALUE", "Use only the rows with this value, or one of a,b."),
        "drop": (list[str], "HEADER=VALUE", "Leave out the rows with this value, or row=7,9."),
        "fill": (list[str], "FIELD=VALUE", "For empty cells, or a missing column."),
        "mapping": (Path, "FILE", "Options of this panel, as --save-mapping has saved them."),
    },
}


def with_reading(*panels: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of `read`, of these panels or all, as its argument `reading`."""
    added = []
    for panel in panels or _READING:
        for name, (kind, metavar, about) in _READING[panel].items():
            option = typer.Option(metavar=metavar or None, help=about, rich_help_panel=panel)
            keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            added.append(keyword.replace(annotation=Annotated[kind | None, option]))

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**given: object) -> None:
            reading = {option.name: given.pop(option.name) for option in added}
            for name in reading.keys() & {"stations", "machines", "setups", "setup_costs"}:
                reading[name] = _with_paths(reading[name])
            reading["columns"] = reading.pop("column", None)
            command(reading, **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
        return wrapper

    return decorate


def _with_paths(value: object) -> object:
    """With the names of sheets as paths, so that no output may overwrite them."""
    if isinstance(value, list | tuple):
        return list(map(_with_paths, value))
    return Path(str(value)) if is_sheet_name(value) else value


def read_aloud(path: Path, reading: dict[str, object], now: str | None = None) -> Problem[Solution]:
    """The problem, once standard error has been told what was understood."""
    problem = read_with(path, reading, now)
    show_reading(err, problem)
    return problem


def files_in(*values: object) -> list[Path]:
    listed = (value if isinstance(value, list) else [value] for value in values)
    return [each for own in listed for each in own if isinstance(each, Path)]
