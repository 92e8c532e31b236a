"""The commands put together, with errors turned into messages and exit statuses."""

import gc
import logging
import signal
import sys
import warnings
from typing import Annotated

import typer

import cpsched as cs
from cpsched.cli import generating, pharmacy, solving, studies
from cpsched.cli.shared import err
from cpsched.report.terminal import say

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    solving.solve,
    solving.check,
    pharmacy.replay,
    studies.compare,
    studies.tradeoff,
    generating.generate,
    studies.backends,
):
    app.command()(command)


@app.command("compile")
def _compile(
    families: Annotated[
        list[str] | None, typer.Argument(help="vials, batch or pharmacy; by default all.")
    ] = None,
) -> None:
    """Compile the search now, so that the first solves are as fast as later ones."""
    with err.status("Compiling, which takes up to a minute for each family."):
        cs.compile_kernels(*families or ())
    typer.echo("The kernels are compiled.")


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cpsched {cs.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Schedule work that shares perishable containers."""


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(err, record.getMessage(), "yellow")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("cpsched").addHandler(_Notices())
    warnings.simplefilter("ignore", cs.ReadingWarning)  # the commands show them with the reading
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="cpsched")
    except cs.InputError as error:
        say(err, f"error: {error}", "red")
        sys.exit(2)
    except MemoryError:
        say(err, "error: out of memory", "red")
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would spend a good part of a second on a last collection
