"""The `netavail` program."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from netavail import __version__
from netavail.cli import terminal
from netavail.cli.commands import COMMANDS
from netavail.errors import NetavailError
from netavail.report.words import printable


def _version(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        print(f"netavail {__version__}")
        raise typer.Exit


def application(wanted: str = "") -> typer.Typer:
    """With only the `wanted` command, if there is such a one: building them all would slow every start."""
    app = typer.Typer(
        help="How available is this network, and how sure can we be?",
        epilog='\b\nExamples:\n  netavail eval "a * (b + c)" --default 99.9%\n  netavail eval --help',
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(invoke_without_command=True)(_version)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        COMMANDS[name](app)
    return app


def run() -> None:
    """Exits with 0, with 1 if --require is not met, or with 2 on bad input."""
    try:
        application(*sys.argv[1:2])(prog_name="netavail")
    except NetavailError as error:
        print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"cannot go on: {error}", file=sys.stderr)
        sys.stdout = io.StringIO()  # What could not be written would fail again at exit.
        sys.exit(2)
    except MemoryError:
        print("the machine ran out of memory\nGive a lower --memory, or fewer --samples.", file=sys.stderr)
        sys.exit(2)


def main() -> None:
    terminal.exit_on_interrupt()
    # Collecting cycles while modules load, and again at exit, is a fifth of a small model's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # BLAS only sees small arrays here, and starting its threads would take longer than a small model does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = lambda message, *_, **__: terminal.tell("warning", str(message))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    run()
