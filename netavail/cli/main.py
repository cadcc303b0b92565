"""The `netavail` program."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from netavail import __version__
from netavail.cli import terminal
from netavail.cli.commands import app
from netavail.errors import NetavailError
from netavail.report.words import printable


@app.callback(invoke_without_command=True)
def _version(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        print(f"netavail {__version__}")
        raise typer.Exit


def run() -> None:
    """Exits with 0, with 1 if --require is not met, or with 2 on bad input."""
    try:
        app(prog_name="netavail")
    except NetavailError as error:
        print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("the machine ran out of memory\nGive a lower --memory, or fewer --samples.", file=sys.stderr)
        sys.exit(2)


def main() -> None:
    terminal.exit_on_interrupt()
    # BLAS only sees small arrays here, and starting its threads would take longer than a small model does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = lambda message, *_, **__: terminal.tell("warning", str(message))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    run()
