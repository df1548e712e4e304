"""Figures of many equilibria: against an input, and the frontier of cash profit and fairness."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hses.io.writing import StrPath
from hses.report.figures import style
from hses.report.figures.inputs import PRICE, check_table, money_columns, price_label, products_in
from hses.report.figures.saving import finished


def sensitivity(table: pd.DataFrame, *, path: StrPath | None = None) -> Figure:
    """The table of `hses.studies.sensitivity`: profit, prices and sizes against the input.

    Args:
        table: The study's table.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> game, quick = hses.load_case("micro"), hses.GridSearch(points=3)
        >>> table = hses.studies.sensitivity(game, "discount_rate", [0.05, 0.08], strategy=quick)
        >>> figure = hses.figures.sensitivity(table, path="sensitivity.svg")
    """
    check_table(table, "sensitivity", priced=False)
    return finished(_draw(table, style.short(str(table.index.name), 60)), path)


def frontier(table: pd.DataFrame, *, path: StrPath | None = None) -> Figure:
    """The table of `hses.studies.frontier`: what each guaranteed gain costs the operator.

    Args:
        table: The study's table.
        path: A PNG, SVG or PDF file to save it to.

    Returns:
        The figure.

    Raises:
        InputError: An argument is wrong, or the file cannot be written.

    Example:
        >>> game, quick = hses.load_case("micro"), hses.GridSearch(points=3)
        >>> table = hses.studies.frontier(game, [0, 0.01], strategy=quick)
        >>> figure = hses.figures.frontier(table, path="frontier.svg")
    """
    check_table(table, "frontier", priced=False)
    figure = _draw(table, "Gain guaranteed to every station")
    figure.axes[-1].xaxis.set_major_formatter(PercentFormatter(1))
    return finished(figure, path)


def _draw(table: pd.DataFrame, label: str) -> Figure:
    products = products_in(table)
    with style.canvas(6.2, [label, *products, table.attrs]) as figure:
        money, prices, built = figure.subplots(3, 1, sharex=True, height_ratios=[5, 3, 3])
        money.set_title("Operator, money a year")
        style.money_axis(money.yaxis)
        money.axhline(0, color=style.GREY, lw=0.8)
        titles = money_columns(table).items()
        entries = [(_line(money, table[k], style.MONEY[k]), title.lower()) for k, title in titles]
        style.corner_legend(money, entries)
        prices.set_title("Price, in the unit that the legend gives")
        built.set(title="Built, MWh", xlabel=label)
        entries = []
        posted = [column.removesuffix(PRICE) for column in table.columns if column.endswith(PRICE)]
        for k, name in enumerate(products):
            # The prices of a product's periods share its colour, and the first stands for all.
            own = [name] if name in posted else [p for p in posted if p.startswith(f"{name}@")]
            for price in own:
                _line(prices, table[price + PRICE], style.colour(k))
            line = _line(built, table[f"{name}_built_mwh"], style.colour(k))
            entries.append((line, price_label(table, own[0])))
        if len(unproved := table.loc[table["status"] == "best_found", "objective"]):
            [ring] = money.plot(unproved, "o", ms=9, mfc="none", mec=style.INK)
            entries.append((ring, "best found, not proved"))
        if len(none := table.index[table["status"] == "infeasible"]):
            [cross] = money.plot(none, [0] * len(none), "x", color=style.INK)
            entries.append((cross, "no price meets the rules"))
        style.legend(figure, entries, 2)
    return figure


def _line(axes: Axes, values: pd.Series, colour: str) -> Artist:
    return axes.plot(values.index, values.to_numpy(float), "o-", ms=4, color=colour)[0]
