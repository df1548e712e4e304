"""``hses report``."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

import hses
from hses.cli import arguments, options, output, studying

_OWN_SETTINGS = (
    "the case's settings differ from those of the saved answer, and the report uses the answer's; "
    "hses backtest CASE --result DIR tries the answer under the case's costs and penalties"
)


def report(
    case: Annotated[
        str | None,
        typer.Argument(
            metavar="[CASE]",
            help=f"A case file, its folder, or a bundled case's name; by default "
            f"{options.DEFAULT_CASE}. With --result, the history to back-test on.",
        ),
    ] = None,
    *,
    result: options.SavedResult = None,
    price: options.Price = None,
    search: options.Search,
    contract_years: options.ContractYears = 1,
    time_limit: studying.TimeLimit = None,
    engine: options.Engine,
    rules: options.Rules,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write report.html here.")] = Path(
        "hses-report"
    ),
    as_json: options.Json = False,
) -> None:
    """Write one self-contained page with the answer, its tables and its figures.

    The answer is the equilibrium, the outcome at --price, or a saved --result, which is not
    searched for again. A case with history leads with a replay of every day.
    """
    from hses.io.case.settings import read_settings
    from hses.report import findings, words
    from hses.report.evidence import unplayable
    from hses.report.html import write_report
    from hses.report.summary import opening, page
    from hses.results.result import outcome_of
    from hses.results.verdict import decide
    from hses.studies.backtest import Contract, decision_of

    arguments.check_out(out)
    prices, _ = arguments.prices(price), Contract(contract_years=contract_years)
    answer = arguments.saved_answer(result, prices, rules, search)
    history = None
    if case is not None and (answer or read_settings(case).history is not None):
        history = arguments.preparation(case, rules)
    if answer is not None:
        game = outcome_of(answer).game
        if history is not None and arguments.case_settings(game, history.game)[1]:
            warnings.warn(_OWN_SETTINGS, hses.HsesWarning, stacklevel=1)
    elif history is not None:
        history = arguments.with_days(history, rules, engine)
        game = arguments.with_rules(history.game, rules)
    else:
        game = arguments.game(case or options.DEFAULT_CASE, rules, engine)
    with ExitStack() as stack:
        if answer is None or not unplayable(game):
            evaluator, advance = stack.enter_context(arguments.working(game, engine))
            answer = answer or studying.answer(evaluator, prices, search, time_limit, advance)
        else:
            evaluator, advance = None, stack.enter_context(output.progress_bar())
        file, test = write_report(
            answer, out, evaluator, history, contract_years, time_limit, advance
        )
    if as_json:
        year = test and test.to_dict()
        output.show_json(studying.document("report", game, answer, file=str(file), backtest=year))
    else:
        decision = decide(outcome_of(answer)) if test is None else decision_of(test)
        notes = test.realised.game.notes if test else map(findings.once_tested, game.notes)
        lines = [findings.proof(answer, tested=test is not None), *words.noted(notes)]
        subject = [f"back-test on {len(test.days):,} days"] if test else []
        output.show(opening(game, decision, *subject) + page(lines, [f"Wrote {file}"]))
