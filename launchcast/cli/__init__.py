"""The command line. Its modules import nothing heavy until a command runs."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

import launchcast
from flows.runtime.progress import progress_to_stderr
from launchcast.cli.common import printable
from storage.errors import InputError

_COMMAND_MODULES = (
    "init",
    "project",
    "evaluation",
    "topics",
    "viral",
    "social",
    "network",
    "read",
    "sources",
    "service",
    "keeping",
)

app = typer.Typer(
    help="Forecast a product's next launch from forum comments and earlier generations' sales.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(launchcast.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None: ...


for _name in _COMMAND_MODULES:
    for _command in import_module(f"launchcast.cli.{_name}").COMMANDS:
        app.command()(_command)


def main() -> None:
    _spare_cpu()
    progress_to_stderr()
    try:
        app(prog_name="launchcast")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)


def _spare_cpu() -> None:
    """Settings for a process that is all ours, which the Python API must leave to its caller."""
    # The models' matrices are small, and BLAS threads spin while they wait for work.
    if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & set(os.environ):
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # numba would otherwise colour, at some cost, the many errors that it catches itself as it compiles.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    # Imports make a million objects that are never garbage. By default Python walks them again and again,
    # and once more on exit.
    gc.set_threshold(500_000, 20, 20)
    atexit.register(gc.freeze)
