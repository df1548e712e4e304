"""Figures through the day: the scenarios (Figure 5), the tariff, and one player's dispatch."""

from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hses.arrays import Array
from hses.display import price_unit
from hses.errors import InputError, require_known
from hses.game import Game, available_mw, load_mw
from hses.game.tariffs import window_prices
from hses.io.writing import StrPath
from hses.model.station import window_products
from hses.report.figures import style
from hses.report.figures.saving import finished
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of

_MOST_LINES = 8  # more stations become rows of a heat map
_MOST_CURVES = 24  # stations x days
_MOST_DAY_LABELS = 16
_MOST_ROW_LABELS = 40
_ROUND_OFF = 1e-6  # a series that stays below it is drawn as zero, or the noise would fill a panel


def scenarios(game: Game, *, path: StrPath | None = None) -> Figure:
    """The market price and each station's available output less its load, day after day.

    Args:
        game: The game.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> game = hses.load_case("micro")
        >>> figure = hses.figures.scenarios(game, path="scenarios.svg")
    """
    if not isinstance(game, Game):
        raise InputError(f"expected a Game, not {game!r:.60}; hses.load_case reads one")
    days, stations = game.scenarios, game.stations
    price = np.array([day.price for day in days])
    output = np.array(
        [
            [available_mw(game, n, s) - load_mw(game, n, s) for n in range(len(days))]
            for s in range(len(stations))
        ]
    ).mean(axis=2)
    as_lines = len(stations) <= _MOST_LINES and len(stations) * len(days) <= _MOST_CURVES
    rows = 2.5 if as_lines else 0.6 + 0.16 * min(len(stations), _MOST_ROW_LABELS)
    with style.canvas(rows + 2.7, style.names_in(game)) as figure:
        top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[1.5, rows])
        currency = f", {style.short(game.currency, 12)}" if game.currency else ""
        top.set_title(f"Market price{currency} per MWh")
        _by_day(top, price, style.INK)
        top.yaxis.set_major_locator(MaxNLocator(4))
        if as_lines:
            bottom.set_title(f"{_output_title(game)}, MW")
            entries = [
                (_by_day(bottom, output[s], style.colour(s)), style.short(station.name, 20))
                for s, station in enumerate(stations)
            ]
            longest = max(len(label) for _, label in entries)
            columns = 6 if longest <= 8 else 3
            style.legend(figure, entries, 2 * columns // 3 if style.is_narrow() else columns)
        else:
            _heat_map(figure, bottom, game, output)
        _label_days(game, top, bottom)
    return finished(figure, path)


def _output_title(game: Game) -> str:
    title = "Available output" if game.paths == 1 else f"Mean output of {game.paths} paths"
    return title + " less load" * bool(game.scenarios[0].load)


def _by_day(axes: Axes, values: Array, colour: str) -> Line2D:
    """Rows of steps side by side, with no line from one day to the next."""
    count, steps = values.shape
    x = np.arange(count)[:, None] + np.append(np.linspace(0, 1, steps + 1), 1)
    y = np.column_stack([values, values[:, -1], np.full(count, np.nan)])
    return axes.plot(x.ravel(), y.ravel(), color=colour, drawstyle="steps-post", lw=1.1)[0]


def _heat_map(figure: Figure, axes: Axes, game: Game, output: Array) -> None:
    count = len(game.stations)
    rated = np.array([station.capacity_mw for station in game.stations])
    has_load = bool(game.scenarios[0].load)
    image = axes.imshow(
        output.reshape(count, -1) / rated[:, None],
        extent=(0, len(game.scenarios), count - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
        cmap="RdBu" if has_load else "Blues",
        vmin=-1 if has_load else 0,
        vmax=1,
    )
    rows = range(0, count, -(-count // _MOST_ROW_LABELS))
    axes.set_yticks(rows, [style.short(game.stations[s].name, 20) for s in rows], fontsize=8)
    axes.set_title(f"{_output_title(game)}, as a share of the rating")
    axes.grid(False)
    figure.colorbar(image, ax=axes, aspect=40, pad=0.015, fraction=0.03)


def _label_days(game: Game, top: Axes, bottom: Axes) -> None:
    count = len(game.scenarios)
    shown = range(0, count, -(-count // (_MOST_DAY_LABELS // (2 if style.is_narrow() else 1))))
    slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    labels = [style.short(game.scenarios[n].name, 16) for n in shown]
    if count <= 4:
        labels = [f"{name}\n{game.days_per_year[n]:.3g} days" for n, name in enumerate(labels)]
    bottom.set_xticks([n + 0.5 for n in shown], labels, **(slanted if count > 4 else {}))
    bottom.set_xlim(0, count)
    for axes in (top, bottom):
        axes.tick_params(axis="x", length=0)
        if count <= 2 * _MOST_DAY_LABELS:
            across = axes.get_xaxis_transform()
            axes.vlines(range(1, count), 0, 1, transform=across, color=style.GREY, lw=0.6)


def dispatch(
    answer: Result | Outcome,
    station: str | None = None,
    scenario: str | None = None,
    *,
    path: StrPath | None = None,
) -> Figure:
    """One day of a station or, by default, the operator: price, bid, load and batteries.

    The default day is the most frequent one on which that player has any storage. Where the game
    has several paths, one more panel draws each of them. A strong line is then their mean, and its
    shading reaches from the lowest path to the highest. The bid is the same on all of them.

    Args:
        answer: What `solve` or `evaluate` returned.
        station: A station's name. By default, the operator.
        scenario: A scenario's name.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> figure = hses.figures.dispatch(outcome, "wind-1", path="dispatch.svg")
    """
    outcome = outcome_of(answer)
    game = outcome.game
    if station is None:
        flows, storage = outcome.operator_dispatch, outcome.operator_storage
    else:
        require_known("station", station, list(outcome.stations))
        flows = outcome.dispatch.xs(station, level="station")  # type: ignore[assignment]
        storage = outcome.storage.xs(station, level="station")  # type: ignore[assignment]
    if scenario is None:
        used = storage["capacity_mwh"].groupby(level="scenario").max() > 0
        scenario = max(game.scenarios, key=lambda day: (used[day.name], day.weight)).name
    require_known("scenario", scenario, [day.name for day in game.scenarios])
    day, batteries = flows.xs(scenario), storage.xs(scenario)
    hours = np.linspace(0, 24, game.steps + 1)

    def by_path(values: Any) -> Array:
        rows = np.reshape(values.to_numpy(), (game.paths, game.steps))
        return np.zeros_like(rows) if abs(rows).max() < _ROUND_OFF else rows

    def steps(axes: Axes, values: Any, **look: Any) -> Artist:
        rows = by_path(values)
        return _spread(axes, hours, np.c_[rows, rows[:, -1]], "post", **look)

    several, base = game.paths > 1, "owed" if "owed_mw" in day else "available"
    load = day.get("load_mw", 0)
    has_load = bool(np.any(load))
    heights = [2, 3, 4, 3, 3] if several else [2, 4, 3, 3]
    with style.canvas(7.8 if several else 6.2, style.names_in(game)) as figure:
        panels = figure.subplots(len(heights), 1, sharex=True, height_ratios=heights)
        price, *_, power, flow, level = panels
        who = "The operator" if station is None else f"Station {style.short(station)}"
        figure.suptitle(f"{who}, scenario {style.short(scenario)}", x=0.01, ha="left", fontsize=11)
        price.set_title("Market price per MWh")
        steps(price, day["price"], color=style.INK, lw=1.2)
        power.set_title("Power, MW")
        entries: list[tuple[Artist, str]] = []
        if several:  # a panel apart, since the batteries' power can dwarf the paths' spread
            name, paths = base.capitalize() + " less load" * has_load, day[f"{base}_mw"] - load
            panels[1].set_title(f"{name} on each of {game.paths} paths, MW")
            steps(panels[1], paths, color=style.INK, lw=1.2)
            for row in by_path(paths):
                panels[1].stairs(row, hours, baseline=None, color=style.GREY, lw=0.4)
        else:
            area = power.stairs(day[f"{base}_mw"], hours, fill=True, color=style.PALE)
            entries.append((area, base))
        if has_load:  # drawn below zero, as an import is
            entries.append((steps(power, -load, color=style.RED, lw=1), "load"))
        delivered = steps(power, day["delivered_mw"], color=style.GREEN)
        bid = steps(power, day["bid_mw"], color=style.INK, lw=1, ls=(0, (3, 2)))
        entries += [(delivered, "delivered"), (bid, "bid")]
        if len(entries) > 3:  # too many to share a line with the title
            power.set_title("MW")
        style.corner_legend(power, entries)
        flow.set_title("Discharge (+) and charge (\N{MINUS SIGN}), MW")
        level.set_title("State of charge, MWh")
        entries = []
        for k, product in enumerate(game.products):
            battery = batteries.xs(product.name, level="product")
            net = battery["discharge_mw"] - battery["charge_mw"]
            label = f"{style.short(product.name, 20)}, {battery['capacity_mwh'].max():,.2f} MWh"
            label += "" if station is None else " at most"
            entries.append((steps(flow, net, color=style.colour(k), lw=1.2), label))
            window = game.steps if station is None else game.steps_in(product.lease_hours)
            stored = battery["stored_mwh"].where(battery["capacity_mwh"] > 0)
            _levels(level, hours, by_path(stored), window, style.colour(k))
        level.set_ylim(0, None)
        _label_hours(level)
        for axes, count in ((price, 2), (power, 4), (flow, 3), (level, 3)):
            axes.yaxis.set_major_locator(MaxNLocator(count + 1, steps=[1, 2, 5, 10]))
        if several:
            shading = Patch(color=style.GREY, alpha=0.3, lw=0)
            entries.append((shading, "lowest to highest path; a line is their mean"))
        style.legend(figure, entries, 1 if style.is_narrow() else 2)
    return finished(figure, path)


def tariff(answer: Result | Outcome, *, path: StrPath | None = None) -> Figure:
    """Each product's price over the day, and beneath it what all stations lease in each window.

    The leases are the mean over the year, on a shading from the lowest day to the highest.

    Args:
        answer: What `solve` or `evaluate` returned.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> figure = hses.figures.tariff(outcome, path="tariff.svg")
    """
    outcome = outcome_of(answer)
    game, owners = outcome.game, np.array(window_products(outcome.game))
    prices = np.array(list(outcome.prices.values()))[window_prices(game)]
    leased = outcome.station_schedule.capacity.sum(axis=1)
    units = dict.fromkeys(price_unit(game, product) for product in game.products)
    with style.canvas(2.4 + 1.5 * len(units), style.names_in(game)) as figure:
        *panels, bottom = figure.subplots(len(units) + 1, 1, sharex=True)
        by_unit, entries = dict(zip(units, panels, strict=True)), list[tuple[Artist, str]]()
        for k, product in enumerate(game.products):
            own, look = leased[:, owners == k], {"color": style.colour(k), "baseline": None}
            hours = np.linspace(0, 24, own.shape[1] + 1)
            by_unit[price_unit(game, product)].stairs(prices[owners == k], hours, lw=1.6, **look)
            mean = bottom.stairs(game.days_per_year @ own / 365, hours, lw=1.6, **look)
            look["baseline"] = own.min(axis=0)
            bottom.stairs(own.max(axis=0), hours, fill=True, alpha=0.2, lw=0, **look)
            entries.append((mean, style.short(product.name, 20)))
        for unit, axes in by_unit.items():
            axes.set(title=f"Price, {style.short(unit)}", ylim=(0, 1.1 * axes.dataLim.y1 or 1))
        bottom.set(title="Leased MWh: the mean, and the range of the days", ylim=(0, None))
        _label_hours(bottom)
        style.legend(figure, entries, 2)
    return finished(figure, path)


def _label_hours(axes: Axes) -> None:
    axes.set_xlim(0, 24)
    axes.set_xticks(range(0, 25, 4), [f"{hour:02d}:00" for hour in range(0, 25, 4)])


def _spread(axes: Axes, x: Array, y: Array, step: Literal["post"] | None, **look: Any) -> Artist:
    """A line through the mean of the rows of `y`, on a shading that covers them all."""
    if len(y) > 1:
        low, high = y.min(axis=0), y.max(axis=0)
        axes.fill_between(x, low, high, step=step, color=look["color"], alpha=0.3, lw=0)
    return axes.plot(x, y.mean(axis=0), drawstyle="steps-post" if step else "default", **look)[0]


def _levels(axes: Axes, hours: Array, stored: Array, window: int, colour: str) -> None:
    """One closed curve for each window: its level at the start is that at its end."""
    ends = stored.reshape(-1, window)
    y = np.column_stack([ends[:, -1], ends, np.full(len(ends), np.nan)])
    x = hours[:-1:window, None] + np.append(hours[: window + 1], 0)
    _spread(axes, x.ravel(), y.reshape(len(stored), -1), None, color=colour, lw=1.2)
