"""The TOML half of a case: find it, read it, write it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from hses.cases import bundled_cases
from hses.errors import InputError, require_known, suggestion
from hses.extensions import KINDS
from hses.game import Game, Market, Product, Scenario, Station
from hses.game.extension import Extension, is_built_in
from hses.game.parts import unused_fields
from hses.instances.recipes import RECIPES
from hses.io.case.toml import beside, read_toml
from hses.io.writing import StrPath

FORMAT = 1
CASE_FILE = "case.toml"
SERIES_FILE = "series.csv"

_TOP_KEYS = [*Game.model_fields, "format", "series", "history"]
HISTORY_KEYS = ("output", "load", "forecast", "forecast_error")
_KEYS = {
    "scenarios": ["weight"],
    "stations": ["capacity_mw", *HISTORY_KEYS],
    "products": [key for key in Product.model_fields if key != "name"],
}


@dataclass(frozen=True)
class Settings:
    """A case file, checked as far as can be done without its series."""

    path: Path
    fields: dict[str, Any]
    """The arguments of `Game`, but for `scenarios`."""
    weights: dict[str, float]
    series: Path
    history: dict[str, Any] | None
    station_history: dict[str, dict[str, Any]]
    """For each of `HISTORY_KEYS`, what each station gives under that key."""
    instance: str | None = None
    """The name of an instance of the library. It has no files, so the other fields are empty."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Begin the message of any `InputError` with this place."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def _locate(case: StrPath) -> Path | None:
    """The case file. None for an instance, which a folder without a case file does not hide."""
    path, bundled = Path(case), bundled_cases()
    try:
        for option in (path / CASE_FILE, path):
            if option.is_file():
                return option
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    if isinstance(case, str) and (case in bundled or case in RECIPES):
        return None if case in RECIPES else bundled[case]
    if is_folder:
        raise InputError(f"{path}: the folder holds no {CASE_FILE}")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: no such file")
    raise InputError(
        f"{path}: no such file or bundled case; {suggestion(str(case), [*bundled, *RECIPES])}"
    )


def read_settings(case: StrPath) -> Settings:
    if (path := _locate(case)) is None:
        return Settings(Path(case), {}, {}, Path(case), None, {}, instance=str(case))
    document = read_toml(path)
    with within(path):
        _check_format(document.pop("format", FORMAT))
        _check_keys("", document, _TOP_KEYS)
        history = document.pop("history", None)
        if history is not None and not isinstance(history, dict):
            raise InputError("history must be a table: [history]")
        if history is not None and (clash := sorted(document.keys() & {"series", "scenarios"})):
            raise InputError(f"{clash[0]} cannot stand beside [history], which makes the scenarios")
        series = document.pop("series", SERIES_FILE)
        if not isinstance(series, str) or not series.strip() or "\0" in series:
            raise InputError(f"series must be the path of a file (got {series!r:.60})")
        stations, products = _parts(document, "stations"), _parts(document, "products")
        days = _parts(document, "scenarios") if history is None else []
        given: dict[str, dict[str, Any]] = {}
        for key in HISTORY_KEYS:
            given[key] = {part["name"]: part.pop(key) for part in stations if key in part}
            if given[key] and history is None:
                name = next(iter(given[key]))
                raise InputError(f"station {name!r}: {key} needs a [history] table")
        if not isinstance(market := document.get("market", {}), dict):
            raise InputError("market must be a table: [market]")
        _check_keys("market: ", market, list(Market.model_fields))
        document["market"] = Market(**market)
        document["stations"] = [Station(**part) for part in stations]
        document["products"] = [Product(**part) for part in products]
        document["extensions"] = _extensions(document.get("extensions", []))
        weights = {day["name"]: Scenario(**day, price=[0], output={}).weight for day in days}
    return Settings(path, document, weights, beside(path, series), history, given)


def _check_format(number: object) -> None:
    if type(number) is not int or number < 1:
        raise InputError(f"format must be the whole number {FORMAT} (got {number!r:.60})")
    if number > FORMAT:
        raise InputError(
            f"format {number} is newer than this version of hses, which reads format {FORMAT}; "
            "upgrade hses"
        )


def _check_keys(place: str, table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            misplaced = place and key in _TOP_KEYS and key != "name"
            hint = "move it above the first [table]" if misplaced else suggestion(key, known)
            raise InputError(f"{place}unknown key {key!r}; {hint}")


def _parts(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """The tables under `key`, each with its name."""
    tables, kind = document.pop(key, None), key.removesuffix("s")
    if tables is None:
        raise InputError(f"[{key}] is missing")
    if not isinstance(tables, dict) or not tables:
        raise InputError(f"{key} must hold a table for each {kind}, such as [{key}.my-{kind}]")
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(
                f"{kind} {name!r}: must be a table, such as {{ {_KEYS[key][0]} = 24 }} "
                f"(got {table!r:.60})"
            )
        _check_keys(f"{kind} {name!r}: ", table, _KEYS[key])
    return [{"name": name} | table for name, table in tables.items()]


def _extensions(tables: object) -> list[Extension]:
    """Only the classes that ship with hses can be named, so a file runs no code of its own."""
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError('each extension must be a table: [[extensions]], and then kind = "..."')
    extensions: list[Extension] = []
    for number, table in enumerate(tables, 1):
        if "kind" not in table:
            raise InputError(f"extension {number}: kind is missing; {suggestion('', KINDS)}")
        require_known("kind", kind := table.pop("kind"), KINDS, f"extension {number}: ")
        extensions.append(KINDS[kind](**table))
    return extensions


def settings_text(game: Game, series: str = SERIES_FILE) -> str:
    for extension in game.extensions:
        if not is_built_in(extension):
            raise InputError(
                f"a case file carries no code, so not extension {extension.name!r}; save the game "
                "without it, and add it again after loading"
            )
    parts = {"scenarios", "stations", "products", "market", "extensions"}
    top = game.model_dump(exclude=parts | unused_fields(game))
    top["notes"] = game.notes or None
    products = {
        f"[products.{_key(one.name)}]": one.model_dump(exclude={"name"} | unused_fields(one))
        for one in game.products
    }
    tables = [
        ("[market]", game.market.model_dump(exclude=unused_fields(game.market))),
        ("[scenarios]", {day.name: {"weight": day.weight} for day in game.scenarios}),
        ("[stations]", {one.name: {"capacity_mw": one.capacity_mw} for one in game.stations}),
        *products.items(),
        *(("[[extensions]]", {"kind": one.name} | vars(one)) for one in game.extensions),
    ]
    head = _pairs({"format": FORMAT, "name": game.name} | top | {"series": series})
    return head + "".join(f"\n{title}\n{_pairs(fields)}" for title, fields in tables)


def _pairs(fields: Mapping[str, Any]) -> str:
    """A key on each line. tomli_w alone would spread every small table and list over several."""
    return "".join(f"{_key(k)} = {_value(v)}\n" for k, v in fields.items() if v is not None)


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
