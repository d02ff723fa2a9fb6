"""The command line. Each command is a thin call to one public function, imported only when it runs."""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

import raymap
from raymap.cli.app import serve
from raymap.cli.channel import channel, stochastic
from raymap.cli.convert import convert
from raymap.cli.fit import fit
from raymap.cli.info import info, materials
from raymap.cli.model import model
from raymap.cli.place import place
from raymap.cli.predict import predict
from raymap.cli.sage import sage
from raymap.cli.signals import end_soon_after_termination
from raymap.cli.studies import calibrate, compare, los
from raymap.cli.terminal import plain_warnings
from raymap.errors import InputError

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for command in (predict, info, convert, materials, los, compare, calibrate, model, fit, channel, place):
    app.command()(command)
app.command()(stochastic)
app.command()(sage)
app.command("app")(serve)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"raymap {raymap.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A map-based radio channel model for 0.5 to 100 GHz.

    Try: raymap predict office --freq 28GHz
    """


def main(arguments: list[str] | None = None) -> None:
    # Importing the libraries makes a million lasting objects, which the collector would search again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Leaving by an exception lets half-written files be cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if arguments is None:  # Then the process is raymap's own.
        end_soon_after_termination()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name from a file may not fit the console.
    try:
        with plain_warnings():
            app(arguments, prog_name="raymap")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
