"""The `netavail` program."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import warnings

import click

from netavail import __version__
from netavail.cli import terminal
from netavail.cli.commands import COMMANDS
from netavail.errors import NetavailError
from netavail.report.text.words import printable


@click.group(
    commands=COMMANDS,
    epilog='\b\nExamples:\n  netavail eval "a * (b + c)" --default 99.9%\n  netavail eval --help',
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="netavail %(version)s")
def _program() -> None:
    """How available is this network, and how sure can we be?"""


def run() -> None:
    """Exits with 0, with 1 if --require is not met, or with 2 on bad input."""
    try:
        _program(prog_name="netavail")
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
