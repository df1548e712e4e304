"""``hses export``."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import hses
from hses.cli import arguments, options, output, studying


def export(
    case: options.Case = options.DEFAULT_CASE,
    *,
    price: options.Price = None,
    file_format: Annotated[
        Literal["lp", "mps"], typer.Option("--format", help="Of the files.")
    ] = "lp",
    every_binary: Annotated[
        bool, typer.Option("--every-binary", help="Keep binaries where they cannot matter, too.")
    ] = False,
    rules: options.Rules,
    engine: options.Engine,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the files here.")],
    as_json: options.Json = False,
) -> None:
    """Write each station's and the operator's problem at given prices, for any solver.

    A station's optimum is its net profit a year, and the operator's is its objective.
    """
    from hses.io.writing import write_files
    from hses.report.summary import table
    from hses.report.words import money, tariff

    arguments.check_out(out)
    prices, game = arguments.prices(price), arguments.game(case, rules, engine)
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


def _text(model: Any, file_format: str) -> bytes:
    """With readable names. These formats take only ASCII, so names that then clash are numbered."""
    labels: dict[int, str] = {}
    taken: set[str] = set()

    def label(part: Any) -> str:
        if id(part) not in labels:
            name = re.sub(r"[^\w(),.]", "_", part.name.translate(_BRACKETS), flags=re.ASCII)[:200]
            labels[id(part)] = f"{name}_{len(taken)}" if name in taken else name
            taken.add(labels[id(part)])
        return labels[id(part)]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{file_format}"
        model.name = label(model)
        model.write(str(path), io_options={"labeler": label})
        return path.read_bytes()


_BRACKETS = str.maketrans("[]", "()", "'")
