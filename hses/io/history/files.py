"""Read the history that a case file points to."""

from __future__ import annotations

from typing import Any

import pandas as pd

from hses.declared import Positive
from hses.errors import InputError
from hses.game import Station
from hses.io.case.settings import Settings, within
from hses.io.case.toml import beside
from hses.io.history.declared import STATION_KEYS, History, HistorySettings, prices
from hses.io.history.notes import Note, series_name
from hses.io.raw.series import Reading, SeriesReader, converted
from hses.io.raw.source import SeriesSource
from hses.io.raw.tables.units import currency_named, parse_unit


class _OutputSource(SeriesSource):
    rated_mw: Positive | None = None
    """The rating of the plant in the file, if its profile is scaled to the station's."""


def read_history(settings: Settings) -> tuple[History, str | None, list[Note]]:
    """The history, the currency of the case or else of its prices, and doubts about the files."""
    currency = settings.fields.get("currency")
    stations = {station.name: station for station in settings.fields["stations"]}
    with within(settings.path):
        table = HistorySettings(**(settings.history or {}))
    given = settings.station_history
    # A series is known by its key and its station, which is "" for a price.
    tables = {(key, ""): keys for key, keys in prices(table).items()}
    tables |= {("output", name): None for name in stations if name not in given["load"]}
    tables |= {(key, name): keys for key in STATION_KEYS for name, keys in given[key].items()}
    sources = {}
    for (key, name), keys in tables.items():
        with within(_place(settings, key, name)):
            if not isinstance(keys, str | dict):
                fault = "is missing; give" if keys is None else "must be"
                raise InputError(f'{fault} a file name, or a table such as {{ file = "data.csv" }}')
            kind = _OutputSource if name else SeriesSource
            source = kind(**({"file": keys} if isinstance(keys, str) else keys))
            sources[key, name] = source.replace(
                file=beside(settings.path, source.file), timezone=source.timezone or table.timezone
            )
    reader, notes, zones = SeriesReader(list(sources.values())), [], {}
    fields: dict[str, Any] = dict(table) | {key: {} for key in STATION_KEYS}
    market, ratings = table.timezone, {}
    # The prices come first, since bids close on their clock. The rest is read file by file.
    for key, name in sorted(sources, key=lambda own: (own[0] != "price", sources[own].file)):
        source = sources[key, name]
        with within(_place(settings, key, name)):
            reading = reader.read(source, market=market)
            series, doubts = _in_game_units(reading, source, stations.get(name))
        (fields[key] if name else fields)[name or key] = series
        label = series_name(key, name)
        if key == "price":
            market = market or pd.DatetimeIndex(series.index).tz
        if key == "forecast" and reading.issues and not source.issue_column:
            doubts.append(
                f"passed over {list(reading.issues)}; if that is the time of issue, set "
                "issue_column, so that no issue after the bids close is used"
            )
        unit = parse_unit(source.unit or reading.stated_unit or "")
        if isinstance(source, _OutputSource) and not (unit and unit.kind == "share"):
            ratings[key, name] = source.rated_mw or stations[name].capacity_mw
        notes += [Note("reading", label, doubt) for doubt in doubts]
        if not name and reading.currency:
            currency = currency or reading.currency
            if (currency_named(currency) or currency) != reading.currency:
                text = f"is in {reading.currency}, but the case says {currency}; correct currency"
                notes.append(Note("reading", label, f"{text}, as nothing is converted"))
        if reading.stated_zone and pd.DatetimeIndex(reading.series.index).tz is None:
            zones[label] = reading.stated_zone
    for name in stations:
        output, forecast = (ratings.get((key, name)) for key in ("output", "forecast"))
        if output and forecast and output != forecast:
            text = f"is read as that of a plant of {forecast:g} MW, but the output of {output:g}"
            notes.append(Note("unit", f"{name} forecast", f"{text}; give both the same rated_mw"))
    if len({zone.options for zone in zones.values()}) > 1:
        named = ", ".join(sorted({zone.name for zone in zones.values()}))
        text = f"the files name {named}, but were read on one clock; set timezone to the market's"
        notes.append(Note("reading", None, text))
    with within(settings.path):
        return History(**fields, forecast_error=given["forecast_error"]), currency, notes


def _place(settings: Settings, key: str, station: str) -> str:
    return f"{settings.path}: {f'station {station!r}' if station else 'history'}: {key}"


def _in_game_units(
    reading: Reading, source: SeriesSource, station: Station | None
) -> tuple[pd.Series[float], list[str]]:
    """A station's output in MW, or without a station the price per MWh."""
    doubts, name = list(reading.doubts), source.unit or reading.stated_unit
    unit = parse_unit(name or "")
    if unit and (unit.kind == "price") != (station is None):
        # "price_mwh" and "Price (MWh)" leave the "per" out.
        if source.unit or station or unit.kind != "energy" or unit.factor != 1:
            raise InputError(
                f"{source.file}: column {reading.series.name!r} is in {name}, which is not a unit "
                f"of {'output' if station else 'price'}; check column, or set unit"
            )
        unit = None
    if unit and not source.unit and unit.converts:
        doubts.append(f"converted from {name}, the unit that {source.file.name} gives")
    series = converted(reading.series, unit)
    if station and isinstance(source, _OutputSource):
        if unit and unit.kind == "share":
            series = series * station.capacity_mw
            if source.rated_mw:
                doubts.append(f"rated_mw was not applied to output in {name}; leave it out")
        elif source.rated_mw:
            series = series * (station.capacity_mw / source.rated_mw)
    return series, doubts
