"""``hses export``."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import hses
from hses.cli import arguments, options, output, studying
from hses.errors import InputError


def export(
    case: options.Case = options.DEFAULT_CASE,
    *,
    price: options.Price = None,
    file_format: Annotated[
        Literal["lp", "mps"] | None, typer.Option("--format", help="Of the files. By default lp.")
    ] = None,
    every_binary: Annotated[
        bool, typer.Option("--every-binary", help="Keep binaries where they cannot matter, too.")
    ] = False,
    bilevel: Annotated[
        bool, typer.Option("--bilevel", help="Write a game with ticks for a solver such as MibS.")
    ] = False,
    single_level: Annotated[
        bool, typer.Option("--single-level", help="Write a game with ticks as one MILP.")
    ] = False,
    rules: options.Rules,
    engine: options.Engine,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the files here.")],
    as_json: options.Json = False,
) -> None:
    """Write each station's and the operator's problem at given prices, or the whole game.

    A station's optimum is its net profit a year, and the operator's is its objective.
    """
    from hses.io.writing import write_files
    from hses.report.summary import table
    from hses.report.words import money, tariff

    arguments.check_out(out)
    if bilevel or single_level:
        if (bilevel and single_level) or price or every_binary or file_format == "lp":
            raise InputError(
                "--bilevel and --single-level each write the whole game as MPS. Give one of them, "
                "without --price, --every-binary or --format lp"
            )
        game = arguments.game(case, rules, engine)
        _export_game(game, engine, out, bilevel=bilevel, as_json=as_json)
        return
    prices, game = arguments.prices(price), arguments.game(case, rules, engine)
    file_format = file_format or "lp"
    files, optima = dict[str, bytes](), dict[str, float]()
    with arguments.working(game, engine) as (evaluator, advance):
        advance("evaluating", 0, None)
        outcome = evaluator.evaluate(prices)
        for name, station in outcome.stations.items():
            advance(name, len(files), len(game.stations) + 1)
            stem = "station-" + re.sub(r"[^\w.-]", "_", name)[:60]
            while f"{stem}.{file_format}".casefold() in map(str.casefold, files):
                stem += "_"
            model = hses.station_model(game, name, prices, every_binary=every_binary)
            files[f"{stem}.{file_format}"] = _text(model, file_format)
            optima[f"{stem}.{file_format}"] = station.net_profit
        model = hses.operator_model(outcome, every_binary=every_binary)
        files[f"operator.{file_format}"] = _text(model, file_format)
        optima[f"operator.{file_format}"] = outcome.objective
    write_files({out / name: text for name, text in files.items()})
    if as_json:
        output.show_json(studying.document("export", game, outcome, optima=optima))
    else:
        output.show([table(["File", "Optimum"], ([name, money(v)] for name, v in optima.items()))])
        lines = [f"The prices are {tariff(game, outcome.prices)}.", outcome.foresight]
        lines += [f"Note: {note}" for note in outcome.notes]
        print("", *lines, f"\nWrote the files in {out}", sep="\n")


def _export_game(
    game: hses.Game, engine: options.Engine, out: Path, *, bilevel: bool, as_json: bool
) -> None:
    from hses.io.writing import write_files
    from hses.reformulation.files import bilevel_files, single_level_files

    with arguments.working(game, engine) as (evaluator, advance):
        advance("writing", 0, None)
        files = (bilevel_files if bilevel else single_level_files)(evaluator)
    write_files({out / name: text for name, text in files.items()})
    if as_json:
        form = "bilevel" if bilevel else "single-level"
        output.show_json(studying.document("export", game, None, form=form, files=list(files)))
    else:
        optimum = "The leader's minimum is minus" if bilevel else "The maximum is"
        print(f"Wrote {' and '.join(files)} in {out}. {optimum} the operator's objective a year.")


def _text(model: Any, file_format: str) -> bytes:
    """The model as a file, with readable names."""
    from hses.reformulation.files import label

    labels: dict[int, str] = {}
    taken: set[str] = set()

    def labeler(part: Any) -> str:
        if id(part) not in labels:
            labels[id(part)] = label(part.name, taken)
        return labels[id(part)]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{file_format}"
        model.name = labeler(model)
        model.write(str(path), io_options={"labeler": labeler})
        return path.read_bytes()
