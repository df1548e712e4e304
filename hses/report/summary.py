"""What the terminal shows of an answer: one screen, or all of it as in the paper's Table 2."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hses.display import price_unit
from hses.game import Game
from hses.report import findings, study_tables, words
from hses.report.study_tables import Sheet
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.tables import quoted_prices
from hses.results.verdict import Decision, decide

_MOST_PERIODS, _SIDE_BY_SIDE = 4, 3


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


def opening(heading: Text, decision: Decision) -> list[RenderableType]:
    """The verdict, and the plans that it chooses between."""
    verdict = Text(decision.verdict, style=f"bold {decision.colour}")
    return [heading, verdict, table(*study_tables.plans(decision))]


def short_summary(answer: Result | Outcome) -> list[RenderableType]:
    """One screen: the answer, its money and its proof."""
    outcome = outcome_of(answer)
    game, lines = outcome.game, [findings.stations_gain(outcome), *findings.objective(outcome)]
    if isinstance(answer, Result):
        lines.append(words.proof(answer))
    lines += findings.few_remarks(answer, (n for n in answer.notes if n not in game.notes))
    lines.append(f"--details adds the accounts{' and notes on the data' * bool(game.notes)}.")
    return [*opening(title(game), decide(outcome)), *short_tariff(outcome), Text("\n".join(lines))]


def summary(answer: Result | Outcome) -> list[RenderableType]:
    """The verdict first, then the answer, its tables, and the limits that set it."""
    outcome = outcome_of(answer)
    parts = [*opening(title(outcome.game), decide(outcome)), *tariff(outcome)]
    lines = [findings.horizon(outcome), *findings.objective(outcome), outcome.foresight]
    if isinstance(answer, Result):
        lines += [words.proof(answer), *words.margins(answer)]
        lines.append(
            f"Method {answer.method}: {answer.evaluations:,} evaluations, "
            f"{answer.inner_solves:,} inner solves, {answer.seconds:.1f} s."
        )
    parts += [Text("\n".join(lines)), _stations(outcome), *_alternatives(outcome)]
    parts += map(Text, findings.savings(outcome))
    parts.append(table(*study_tables.accounts(outcome)))
    if remarks := findings.remarks(answer):
        parts.append(Text("\n".join(remarks), style="yellow"))
    return parts


def short_tariff(outcome: Outcome) -> list[Table]:
    """The leasing plan's prices and sizes. Many periods stand side by side, with only a price."""
    rows = _products(outcome).rows
    tables = [
        table(["Leasing plan", "Price", "Built MWh", "Peak leased MWh"], (row[:4] for row in rows))
    ]
    for header, rows in study_tables.periods(outcome):
        if len(rows) > _MOST_PERIODS:
            count = math.ceil(len(rows) / _SIDE_BY_SIDE)
            pairs = [[row[0], row[2]] for row in rows]
            header = ["Period", "Price"] * math.ceil(len(rows) / count)
            rows = [list(chain.from_iterable(pairs[k::count])) for k in range(count)]
        tables.append(table(header, rows))
    return tables


def tariff(outcome: Outcome) -> list[Table]:
    return [table(*sheet) for sheet in (_products(outcome), *study_tables.periods(outcome))]


def _products(outcome: Outcome) -> Sheet:
    game, operator, rows = outcome.game, outcome.operator, []
    quotes = quoted_prices(game, outcome.prices)
    for product in game.products:
        name, unit = product.name, price_unit(game, product)
        quote, ratio = quotes.get(name), operator.overbooking_ratio[name]
        rows.append(
            [
                name,
                f"{words.price(quote['price'])} {unit}" if quote else f"by period, {unit}",
                *map(words.mwh, (operator.built_mwh[name], operator.peak_leased_mwh[name])),
                "-" if ratio is None else f"{ratio:.2f}",
                *(words.money(quote[key]) if quote else "-" for key in ("per_mwh", "per_kw_year")),
            ]
        )
    more = ["Overbooking", "Per MWh\nand window", "Per\nkW-year"]
    return Sheet(["Product", "Price", "Built\nMWh", "Peak leased\nMWh", *more], rows)


def _stations(outcome: Outcome) -> Table:
    leases = [f"Max MWh\n{name}" for name in outcome.operator.built_mwh]
    paid = words.station_payments(outcome)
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
