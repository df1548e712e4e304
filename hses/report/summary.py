"""The terminal summary, in the manner of the paper's Table 2."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hses.report import words
from hses.results.outcome import WHY_THEY_DIFFER, Outcome
from hses.results.result import Result


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table whose cells are literal text: a name like ``[red]`` is no markup."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, title in enumerate(header):
        grid.add_column(Text(title), justify="right" if i else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    return grid


def summary(answer: Result | Outcome) -> list[RenderableType]:
    """The answer first, then the products, the stations and the operator's accounts."""
    outcome = answer.outcome if isinstance(answer, Result) else answer
    game = outcome.game
    title = f"{game.name}: {game.settlement} settlement, money {words.per_year(game)}"
    parts: list[RenderableType] = [Text(title, style="bold"), Text("\n".join(_headline(outcome)))]
    if isinstance(answer, Result):
        lines = [words.proof(answer), *words.margins(answer)]
        lines.append(
            f"Method {answer.method}: {answer.evaluations:,} evaluations, "
            f"{answer.inner_solves:,} inner solves, {answer.seconds:.1f} s."
        )
        parts.append(Text("\n".join(lines)))
    parts += [_products(outcome), _stations(outcome), _accounts(outcome)]
    if answer.notes:
        parts.append(Text("\n".join(f"Note: {note}" for note in answer.notes), style="yellow"))
    return parts


def _headline(outcome: Outcome) -> list[str]:
    prices = ", ".join(f"{name}={words.price(value)}" for name, value in outcome.prices.items())
    lines = [f"Prices       {prices}", f"Objective    {words.money(outcome.objective)}"]
    lines.append(f"Cash profit  {words.money(outcome.operator.cash_profit)}")
    return lines + [WHY_THEY_DIFFER] * (outcome.game.settlement == "published")


def _products(outcome: Outcome) -> Table:
    operator = outcome.operator
    rows = []
    for name, value in outcome.prices.items():
        ratio = operator.overbooking_ratio[name]
        sizes = (f"{mwh[name]:,.2f}" for mwh in (operator.built_mwh, operator.peak_leased_mwh))
        rows.append([name, words.price(value), *sizes, "-" if ratio is None else f"{ratio:.2f}"])
    return table(["Product", "Price", "Built MWh", "Peak leased MWh", "Overbooking"], rows)


def _stations(outcome: Outcome) -> Table:
    leases = [f"Max MWh\n{name}" for name in outcome.prices]
    rows = [
        [
            name,
            *(f"{mwh:,.2f}" for mwh in s.max_lease_mwh.values()),
            *map(words.money, (s.lease_cost, s.net_profit, s.profit_without_storage)),
            words.percent(s.gain),
        ]
        for name, s in outcome.stations.items()
    ]
    return table(
        ["Station", *leases, "Lease\ncost", "Net\nprofit", "Without\nstorage", "Gain"], rows
    )


def _accounts(outcome: Outcome) -> Table:
    items = words.accounts(outcome) | {"Cash profit": outcome.operator.cash_profit}
    return table(["Operator", "A year"], ([item, words.money(v)] for item, v in items.items()))
