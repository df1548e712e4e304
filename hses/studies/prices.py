"""Sweeps over prices: the profit surface (Figure 6) and the demand curves (Figures 7 and 8)."""

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hses.errors import InputError, quoted
from hses.evaluation.evaluator import Evaluator
from hses.game import Game, price_vector
from hses.game.tariffs import given_prices, in_ticks, nearest_allowed, price_products
from hses.model.station import price_scales
from hses.progress import Listener
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.search.study import At, Study, numbers, open_study
from hses.studies.rows import described, score_row

MOST_POINTS = 1_000_000
MOST_STEPS = 10_000
"""Along one axis, where their values are not listed."""

Axes = Mapping[str, ArrayLike | None]
"""For each swept price, its values. None stands for even steps over its `price_range`."""


def surface(
    game: Game | Evaluator,
    over: Sequence[str] | Axes | None = None,
    *,
    at: At = None,
    points: int | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> pd.DataFrame:
    """Money and capacity on a grid of two prices, by default the first two.

    Args:
        game: A game, or an `Evaluator` whose work and settings to use.
        over: One or two of `Game.price_names`, or a mapping of each to its values.
        at: Prices or an answer, at which the other prices stay. By default the equilibrium.
        points: Even steps over a `price_range`, where no prices are listed.
        time_limit: Seconds for each search, and as many for the rest. A warning says what it
            left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        A row for each point, indexed by the swept prices. A game of one price has one axis.

    Raises:
        InputError: An argument is wrong.
        SolverError: The time limit came before the first row.

    Example:
        >>> len(hses.studies.surface(hses.load_case("micro"), points=3))
        9
    """
    with open_study(game, time_limit, progress) as study:
        names = study.game.price_names[:2] if over is None else over
        names = [names] if isinstance(names, str) else names
        axes = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
        if len(axes) != len(names) or not 1 <= len(axes) <= 2:
            raise InputError(f"over: name one or two different prices (got {list(names)!r:.60})")
        table = sweep_prices(study, axes, at, points)
        study.require(len(table))
        return table


def demand(
    game: Game | Evaluator,
    product: str | None = None,
    values: ArrayLike | None = None,
    *,
    at: At = None,
    points: int | None = None,
    time_limit: float | None = None,
    progress: Listener | bool | None = None,
) -> pd.DataFrame:
    """Leased capacity and lease revenue along one price, by default the first.

    Args:
        game: A game, or an `Evaluator` whose work and settings to use.
        product: The name of the price that changes.
        values: Its prices. By default, even steps over its `price_range`.
        at: Prices or an answer, at which the other prices stay. By default the equilibrium.
        points: Even steps over a `price_range`, where no prices are listed.
        time_limit: Seconds for each search, and as many for the rest. A warning says what it
            left out.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        A row for each price, indexed by it.

    Raises:
        InputError: An argument is wrong.
        SolverError: The time limit came before the first row.

    Example:
        >>> game = hses.load_case("micro")
        >>> hses.studies.demand(game, "daily", [0.5, 1], at=[1.1, 0.8]).index.tolist()
        [0.5, 1.0]
    """
    with open_study(game, time_limit, progress) as study:
        name = study.game.price_names[0] if product is None else product
        table = sweep_prices(study, {name: values}, at, points)
        study.require(len(table))
        return table


def check_sweep(game: Game, axes: Axes, points: int | None) -> None:
    """Refuse a sweep before the search that it may start from."""
    if points is not None and not (isinstance(points, Integral) and 2 <= points <= MOST_STEPS):
        raise InputError(f"points must be a whole number from 2 to {MOST_STEPS:,} (got {points})")
    total = 1
    for name, values in axes.items():
        if (meant := list(given_prices(game, {name: 0}))) != [name]:
            raise InputError(f"product {name!r} has price_periods; sweep one of {quoted(meant, 8)}")
        if values is None:
            total *= points or 1
            continue
        prices = numbers(values, f"prices of {name!r}")
        for price in (prices[0], prices[-1]):
            given_prices(game, {name: price})
        total *= len(prices)
    if total > MOST_POINTS:
        raise InputError(f"the sweep has {total:,} points; the limit is {MOST_POINTS:,}")


def sweep_prices(study: Study, axes: Axes, at: At, points: int | None) -> pd.DataFrame:
    """A table indexed by the swept prices. It lacks the rows that the time did not allow."""
    game = study.game
    check_sweep(game, axes, points)
    if points is None:
        quick, slow = (41, 11) if len(axes) == 1 else (21, 5)
        points = slow if study.is_slow else quick
    if at is None and len(axes) < len(game.price_names):
        at = study.equilibrium()
    held = _held(game, at, axes)
    own = {name: [price] for name, price in held.items()}
    if len(axes) == 1 and isinstance(at, Result):
        own |= _cliffs(at)
    grid = [
        _even(game, name, points, own.get(name, [])) if values is None else numbers(values, name)
        for name, values in axes.items()
    ]
    # Coarse to fine, so that a sweep which a limit cuts short still spans the range.
    strides = [[math.inf, *(i & -i for i in range(1, len(axis) - 1)), math.inf] for axis in grid]
    cells = sorted(
        itertools.product(*(range(len(axis)) for axis in grid)),
        key=lambda cell: -min(strides[k][i] for k, i in enumerate(cell)),
    )
    swept = ({name: grid[k][cell[k]] for k, name in enumerate(axes)} for cell in cells)
    what = "surface" if len(axes) == 2 else f"demand curve of {next(iter(axes))}"
    scores = study.scores([price_vector(game, held | prices) for prices in swept], what)
    if not scores:
        return pd.DataFrame()
    table = pd.DataFrame([score_row(study.evaluator, score) for score in scores])
    return described(game, table.set_index([f"{name}_price" for name in axes]).sort_index())


def _held(game: Game, at: At, axes: Axes) -> dict[str, float]:
    """The prices in `at`, which need not include the swept ones."""
    given = given_prices(
        game, at.prices if isinstance(at, Result | Outcome) else {} if at is None else at
    )
    price_vector(game, dict.fromkeys(axes, 0.0) | given)  # refuses a missing price
    return given


def _cliffs(result: Result) -> dict[str, list[float]]:
    """Each price that has a cliff, and a short one just past it."""
    game = result.outcome.game
    steps = (10.0 ** (6 - np.ceil(np.log10(price_scales(game))))).tolist()
    return {
        name: [
            price,
            math.ceil((price + room.rise) * step + 0.1) / step
            if p.price_tick is None
            else in_ticks(round((price + room.rise) / p.price_tick) + 1, p.price_tick),
        ]
        for p, step, (name, price) in zip(
            price_products(game), steps, result.prices.items(), strict=True
        )
        if (room := result.headroom.get(name)) and room.ends_at == "cliff"
    }


def _even(game: Game, name: str, points: int, own: list[float]) -> list[float]:
    """Even steps, and the prices `own`: a grid without them would miss an optimum on a cliff."""
    k = game.price_names.index(name)
    low, high = np.array([product.price_range for product in price_products(game)]).T
    inner = (
        [float(f"{step:.12g}") for step in row] for row in np.linspace(low, high, points)[1:-1]
    )
    return sorted({*(nearest_allowed(game, row)[k] for row in (low, high, *inner)), *own})
