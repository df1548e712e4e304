"""A Hypothesis strategy of small games. Hypothesis is imported only when it is called."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hses.errors import MissingPackageError
from hses.extensions import ConnectionLimit, CycleLimit, GridTariff, PriceImpact
from hses.game import Game, Market, Product, Scenario, Station

if TYPE_CHECKING:
    from hypothesis.strategies import DrawFn, SearchStrategy

_MEAN_PRICE = 40  # about that of the drawn markets, per MWh


def games(
    *,
    steps: Any = None,
    paths: Any = None,
    load: Any = None,
    scenarios: Any = None,
    stations: Any = None,
    products: Any = None,
    product: Mapping[str, Any] | None = None,
    market: Any = None,
    **fields: Any,
) -> SearchStrategy[Game]:
    """A Hypothesis strategy of small valid games, most of which have leases at middle prices.

    They have round numbers, which make ties, and zero and negative market prices. They cover
    every settlement and price unit, ticks, periods, paths, yearly leases, binaries, loads and the
    bundled extensions. Each argument, and each value in a mapping, is a fixed value or a
    strategy. What is left out is drawn.

    Args:
        steps: In a day. By default from 2 to 8.
        paths: Of output. By default 1 or 2.
        load: Whether the first station has a load.
        scenarios: How many, by default 1 or 2; or a list of `Scenario`, along with `stations`.
        stations: How many, by default 1 to 3; or a list of `Station`.
        products: How many, by default 1 to 3; or a list of `Product`.
        product: Fields of every drawn `Product`, as in ``{"price_tick": None}``.
        market: Some fields of the `Market` as a mapping, or a whole one.
        **fields: Any other field of `Game`, such as `settlement` or `extensions`.

    Returns:
        The strategy.

    Raises:
        MissingPackageError: Hypothesis is not installed.
        InputError: When a game is drawn: the given parts do not fit together.

    Example:
        >>> from hypothesis import given, settings
        >>> from hses.testing import assert_feasible, games
        >>> @settings(max_examples=3, deadline=None, database=None)
        ... @given(games(stations=2, settlement="delivery"))
        ... def test_leases_fit(game):
        ...     assert_feasible(hses.evaluate(game, {p.name: 0.1 for p in game.products}))
        >>> test_leases_fit()
    """
    try:
        from hypothesis import strategies as st
    except ImportError:
        raise MissingPackageError(
            "hses.testing.games needs Hypothesis: pip install hypothesis"
        ) from None

    @st.composite
    def game(draw: DrawFn) -> Game:
        parts = _Parts(draw)
        plants = parts.value(stations, 1, 2, 3)
        if isinstance(plants, int):
            sizes = [parts.pick(10, 25, 3.5) for _ in range(plants)]
            plants = [Station(name=f"s{i}", capacity_mw=mw) for i, mw in enumerate(sizes)]
        days = parts.value(scenarios, 1, 2)
        if isinstance(days, int):
            shape = parts.value(paths, 1, 1, 2), parts.value(steps, 4, 6, 8, 2)
            loaded = plants[: int(parts.value(load, False, False, True))]
            days = [parts.scenario(f"d{n}", plants, loaded, shape) for n in range(days)]
        count = len(days[0].price)
        hours = [24 / windows for windows in range(1, count + 1) if count % windows == 0]
        leases = parts.value(products, 1, 2, 3)
        if isinstance(leases, int):
            leases = [parts.product(f"p{k}", hours, product or {}) for k in range(leases)]
        rules = parts.value(market, {})
        if isinstance(rules, Mapping):
            penalties = 0.8, 0.3, 1, 1.5, 0
            choices = {"bid_minutes": [60 * span for span in hours], "free_band": (0, 0, 0.1)}
            choices |= {"surplus_penalty": penalties, "shortfall_penalty": penalties}
            rules = Market(**parts.fields(rules, choices))
        first = plants[0]
        extensions = (
            CycleLimit(cycles_per_day=1),
            ConnectionLimit(stations=[first.name], export_mw=first.capacity_mw / 2),
            GridTariff(stations=[first.name], per_mwh=10, per_peak_mw=50),
            PriceImpact(per_mw=0.5),
        )
        others = parts.fields(fields, _GAME | {"extensions": [()] * 4 + [[e] for e in extensions]})
        return Game(scenarios=days, stations=plants, products=leases, market=rules, **others)

    return game()


_GAME: dict[str, Sequence[Any]] = {
    "settlement": ("published", "cash", "delivery"),
    "discount_rate": (0.05, 0),
    "cycling_within_step": (False, False, True),
    "min_station_gain": (None, None, None, 0),
    "own_battery_markup": (None, None, None, 0.2),
}
_PRODUCT: dict[str, Sequence[Any]] = {
    "lease_term": ("window", "window", "year"),
    "price_unit": ("market", "per_kwh", "per_kw"),
    "max_lease_mwh_per_mw": (1, 0.4, 4),
    "max_build_mwh": (None, None, 8),
    "duration_hours": (2, 0.5, 12),
    "charge_efficiency": (0.95, 0.8, 1),
    "discharge_efficiency": (0.95, 1),
    "soc_min": (0.1, 0),
    "soc_max": (0.9, 1),
    "capex_per_mwh": (200_000, 30_000, 0),
    "om_per_mw_year": (15, 0),
    "lifetime_years": (10,),
    "wear_per_mwh": (0, 0, 3, 20),
    "min_build_mwh": (0, 0, 5),
    "max_overbooking": (None, None, 1, 1.5),
}


class _Parts:
    """Draws the parts of one game. Hypothesis shrinks towards the first of several choices."""

    def __init__(self, draw: DrawFn) -> None:
        from hypothesis import strategies

        self._draw, self._strategies = draw, strategies
        self._random = np.random.default_rng(draw(strategies.integers(0, 2**16)))

    def pick(self, *choices: Any) -> Any:
        return self._draw(self._strategies.sampled_from(choices))

    def value(self, given: Any, *choices: Any) -> Any:
        """The caller's value, or a draw from the caller's strategy, or else one of the choices."""
        return self.pick(*choices) if given is None else self._drawn(given)

    def fields(
        self, given: Mapping[str, Any], choices: Mapping[str, Sequence[Any]]
    ) -> dict[str, Any]:
        drawn = {name: self.pick(*values) for name, values in choices.items() if name not in given}
        return drawn | {name: self._drawn(value) for name, value in given.items()}

    def scenario(
        self,
        name: str,
        stations: Sequence[Station],
        loaded: Sequence[Station],
        shape: tuple[int, int],
    ) -> Scenario:
        random, steps = self._random, shape[1]
        price = self.pick(
            random.uniform(5, 90, steps).round(2),
            random.uniform(-30, 70, steps).round(2),
            random.choice([-20, 0, 20, 20, 60], steps),
        )
        # Only two shapes, so that some stations are alike.
        shapes = random.uniform(0, 1, (2, *shape)).round(self.pick(3, 1, 0))
        output = {s.name: s.capacity_mw * shapes[self.pick(0, 1)] for s in stations}
        load = {s.name: s.capacity_mw * random.uniform(0, 1, steps).round(1) for s in loaded}
        return Scenario(name=name, weight=self.pick(1, 3), price=price, output=output, load=load)

    def product(self, name: str, hours: Sequence[float], given: Mapping[str, Any]) -> Product:
        # A window of one step is worth nothing, so only later products may have one.
        spans = hours[:-1] if name == "p0" and len(hours) > 1 else hours
        choices = {**_PRODUCT, "name": [name], "lease_hours": spans}
        if given.get("price_periods") is not None:
            choices["lease_term"] = ["window"]
        fields = self.fields(given, choices)
        span, unit = fields["lease_hours"], 1.0
        if fields["price_unit"] != "market":  # the fee that a multiple of 1 would come to
            terms = 365 * 24 / span if fields["lease_term"] == "year" else 1
            kwh = fields["duration_hours"] if fields["price_unit"] == "per_kw" else 1
            unit = _MEAN_PRICE / 1000 * terms * kwh
        low, high = self.pick((0, 0.5), (0.1, 0.8), (0, 2))
        top = fields.setdefault("price_range", (low * unit, high * unit))[1]
        fields.setdefault("price_tick", self.pick(None, None, top / 4 or None))
        if fields["lease_term"] == "window" and span < 24:
            periods = {"late": (span, 24), "early": (0, span)}
            fields.setdefault("price_periods", self.pick(None, periods, "window"))
        return Product(**fields)

    def _drawn(self, given: Any) -> Any:
        return self._draw(given) if isinstance(given, self._strategies.SearchStrategy) else given
