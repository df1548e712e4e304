"""Turn what was typed into the library's objects. Imports wait until a command runs."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hses
from hses.cli import options, output
from hses.errors import InputError, require_known
from hses.progress import Listener

if TYPE_CHECKING:
    from distributed import Client

TESTED_ANSWER = "answer"
"""The subfolder in which a saved back-test keeps the answer that it tested."""

_FLAGGED_RULES = ("settlement", "min_station_gain", "own_battery_markup")
_SEARCHED = ("price_range", "price_tick")  # they matter only to a search


def history_changes(typical_days: str | None) -> dict[str, Any]:
    """What ``--typical-days`` replaces in a case's history."""
    if typical_days is None:
        return {}
    if typical_days not in ("all", "auto") and not typical_days.isdecimal():
        raise InputError(
            f"--typical-days: give a number of days, or all, or auto (got {typical_days!r})"
        )
    return {"typical_days": int(typical_days) if typical_days.isdecimal() else typical_days}


def game(case: str, rules: options.Rules, engine: options.Engine) -> hses.Game:
    """The case, with the command line's overrides."""
    from hses.io.case.settings import read_settings

    if rules.typical_days is None and read_settings(case).history is None:
        return with_rules(hses.load_case(case), rules)
    return with_rules(with_days(history(case, rules), rules, engine).game, rules)


def history(case: str, rules: options.Rules) -> hses.Preparation:
    """A case's history, before any days are chosen by their money."""
    from hses.io.history.preparation import prepare_without_solving

    return prepare_without_solving(case, **history_changes(rules.typical_days))


def with_days(
    prepared: hses.Preparation, rules: options.Rules, engine: options.Engine
) -> hses.Preparation:
    """For ``"auto"``, choose the days under the command line's rules, with a progress bar."""
    if prepared.typical_days != "auto":
        return prepared
    from hses.io.history.by_money import days_by_money

    with working(with_rules(prepared.game, rules), engine) as (typical, advance):
        return days_by_money(prepared, typical, advance)


def with_rules(loaded: hses.Game, rules: options.Rules) -> hses.Game:
    given = {name: getattr(rules, name) for name in _FLAGGED_RULES}
    if rules.price_tick:
        names = [product.name for product in loaded.products]
        for_all = [
            f"{name}={text}" for text in rules.price_tick if "=" not in text for name in names
        ]
        own = prices([text for text in rules.price_tick if "=" in text], "--price-tick")
        for name in own:
            require_known("product", name, names, "--price-tick: ")
        ticks = prices(for_all, "--price-tick") | own
        given["products"] = [
            p.replace(price_tick=ticks.get(p.name, p.price_tick)) for p in loaded.products
        ]
    changes = {key: value for key, value in given.items() if value is not None}
    return loaded.replace(**changes) if changes else loaded


def strategy(search: options.Search, played: hses.Game) -> hses.Strategy:
    from hses.search.named import Automatic, named_strategy
    from hses.strategies.exact import obstacle

    settings = {} if search.gap is None else {"gap": search.gap}
    if settings and search.method not in (None, options.MethodName.exact):
        raise InputError(f"--gap is for the exact method; {search.method} proves nothing")
    if settings and search.method is None and (reason := obstacle(played)):
        raise InputError(f"--gap is for the exact method, which does not apply: {reason}")
    if search.method is None:
        return Automatic(seed=search.seed, **settings)
    return named_strategy(search.method.value, search.seed, **settings)


def prices(pairs: Sequence[str] | None, flag: str = "--price") -> dict[str, float]:
    """``--price daily=0.78`` as a mapping. A product's name may itself hold an equals sign."""
    parsed = {}
    for pair in pairs or ():
        name, _, text = (part.strip() for part in pair.rpartition("="))
        if not name:
            raise InputError(f"{flag} {pair}: write PRODUCT=VALUE, such as daily=0.78")
        if name in parsed:
            raise InputError(f"{flag}: {name!r} is given twice")
        try:
            parsed[name] = float(text)
        except ValueError:
            raise InputError(f"{flag} {pair}: {text!r} is not a number such as 0.78") from None
    return parsed


