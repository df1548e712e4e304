"""The series half of a plain case: a row for each step of each scenario, and of each path."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hses.errors import HsesWarning, InputError, suggestion
from hses.game import Game, Scenario, Station, available_mw, load_mw
from hses.game.day import DAY_SECONDS, clock
from hses.game.parts import LOAD_SUFFIX, PATH_COLUMN, SERIES_COLUMNS
from hses.io.case.settings import within
from hses.io.raw.tables.grid import Floats, Grid, Integers, read_grids
from hses.io.raw.tables.names import Finder, fold, without_unit
from hses.io.raw.tables.numbers import distinct, plain_numbers, read_number
from hses.io.raw.tables.table import Table, table_of
from hses.io.raw.tables.units import parse_unit
from hses.io.raw.times.columns import from_day_fraction
from hses.io.raw.times.spelling import NO_DAY, Stamp, read_stamp
from hses.io.writing import as_text, from_text
from hses.limits import MAX_MAGNITUDE, MAX_OUTPUT_PER_MW

_HEAD_ROWS = 200


def series_text(game: Game) -> str:
    names, times = [station.name for station in game.stations], game.times
    loaded = [s for s, name in enumerate(names) if name in game.scenarios[0].load]
    names += [names[s] + LOAD_SUFFIX for s in loaded]
    scenario, *others = SERIES_COLUMNS
    numbers = [[str(path + 1)] for path in range(game.paths)] if game.paths > 1 else [[]]
    lines = [",".join([scenario, *[PATH_COLUMN] * (game.paths > 1), *others, *map(_field, names)])]
    for n, day in enumerate(game.scenarios):
        series = [available_mw(game, n, s) for s in range(len(game.stations))]
        series += [load_mw(game, n, s) for s in loaded]
        for number, output in zip(numbers, np.stack(series, axis=1).tolist(), strict=True):
            label = ",".join([_field(day.name), *number])
            rows = zip(times, day.price, *output, strict=True)
            lines += (f"{label},{','.join(map(str, row))}" for row in rows)
    text = "\n".join(lines) + "\n"
    # Without the mark, Excel opens the file in a legacy code page and garbles the names.
    return text if text.isascii() else "\ufeff" + text


def _field(name: str) -> str:
    """Quoted also for the separators that a reader might take in place of the comma."""
    text = str(as_text(name))
    return '"' + text.replace('"', '""') + '"' if re.search('[,;|"]', text) else text


def read_scenarios(
    path: Path, weights: Mapping[str, float], stations: Sequence[Station]
) -> list[Scenario]:
    names = [station.name for station in stations]
    table = _table(read_grids(path, expected=[*weights, *names]))
    series = _series(table, stations)
    scenario, time, *columns = _columns(table, [*SERIES_COLUMNS, *(one.header for one in series)])
    rows, owners, seconds = _steps(table, scenario, time, columns[0], list(weights))
    price, *powers = (
        _values(table, rows, column, columns, one, (scenario, time))
        for column, one in zip(columns, [None, *series], strict=True)
    )
    spare = sorted(set(range(len(table.columns))) - {scenario, time, *columns})
    path_column = next((at for at in spare if fold(table.columns[at].name) == PATH_COLUMN), None)
    paths, labels = _paths(table, rows, path_column, owners, seconds)
    by_owner = np.split(np.lexsort((seconds, paths, owners)), np.cumsum(np.bincount(owners))[:-1])
    scenarios: list[Scenario] = []
    for (name, weight), own in zip(weights.items(), by_owner, strict=True):
        by_path = np.split(own, np.flatnonzero(np.diff(paths[own])) + 1)
        places = [f"scenario {name!r}{labels[paths[one[0]]]}" for one in by_path]
        if not scenarios:
            first, steps, count = places[0], len(by_path[0]), len(by_path)
        for place, one in zip(places, by_path, strict=True):
            _check_day(table, place, rows[one], seconds[one])
            if len(one) != steps:
                raise InputError(
                    f"{table.source}: {place} has {len(one)} steps, but {first} has {steps}"
                )
            if (differs := price[one] != price[by_path[0]]).any():
                at = int(differs.argmax())
                raise InputError(
                    f"{table.place(rows[one[at]], columns[0])}: {place} has the price "
                    f"{price[one[at]]:g} at {clock(at, steps)}, but {places[0]} has "
                    f"{price[by_path[0][at]]:g}; the day-ahead price is the same on every path"
                )
        if len(by_path) != count:
            raise InputError(
                f"{table.source}: the number of paths is {len(by_path)} in scenario {name!r}, but "
                f"{count} in scenario {scenarios[0].name!r}; every station needs as many paths in "
                "every scenario"
            )
        fields: dict[str, dict[str, Floats]] = {"output": {}, "load": {}}
        for (_, station, kind), values in zip(series, powers, strict=True):
            fields[kind][station.name] = values[np.array(by_path)]
        with within(table.source):
            day = Scenario(name=name, weight=weight, price=price[by_path[0]], **fields)
        scenarios.append(day)
    for at in (at for at in spare if not (at == path_column and labels[0])):
        if table.columns[at].named and read_number(table.cells[rows[0], at].strip()):
            warnings.warn(
                f"{table.source}: column {table.columns[at].name!r} is not a station of the case, "
                "and is ignored",
                HsesWarning,
                stacklevel=3,
            )
    return scenarios


class _Series(NamedTuple):
    """A column of MW."""

    header: str
    station: Station
    kind: str
    """The field of `Scenario` that it fills."""


def _series(table: Table, stations: Sequence[Station]) -> list[_Series]:
    """Each station's output, and its load if the table has one. With a load, output is optional."""
    headers = [from_text(column.name) for column in table.columns if column.named]
    find, names = Finder([[header] for header in headers]), [station.name for station in stations]
    taken, series = {at for name in names for at in find(name)}, []
    for station in stations:
        has_load = set(find(station.name + LOAD_SUFFIX)) - taken
        if not has_load or find(station.name) or any(_retyped(station.name, h) for h in headers):
            series.append(_Series(station.name, station, "output"))
        if has_load:
            series.append(_Series(station.name + LOAD_SUFFIX, station, "load"))
    # To ignore a load whose station is misspelt would change the answer.
    taken |= {at for one in series for at in find(one.header)}
    for at, header in enumerate(headers):
        if at not in taken and fold(without_unit(header)).endswith(LOAD_SUFFIX):
            owner = header.rpartition(".")[0]
            raise InputError(
                f"{table.source}: column {header!r} is the load of an unknown station {owner!r}; "
                f"{suggestion(owner, names)}"
            )
    return series


