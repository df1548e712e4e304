"""The equilibrium as an input changes, and the frontier of cash profit against fairness."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from hses.errors import InfeasibleError, InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.model.settlements import settlement_of
from hses.progress import Listener
from hses.search.study import Study, numbers, open_study
from hses.strategies.base import Strategy
from hses.studies import keys
from hses.studies.rows import described, lowest_gain, proof_row, score_columns, score_row

_FACTORS = (0.5, 0.75, 1, 1.25, 1.5)
_GAINS = (0, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2)


def sensitivity(
    game: Game | Evaluator,
    path: str,
    values: ArrayLike | None = None,
    *,
    strategy: Strategy | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> pd.DataFrame:
    """The equilibrium at each value of one numeric input, such as ``discount_rate``.

    Args:
        game: A game, or an `Evaluator` whose work and settings to use.
        path: The input's dotted key, such as ``market.surplus_penalty``. ``*`` stands for any text.
        values: Its values. By default, from half to one and a half times the game's own.
        strategy: The method of every search. By default, that of `solve`.
        time_limit: Seconds for each search, and as many for the rest. A warning says what it
            left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        A row for each value. Its `status` is ``"infeasible"`` where no price is allowed.

    Raises:
        InputError: An argument is wrong.
        SolverError: The time limit came before the first row.

    Example:
        >>> game, quick = hses.load_case("micro"), hses.GridSearch(points=3)
        >>> table = hses.studies.sensitivity(game, "discount_rate", [0.05, 0.08], strategy=quick)
        >>> table["status"].tolist()
        ['best_found', 'best_found']
    """
    key = path  # the argument's name is public; elsewhere a path is a file or a forecast path
    with open_study(game, time_limit, progress) as study:
        inputs = keys.find(study.game, key)
        if values is None:
            games = _around(study.game, inputs, key)
        else:
            games = _variants(study.game, inputs, numbers(values, key), key)
        return _equilibria(study, games, key, strategy)


def frontier(
    game: Game | Evaluator,
    gains: ArrayLike | None = None,
    *,
    strategy: Strategy | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> pd.DataFrame:
    """The operator's best cash profit for each `min_station_gain`, never the published objective.

    Args:
        game: A game, or an `Evaluator` whose work and settings to use.
        gains: Fractions. By default, round steps from 0 that some price can meet.
        strategy: The method of every search. By default, that of `solve`.
        time_limit: Seconds for each search, and as many for the rest. A warning says what it
            left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        A row for each gain. Its `status` is ``"infeasible"`` where no price is allowed.

    Raises:
        InputError: An argument is wrong.
        SolverError: The time limit came before the first row.

    Example:
        >>> hses.studies.frontier(hses.load_case("micro"), [5])["status"].tolist()
        ['infeasible']
    """
    key = "min_station_gain"
    with open_study(game, time_limit, progress) as study:
        cash = in_cash(study.game)
        values = _attainable(study) if gains is None else numbers(gains, "gains")
        return _equilibria(study, _variants(cash, keys.find(cash, key), values, key), key, strategy)


def in_cash(game: Game) -> Game:
    """The game in which the operator maximises its cash profit."""
    return game.replace(settlement="cash") if settlement_of(game).counts_fees_twice else game


def _variants(
    game: Game, inputs: Sequence[keys.Input], values: Sequence[float], key: str
) -> dict[float, Game]:
    """All the games at once, so that a bad value is refused before the first search."""
    games = {}
    for value in values:
        try:
            games[value] = keys.changed(game, inputs, value)
        except InputError as error:
            raise InputError(f"{key} = {value:g}: {error}") from None
    return games


def _around(game: Game, inputs: Sequence[keys.Input], key: str) -> dict[float, Game]:
    own = {entry.value for entry in inputs}
    if len(own) > 1 or not (middle := own.pop()):
        raise InputError(f"{key}: give the values to try; the case has no one size to scale")
    games = {}
    for factor in _FACTORS:
        value = middle if factor == 1 else float(f"{factor * middle:.12g}")
        with suppress(InputError):  # an efficiency above 1, say
            games[value] = keys.changed(game, inputs, value)
    return games


def _attainable(study: Study) -> list[float]:
    """A station's profit never rises with a price, so the lowest prices give the most."""
    scores = study.scores([study.evaluator.price_ranges[:, 0].tolist()], "range of gains")
    study.require(len(scores))
    most = lowest_gain(study.evaluator, scores[0])
    if not most > 1e-6:
        return [0.0]
    scale = min(10.0 ** math.floor(math.log10(most / 0.03)), 1)
    return [round(gain * scale, 12) for gain in _GAINS if gain * scale <= most]


def _equilibria(
    study: Study, games: Mapping[float, Game], key: str, strategy: Strategy | None
) -> pd.DataFrame:
    rows: dict[float, dict[str, Any]] = {}
    try:
        for value, game in games.items():
            text = f"{key} = {value:g}"
            study.tell(text, len(rows), len(games))
            if game == study.game:
                rows[value] = _row(study, study.evaluator, strategy)
            else:
                with study.evaluator.for_game(game) as evaluator:
                    rows[value] = _row(study, evaluator, strategy)
            study.tell(text, len(rows), len(games))
            if study.interrupted:
                break
    except KeyboardInterrupt:
        study.interrupted = True
    study.require(len(rows))
    study.count(len(rows), len(games), f"values of {key}")
    columns = ["status", "bound", *score_columns(study.game)]
    index = pd.Index(list(rows), name=key, dtype=float)
    return described(study.game, pd.DataFrame(list(rows.values()), index=index, columns=columns))


def _row(study: Study, evaluator: Evaluator, strategy: Strategy | None) -> dict[str, Any]:
    try:
        result = study.search(evaluator, strategy)
    except InfeasibleError:
        return {"status": "infeasible", "feasible": False}
    score = evaluator.score(result.prices)
    if score.regret and not result.outcome.regret:
        score = evaluator.score(result.prices, milp_work=math.inf)
    return proof_row(result) | score_row(evaluator, score)
