"""The ``hses`` command: one thin module for each subcommand."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import hses
from hses.cli.backtest import backtest
from hses.cli.benchmark import benchmark
from hses.cli.compare import compare
from hses.cli.evaluate import evaluate
from hses.cli.export import export
from hses.cli.init import init
from hses.cli.options import with_groups
from hses.cli.prepare import prepare
from hses.cli.report import report
from hses.cli.schema import schema
from hses.cli.solve import solve
from hses.cli.sweep import sweep
from hses.cli.terminal import guarded_streams, printable
from hses.errors import HsesError, InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    solve,
    evaluate,
    init,
    prepare,
    backtest,
    sweep,
    compare,
    report,
    export,
    benchmark,
    schema,
):
    app.command()(with_groups(_command))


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


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 2 for bad input, 1 for any other failure, and 130 for Ctrl-C before an answer."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with guarded_streams():
                app(args=arguments, prog_name="hses")
        except HsesError as error:
            print(printable(f"error: {error}"), file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