def _paths(
    table: Table, rows: Integers, column: int | None, owners: Integers, seconds: Integers
) -> tuple[Integers, list[str]]:
    """Each row's path, and how a message names each path. Numbered ones are in their order.

    Where no scenario repeats a time there is one path, whatever a column of that name holds.
    """
    if column is None or len(np.unique(owners * (DAY_SECONDS + 1) + seconds)) == len(rows):
        return np.zeros(len(rows), np.int64), [""]
    codes, texts = distinct(table.cells[rows, column])
    names = [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts]  # a spreadsheet's 3.0
    if "" in names:
        row = rows[(codes == names.index("")).argmax()]
        raise InputError(f"{table.place(row, column)}: the path is missing")
    order = list(dict.fromkeys(names))
    order = sorted(order, key=float) if all(name.isdecimal() for name in order) else order
    places = {name: at for at, name in enumerate(order)}
    return np.array([places[name] for name in names])[codes], [f", path {name}," for name in order]


def _table(grids: list[Grid]) -> Table:
    """The first sheet that has the header, or most of it."""

    def named(grid: Grid, row: int) -> int:
        return len({fold(without_unit(cell)) for cell in grid.cells[row]} & set(SERIES_COLUMNS))

    shown = [grid for grid in grids if not grid.hidden] or grids
    places = [(grid, row) for grid in shown for row in range(min(len(grid.cells), _HEAD_ROWS))]
    grid, header = max(places, key=lambda place: named(*place))
    if not named(grid, header):
        raise InputError(f"{grid.source}: has no header with the columns scenario, time and price")
    below = grid.cells[header + 1 : header + 2].ravel()
    has_units = len(below) and not any(read_number(c.strip()) or read_stamp(c) for c in below)
    return table_of(grid, header, header + (2 if has_units else 1))


