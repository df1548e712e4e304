"""``hses schema``."""

from typing import Annotated, Literal

import typer

import hses
from hses.cli import output

Kind = Literal["case", "result"]


def schema(kind: Annotated[Kind, typer.Argument(help="What the schema describes.")]) -> None:
    """Print the JSON Schema of a case file or of a result."""
    output.show_json(hses.json_schema(kind))
