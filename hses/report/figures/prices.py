"""Figures over prices: the profit surface (Figure 6) and the demand curves (Figures 7 and 8)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hses.arrays import Array
from hses.errors import InputError
from hses.io.writing import StrPath
from hses.report import words
from hses.report.figures import style
from hses.report.figures.inputs import (
    PRICE,
    check_table,
    counts_fees_twice,
    outcome_of,
    products_in,
)
from hses.report.figures.saving import finished
from hses.results.outcome import Outcome
from hses.results.result import Result

_LOSS_TO_PROFIT = LinearSegmentedColormap.from_list(
    "loss_to_profit", ["#8c3a12", "#e8a264", "#f7f5f0", "#6fa8d8", "#0d3f7a"]
).with_extremes(bad="#b9c0c8")
_MOST_VECTOR_CELLS = 1_000


def surface(
    table: pd.DataFrame, answer: Result | Outcome | None = None, *, path: StrPath | None = None
) -> Figure:
    """The table of `hses.studies.surface`, with the answer's prices marked.

    A published objective has the cash profit beside it. One axis gives the `demand` figure.
    """
    check_table(table, "surface", priced=True)
    if table.index.nlevels == 1:
        return demand(table, answer, path=path)
    game = None if answer is None else outcome_of(answer).game
    names = [str(name).removesuffix(PRICE) for name in table.index.names]
    panels = _money_columns(table)
    values = table[list(panels)].to_numpy()
    size = float(abs(values).max()) or 1.0
    norm = TwoSlopeNorm(0, min(values.min(), -size / 10), max(values.max(), size / 10))
    with style.canvas(4.2, [*products_in(table), *style.names_in(game)]) as figure:
        row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        entries: dict[str, Artist] = {}
        for axes, (column, title) in zip(row, panels.items(), strict=True):
            grid = table[column].unstack(0)
            x, y = grid.columns.to_numpy(), grid.index.to_numpy()
            mesh = axes.pcolormesh(_edges(x), _edges(y), grid, norm=norm, cmap=_LOSS_TO_PROFIT)
            mesh.set(rasterized=grid.size > _MOST_VECTOR_CELLS, edgecolor="face", linewidth=0.4)
            axes.set(title=title, xlabel=f"Price of {style.short(names[0])}")
            axes.grid(False)
            axes.locator_params(nbins=5)
            axes.set(xlim=_edges(x)[[0, -1]], ylim=_edges(y)[[0, -1]])
            if len(unfair := table.index[~table["feasible"]]):
                dots = axes.plot(*zip(*unfair, strict=True), "X", ms=4.5, mfc="white")
                dots[0].set(mec=style.INK, mew=0.4, clip_on=False, in_layout=False)
                entries["a station misses its minimum gain"] = dots[0]
            if answer is not None:
                star = axes.plot(*_prices(answer, names), "*", ms=16, mec=style.INK, mfc="#ffd43b")
                star[0].set(clip_on=not _within(axes, *_prices(answer, names)), in_layout=False)
                entries[_marked(answer)] = star[0]
        row[0].set_ylabel(f"Price of {style.short(names[1])}")
        bar = figure.colorbar(mesh, ax=row, aspect=30, pad=0.02, label=style.money_unit(game))
        style.money_axis(bar.ax.yaxis)
        ends = float(norm.inverse(0)), float(norm.inverse(1))
        ticks = [MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, end) for end in ends]
        bar.ax.set_yticks([t for t in np.unique(np.hstack(ticks)) if ends[0] <= t <= ends[1]])
        if entries:
            style.legend(figure, [(handle, label) for label, handle in entries.items()], 1)
    return finished(figure, path)


def demand(
    table: pd.DataFrame, answer: Result | Outcome | None = None, *, path: StrPath | None = None
) -> Figure:
    """The table of `hses.studies.demand`: leased capacity and money along one price."""
    check_table(table, "demand", priced=True)
    if table.index.nlevels != 1:
        raise InputError("this table sweeps two prices; hses.figures.surface draws it")
    game = None if answer is None else outcome_of(answer).game
    name, products = str(table.index.name).removesuffix(PRICE), products_in(table)
    x = table.index.to_numpy()
    dots = {"marker": "o", "ms": 3 if len(x) <= 50 else 0}
    with style.canvas(
        3.1 + 0.4 * max(len(products), 2), [*products, *style.names_in(game)]
    ) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        capacity: list[tuple[Artist, str]] = []
        for k, product in enumerate(products):
            [mean] = left.plot(x, table[f"{product}_mean_leased_mwh"], c=style.colour(k), **dots)
            [most] = left.plot(x, table[f"{product}_max_lease_mwh"], c=style.colour(k), ls=":")
            label = style.short(product, 14)
            capacity += [(mean, f"{label}, mean of the total"), (most, f"{label}, largest lease")]
        left.set(title="Leased, MWh", ylim=(0, None))
        lines = {"lease_revenue": "Lease revenue"} | _money_columns(table)
        colours = {"lease_revenue": style.GREEN, "objective": style.INK, "cash_profit": style.RED}
        money: list[tuple[Artist, str]] = [
            (right.plot(x, table[column], c=colours[column], **dots)[0], label.lower())
            for column, label in lines.items()
        ]
        right.set_title(f"Operator, {style.money_unit(game)}")
        style.money_axis(right.yaxis)
        if not table["feasible"].all():
            unfair = table.loc[~table["feasible"], "cash_profit"]
            [cross] = right.plot(unfair, "x", color=style.INK, ms=5, mew=0.8)
            money.append((cross, "a station misses its minimum gain"))
        for axes in (left, right):
            axes.set_xlabel(f"Price of {style.short(name)}")
            axes.locator_params(axis="x", nbins=5)
            if answer is not None:
                [price] = _prices(answer, [name])
                mark = axes.axvline(price, color=style.GREY, lw=0.8, ls="--")
        if answer is not None:
            money.append((mark, f"the answer: {words.price(price)}"))
        style.legend(figure, capacity, 1, loc="outside lower left")
        style.legend(figure, money, 1, loc="outside lower right")
    return finished(figure, path)


def _money_columns(table: pd.DataFrame) -> dict[str, str]:
    published = {"objective": "Published objective"} if counts_fees_twice(table) else {}
    return published | {"cash_profit": "Cash profit"}


def _edges(centres: Array) -> Array:
    """Each cell reaches halfway to its neighbours. A fixed price gets a narrow strip."""
    if len(centres) == 1:
        return np.array([centres[0] - 0.005, centres[0] + 0.005])
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def _within(axes: Axes, x: float, y: float) -> bool:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    return left <= x <= right and bottom <= y <= top


def _prices(answer: Result | Outcome, names: Sequence[str]) -> list[float]:
    for name in names:
        if name not in answer.prices:
            raise InputError(f"the table sweeps product {name!r}, which the answer does not have")
    return [answer.prices[name] for name in names]


def _status(answer: Result | Outcome) -> str:
    if isinstance(answer, Outcome):
        return "given"
    return "proved optimum" if answer.status == "optimal" else "best found"


def _marked(answer: Result | Outcome) -> str:
    outcome = outcome_of(answer)
    figures = [f"cash profit {words.money(outcome.operator.cash_profit)}"]
    if outcome.game.settlement == "published":
        figures.insert(0, f"objective {words.money(outcome.objective)}")
    if isinstance(answer, Result) and answer.bound is not None:
        figures.insert(1, f"bound {words.money(np.ceil(answer.bound))}")
    prices = ", ".join(map(words.price, list(outcome.prices.values())[:4]))
    more = ", …" * (len(outcome.prices) > 4)
    return f"{_status(answer)} at ({prices}{more})\n{', '.join(figures)}"
