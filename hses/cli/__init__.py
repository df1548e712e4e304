"""The ``hses`` command: one thin module for each subcommand."""

import errno
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

import hses
from hses.cli import signals
from hses.cli.options import with_groups
from hses.cli.terminal import guarded_streams, printable
from hses.errors import HsesError, InputError

_COMMANDS = (
    *("solve", "evaluate", "init", "prepare", "backtest", "sweep", "compare", "report"),
    *("export", "benchmark", "instances", "schema"),
)
"""In the order of ``--help``. Each is the function of that name in the module of that name."""
_DISK_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in _COMMANDS:
    app.command()(with_groups(getattr(import_module(f"hses.cli.{_name}"), _name)))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hses {version(hses.__name__)}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Price and size a battery that is leased to wind and solar stations."""


def _show_warning(message: Warning | str, *details: Any, **named: Any) -> None:
    print(printable(f"warning: {message}"), file=sys.stderr)


def _disk_failed(error: BaseException | None) -> bool:
    """Whether a full or broken disk lies behind an error. No other input would have helped."""
    if isinstance(error, OSError) and error.errno in _DISK_FAILURES:
        return True
    return error is not None and _disk_failed(error.__context__)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 2 for bad input, 1 for any other failure, and 130 for Ctrl-C before an answer."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with signals.as_ctrl_c(), guarded_streams():
                app(args=arguments, prog_name="hses")
        except (HsesError, OSError) as error:
            print(printable(f"error: {error}"), file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) and not _disk_failed(error) else 1)
