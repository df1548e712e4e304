"""Figures over prices: the profit surface (Figure 6) and the demand curves (Figures 7 and 8)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hses.display import upper_bound
from hses.errors import InputError
from hses.io.writing import StrPath
from hses.report import words
from hses.report.figures import style
from hses.report.figures.inputs import PRICE, check_table, money_columns, price_label, products_in
from hses.report.figures.saving import finished
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of

_LOSS_TO_PROFIT = LinearSegmentedColormap.from_list(
    "loss_to_profit", ["#8c3a12", "#e8a264", "#f7f5f0", "#6fa8d8", "#0d3f7a"]
)
_MOST_VECTOR_DOTS = 1_000
_DOT_POINTS, _AXIS_POINTS = 10, 170  # the largest diameter, and all diameters in a row
_NOT_ALLOWED = "prices not allowed"


def surface(
    table: pd.DataFrame, answer: Result | Outcome | None = None, *, path: StrPath | None = None
) -> Figure:
    """The table of `hses.studies.surface`, with the answer's prices marked.

    A published objective has the cash profit beside it. One axis gives the `demand` figure.

    Args:
        table: The study's table. Each row is one dot.
        answer: An answer to mark.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> table = hses.studies.surface(hses.load_case("micro"), points=3)
        >>> figure = hses.figures.surface(table, path="surface.svg")
    """
    check_table(table, "surface", priced=True)
    if table.index.nlevels == 1:
        return demand(table, answer, path=path)
    game = None if answer is None else outcome_of(answer).game
    names = [str(name).removesuffix(PRICE) for name in table.index.names]
    panels = money_columns(table)
    values = table[list(panels)].to_numpy()
    size = float(abs(values).max()) or 1.0
    norm = TwoSlopeNorm(0, min(values.min(), -size / 10), max(values.max(), size / 10))
    x, y = (table.index.get_level_values(level).to_numpy() for level in (0, 1))
    # Profit can fall off a cliff right beside an evaluated price, so colour only those prices.
    dot = min(_DOT_POINTS, _AXIS_POINTS / max(len(set(x)), len(set(y))))
    stacked = style.is_narrow()
    height = 1.5 + 2.3 * len(panels) if stacked else 4.2
    with style.canvas(height, [*products_in(table), table.attrs, *style.names_in(game)]) as figure:
        shape = (len(panels), 1) if stacked else (1, len(panels))
        row = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False).ravel()
        entries: dict[str, Artist] = {}
        for axes, (column, title) in zip(row, panels.items(), strict=True):
            dots = axes.scatter(x, y, dot**2, table[column], norm=norm, cmap=_LOSS_TO_PROFIT)
            dots.set(rasterized=len(x) > _MOST_VECTOR_DOTS, edgecolor=style.GREY, lw=dot / 40)
            axes.set(title=title, xlabel=f"Price of {price_label(table, names[0], game)}")
            axes.set_ylabel(f"Price of {price_label(table, names[1], game)}", wrap=True)
            axes.label_outer()
            axes.grid(False)
            axes.locator_params(nbins=5)
            if len(refused := table.index[~table["feasible"]]):
                [crosses] = axes.plot(*zip(*refused, strict=True), "X", ms=4.5, mfc="white")
                crosses.set(mec=style.INK, mew=0.4)
                entries[_NOT_ALLOWED] = crosses
            if answer is not None:
                [star] = axes.plot(
                    *_prices(answer, names), "*", ms=13, mec=style.INK, mfc="#ffd43b"
                )
                entries[_marked(answer)] = star
        bar = figure.colorbar(dots, ax=row, aspect=30, pad=0.02, label=style.money_unit(game))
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
    """The table of `hses.studies.demand`: leased capacity and money along one price.

    Args:
        table: The study's table.
        answer: An answer to mark.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> table = hses.studies.demand(hses.load_case("micro"), at=[1.1, 0.8], points=3)
        >>> figure = hses.figures.demand(table, path="demand.svg")
    """
    check_table(table, "demand", priced=True)
    if table.index.nlevels != 1:
        raise InputError("this table sweeps two prices; hses.figures.surface draws it")
    game = None if answer is None else outcome_of(answer).game
    name, products = str(table.index.name).removesuffix(PRICE), products_in(table)
    x = table.index.to_numpy()
    dots = {"marker": "o", "ms": 3 if len(x) <= 50 else 0}
    stacked = style.is_narrow()
    height = (4.8 if stacked else 3.1) + 0.4 * max(len(products), 2)
    with style.canvas(height, [*products, table.attrs, *style.names_in(game)]) as figure:
        left, right = figure.subplots(*((2, 1) if stacked else (1, 2)), sharex=True)
        capacity: list[tuple[Artist, str]] = []
        for k, product in enumerate(products):
            [mean] = left.plot(x, table[f"{product}_mean_leased_mwh"], c=style.colour(k), **dots)
            [most] = left.plot(x, table[f"{product}_max_lease_mwh"], c=style.colour(k), ls=":")
            label = style.short(product, 14)
            capacity += [(mean, f"{label}, mean total"), (most, f"{label}, largest lease")]
        left.set(title="Leased, MWh", ylim=(0, None))
        lines = {"lease_revenue": "Lease revenue"} | money_columns(table)
        money: list[tuple[Artist, str]] = [
            (right.plot(x, table[column], c=style.MONEY[column], **dots)[0], label.lower())
            for column, label in lines.items()
        ]
        right.set_title(f"Operator, {style.money_unit(game)}")
        style.money_axis(right.yaxis)
        if not table["feasible"].all():
            unfair = table.loc[~table["feasible"], "cash_profit"]
            [cross] = right.plot(unfair, "x", color=style.INK, ms=5, mew=0.8)
            money.append((cross, _NOT_ALLOWED))
        for axes in (left, right):
            axes.set_xlabel(f"Price of {price_label(table, name, game)}")
            axes.locator_params(axis="x", nbins=5)
            if answer is not None:
                [price] = _prices(answer, [name])
                mark = axes.axvline(price, color=style.GREY, lw=0.8, ls="--")
        if answer is not None:
            money.append((mark, f"the answer: {words.price(price)}"))
        if stacked:
            left.set_xlabel("")
            style.legend(figure, capacity + money, 2)
        else:
            style.legend(figure, capacity, 1, loc="outside lower left")
            style.legend(figure, money, 1, loc="outside lower right")
    return finished(figure, path)


def _prices(answer: Result | Outcome, names: Sequence[str]) -> list[float]:
    for name in names:
        if name not in answer.prices:
            raise InputError(f"the table sweeps the price {name!r}, which the answer does not have")
    return [answer.prices[name] for name in names]


def _marked(answer: Result | Outcome) -> str:
    outcome, status = outcome_of(answer), "given"
    figures = [f"cash profit {words.money(outcome.operator.cash_profit)}"]
    if outcome.game.settlement == "published":
        figures.insert(0, f"objective {words.money(outcome.objective)}")
    if isinstance(answer, Result):
        status = "proved optimum" if answer.status == "optimal" else "best found"
        if answer.bound is not None:
            figures.insert(1, f"bound {upper_bound(answer.bound)}")
    prices = ", ".join(map(words.price, list(outcome.prices.values())[:4]))
    more = ", …" if len(outcome.prices) > 4 else ""
    separator = "\n" if style.is_narrow() else ", "
    return f"{status} at ({prices}{more})\n{separator.join(figures)}"
