"""Who pays whom: the operator's accounts, and what each station gains."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hses.game import Game
from hses.io.writing import StrPath
from hses.report import words
from hses.report.figures import style
from hses.report.figures.saving import finished
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of

_MOST_STATIONS = 40


def cash_flows(answer: Result | Outcome, *, path: StrPath | None = None) -> Figure:
    """From market income to cash profit, and each station's benefit split into gain and fee.

    Args:
        answer: What `solve` or `evaluate` returned.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> figure = hses.figures.cash_flows(outcome, path="cash_flows.svg")
    """
    outcome = outcome_of(answer)
    rows = 0.5 + 0.22 * min(len(outcome.stations), _MOST_STATIONS)
    with style.canvas(rows + 3.6, style.names_in(outcome.game)) as figure:
        top, bottom = figure.subplots(2, 1, height_ratios=[2.3, rows])
        _waterfall(top, outcome)
        _stations(figure, bottom, outcome)
        _along_rows(top)
        _along_rows(bottom)
    return finished(figure, path)


def cash_by_month(game: Game, months: Mapping[str, float]) -> Figure:
    """A bar for each month, which is named as in ``2022-01``."""
    with style.canvas(0.9 + 0.22 * len(months), style.names_in(game)) as figure:
        axes, amounts = figure.subplots(), list(months.values())
        colours = [style.GREEN if amount >= 0 else style.RED for amount in amounts]
        axes.barh(list(months), amounts, 0.7, color=colours)
        axes.set(title=f"Cash profit by month{f', {game.currency}' if game.currency else ''}")
        axes.invert_yaxis()
        _along_rows(axes)
    return finished(figure, None)


def _along_rows(axes: Axes) -> None:
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=style.GREY, lw=0.8)
    style.money_axis(axes.xaxis)


def _waterfall(axes: Axes, outcome: Outcome) -> None:
    bars, total = [], 0.0
    for item, amount in words.accounts(outcome).items():
        bars.append((item, total, amount, style.GREEN if amount >= 0 else style.RED))
        total += amount
    bars.append(("Cash profit", 0, outcome.operator.cash_profit, style.INK))
    if outcome.game.settlement == "published":
        bars.append(("Fees, counted again", total, outcome.operator.lease_revenue, style.PALE))
        bars.append(("Published objective", 0, outcome.objective, style.GREY))
    if (without := outcome.operator.cash_without_leasing) is not None:
        bars.append(("Without leasing", 0, without, style.BLUE))
    items, starts, amounts, colours = zip(*bars, strict=True)
    axes.barh(range(len(bars)), amounts, 0.7, starts, color=colours)
    ends = np.add(starts, amounts)
    for row, (amount, right) in enumerate(zip(amounts, np.maximum(starts, ends), strict=True)):
        _note(axes, words.money(amount).replace("-", "\N{MINUS SIGN}"), max(right, 0), row)
    room = 0.4 if style.is_narrow() else 0.2  # for the amounts
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    span = high - low or 1
    axes.set(xlim=(low - 0.03 * span, high + room * span), ylim=(len(bars) - 0.4, -0.6))
    axes.set_yticks(range(len(bars)), [style.short(item, 22) for item in items])
    axes.set_title(f"Operator, {style.money_unit(outcome.game)}")


def _stations(figure: Figure, axes: Axes, outcome: Outcome) -> None:
    payers = sorted(outcome.stations, key=lambda name: -outcome.stations[name].lease_cost)
    kept = set(payers[:_MOST_STATIONS])
    shown = {name: station for name, station in outcome.stations.items() if name in kept}
    changes = np.array([s.net_profit - s.profit_without_storage for s in shown.values()])
    gains, losses = changes.clip(min=0), changes.clip(max=0).round()
    fees = np.array([s.lease_cost + sum(s.other_fees.values()) for s in shown.values()])
    rows = range(len(shown))
    entries = [
        (axes.barh(rows, gains, 0.7, color=style.BLUE)[0], "kept"),
        (axes.barh(rows, fees, 0.7, gains, color="#b5cfe9")[0], "paid as fees"),
    ]
    if losses.any():
        entries.append((axes.barh(rows, losses, 0.7, color=style.RED)[0], "lost"))
    for row, station in enumerate(shown.values()):
        if station.gain is not None:
            text = f"{'loses' if losses[row] else 'gains'} {words.percent(abs(station.gain))}"
            _note(axes, text, gains[row] + fees[row], row)
    low, high = losses.min(), max((gains + fees).max(), 1)
    room = 0.6 if style.is_narrow() else 0.22
    axes.set(xlim=(low, high + room * (high - low)), ylim=(len(shown) - 0.4, -0.6))
    axes.set_yticks(rows, [style.short(name, 22) for name in shown])
    some = f"the {len(shown)} largest payers" if len(shown) < len(payers) else "each station"
    axes.set_title(f"What leasing earns {some}")
    if style.is_narrow():
        style.legend(figure, entries)
    else:
        style.corner_legend(axes, entries)


def _note(axes: Axes, text: str, x: float, row: int) -> None:
    label = axes.annotate(text, (x, row), (4, 0), textcoords="offset points", va="center", size=9)
    label.set_in_layout(False)
