"""The terminal summary, in the manner of the paper's Table 2."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hses.display import price_units, typical_days
from hses.game import Game
from hses.report import findings, words
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.tables import quoted_prices
from hses.results.verdict import is_good_news


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table whose cells are literal text: a name like ``[red]`` is no markup."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, title in enumerate(header):
        grid.add_column(Text(title), justify="right" if i else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    return grid


def title(game: Game, *subject: str) -> Text:
    parts = [*subject, f"{game.settlement} settlement", f"money {words.per_year(game)}"]
    return Text(f"{game.name}: {', '.join(parts)}", style="bold")


def summary(answer: Result | Outcome) -> list[RenderableType]:
    """The verdict first, then the answer, its tables, and the limits that set it."""
    outcome = outcome_of(answer)
    parts: list[RenderableType] = [
        title(outcome.game),
        Text(answer.verdict, style="bold green" if is_good_news(outcome) else "bold red"),
        Text(outcome.foresight),
        Text("\n".join(_headline(outcome))),
    ]
    if isinstance(answer, Result):
        lines = [words.proof(answer), *words.margins(answer)]
        lines.append(
            f"Method {answer.method}: {answer.evaluations:,} evaluations, "
            f"{answer.inner_solves:,} inner solves, {answer.seconds:.1f} s."
        )
        parts.append(Text("\n".join(lines)))
    parts += [_products(outcome), _stations(outcome), *_alternatives(outcome), _accounts(outcome)]
    parts.append(Text(findings.investment(outcome)))
    if remarks := findings.remarks(answer):
        parts.append(Text("\n".join(remarks), style="yellow"))
    return parts


def _headline(outcome: Outcome) -> list[str]:
    # The units have a line of their own, so that the prices can be pasted after --price.
    prices = ", ".join(f"{name}={words.price(value)}" for name, value in outcome.prices.items())
    units = ", ".join(f"{name}: {unit}" for name, unit in price_units(outcome.game).items())
    lines = [f"Prices       {prices}", f"Price units  {units}"]
    lines.append(f"Objective    {words.money(outcome.objective)}")
    basis = f"  (on {days})" if (days := typical_days(outcome.game)) else ""
    lines.append(f"Cash profit  {words.money(outcome.operator.cash_profit)}{basis}")
    return lines + findings.why_two_profits(outcome.game)


def _products(outcome: Outcome) -> Table:
    operator, units = outcome.operator, price_units(outcome.game)
    rows = [
        [
            name,
            f"{words.price(quote['price'])} {units[name]}",
            *map(words.money, (quote["per_mwh"], quote["per_kw_year"])),
            *map(words.mwh, (operator.built_mwh[name], operator.peak_leased_mwh[name])),
            "-" if (ratio := operator.overbooking_ratio[name]) is None else f"{ratio:.2f}",
        ]
        for name, quote in quoted_prices(outcome.game, outcome.prices).items()
    ]
    money = ["Per MWh\nand window", "Per\nkW-year"]
    return table(
        ["Product", "Price", *money, "Built\nMWh", "Peak leased\nMWh", "Overbooking"], rows
    )


def _stations(outcome: Outcome) -> Table:
    leases, paid = [f"Max MWh\n{name}" for name in outcome.prices], words.station_payments(outcome)
    rows = [
        [
            name,
            *map(words.mwh, s.max_lease_mwh.values()),
            *map(words.money, (*payments, s.net_profit, s.profit_without_storage)),
            words.percent(s.gain),
        ]
        for (name, s), *payments in zip(outcome.stations.items(), *paid.values(), strict=True)
    ]
    titles = ["\n".join(title.rsplit(" ", 1)) for title in (*paid, "Net profit", "Without storage")]
    return table(["Station", *leases, *titles, "Gain"], rows)


def _alternatives(outcome: Outcome) -> list[Table]:
    """A table apart, since that of the stations already fills a terminal's width."""
    columns = words.station_alternatives(outcome)
    profits = [station.net_profit for station in outcome.stations.values()]
    cells = (map(words.money, column) for column in (profits, *columns.values()))
    rows = zip(outcome.stations, *cells, strict=True)
    return [table(["Station", "Net profit", *columns], rows)] if columns else []


def _accounts(outcome: Outcome) -> Table:
    items = words.accounts(outcome) | {"Cash profit": outcome.operator.cash_profit}
    return table(["Operator", "A year"], ([item, words.money(v)] for item, v in items.items()))
