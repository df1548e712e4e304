"""``hses init``."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

import hses


def init(directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write.")]) -> None:
    """Write a small, commented case to edit."""
    path = hses.init_case(directory)
    print(f"Wrote {path} and its series. Edit them, then run: hses solve {shlex.quote(str(path))}")
