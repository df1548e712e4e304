"""``hses init``."""

from pathlib import Path
from typing import Annotated

import typer

import hses
from hses.cli import output


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")],
    history: Annotated[
        bool,
        typer.Option(
            "--history", help="An owner's case, with made-up prices, output and forecasts."
        ),
    ] = False,
) -> None:
    """Write a small, commented case to edit."""
    path = hses.init_case(directory, history=history)
    print(f"Wrote {path} and its series. Edit them, then run: hses solve {output.quoted(path)}")
