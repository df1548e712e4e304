"""``hses sweep``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

import hses
from hses.cli import arguments, options, studying
from hses.errors import InputError, suggestion

_STEPS = 11
_MOST_STEPS = 10_000

_Varied = dict[str, list[float] | None]


def sweep(
    case: options.Case = options.DEFAULT_CASE,
    *,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUES]",
            help="A price such as daily or hourly@night, or an input such as "
            "products.daily.capex_per_mwh. "
            "VALUES is a list like 0.2,0.5 or a range LOW:HIGH[:COUNT].",
        ),
    ] = None,
    frontier: Annotated[
        bool,
        typer.Option(
            "--frontier",
            help="The best cash profit against the gain guaranteed to stations. "
            "--vary min_station_gain=VALUES sets the gains.",
        ),
    ] = False,
    points: Annotated[
        int | None, typer.Option(help="Steps in a range that gives no count.")
    ] = None,
    price: options.Price = None,
    search: options.Search,
    time_limit: studying.TimeLimit = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    as_json: options.Json = False,
) -> None:
    """Show how the answer changes with prices or with an input.

    Vary two prices (the default) for the profit surface, one for its demand curve, or an input
    for the equilibrium at each value. Other prices stay at the equilibrium, or at --price.
    """
    from hses.game.tariffs import given_prices
    from hses.report import study_pages
    from hses.search.study import Study
    from hses.studies.equilibria import in_cash
    from hses.studies.prices import check_sweep, sweep_prices

    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    arguments.refuse_idle_method(prices, search)
    game = arguments.game(case, rules, engine)
    check_sweep(game, {}, points)
    varied = _varied(vary or [], _price_names(game), points or _STEPS)
    if frontier:
        if rules.settlement == "published" or rules.min_station_gain is not None:
            raise InputError("--frontier sets the settlement and the gain; leave those options out")
        game, varied = in_cash(game), varied or {"min_station_gain": None}
    varied = varied or dict.fromkeys(game.price_names[:2])
    kind = _kind(game, varied, frontier, bool(prices), points)
    answer, notes = None, []
    with arguments.working(game, engine) as (evaluator, advance):
        limit = studying.seconds(evaluator, time_limit)
        if kind in ("surface", "demand"):
            study = Study(evaluator, limit, advance)
            # Prices for only those that are held are enough to sweep, but are no answer to mark.
            if not prices or len(given_prices(game, prices)) == len(game.price_names):
                answer = studying.answer(evaluator, prices, search, time_limit, advance)
            table, notes = sweep_prices(study, varied, answer or prices, points), study.notes
            study.require(len(table))
            page = study_pages.prices(game, list(varied), table, answer, notes)
        else:
            [(key, values)] = varied.items()
            strategy, inputs = arguments.strategy(search, game), [] if frontier else [key]
            table = getattr(hses.studies, kind)(
                evaluator, *inputs, values, strategy=strategy, time_limit=limit, progress=advance
            )
            page = study_pages.equilibria(game, key, table)
    document = studying.document(
        "sweep", game, answer, study=kind, varied=list(varied), rows=studying.records(table)
    ) | {"notes": notes}

    def figure() -> bytes:
        from hses.report.figures.saving import render

        return render(getattr(hses.figures, kind)(table, *([answer] if answer else [])), "png")

    studying.show(out, page, document, {"sweep": table}, figure, as_json=as_json)


def _price_names(game: hses.Game) -> list[str]:
    """With the names of products that have periods, for which a sweep explains what to name."""
    return list(dict.fromkeys([*game.price_names, *(product.name for product in game.products)]))


def _varied(texts: Sequence[str], products: Sequence[str], steps: int) -> _Varied:
    """A product's name may itself hold an equals sign."""
    varied: _Varied = {}
    for text in texts:
        bare = text in products or "=" not in text
        name, _, values = (text, "", "") if bare else text.rpartition("=")
        if name.strip() in varied:
            raise InputError(f"--vary: {name.strip()!r} is given twice")
        varied[name.strip()] = None if bare else _values(text, values, steps)
    return varied


def _values(option: str, text: str, steps: int) -> list[float]:
    try:
        values = [float(part) for part in text.split(":" if ":" in text else ",")]
        if not all(map(math.isfinite, values)):
            raise ValueError
        if ":" not in text:
            return values
        low, high, count = values if len(values) == 3 else (*values, steps)
    except ValueError:
        raise InputError(
            f"--vary {option}: write a list of numbers like 0.2,0.5 or a range like 0:1:11"
        ) from None
    if count != int(count) or not 2 <= count <= _MOST_STEPS:
        raise InputError(f"--vary {option}: the count must be from 2 to {_MOST_STEPS:,}, and whole")
    inner = (low + (high - low) * i / (count - 1) for i in range(1, int(count) - 1))
    return [low, *(float(f"{value:.12g}") for value in inner), high]


def _kind(
    game: hses.Game, varied: Mapping[str, Any], frontier: bool, priced: bool, points: int | None
) -> str:
    """Which study the options ask for. They are checked here, before any search."""
    from hses.studies import keys
    from hses.studies.prices import check_sweep

    products = _price_names(game)
    inputs = [name for name in varied if name not in products]
    if frontier and list(varied) != ["min_station_gain"]:
        raise InputError("--frontier varies min_station_gain and nothing else")
    if not inputs and not frontier and len(varied) <= 2:
        check_sweep(game, varied, points)
        return "surface" if len(varied) == 2 else "demand"
    for name in inputs:
        try:
            keys.find(game, name)
        except InputError as error:
            hint = suggestion(name, products)
            if "." not in name and hint.startswith("did you mean"):
                raise InputError(f"--vary: unknown price {name!r}; {hint}") from None
            raise InputError(f"--vary: {error}") from None
    if len(varied) > 1:
        raise InputError("--vary: give one or two prices, or one input")
    if priced:
        raise InputError("--price has no use here: each value of an input gets its own best prices")
    return "frontier" if frontier else "sensitivity"
