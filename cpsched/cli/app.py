"""The commands put together, with errors turned into messages and exit statuses."""

import gc
import logging
import signal
import sys
import warnings
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import cpsched as cs
from cpsched.cli import generating, pharmacy, solving, studies
from cpsched.cli.shared import err
from cpsched.report.terminal import say


class _Command(TyperCommand):
    """Of an option that takes one value and is given twice, the first is not dropped in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for option, count in Counter(given).items():
            if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                twice = f"{option.opts[0]} is given {count} times"
                if option.metavar in ("FILE", "RESULT"):
                    raise cs.InputError(f"{twice}, but takes one file")
                say(err, f"Warning: {twice}; only the last counts.", "yellow")
        return super().parse_args(ctx, args)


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
    app.command(cls=_Command)(command)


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
