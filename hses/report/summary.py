"""What the terminal shows of an answer: one screen, or all of it as in the paper's Table 2."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from hses.game import Game
from hses.report import findings, study_tables, words
from hses.report.study_tables import Sheet
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import Decision, decide

Page = list[RenderableType]
_MOST_PERIODS = 4  # of all products; one screen gives more than that in a sentence


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table whose cells are literal text: a name like ``[red]`` is no markup."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for i, title in enumerate(header):
        grid.add_column(Text(title), justify="right" if i else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    return grid


def page(*parts: RenderableType | Sheet | list[str]) -> Page:
    """A sheet becomes a table, and a list of lines a paragraph. An empty part is left out."""
    drawn = (table(*part) if isinstance(part, Sheet) else part for part in parts if part)
    return [Text("\n".join(part)) if isinstance(part, list) else part for part in drawn]


def warning(lines: list[str]) -> Text:
    return Text("\n".join(lines), style="yellow")


def title(game: Game, *subject: str) -> Text:
    parts = [*subject, f"{game.settlement} settlement", f"money {words.per_year(game)}"]
    return Text(f"{game.name}: {', '.join(parts)}", style="bold")


def opening(game: Game, decision: Decision, *subject: str) -> Page:
    """The title, the verdict, and the plans that it chooses between."""
    verdict = Text(decision.verdict, style=f"bold {decision.colour}")
    return page(title(game, *subject), verdict, study_tables.plans(decision))


def short_summary(answer: Result | Outcome) -> Page:
    """One screen: the answer, its money and its proof."""
    outcome = outcome_of(answer)
    game, lines = outcome.game, findings.objective(outcome)
    if isinstance(answer, Result):
        lines.append(words.proof(answer))
    lines += findings.few_remarks(answer, but=game.notes)
    lines.append(f"--details adds the accounts{' and notes on the data' * bool(game.notes)}.")
    return opening(game, decide(outcome)) + short_plan(outcome, lines)


def summary(answer: Result | Outcome) -> Page:
    """The verdict first, then the answer, its tables, and the limits that set it."""
    outcome = outcome_of(answer)
    lines = [findings.horizon(outcome), *findings.objective(outcome), outcome.foresight]
    if isinstance(answer, Result):
        lines += [words.proof(answer), *words.margins(answer), words.effort(answer)]
    return opening(outcome.game, decide(outcome)) + page(
        *study_tables.tariff(outcome),
        lines,
        *study_tables.stations(outcome),
        study_tables.accounts(outcome),
        warning([*findings.savings(outcome), *findings.remarks(answer)]),
    )


def short_plan(outcome: Outcome, lines: list[str]) -> Page:
    """The leasing plan's prices and sizes, what the stations gain by it, and then `lines`."""
    products, *periods = study_tables.tariff(outcome)
    header = ["Leasing plan", "Price", "Built MWh", "Peak leased MWh"]
    lines = [findings.stations_gain(outcome), *lines]
    if sum(len(sheet.rows) for sheet in periods) > _MOST_PERIODS:
        periods, lines = [], [*words.by_period(outcome.game, outcome.prices), *lines]
    return page(table(header, (row[:4] for row in products.rows)), *periods, lines)