def _columns(table: Table, wanted: list[str]) -> list[int]:
    headers = [from_text(column.name) if column.named else "" for column in table.columns]
    find, positions = Finder([[header] for header in headers]), {}
    for name in wanted:
        found = find(name) or [at for at, header in enumerate(headers) if _retyped(name, header)]
        found = [at for at in found if headers[at] == name or headers[at] not in wanted]
        if len(found) > 1:
            raise InputError(f"{table.source}: {len(found)} columns are called {name!r}")
        if not found or found[0] in positions:
            spare = [header for header in headers if header and header not in wanted]
            hint = f"; {suggestion(name, spare)}" if spare else ""
            raise InputError(f"{table.source}: has no column {name!r}{hint}")
        positions[found[0]] = name
    return list(positions)


def _retyped(name: str, cell: str) -> bool:
    """Whether a spreadsheet took the name for a number or a date, and saved that instead."""
    number, other = read_number(name), read_number(cell)
    if number and other:
        return number.with_point in other[:2]
    return bool(set(_dates(name)) & set(_dates(cell)) - {NO_DAY})


def _dates(text: str) -> tuple[int, ...]:
    """The day that a text spells in each order of day, month and year. Empty if it is no date."""
    return (read_stamp(text) or Stamp()).days or ()


def _steps(
    table: Table, scenario: int, time: int, price: int, names: list[str]
) -> tuple[Integers, Integers, Integers]:
    """The rows of data, and the scenario and second of the day of each."""
    codes, texts = distinct(table.cells[:, scenario])
    owners = _owners(names, [from_text(text) for text in texts])[codes]
    seconds = _seconds(table, time)
    keep = (owners >= 0) & ~np.isnan(seconds)
    for row in np.flatnonzero(~keep).tolist():
        label, when, value = (cell.strip() for cell in table.cells[row, [scenario, time, price]])
        is_note = not read_number(value) or not (label or when) or table.is_total(row)
        if np.isnan(seconds[row]) and is_note:
            continue
        if owners[row] < 0:
            fault = f"scenario {label!r} is not in the case" if label else "the scenario is missing"
            raise InputError(f"{table.place(row)}: {fault}; {suggestion(label, names)}")
        raise InputError(f"{table.place(row, time)}: {when!r} is not a time of day, such as 13:45")
    for absent in np.setdiff1d(np.arange(len(names)), owners[keep]):
        raise InputError(f"{table.source}: has no rows for scenario {names[absent]!r}")
    return np.flatnonzero(keep), owners[keep], seconds[keep].astype(np.int64)


def _owners(names: list[str], texts: list[str]) -> Integers:
    """The scenario that each text stands for, or -1."""
    find, owners = Finder([[name] for name in names]), np.full(len(texts), -1)
    for at, text in enumerate(texts):
        if len(found := find(text)) == 1 and fold(text) == fold(names[found[0]]):
            owners[at] = found[0]
    unclaimed = sorted(set(range(len(names))) - set(owners.tolist()))
    unknown = np.flatnonzero(owners < 0)[: len(unclaimed) + 10].tolist()
    options = {
        at: {k for k in unclaimed if k in find(texts[at]) or _retyped(names[k], texts[at])}
        for at in (unknown if unclaimed else [])
    }
    # 1/2/2024 may fit two scenarios, so take the one order of day and month that fits them all.
    if any(len(own) > 1 for own in options.values()):
        dates = {days[2]: k for k in unclaimed if (days := _dates(names[k]))}
        saved = {at: days for at in options if (days := _dates(texts[at]))}
        fits = [o for o in range(3) if all(days[o] in dates for days in saved.values())]
        if len(fits) == 1:
            options |= {at: {dates[days[fits[0]]]} for at, days in saved.items()}
    for at, own in options.items():
        if len(own) == 1:
            owners[at] = own.pop()
    return owners


