"""What the terminal shows of each study. A workbook's summary sheet has the same."""

from __future__ import annotations

import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from hses.game import Game
from hses.report import benchmark_tables, findings, study_tables, words
from hses.report.summary import opening, short_tariff, table, title
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.studies import Backtest, Benchmark, Modes
from hses.studies.backtest import decision_of

_SHOWN_ROWS, _BEST_ROWS = 50, 10


def short_backtest(test: Backtest, solved: Result | None, notes: list[str]) -> list[RenderableType]:
    """One screen. `notes` qualify the verdict, so none of them is left out."""
    realised = test.realised
    lines = [findings.stations_gain(realised), *findings.if_stations_leave(test)]
    lines += [*findings.poor_years(test), *([findings.proof_as_solved(solved)] if solved else [])]
    lines += [*findings.few_remarks(realised, realised.notes), "--details adds the accounts."]
    return [*_decision(test, notes), *short_tariff(realised), Text("\n".join(lines))]


def backtest(test: Backtest, solved: Result | None, notes: list[str]) -> list[RenderableType]:
    realised = test.realised
    risks = [
        findings.horizon(realised),
        *findings.if_stations_leave(test),
        *findings.downside(test),
    ]
    lines = [findings.proof_as_solved(solved)] if solved else []
    lines += [*findings.objective(realised), findings.exceeded(test)]
    return [
        *_decision(test, notes),
        Text("\n".join(risks)),
        *(table(*sheet) for sheet in study_tables.tariff(realised)),
        Text(f"{findings.HOW_PLAYED} {realised.foresight}"),
        *(table(*sheet) for sheet in study_tables.backtest(test)),
        Text("\n".join(lines + findings.remarks(realised))),
    ]


def _decision(test: Backtest, notes: list[str]) -> list[RenderableType]:
    heading = title(test.realised.game, f"back-test on {len(test.days):,} days")
    noted = [Text("\n".join(words.noted(notes)), style="yellow")] if notes else []
    return [*opening(heading, decision_of(test)), *noted]


def compare(
    game: Game, answer: Result | Outcome, modes: Modes, stations: list[str], notes: list[str]
) -> list[RenderableType]:
    """`stations` are shown in detail."""
    return [
        title(game, "ways to use storage"),
        Text("\n".join(findings.in_brief(game, answer))),
        table(*study_tables.operator_modes(game, modes.operator)),
        table(*study_tables.station_profits(modes.stations)),
        *(table(*study_tables.station_modes(game, modes.stations, name)) for name in stations),
        Text("\n".join(notes)),
    ]


def equilibria(game: Game, key: str, rows: pd.DataFrame) -> list[RenderableType]:
    lines = findings.in_brief(game, None)
    if (rows["status"] == "infeasible").any():
        rules = "min_station_gain, own_battery_markup and max_overbooking"
        lines.append(f"Infeasible: no price in the range meets {rules}.")
    sheet = study_tables.equilibria(game, rows)
    return [title(game, f"equilibrium against {key}"), table(*sheet), Text("\n".join(lines))]


def prices(
    game: Game, swept: list[str], rows: pd.DataFrame, at: Result | Outcome | None, notes: list[str]
) -> list[RenderableType]:
    heading = title(game, f"{len(rows):,} prices of {words.listed(swept)}")
    lines = findings.in_brief(game, at) + words.noted(notes)
    lines += findings.better_prices(at, [rows]) if at else []
    if len(rows) > _SHOWN_ROWS:
        rows = rows.sort_values(["feasible", "objective"], ascending=False).head(_BEST_ROWS)
        lines.append(f"These are the best {_BEST_ROWS} points; --json and --out give all.")
    return [heading, table(*study_tables.prices(game, rows)), Text("\n".join(lines))]


def benchmark(campaign: Benchmark) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for heading, sheets, explanation in benchmark_tables.overview(campaign):
        parts += [Text(heading, style="bold"), *(table(*sheet) for sheet in sheets)]
        parts.append(Text(explanation, style="dim"))
    return [*parts, *map(Text, benchmark_tables.failures(campaign))]
