"""What the terminal shows of an answer: one screen, or all of it as in the paper's Table 2."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hses.game import Game
from hses.report import findings, study_tables, words
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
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
    lines = [findings.horizon(outcome), *findings.objective(outcome), outcome.foresight]
    if isinstance(answer, Result):
        lines += [words.proof(answer), *words.margins(answer)]
        lines.append(
            f"Method {answer.method}: {answer.evaluations:,} evaluations, "
            f"{answer.inner_solves:,} inner solves, {answer.seconds:.1f} s."
        )
    accounts = [*study_tables.stations(outcome), study_tables.accounts(outcome)]
    return [
        *opening(title(outcome.game), decide(outcome)),
        *(table(*sheet) for sheet in study_tables.tariff(outcome)),
        Text("\n".join(lines)),
        *(table(*sheet) for sheet in accounts),
        Text("\n".join([*findings.savings(outcome), *findings.remarks(answer)]), style="yellow"),
    ]


def short_tariff(outcome: Outcome) -> list[Table]:
    """The leasing plan's prices and sizes. Many periods stand side by side, with only a price."""
    products, *periods = study_tables.tariff(outcome)
    header = ["Leasing plan", "Price", "Built MWh", "Peak leased MWh"]
    tables = [table(header, (row[:4] for row in products.rows))]
    for header, rows in periods:
        if len(rows) > _MOST_PERIODS:
            count = math.ceil(len(rows) / _SIDE_BY_SIDE)
            pairs = [[row[0], row[2]] for row in rows]
            header = ["Period", "Price"] * math.ceil(len(rows) / count)
            rows = [list(chain.from_iterable(pairs[k::count])) for k in range(count)]
        tables.append(table(header, rows))
    return tables
