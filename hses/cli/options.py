"""Arguments and options that several commands share. Nothing heavy is imported here."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hses.cases import DEFAULT_CASE as DEFAULT_CASE


class MethodName(StrEnum):
    exact = "exact"
    cg = "cg"
    ga = "ga"
    de = "de"
    pso = "pso"
    cmaes = "cmaes"
    optuna = "optuna"
    pao = "pao"
    grid = "grid"
    random = "random"


Case = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, its folder, or a bundled case's name.")
]
TimeLimit = Annotated[
    float | None, typer.Option(help="Seconds of search; the best so far is kept.")
]
Budget = Annotated[int | None, typer.Option(help="The most prices to evaluate.")]
Solver = Annotated[Literal["highs", "gurobi"], typer.Option(help="The LP and MILP solver.")]
Workers = Annotated[int | None, typer.Option(help="Threads. By default one a core, up to 8.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers."),
]
TypicalDays = Annotated[
    str | None,
    typer.Option(metavar="N|all|auto", help="For a case with history: its days."),
]
Price = Annotated[
    list[str] | None,
    typer.Option(metavar="PRODUCT[@PERIOD]=VALUE", help="A price in its unit. Repeat for each."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write files here.")]
OutTables = Annotated[
    Path | None,
    typer.Option(metavar="DIR|FILE.xlsx", help="Write files here, or one workbook."),
]
SavedResult = Annotated[
    Path | None, typer.Option(metavar="DIR", help="An answer that --out saved earlier.")
]
Details = Annotated[bool, typer.Option("--details", help="Print every table and note.")]
ContractYears = Annotated[
    float, typer.Option(help="Years until the stations may leave, for the NPV if they do.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


@dataclass(frozen=True)
class Rules:
    """The options that change a case."""

    settlement: Annotated[
        Literal["published", "cash", "delivery"] | None,
        typer.Option(help="Replaces the case's settlement."),
    ] = None
    min_station_gain: Annotated[
        float | None,
        typer.Option(help="The least gain for every station: 0.03 is 3%."),
    ] = None
    own_battery_markup: Annotated[
        float | None,
        typer.Option(
            help="Allow only tariffs that beat a station's own battery at this markup: 0.2 is 20%.",
        ),
    ] = None
    price_tick: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[PRODUCT=]VALUE",
            help="Allow only multiples of this as prices, for all products or for one.",
        ),
    ] = None
    typical_days: TypicalDays = None


@dataclass(frozen=True)
class Search:
    """The options that choose a method."""

    method: Annotated[
        MethodName | None,
        typer.Option(help="By default exact wherever a proof is in reach."),
    ] = None
    seed: Annotated[int, typer.Option(help="Seed of a random method.")] = 0
    gap: Annotated[
        float | None,
        typer.Option(help="End a proof within this share of the optimum: 0.01 is 1%."),
    ] = None


@dataclass(frozen=True)
class Engine:
    """The options of an `Evaluator`."""

    solver: Solver = "highs"
    workers: Workers = None
    scheduler: Scheduler = None
    milp_work: Annotated[
        int | None,
        typer.Option(help="LPs of branch and bound for each evaluation."),
    ] = None
    zero_regret: Annotated[
        bool, typer.Option("--zero-regret", help="Solve every MILP to the end, however long.")
    ] = False


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer needs every option in the signature, so spell out each dataclass of options there."""
    signature = inspect.signature(command, eval_str=True)
    groups: dict[str, Any] = {
        n: p.annotation for n, p in signature.parameters.items() if is_dataclass(p.annotation)
    }
    parameters: list[inspect.Parameter] = []
    for name, parameter in signature.parameters.items():
        own = (
            inspect.signature(groups[name], eval_str=True).parameters
            if name in groups
            else {name: parameter}
        )
        parameters += (entry.replace(kind=entry.KEYWORD_ONLY) for entry in own.values())

    def spelt_out(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    vars(spelt_out)["__signature__"] = inspect.Signature(parameters)
    spelt_out.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    spelt_out.__name__, spelt_out.__doc__ = command.__name__, command.__doc__
    return spelt_out
