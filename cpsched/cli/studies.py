"""The commands `compare`, `tradeoff` and `backends`."""

import json as json_module
from pathlib import Path
from typing import Annotated

import typer

import cpsched as cs
from cpsched.cli import shared
from cpsched.cli.shared import err, file_option, files_in, out, output_option, with_reading
from cpsched.errors import InputError, quoted
from cpsched.families.vials.tradeoff import NEEDS_DUE_DATES
from cpsched.files import require_writable, suffix_of, write_atomically
from cpsched.report import figures
from cpsched.report.terminal import say, show_table
from cpsched.tables import Table, cell_text
from cpsched.writing import SHEET_SUFFIXES, write_tables

INSTANCE_SUFFIXES = (".json", ".txt", ".vbp", ".csv", ".xlsx")


def _several(flag: str, about: str) -> object:
    return typer.Option(flag, flag + "s", metavar="LIST", help=f"{about}, repeated or with commas.")


def _listed(values: list[str] | None, default: str) -> list[str]:
    return [
        word.strip() for value in values or [default] for word in value.split(",") if word.strip()
    ]


def _require_outputs(plots: list[Path], others: list[Path], inputs: list[Path]) -> None:
    for path in plots:
        suffix_of(path, figures.SUFFIXES)
    require_writable([*plots, *others], inputs)


@with_reading()
def compare(
    reading: dict[str, object],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Instances, or folders of them.")
    ],
    method: Annotated[list[str] | None, _several("--method", "Methods (auto)")] = None,
    backend: Annotated[list[str] | None, _several("--backend", "Back ends (ortools)")] = None,
    seed: Annotated[list[str] | None, _several("--seed", "Seeds (0)")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for each run.")] = 10,
    workers: Annotated[int, typer.Option(help="Threads for each run.")] = 1,
    processes: Annotated[
        int | None, typer.Option(help="Runs at once; as many as the cores allow by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    output: Annotated[
        Path | None, output_option("A CSV file that gets each run as it ends; run again to resume.")
    ] = None,
    plot: Annotated[Path | None, file_option("Save a plot of convergence.")] = None,
    profile: Annotated[Path | None, file_option("Save a performance profile.")] = None,
    json: shared.Json = False,
) -> None:
    """Run instances by methods by back ends by seeds, and summarise them."""
    paths = [
        own for path in files for own in (_instances_in(path, output) if path.is_dir() else [path])
    ]
    _require_outputs(files_in(plot, profile), files_in(output), files_in(*paths, *reading.values()))
    if output is not None:
        suffix_of(output, [".csv"])
    seeds = _listed(seed, "0")
    if bad := [word for word in seeds if not (word.isascii() and word.isdigit())]:
        raise InputError(f"--seed: {quoted(bad[0])} is not a whole number")

    def arrived(run: cs.Run) -> None:
        outcome = run.note if run.status == "error" else cell_text(run.objective)
        say(err, f"{run.instance}  {run.solver}  seed {run.seed}: {run.status} {outcome}", "dim")

    found = cs.compare(
        {str(path): shared.read_aloud(path, reading) for path in paths},
        _listed(method, "auto"),
        _listed(backend, "ortools"),
        map(int, seeds),
        time_limit=time_limit,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        output=output,
        on_run=arrived,
    )
    rows = found.summary()
    if json:
        typer.echo(json_module.dumps(rows, indent=1))
    elif rows:
        header = [name.replace("_percent", " %").replace("_seconds", " s") for name in rows[0]]
        show_table(out, Table("Comparison", header, [list(row.values()) for row in rows]), None)
    for path, draw in ((plot, found.plot_convergence), (profile, found.plot_profile)):
        if path is not None:
            draw(path)
    if not found.complete:
        say(err, "Interrupted." + (" Run the same command to resume." if output else ""))
        raise typer.Exit(130)


def _instances_in(folder: Path, output: Path | None) -> list[Path]:
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in INSTANCE_SUFFIXES]
    return [path for path in paths if output is None or path.resolve() != output.resolve()]


@with_reading("Vials", "Machines", "Reading sheets")
def tradeoff(
    reading: dict[str, object],
    file: shared.File,
    method: shared.Method = "auto",
    backend: shared.Backend = "ortools",
    time_limit: Annotated[float, typer.Option(help="Seconds for the whole front.")] = 30,
    seed: shared.Seed = 0,
    workers: shared.Workers = None,
    json: shared.Json = False,
    output: Annotated[
        Path | None, output_option("Save the table as .csv or .xlsx, or the plans as .json.")
    ] = None,
    plot: shared.Plot = None,
) -> None:
    """Show how many vials each lateness limit needs."""
    problem = shared.read_aloud(file, reading)
    _require_outputs(files_in(plot), files_in(output), [file])
    if output is not None:
        suffix_of(output, [".json", *SHEET_SUFFIXES])
    if not isinstance(problem, cs.VialProblem):
        raise InputError(NEEDS_DUE_DATES)
    front = cs.tradeoff(
        problem, method=method, backend=backend, time_limit=time_limit, seed=seed, workers=workers
    )
    rows = [
        (point.max_lateness, point.vials, "yes" if point.proved else "no") for point in front.points
    ]
    table = Table("Vials against Q", ("lateness limit", "vials", "proved"), rows)
    text = json_module.dumps(front.to_dict())
    if json:
        typer.echo(text)
    else:
        show_table(out, table, None)
        whole = front.complete
        say(out, "This is the whole front." if whole else "The front is not proved complete.")
    if output is not None and output.suffix.lower() in SHEET_SUFFIXES:
        write_tables([table], output)
    elif output is not None:
        write_atomically(output, text.encode())
    if plot is not None:
        cs.plot_tradeoff(front, plot)
    raise typer.Exit(0 if rows else 1)


def backends() -> None:
    """List the back ends that are here, and how to get the others."""
    rows = [
        (info.name, "yes" if info.available else "no", info.description)
        for info in cs.list_backends()
    ]
    show_table(
        out, Table("Back ends", ("name", "here", "what it does, or how to get it"), rows), None
    )
    say(out, "Some other solvers also need a licence, or an installer of their own.")
