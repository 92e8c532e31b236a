"""The command `replay`, and the proposals of `solve --rounding`."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

import cpsched as cs
from cpsched.cli import shared
from cpsched.cli.shared import err, files_in, out, output_option, with_reading
from cpsched.errors import InputError
from cpsched.families.pharmacy.replay import replay_remarks, replay_tables
from cpsched.families.pharmacy.rounding import MOST_PERCENT, rounding_table
from cpsched.families.pharmacy.tables import money
from cpsched.families.pharmacy.view import PharmacyView
from cpsched.files import require_writable, suffix_of, write_atomically
from cpsched.problems import records
from cpsched.problems.numbers import exact
from cpsched.report.terminal import say, show_table
from cpsched.writing import dumped, write_tables

MOST_DRUGS_SHOWN = 8


@with_reading("Vials", "Pharmacy", "A working day", "Batch machine", "Reading sheets")
def replay(
    reading: dict[str, object],
    file: shared.File,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for the first plan, and for hindsight.")
    ] = 10,
    replan_limit: Annotated[float, typer.Option(help="Seconds for each arrival.")] = 0.8,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    json: shared.Json = False,
    output: Annotated[
        list[Path] | None, output_option("Save the JSON, or the tables as .xlsx. May be repeated.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Run a pharmacy's orders as they arrive: by practice, planning again, and in hindsight."""
    day = shared.read_aloud(file, reading)
    if not isinstance(day, cs.PharmacyProblem):
        raise InputError(f"{file}: replay is for a pharmacy day")
    require_writable(output or [], files_in(file, *reading.values()))
    suffixes = {path: suffix_of(path, (".json", ".xlsx")) for path in output or []}
    for caution in day.cautions():
        say(err, f"Warning: {caution}", "yellow")
    if all(job.known is None for job in day.jobs):
        say(
            err,
            'Warning: no order has a time "known", so all count as known from the start.',
            "yellow",
        )

    def arrived(number: int, count: int) -> None:
        if not quiet and (number - 1) % (1 + count // 5) == 0:
            say(err, f"Planning again at arrival {number} of {count}.", "dim")

    policies = cs.replay(
        day,
        time_limit=time_limit,
        replan_limit=replan_limit,
        seed=seed,
        workers=workers,
        on_arrival=arrived,
    )
    text = dumped({"policies": {name: own.to_dict() for name, own in policies.items()}}) + "\n"
    tables = replay_tables(day, policies)
    if json:
        typer.echo(text, nl=False)
    else:
        for table in (table for table in tables if table.rows):
            show_table(out, table, MOST_DRUGS_SHOWN)
        say(out, "\n".join([*replay_remarks(policies), PharmacyView.caution]))
    for path, suffix in suffixes.items():
        if suffix == ".xlsx":
            write_tables(tables, path)
        else:
            write_atomically(path, text.encode())
        say(err, f"Saved {path}", "dim")


def require_roundable(problem: object, percent: float) -> None:
    if not isinstance(problem, cs.PharmacyProblem):
        raise InputError("--rounding is only for a pharmacy day")
    records.checked("--rounding", records.at_most(MOST_PERCENT, "the limit"), percent)


def show_roundings(
    console: Console, day: cs.PharmacyProblem, result: cs.Result, percent: float
) -> None:
    if found := cs.roundings(day, result, percent):
        show_table(console, rounding_table(day, found, exact(percent)), None)
        total = money(day, sum(rounding.saving for rounding in found))
        say(
            console, f"Together they save {total}. None is planned until it is entered as accepted."
        )
    else:
        say(console, f"No rounding within {percent:g}% saves a vial in this plan.")
