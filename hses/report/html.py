"""One self-contained page that gives the verdict first, then its tables and figures."""

import base64
from contextlib import ExitStack, suppress
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from hses.display import typical_days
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
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.results.verdict import decide
from hses.search.study import Study
from hses.studies.backtest import Backtest, decision_of
from hses.studies.modes import with_alternative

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
    notes = [*findings.better_prices(answer, evidence.sweeps), *findings.other_notes(answer)]
    return {
        "findings": findings,
        "tables": study_tables,
        "words": words,
        "answer": answer,
        "result": answer if isinstance(answer, Result) else None,
        "game": solved.game,
        "outcome": solved if test is None else test.realised,
        "decision": decide(solved) if test is None else decision_of(test),
        "evidence": evidence,
        "test": test,
        "notes": [note for note in notes if note not in solved.game.notes],
        "pooled": settlement_of(solved.game).pools_output,
        "typical_days": typical_days(solved.game),
        "main_station": _main_station(solved),
        "version": version("hses"),
    }
