"""``hses schema``."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer

import hses
from hses.cli import output


class Kind(StrEnum):
    case = "case"
    result = "result"


def schema(kind: Annotated[Kind, typer.Argument(help="What the schema describes.")]) -> None:
    """Print the JSON Schema of a case file or of a result."""
    output.show_json(hses.json_schema(kind.value))
