"""One self-contained page that gives the answer first, then its tables and figures."""

from __future__ import annotations

import base64
import math
from contextlib import ExitStack
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.io.writing import StrPath, write_files
from hses.progress import Listener
from hses.report import figures, findings, study_tables, words
from hses.report.evidence import Evidence, gather
from hses.report.figures.inputs import outcome_of
from hses.report.figures.saving import render
from hses.report.study_tables import Sheet, mwh
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.studies.study import Study

FILE_NAME = "report.html"
_LEAST_SECONDS = 120.0


def save_report(
    answer: Result | Outcome,
    directory: StrPath,
    *,
    evaluator: Evaluator | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
) -> Path:
    """Write ``report.html``. Pass the `evaluator` that found the answer, to reuse its work.

    `time_limit` is for the studies in the report; by default two minutes, or as long as the search
    took. The page says what the limit, or Ctrl-C, left out.
    """
    game = outcome_of(answer).game
    if evaluator is not None and not (isinstance(evaluator, Evaluator) and evaluator.game == game):
        raise InputError("evaluator must be an Evaluator of the answer's own game")
    if time_limit is None:
        time_limit = max(_LEAST_SECONDS, answer.seconds if isinstance(answer, Result) else 0)
    with ExitStack() as stack:
        study = Study(evaluator or stack.enter_context(Evaluator(game)), time_limit, progress)
        study.interrupted = isinstance(answer, Result) and answer.stopped_by == "interrupt"
        evidence = gather(study, answer)
    pictures = _pictures(study, answer, evidence)
    page = _template().render(_content(answer, evidence), pictures=pictures, left_out=study.notes)
    file = Path(directory) / FILE_NAME
    write_files({file: page})
    return file


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files("hses.report") / "report.html.j2").read_text("utf-8"))


def _main_station(outcome: Outcome) -> str:
    return max(outcome.stations, key=lambda name: outcome.stations[name].lease_cost)


def _pictures(study: Study, answer: Result | Outcome, evidence: Evidence) -> dict[str, str]:
    """Each figure as the address of an SVG image. Inside an image, its ids and styles stay put."""
    outcome = outcome_of(answer)
    calls: dict[str, tuple[Any, ...]] = {
        "cash_flows": (figures.cash_flows, outcome),
        "operator": (figures.dispatch, outcome),
        "station": (figures.dispatch, outcome, _main_station(outcome)),
        "scenarios": (figures.scenarios, outcome.game),
    }
    if isinstance(answer, Result):
        calls["convergence"] = figures.convergence, answer
    if evidence.surface is not None:
        calls["surface"] = figures.surface, evidence.surface, answer
    for name, curve in evidence.demand.items():
        calls[f"demand {name}"] = figures.demand, curve, answer
    pictures: dict[str, str] = {}
    for key, (draw, *arguments) in calls.items():
        study.tell("figures", len(pictures), len(calls))
        svg = render(draw(*arguments), "svg")
        pictures[key] = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    study.tell("figures", len(calls), len(calls))
    return pictures


def _content(answer: Result | Outcome, evidence: Evidence) -> dict[str, Any]:
    outcome = outcome_of(answer)
    game, modes = outcome.game, evidence.modes
    kept = sum(s.net_profit - s.profit_without_storage for s in outcome.stations.values())
    bound = answer.bound if isinstance(answer, Result) else None
    return {
        "game": game,
        "version": version("hses"),
        "result": answer if isinstance(answer, Result) else None,
        "bound": None if bound is None else words.money(math.ceil(bound)),
        "unit": words.per_year(game),
        "headline": findings.headline(answer),
        "cash_profit": words.money(outcome.operator.cash_profit),
        "loses": outcome.operator.cash_profit < 0,
        "objective": words.money(outcome.objective),
        "stations_gain": words.money(kept),
        "findings": {
            "What to charge": findings.charge(outcome),
            "What to build": findings.build(outcome),
            "Who gains what": findings.gains(outcome),
            "What is proved": findings.proved(answer),
        },
        "notes": [*findings.better_prices(answer, evidence.sweeps), *answer.notes],
        "stations": _stations(outcome),
        "accounts": _accounts(outcome),
        "main_station": _main_station(outcome),
        "anyone_pays": outcome.operator.lease_revenue > 0,
        "mode_notes": findings.mode_notes(game),
        "operator_modes": study_tables.operator_modes(game, modes.operator),
        "station_profits": study_tables.station_profits(modes.stations),
        "station_modes": {
            name: study_tables.station_modes(game, modes.stations, name)
            for name in outcome.stations
        },
        "curves": {name: study_tables.prices(game, t) for name, t in evidence.demand.items()},
        "surface_points": 0 if evidence.surface is None else len(evidence.surface),
        "products": _products(outcome),
    }


def _stations(outcome: Outcome) -> Sheet:
    leases = [f"Largest {name} lease, MWh" for name in outcome.prices]
    rows = [
        [
            name,
            words.percent(s.gain),
            *map(words.money, (s.net_profit, s.profit_without_storage, s.lease_cost)),
            *map(mwh, s.max_lease_mwh.values()),
        ]
        for name, s in outcome.stations.items()
    ]
    return Sheet(["Station", "Gain", "Net profit", "Without storage", "Lease cost", *leases], rows)


def _accounts(outcome: Outcome) -> Sheet:
    items = words.accounts(outcome) | {"Cash profit": outcome.operator.cash_profit}
    if outcome.game.settlement == "published":
        items["Published objective"] = outcome.objective
    return Sheet(["Operator", "A year"], [[item, words.money(v)] for item, v in items.items()])


def _products(outcome: Outcome) -> Sheet:
    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return " to ".join(map(words.price, value))
        return "-" if value is None else words.price(value)

    products = outcome.game.products
    fields = [field for field in type(products[0]).model_fields if field != "name"]
    rows = [[field, *(text(getattr(product, field)) for product in products)] for field in fields]
    return Sheet(["Product", *(product.name for product in products)], rows)
