"""Load and save a case: a TOML file of settings, with its series beside it."""

from __future__ import annotations

import csv
import io
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from hses.cases import DEFAULT_CASE, bundled_cases
from hses.errors import InputError, suggestion
from hses.game import Game
from hses.io.writing import StrPath, as_text, from_text, write_files

FORMAT = 1
CASE_FILE = "case.toml"
SERIES_FILE = "series.csv"
_TEMPLATE = Path(__file__).with_name("template")


def load_case(case: StrPath = DEFAULT_CASE) -> Game:
    """The game in a case file, in a folder that holds ``case.toml``, or in a bundled case."""
    path = Path(case)
    path = path / CASE_FILE if path.is_dir() else path
    if not path.is_file():
        if str(case) not in bundled_cases():
            hint = suggestion(str(case), bundled_cases())
            raise InputError(f"{path}: no such file or bundled case; {hint}")
        path = bundled_cases()[str(case)]
    try:
        fields = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        fields.pop("format")
        table = pd.read_csv(
            path.parent / fields.pop("series"),
            converters={"scenario": from_text},
            float_precision="round_trip",
        ).rename(columns=from_text)
        for name, scenario in fields["scenarios"].items():
            rows = table[table["scenario"] == name]
            scenario |= {"price": rows["price"], "output": rows[list(fields["stations"])]}
        for key in ("scenarios", "stations", "products"):
            fields[key] = [{"name": name} | part for name, part in fields[key].items()]
        return Game(**fields)
    except (ValueError, KeyError, OSError) as error:
        raise InputError(f"{path}: {error}") from None


def save_case(game: Game, directory: StrPath, *, overwrite: bool = False) -> Path:
    """Write ``case.toml`` and ``series.csv``, which load back to an equal game."""
    return _write(directory, _settings_text(game), _series_text(game), overwrite=overwrite)


def init_case(directory: StrPath) -> Path:
    """Write a small, commented case to edit. An existing case is never overwritten."""
    settings, series = (
        (_TEMPLATE / name).read_text(encoding="utf-8") for name in (CASE_FILE, SERIES_FILE)
    )
    return _write(directory, settings, series, overwrite=False)


def _write(directory: StrPath, settings: str, series: str, overwrite: bool) -> Path:
    folder = Path(directory)
    files = {folder / SERIES_FILE: series, folder / CASE_FILE: settings}
    for path in reversed(files):
        if path.exists() and not overwrite:
            raise InputError(f"{path}: already exists; choose another folder, or remove the file")
    write_files(files)
    return folder / CASE_FILE


def _series_text(game: Game) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    names = [station.name for station in game.stations]
    writer.writerow(["scenario", "time", "price", *map(as_text, names)])
    for day in game.scenarios:
        rows = zip(game.times, day.price, *(day.output[name] for name in names), strict=True)
        writer.writerows((as_text(day.name), *row) for row in rows)
    return stream.getvalue()


def _settings_text(game: Game) -> str:
    top = game.model_dump(exclude={"scenarios", "stations", "products", "market"})
    blocks = [
        _pairs({"format": FORMAT, "name": game.name} | top | {"series": SERIES_FILE}),
        "[market]\n" + _pairs(game.market.model_dump()),
        "[scenarios]\n"
        + "".join(_inline(day.name, "weight", day.weight) for day in game.scenarios),
        "[stations]\n"
        + "".join(_inline(one.name, "capacity_mw", one.capacity_mw) for one in game.stations),
        *(
            f"[products.{_key(product.name)}]\n" + _pairs(product.model_dump(exclude={"name"}))
            for product in game.products
        ),
    ]
    return "\n".join(blocks)


def _pairs(fields: Mapping[str, Any]) -> str:
    return "".join(
        f"{key} = {_value(value)}\n" for key, value in fields.items() if value is not None
    )


def _inline(name: str, key: str, value: float) -> str:
    return f"{_key(name)} = {{ {key} = {_value(value)} }}\n"


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
