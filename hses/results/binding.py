"""The limits of a case that set its answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hses.display import listed
from hses.game import Game, Product
from hses.game.tariffs import allowed_ranges, price_windows
from hses.results.accounts import OperatorOutcome, StationOutcome

_SIZE_REACHED = 1e-6  # share of a limit
_GAIN_REACHED = 1e-2  # wider, since a search stops short of it and rounds its prices
_EDGE_REACHED = 1e-3  # share of a price range
_MOST_NAMES = 6


@dataclass(frozen=True, kw_only=True)
class BindingLimit:
    """A setting that holds the answer where it is, so that another value may change it.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [0.1, 0.8])
        >>> outcome.binding_limits[0].setting, outcome.binding_limits[0].product
        ('max_lease_mwh_per_mw', 'daily')
    """

    setting: str
    """Its key in the case file, such as ``"max_build_mwh"`` or an extension's ``"export_mw"``."""
    product: str | None = None
    """The product that it holds, if it is one."""
    stations: tuple[str, ...] = ()
    """The stations that are at the limit."""
    text: str
    """The same as a sentence."""


def at_prices(
    game: Game, operator: OperatorOutcome, stations: Mapping[str, StationOutcome]
) -> Iterator[BindingLimit]:
    """The limits that the leases, the sizes and the stations' gains have reached."""
    traded = _sized_by_trading(game, operator)
    for product in game.products:
        yield from _lease_limit(game, product, stations)
        yield from _size_limits(product, operator, traded)
    if least := game.min_station_gain:
        names = tuple(
            name
            for name, station in stations.items()
            if station.gain is not None
            and -_SIZE_REACHED < station.gain / least - 1 < _GAIN_REACHED
        )
        if names:
            text = f"The minimum gain binds for {named(names)}; min_station_gain sets it."
            yield BindingLimit(setting="min_station_gain", stations=names, text=text)


def range_edges(game: Game, prices: Mapping[str, float]) -> Iterator[BindingLimit]:
    """For each product and end of its range, the prices that a search left there."""
    ranges = dict(zip(prices, allowed_ranges(game), strict=True))
    for product in game.products:
        own = list(price_windows(product))
        low, high = ranges[own[0]]
        for edge, side in ((low, "bottom"), (high, "top")):
            if names := [k for k in own if abs(prices[k] - edge) < _EDGE_REACHED * (high - low)]:
                who = f"prices of {named(names)} are at the edge of their"
                if len(names) == 1:
                    who = f"price of {named(names)} is at the edge of its"
                wider = "; a wider price_range may earn more" if edge else ""
                text = f"The {who} range, the {side}{wider}."
                yield BindingLimit(setting="price_range", product=product.name, text=text)


def _lease_limit(
    game: Game, product: Product, stations: Mapping[str, StationOutcome]
) -> Iterator[BindingLimit]:
    name, most = product.name, product.max_lease_mwh_per_mw
    names = tuple(
        plant.name
        for plant in game.stations
        if stations[plant.name].max_lease_mwh[name]
        >= most * plant.capacity_mw * (1 - _SIZE_REACHED)
    )
    if names:
        who = "every station" if 1 < len(names) == len(stations) else named(names)
        text = (
            f"The lease limit of product {name!r} binds for {who}, so leases and fees scale with "
            f"it; max_lease_mwh_per_mw = {most:g} sets it."
        )
        yield BindingLimit(setting="max_lease_mwh_per_mw", product=name, stations=names, text=text)


def _sized_by_trading(game: Game, operator: OperatorOutcome) -> list[str]:
    """The products of which trading alone builds all that it may, and earns by it."""
    if (operator.cash_without_leasing or 0) <= 0:  # a replay keeps a size that loses money
        return []
    sizes = operator.built_without_leasing or {}
    return [
        p.name
        for p in game.products
        if operator.build_limit_binds[p.name]
        and p.min_build_mwh != p.max_build_mwh
        and sizes.get(p.name, 0) >= operator.built_mwh[p.name] * (1 - _SIZE_REACHED)
    ]


def _size_limits(
    product: Product, operator: OperatorOutcome, traded: Sequence[str]
) -> Iterator[BindingLimit]:
    name, least, most = product.name, product.min_build_mwh, product.max_overbooking
    limit = partial(BindingLimit, setting="max_build_mwh", product=name)
    if least == product.max_build_mwh:
        text = f"The size of product {name!r} is given; min_build_mwh and max_build_mwh set it."
        yield limit(text=text)
    elif name in traded:
        yield limit(
            text=f"When the batteries were sized, trading repaid every further MWh of "
            f"{named(traded)}, so the size is your own limit, max_build_mwh. The extensions "
            "connection_limit and price_impact can bound it."
        )
    elif operator.build_limit_binds[name]:
        yield limit(text=f"The build limit of product {name!r} binds; max_build_mwh sets it.")
    elif least and operator.built_mwh[name] <= least * (1 + _SIZE_REACHED):
        text = f"The least size of product {name!r} binds; min_build_mwh = {least:g} sets it."
        yield limit(setting="min_build_mwh", text=text)
    if most and (operator.overbooking_ratio[name] or 0) >= most * (1 - _SIZE_REACHED):
        text = (
            f"The overbooking limit of product {name!r} binds; max_overbooking = {most:g} sets it."
        )
        yield limit(setting="max_overbooking", text=text)


def players(stations: Sequence[str], *, operator: bool) -> str:
    """Some stations and perhaps the operator, for a sentence. It is empty if there are none."""
    return named(stations, *["the operator"] * bool(operator))


def named(names: Sequence[str], *others: str) -> str:
    """The first few names in quotes, the number of the rest, and then any `others`."""
    more = [f"{len(names) - _MOST_NAMES:,} more"] * (len(names) > _MOST_NAMES)
    return listed([*map(repr, names[:_MOST_NAMES]), *more, *others])
