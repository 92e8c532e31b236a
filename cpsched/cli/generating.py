"""The command `generate`."""

import inspect
import sys
from pathlib import Path
from typing import Annotated

import typer

import cpsched as cs
from cpsched.cli import shared
from cpsched.cli.shared import output_option
from cpsched.errors import InputError, unknown
from cpsched.family import registered
from cpsched.io.numerals import Numerals
from cpsched.problems.records import checked
from cpsched.writing import as_json_text


def _for(family: str, about: str, *flags: str) -> object:
    return typer.Option(*flags, help=about, rich_help_panel=family)


def generate(
    family: Annotated[str, typer.Argument(help="vials, pharmacy, batch or otif.")] = "vials",
    jobs: Annotated[int | None, typer.Option("--jobs", "-n", help="How many jobs.")] = None,
    seed: shared.Seed = 0,
    output: Annotated[Path | None, output_option("Save the JSON instead of printing it.")] = None,
    kind: Annotated[
        int | None, _for("vials", "Caprara and Toth's class, 1 to 10 (1).", "--class")
    ] = None,
    alpha: Annotated[
        float | None, _for("vials", "The centre of the due dates, as a share of all work (0.5).")
    ] = None,
    beta: Annotated[
        float | None, _for("vials", "Their spread, as a share of that centre (0.5).")
    ] = None,
    eta: Annotated[
        str | None, _for("vials", 'The limit Q as a multiple of the least possible (1), or "none".')
    ] = None,
    drugs: Annotated[int | None, _for("pharmacy", "How many made-up drugs (12).")] = None,
    stations: Annotated[
        int | None, _for("pharmacy", "By default, one for every 40 orders.")
    ] = None,
    split: Annotated[
        bool | None, _for("pharmacy", "Whether a dose may draw on several vials.")
    ] = None,
    working: Annotated[
        bool | None,
        _for("pharmacy", "With a unit's rules, and orders that arrive late.", "--working"),
    ] = None,
    days: Annotated[int | None, _for("pharmacy", "Over which working days are spread (1).")] = None,
    capacity: Annotated[int | None, _for("batch", "The machine's capacity (10).")] = None,
    machines: Annotated[
        int | None,
        _for("batch", "So many ovens, with families, setups and shifts; for vials, so many lines."),
    ] = None,
    inner: Annotated[int | None, _for("otif", "How many windows lie inside the slot (0).")] = None,
    load: Annotated[float | None, _for("otif", "All work, as a multiple of the slot (2).")] = None,
) -> None:
    """Make a synthetic instance."""
    generators = {each.name: each.generate for each in registered() if each.generate}
    if family not in generators:
        raise unknown("family", family, generators)
    named: dict[str, object] = {
        "jobs": jobs, "kind": kind, "alpha": alpha, "beta": beta, "eta": eta, "drugs": drugs,
        "stations": stations, "split": split, "capacity": capacity, "inner": inner, "load": load,
        "working": working, "days": days, "machines": machines,
    }  # fmt: skip
    options = {name: value for name, value in named.items() if value is not None}
    for name in options.keys() - inspect.signature(generators[family]).parameters.keys():
        raise InputError(f"--{name.replace('kind', 'class')} is not for the family {family}")
    if eta is not None:
        options["eta"] = (
            None if eta.lower() == "none" else checked("--eta", Numerals().read, eta)[0]
        )
    problem = generators[family](seed=seed, **options)
    if output is None:
        sys.stdout.write(as_json_text(problem))
    else:
        cs.write(problem, output)
