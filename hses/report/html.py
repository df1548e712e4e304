"""One self-contained page that gives the verdict first, then its tables and figures."""

from __future__ import annotations

import base64
from contextlib import ExitStack, suppress
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from hses.display import price_unit, typical_days
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.io.history.preparation import Preparation
from hses.io.writing import StrPath, write_files
from hses.model.settlements import settlement_of
from hses.progress import Listener, study_listener
from hses.report import figures, findings, study_tables, words
from hses.report.evidence import Evidence, backtest, gather, unplayable
from hses.report.figures.money import cash_by_month
from hses.report.figures.saving import render
from hses.report.figures.style import narrow
from hses.report.study_tables import Sheet
from hses.results.investment import OwnerPlan, cash_flows
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import PLAN_TITLES, decide
from hses.studies.backtest import Backtest, decision_of
from hses.studies.modes import Modes, with_alternative
from hses.studies.study import Study

FILE_NAME = "report.html"
_LEAST_SECONDS = 120.0
_SEARCHES = 8  # with a history the studies may take so many times the search, as they search again


def save_report(
    answer: Result | Outcome,
    directory: StrPath,
    *,
    evaluator: Evaluator | None = None,
    history: Preparation | Game | None = None,
    contract_years: float = 1,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> Path:
    """Write ``report.html``: the verdict, the answer, and small studies around it.

    With a history, the verdict and the three plans are those of the back-test. The studies
    evaluate other prices, and search again only to vary a preparation's costs and penalties. A
    loaded result whose extensions are only recorded gets a page without studies, unless `evaluator`
    has the extensions.

    Args:
        answer: What `solve`, `evaluate` or `load_result` returned.
        directory: The folder to write in.
        evaluator: An evaluator of the answer's game. The one that found it has work to reuse.
        history: A preparation to replay the answer on, or a game on whose days to solve it.
        contract_years: As for `hses.studies.backtest`.
        time_limit: Seconds for all the studies, the back-test included. By default the back-test
            runs to its end, and the others get two minutes, or more after a long search. The page
            says what the limit, or Ctrl-C, left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        The path of the page.

    Raises:
        InputError: An argument is wrong, the history has other stations, or the file cannot be
            written.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> hses.save_report(outcome, "report").name
        'report.html'
    """
    return write_report(
        answer, directory, evaluator, history, contract_years, time_limit, progress
    )[0]


def write_report(
    answer: Result | Outcome,
    directory: StrPath,
    evaluator: Evaluator | None,
    history: Preparation | Game | None,
    contract_years: float,
    time_limit: float | None,
    progress: Listener | bool | None,
) -> tuple[Path, Backtest | None]:
    """`save_report`, which also returns the back-test."""
    game = outcome_of(answer).game
    if evaluator is not None and not (isinstance(evaluator, Evaluator) and evaluator.game == game):
        raise InputError("evaluator must be an Evaluator of the answer's own game")
    with ExitStack() as stack:
        listener = stack.enter_context(study_listener(progress))
        if evaluator is None and (reason := unplayable(game)):
            evidence = Evidence([reason])
        else:
            study = Study(evaluator or stack.enter_context(Evaluator(game)), time_limit, listener)
            study.interrupted = isinstance(answer, Result) and answer.stopped_by == "interrupt"
            answer = with_alternative(study, answer)
            test = None if history is None else backtest(study, answer, history, contract_years)
            if time_limit is None:
                searches = 1 if test is None else _SEARCHES
                searched = answer.seconds if isinstance(answer, Result) else 0
                study.seconds_left = max(_LEAST_SECONDS, searches * searched)
            evidence = gather(study, answer, test)
        with narrow():
            pictures = _pictures(answer, evidence, listener or (lambda *_: None))
    file = Path(directory) / FILE_NAME
    write_files({file: _template().render(_content(answer, evidence), pictures=pictures)})
    return file, evidence.backtest


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files("hses.report") / "report.html.j2").read_text("utf-8"))


def _main_station(outcome: Outcome) -> str:
    return max(outcome.stations, key=lambda name: outcome.stations[name].lease_cost)


def _pictures(answer: Result | Outcome, evidence: Evidence, tell: Listener) -> dict[str, str]:
    """Each figure as the address of an SVG image. Inside an image, its ids and styles stay put."""
    outcome, test = outcome_of(answer), evidence.backtest
    calls: dict[str, tuple[Any, ...]] = {
        "cash_flows": (figures.cash_flows, outcome if test is None else test.realised),
        "operator": (figures.dispatch, outcome),
        "station": (figures.dispatch, outcome, _main_station(outcome)),
        "scenarios": (figures.scenarios, outcome.game),
    }
    if any(product.price_periods for product in outcome.game.products):
        calls["tariff"] = figures.tariff, outcome if test is None else test.realised
    if isinstance(answer, Result):
        calls["convergence"] = figures.convergence, answer
    if test is not None and test.downside is not None:
        calls["months"] = cash_by_month, test.realised.game, test.downside.cash_by_month
    if evidence.surface is not None:
        calls["surface"] = figures.surface, evidence.surface, answer
    for name, curve in evidence.demand.items():
        calls[f"demand {name}"] = figures.demand, curve, answer
    pictures: dict[str, str] = {}
    with suppress(KeyboardInterrupt):  # the page is still written, with the figures so far
        for key, (draw, *arguments) in calls.items():
            tell("figures", len(pictures), len(calls))
            svg = render(draw(*arguments), "svg")
            pictures[key] = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        tell("figures", len(calls), len(calls))
    return pictures


