"""What the terminal shows of each study. A workbook's summary sheet has the same."""

import pandas as pd
from rich.text import Text

from hses.game import Game
from hses.report import benchmark_tables, findings, study_tables, words
from hses.report.summary import Page, opening, page, short_plan, title, warning
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.studies import Backtest, Benchmark, Modes
from hses.studies.backtest import decision_of

_SHOWN_ROWS, _BEST_ROWS = 50, 10


def short_backtest(test: Backtest, solved: Result | None, notes: list[str]) -> Page:
    """One screen. `notes` qualify the verdict, so none of them is left out."""
    lines = [*findings.if_stations_leave(test), *findings.poor_years(test)]
    lines += [findings.proof(solved, tested=True)] if solved else []
    lines += findings.few_remarks(test.realised)
    lines.append("--details adds the accounts.")
    return _decision(test, notes) + short_plan(test.realised, lines)


def backtest(test: Backtest, solved: Result | None, notes: list[str]) -> Page:
    realised, proof = test.realised, [findings.proof(solved, tested=True)] if solved else []
    return _decision(test, notes) + page(
        [findings.horizon(realised), *findings.if_stations_leave(test), *findings.downside(test)],
        *study_tables.tariff(realised),
        [f"{findings.HOW_PLAYED} {realised.foresight}"],
        *study_tables.backtest(test),
        [
            *proof,
            *findings.objective(realised),
            findings.exceeded(test),
            *findings.remarks(realised),
        ],
    )


def _decision(test: Backtest, notes: list[str]) -> Page:
    subject = f"back-test on {len(test.days):,} days"
    return page(
        *opening(test.realised.game, decision_of(test), subject), warning(words.noted(notes))
    )


def compare(
    game: Game, answer: Result | Outcome, modes: Modes, stations: list[str], notes: list[str]
) -> Page:
    """`stations` are shown in detail."""
    return page(
        title(game, "ways to use storage"),
        findings.in_brief(game, answer),
        study_tables.operator_modes(game, modes.operator),
        study_tables.station_profits(modes.stations),
        *(study_tables.station_modes(game, modes.stations, name) for name in stations),
        notes,
    )


def equilibria(game: Game, key: str, rows: pd.DataFrame) -> Page:
    lines = findings.in_brief(game, None)
    if len(game.price_names) > study_tables.MOST_PRICES:
        lines.append("--json and --out give the prices.")
    if (rows["status"] == "infeasible").any():
        rules = "min_station_gain, own_battery_markup and max_overbooking"
        lines.append(f"Infeasible: no price in the range meets {rules}.")
    return page(
        title(game, f"equilibrium against {key}"), study_tables.equilibria(game, rows), lines
    )


def prices(
    game: Game, swept: list[str], rows: pd.DataFrame, at: Result | Outcome | None, notes: list[str]
) -> Page:
    heading = title(game, f"{len(rows):,} prices of {words.listed(swept)}")
    lines = findings.in_brief(game, at) + words.noted(notes)
    lines += findings.better_prices(at, [rows]) if at else []
    if len(rows) > _SHOWN_ROWS:
        rows = rows.sort_values(["feasible", "objective"], ascending=False).head(_BEST_ROWS)
        lines.append(f"These are the best {_BEST_ROWS} points; --json and --out give all.")
    return page(heading, study_tables.prices(game, rows), lines)


def benchmark(campaign: Benchmark) -> Page:
    parts: Page = []
    for heading, sheets, explanation in benchmark_tables.overview(campaign):
        parts += page(Text(heading, style="bold"), *sheets, Text(explanation, style="dim"))
    return [*parts, *map(Text, benchmark_tables.failures(campaign))]