def check_out(out: Path | None, *, workbook: bool = False) -> None:
    """Refuse an impossible ``--out`` before the work. `workbook` allows a ``.xlsx`` file."""
    from hses.io.workbook import names_workbook
    from hses.io.writing import require_writable

    if out is None:
        return
    if names_workbook(out) and not workbook:
        raise InputError(f"--out {out}: this command writes no workbook; give a folder")
    try:
        require_writable(out.parent if names_workbook(out) and os.path.lexists(out) else out)
    except InputError as error:
        raise InputError(f"--out {error}") from None


def refuse_idle_method(prices: Mapping[str, float], search: options.Search) -> None:
    if prices and (search.method, search.gap) != (None, None):
        raise InputError("--price leaves nothing to search; leave out --method and --gap")


def saved_answer(
    result: Path | None, given: Mapping[str, float], rules: options.Rules, search: options.Search
) -> hses.Result | hses.Outcome | None:
    """What ``--result`` names. `given` is the prices of ``--price``."""
    if result is None:
        refuse_idle_method(given, search)
        return None
    if given or rules != options.Rules() or search != options.Search():
        raise InputError("--result fixes the prices and rules; leave out the options that set them")
    if os.path.lexists(result / TESTED_ANSWER) and not os.path.lexists(result / "result.json"):
        result /= TESTED_ANSWER
    return hses.load_result(result)


def preparation(case: str, rules: options.Rules) -> hses.Preparation:
    """`history`, for a command that prints the game's notes: they are not warnings too."""
    with warnings.catch_warnings(record=True) as caught:
        prepared = history(case, rules)
    for warning in caught:
        if str(warning.message) not in prepared.game.notes:
            warnings.warn(warning.message, stacklevel=1)
    return prepared


def case_settings(answered: hses.Game, case: hses.Game) -> tuple[hses.Game, list[str]]:
    """The settings under which to back-test a saved answer, and a note on any that have changed.

    They are the case's own, so that an edit counts. The rules that a flag can set are the answer's,
    since the flags that made it are not known. So are extensions that a case file cannot name.
    """
    from hses.game.extension import is_built_in
    from hses.report.words import extensions, setting
    from hses.studies.backtest import on_history

    flagged = {name: getattr(answered, name) for name in _FLAGGED_RULES}
    coded = [extension for extension in answered.extensions if not is_built_in(extension)]
    played = on_history(case, answered).replace(**flagged, extensions=[*case.extensions, *coded])
    old, new = (
        {name: getattr(game, name) for name in ("discount_rate", "cycling_within_step")}
        | dict(game.market)
        | {"the list of extensions": "; ".join(sorted(extensions(game))) or "empty"}
        | {f"{key} of {p.name!r}": v for p in game.products for key, v in p if key not in _SEARCHED}
        for game in (answered, played)
    )
    notes = []
    edits = [
        f"{key} is {setting(new[key])}, not {setting(value)}"
        for key, value in old.items()
        if new.get(key, value) != value
    ]
    if edits:
        notes.append(f"The case's settings hold in place of the answer's: {'; '.join(edits)}.")
    if kept := [f"{k} = {v}" for k, v in flagged.items() if getattr(case, k) != v]:
        notes.append(f"The answer's rules hold in place of the case's: {', '.join(kept)}.")
    return played, notes


@contextmanager
def client(scheduler: str | None) -> Iterator[Client | None]:
    if scheduler is None:
        yield None
        return
    from hses.evaluation.dispatch.cluster import connect

    with connect(scheduler) as connection:
        yield connection


@contextmanager
def settings(engine: options.Engine) -> Iterator[dict[str, Any]]:
    """The arguments of an `Evaluator`, but for its game."""
    if engine.zero_regret and engine.milp_work is not None:
        raise InputError("--zero-regret puts no limit on the work; leave out --milp-work")
    with client(engine.scheduler) as connection:
        yield {
            "solver": engine.solver,
            "workers": engine.workers,
            "client": connection,
            "milp_work": math.inf if engine.zero_regret else engine.milp_work,
        }


@contextmanager
def working(played: hses.Game, engine: options.Engine) -> Iterator[tuple[hses.Evaluator, Listener]]:
    """An evaluator, and a progress bar for its work."""
    with (
        settings(engine) as given,
        hses.Evaluator(played, **given) as evaluator,
        output.progress_bar() as advance,
    ):
        yield evaluator, advance