def _content(answer: Result | Outcome, evidence: Evidence) -> dict[str, Any]:
    """With a back-test, all money is that of its every day. The figures of a day stay typical."""
    solved, test = outcome_of(answer), evidence.backtest
    outcome = solved if test is None else test.realised
    game, operator = solved.game, outcome.operator
    notes = [*findings.better_prices(answer, evidence.sweeps), *findings.other_notes(answer)]
    notes = [note for note in notes if note not in game.notes]
    data_notes = list(dict.fromkeys(outcome.game.notes))
    limits = findings.limits(answer)
    decision = decide(solved) if test is None else decision_of(test)
    variants = evidence.variants
    return {
        "game": game,
        "pooled": settlement_of(game).pools_output,
        "version": version("hses"),
        "result": answer if isinstance(answer, Result) else None,
        "unit": words.per_year(game),
        "decision": decision,
        "plans": study_tables.plans(decision),
        "plan_title": PLAN_TITLES[decision.recommended.plan],
        "typical_days": typical_days(game),
        "foresight": outcome.foresight,
        "periods": study_tables.periods(outcome),
        "findings": {
            "The prices": findings.charge(solved),
            "The batteries": findings.build(outcome),
            "Who gains what": findings.gains(outcome),
            "What is proved": findings.proved(answer, tested=test is not None),
        },
        "limits": limits,
        "notes": notes,
        "data_notes": data_notes,
        "left_out": evidence.notes,
        "backtest": test and _backtest(test, [*limits, *notes, *data_notes]),
        "variants": len(variants) > 1 and study_tables.what_if(game, variants),
        "what_helps": len(variants) > 1 and findings.what_helps(variants),
        "stations": _stations(outcome),
        "accounts": study_tables.accounts(outcome),
        "horizon": findings.horizon(outcome),
        "cash_flows": _cash_flows(game, decision.recommended),
        "main_station": _main_station(solved),
        "anyone_pays": operator.lease_revenue > 0,
        "modes": evidence.modes and _modes(game, evidence.modes),
        "curves": {name: study_tables.prices(game, t) for name, t in evidence.demand.items()},
        "surface_points": 0 if evidence.surface is None else len(evidence.surface),
        "extensions": words.extensions(game),
        "products": _products(outcome),
    }


def _backtest(test: Backtest, said: list[str]) -> dict[str, Any]:
    realised = test.realised
    lines = [findings.exceeded(test), *(f"Note: {n}" for n in realised.notes if n not in said)]
    lines += (
        f"Note on the days that were solved: {findings.once_tested(note)}"
        for note in dict.fromkeys(test.promised.game.notes)
        if note not in said
    )
    return {
        "how": findings.how_played(test),
        "days": f"{len(test.days):,}",
        "replayed": bool(realised.planned_paths),
        "promised": words.money(test.promised.operator.cash_profit, realised.game.currency),
        "sheets": study_tables.backtest(test),
        "if_stations_leave": findings.if_stations_leave(test),
        "downside": findings.downside(test),
        "lines": lines,
    }


def _modes(game: Game, modes: Modes) -> dict[str, Any]:
    return {
        "notes": findings.mode_notes(game),
        "operator": study_tables.operator_modes(game, modes.operator),
        "profits": study_tables.station_profits(modes.stations),
        "stations": {
            station.name: study_tables.station_modes(game, modes.stations, station.name)
            for station in game.stations
        },
    }


def _stations(outcome: Outcome) -> Sheet:
    leases = [f"Largest {name} lease, MWh" for name in outcome.operator.built_mwh]
    paid = words.station_alternatives(outcome) | words.station_payments(outcome)
    rows = [
        [
            name,
            words.percent(s.gain),
            *map(words.money, (s.net_profit, s.profit_without_storage, *payments)),
            *map(words.mwh, s.max_lease_mwh.values()),
        ]
        for (name, s), *payments in zip(outcome.stations.items(), *paid.values(), strict=True)
    ]
    return Sheet(["Station", "Gain", "Net profit", "Without storage", *paid, *leases], rows)


def _cash_flows(game: Game, plan: OwnerPlan) -> Sheet | None:
    """None for a plan that builds nothing."""
    if not any(plan.built_mwh.values()):
        return None
    columns = cash_flows(game, plan)
    years, _ = columns.pop("year"), columns.pop("cumulative")  # that sum is not discounted
    rows = [
        [str(y), *map(words.money, row)] for y, *row in zip(years, *columns.values(), strict=True)
    ]
    return Sheet(["Year", *(words.capital(name.replace("_", " ")) for name in columns)], rows)


def _products(outcome: Outcome) -> Sheet:
    game = outcome.game
    columns = [dict(p) | {"price_unit": price_unit(game, p)} for p in game.products]
    rows = [[field, *(words.setting(column[field]) for column in columns)] for field in columns[0]]
    return Sheet(["Product", *rows[0][1:]], rows[1:])
