"""Arguments and options that several commands share. Nothing heavy is imported here."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hses.cases import DEFAULT_CASE as DEFAULT_CASE


class MethodName(StrEnum):
    exact = "exact"
    ga = "ga"
    optuna = "optuna"
    pao = "pao"
    grid = "grid"
    random = "random"


class SolverName(StrEnum):
    highs = "highs"
    gurobi = "gurobi"


class SettlementName(StrEnum):
    published = "published"
    cash = "cash"


Case = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, its folder, or a bundled case's name.")
]
Method = Annotated[
    MethodName | None,
    typer.Option("--method", help="By default exact wherever it applies, and ga elsewhere."),
]
Seed = Annotated[int, typer.Option("--seed", help="Seed of a random method.")]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", help="Seconds of search; the best so far is kept.")
]
Budget = Annotated[int | None, typer.Option("--budget", help="The most prices to evaluate.")]
Solver = Annotated[SolverName, typer.Option("--solver", help="The LP and MILP solver.")]
Workers = Annotated[
    int | None, typer.Option("--workers", help="Threads. By default one a core, up to 8.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Solve on this Dask scheduler's workers."),
]
Settlement = Annotated[
    SettlementName | None, typer.Option("--settlement", help="Replaces the case's settlement.")
]
MinStationGain = Annotated[
    float | None,
    typer.Option("--min-station-gain", help="The least gain for every station: 0.03 is 3%."),
]
Price = Annotated[
    list[str] | None,
    typer.Option("--price", metavar="PRODUCT=VALUE", help="A price coefficient; one a product."),
]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write files here.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