def _seconds(table: Table, time: int) -> Floats:
    """Clock times; or numbers, which are hours or a spreadsheet's fractions of a day."""
    codes, texts = distinct(table.cells[:, time])
    stamps = [read_stamp(text) for text in texts]
    seconds = np.array([(s.seconds or 0) if s else np.nan for s in stamps])
    if np.isnan(seconds[codes]).mean() > 0.5:
        numbers = plain_numbers(np.array(texts, dtype=object))
        numbers[(numbers < 0) | (numbers > 24)] = np.nan
        seconds = from_day_fraction(numbers / 24 if (numbers > 1).any() else numbers)
    per_row: Floats = seconds[codes]
    return per_row


def _check_day(table: Table, place: str, rows: Integers, seconds: Integers) -> None:
    """The sorted times must be the starts of equal steps that fill the day, or their ends."""
    gaps = np.diff(seconds)
    if not gaps.all():
        first, second = rows[int(gaps.argmin()) :][:2]
        raise InputError(
            f"{table.place(second)}: {place} already has this time, in "
            f"{table.place(first).rpartition(', ')[2]}"
        )
    steps, counts = np.unique(gaps if len(gaps) else [DAY_SECONDS], return_counts=True)
    step = int(steps[counts.argmax()])
    if DAY_SECONDS % step:
        raise InputError(
            f"{table.source}: {place} has a step of {step / 60:g} minutes, "
            "which does not divide the day"
        )
    if (off := seconds % step > 0).any():
        raise InputError(
            f"{table.place(rows[off.argmax()])}: the time is not on the {step / 60:g}-minute steps "
            f"of {place.rstrip(',')}"
        )
    first_step = int(seconds[-1] == DAY_SECONDS and seconds[0] > 0)
    wanted = np.arange(DAY_SECONDS // step) + first_step
    for absent in np.setdiff1d(wanted, seconds // step):
        when = clock(int(absent), DAY_SECONDS // step)
        raise InputError(f"{table.source}: {place} has no row for {when}")
    if len(rows) > len(wanted):
        raise InputError(f"{table.place(rows[-1])}: {place} has both 00:00 and 24:00")


def _values(
    table: Table,
    rows: Integers,
    column: int,
    beside: list[int],
    series: _Series | None,
    labels: tuple[int, int],
) -> Floats:
    """The prices, or a series of MW. `labels` are the columns of the scenario and the time."""
    remedy = "write the numbers without thousands marks, or one with four decimals"
    numbers = table.numbers(rows, column, beside=beside, remedy=remedy)
    values, header = numbers.values, table.columns[column]
    # A unit that is part of the station's own name says nothing about its numbers.
    in_name = series and fold(header.name).lstrip("'") == fold(series.header).lstrip("'")
    stated = numbers.unit or (header.below if in_name else header.unit)
    if unit := parse_unit(stated or ""):
        if unit.kind != ("power" if series else "price"):
            wanted = "MW" if series else "money per MWh"
            raise InputError(f"{table.source}: column {header.name!r} is in {stated}, not {wanted}")
        values = unit.scale(values)
    faults = [
        (numbers.wrong, "is not a number"),
        (np.isnan(values), "is not a number; every step needs a value"),
        (abs(values) > MAX_MAGNITUDE, f"must be at most {MAX_MAGNITUDE:g} in size"),
    ]
    if series:
        station = series.station
        faults += [
            (values < 0, f"is negative; {series.kind} must be at least 0"),
            (
                values > MAX_OUTPUT_PER_MW * station.capacity_mw,
                f"is well above the station's capacity_mw of {station.capacity_mw:g}; "
                "is the series in another unit, such as kW?",
            ),
        ]
    for wrong, fault in faults:
        if wrong.any():
            row = rows[wrong.argmax()]
            cell = table.cells[row, column].strip()
            shown = f"{cell!r:.60}" if cell else "an empty cell"
            day, time = (table.cells[row, at].strip() for at in labels)
            raise InputError(f"{table.place(row, column)}: {shown} {fault} ({day!r} at {time})")
    return values
