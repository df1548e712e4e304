"""``hses compare``."""

from typing import Annotated

import typer

from hses.cli import arguments, options, studying
from hses.errors import require_known


def compare(
    case: options.Case = options.DEFAULT_CASE,
    *,
    price: options.Price = None,
    reoptimise: Annotated[
        bool,
        typer.Option("--reoptimise", help="Give each product alone its own best price and size."),
    ] = False,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also show this station in detail."),
    ] = None,
    search: options.Search,
    time_limit: studying.TimeLimit = None,
    engine: options.Engine,
    rules: options.Rules,
    out: options.OutTables = None,
    as_json: options.Json = False,
) -> None:
    """Compare leasing all products with each alone, with no leasing and with self-built storage.

    The comparison is made at the equilibrium, or at --price.
    """
    from hses.report import findings, study_pages, words
    from hses.search.study import Study
    from hses.studies.modes import compare_modes

    arguments.check_out(out, workbook=True)
    prices = arguments.prices(price)
    if not reoptimise:
        arguments.refuse_idle_method(prices, search)
    game = arguments.game(case, rules, engine)
    for name in station or ():
        require_known("station", name, (plant.name for plant in game.stations), "--station: ")
    strategy = arguments.strategy(search, game)
    with arguments.working(game, engine) as (evaluator, advance):
        study = Study(evaluator, studying.seconds(evaluator, time_limit), advance)
        answer = studying.answer(evaluator, prices, search, time_limit, advance)
        modes = compare_modes(study, answer, reoptimise=reoptimise, strategy=strategy)
    tables = modes._asdict()
    rows = {name: studying.records(table) for name, table in tables.items()}
    document = studying.document(
        "compare", game, answer, reoptimised=reoptimise, **rows, notes=study.notes
    )
    notes = findings.mode_notes(game, reoptimised=reoptimise) + words.noted(study.notes)
    page = study_pages.compare(game, answer, modes, station or [], notes)
    named = {f"compare_{name}": table for name, table in tables.items()}
    studying.show(out, page, document, named, as_json=as_json)
