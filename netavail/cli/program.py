"""The group of commands, and the exit status that each kind of failure gives."""

from __future__ import annotations

import io
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from netavail import __version__
from netavail.cli.commands import evidence, models, questions, service
from netavail.errors import NetavailError
from netavail.report.text.words import printable

_NO_ANSWER, _CLOSED_PIPE = 2, 141


def _stop(status: int, message: str = "") -> click.exceptions.Exit:
    with suppress(OSError):
        sys.stderr.write("".join(f"{printable(line)}\n" for line in message.split("\n") if message))
    return click.exceptions.Exit(status)


@contextmanager
def _exit_statuses() -> Iterator[None]:
    """Status 1 means that a requirement is not met, so nothing may reach Click or Python, which would also give it."""
    try:
        yield
    except click.exceptions.Exit:
        raise
    except click.UsageError as error:
        with suppress(OSError):
            error.show()
        raise _stop(_NO_ANSWER) from None
    except NetavailError as error:
        raise _stop(_NO_ANSWER, str(error)) from None
    except OSError as error:
        sys.stdout = io.StringIO()  # What could not be written would fail again at exit.
        closed = isinstance(error, BrokenPipeError)
        raise _stop(_CLOSED_PIPE) if closed else _stop(_NO_ANSWER, f"cannot go on: {error}") from None
    except MemoryError:
        raise _stop(_NO_ANSWER, "the machine ran out of memory\nGive a lower --memory, or fewer --samples.") from None
    except Exception:
        raise _stop(
            _NO_ANSWER, f"{traceback.format_exc()}This is a fault in netavail or in its installation."
        ) from None


class _Program(click.Group):
    def make_context(self, *arguments: Any, **settings: Any) -> click.Context:
        with _exit_statuses():
            return super().make_context(*arguments, **settings)

    def invoke(self, ctx: click.Context) -> None:
        with _exit_statuses():
            super().invoke(ctx)


@click.group(
    cls=_Program,
    commands=[
        *(questions.evaluate, questions.rank, questions.cuts, questions.pairs, questions.sla, questions.improve),
        service.profile,
        *(questions.report, models.check, models.convert, models.formula, evidence.fit, evidence.plan),
    ],
    epilog='\b\nExamples:\n  netavail eval "a * (b + c)" --default 99.9%\n  netavail eval --help',
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110, "show_default": True},
)
@click.version_option(__version__, message="netavail %(version)s")
def program() -> None:
    """How available is this network, and how sure can we be?"""
