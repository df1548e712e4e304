"""Small games for tests: a builder, and Hypothesis strategies."""

import numpy as np
from hypothesis import strategies as st

import hses
import hses.testing
from hses.game.tariffs import price_products
from tests.rules import CycleLimit, ExportLimit, LocalLoad


def battery(**changes):
    """A free, lossless battery with one window a day, so that sums can be done by hand."""
    fields = {
        "name": "store",
        "lease_hours": 24,
        "price_range": (0, 2),
        "duration_hours": 1,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "soc_min": 0,
        "soc_max": 1,
        "capex_per_mwh": 0,
        "om_per_mw_year": 0,
        "lifetime_years": 10,
    }
    return hses.Product(**fields | changes)


def one_day(price, output, *, capacity_mw=10, bid_steps=1, penalty=0.8, **fields):
    """A game of one day. `output` is one station's series, or several by name."""
    output = output if isinstance(output, dict) else {"farm": output}
    defaults = {
        "scenarios": [hses.Scenario(name="day", price=price, output=output)],
        "stations": [hses.Station(name=name, capacity_mw=capacity_mw) for name in output],
        "products": [battery()],
        "settlement": "published",
        "market": hses.Market(
            bid_minutes=bid_steps * 1440 / len(price),
            surplus_penalty=penalty,
            shortfall_penalty=penalty,
        ),
    }
    return hses.Game(**defaults | fields)


def named_case(name):
    """A bundled case, or ``backed``: six-stations with ticks and rules on what is built."""
    if name != "backed":
        return hses.load_case(name)
    game = hses.load_case("six-stations")
    daily, hourly = game.products
    rules = {"max_overbooking": 1, "min_build_mwh": 10, "max_build_mwh": 40}
    return game.replace(
        products=[
            daily.replace(price_tick=0.05, max_overbooking=1.8),
            hourly.replace(price_tick=0.02, **rules),
        ]
    )


def turnover(game):
    """The scale of a game's money: a year at rated power and the mean absolute price."""
    price = np.mean([np.abs(scenario.price).mean() for scenario in game.scenarios])
    return 8760 * (price or 1) * sum(station.capacity_mw for station in game.stations)


def scale_money(game, factor):
    return game.replace(
        scenarios=[s.replace(price=np.array(s.price) * factor) for s in game.scenarios],
        products=[
            p.replace(
                capex_per_mwh=p.capex_per_mwh * factor,
                om_per_mw_year=p.om_per_mw_year * factor,
                wear_per_mwh=p.wear_per_mwh * factor,
            )
            for p in game.products
        ],
    )


@st.composite
def games(
    draw,
    *,
    most_products=3,
    penalties=(0, 0.3, 0.8, 1, 1.5),
    step_counts=(2, 4, 6, 8),
    settlements=("published", "cash", "delivery"),
    extensions=("none", "none", "cycles", "export", "load", "all"),
    path_counts=(1,),
    bands=(0,),
    terms=("window",),
    units=("market",),
    periods=False,
    loads=False,
):
    """`hses.testing.games` with only the features asked for, and with the example extensions."""
    pick = lambda *values: draw(st.sampled_from(values))  # noqa: E731
    one_of = st.sampled_from
    # Tests that compare by product, or that post their own prices, want none of these.
    plain = {"price_tick": None, "price_range": one_of([(0, 2), (0.1, 0.8), (0, 0.5)])}
    plain |= {} if periods else {"price_periods": None}
    game = draw(
        hses.testing.games(
            steps=one_of(step_counts),
            paths=one_of(path_counts),
            products=st.integers(1, most_products),
            product={"lease_term": one_of(terms), "price_unit": one_of(units)} | plain,
            market={
                "surplus_penalty": one_of(penalties),
                "shortfall_penalty": one_of(penalties),
                "free_band": one_of(bands),
            },
            settlement=one_of(settlements),
            load=loads,
            extensions=(),
            min_station_gain=None,
            own_battery_markup=None,
        )
    )
    load = np.random.default_rng(draw(st.integers(0, 2**16))).uniform(0, 8, game.steps)
    limits = {s.name: s.capacity_mw * pick(0.5, 0.8) for s in game.stations[:2]}
    examples = {
        "cycles": CycleLimit(pick(0.5, 2)),
        "export": ExportLimit(limits),
        "load": LocalLoad("s0", load.round(1).tolist(), pick(15, 0)),
    }
    chosen = pick(*extensions)
    return game.replace(
        extensions=[one for name, one in examples.items() if chosen in (name, "all")]
    )


@st.composite
def priced_games(draw, **settings):
    game = draw(games(**settings))
    price = st.sampled_from([0.3, 0, 0.05, 0.5, 0.8137, 1, 2])
    return game, {
        name: draw(price) * usual_price(p)
        for name, p in zip(game.price_names, price_products(game), strict=True)
    }


def usual_price(product):
    """In the product's unit, about what a multiple of 1 costs at a market price of 40."""
    if product.price_unit == "market":
        return 1
    windows = 365 * 24 / product.lease_hours if product.lease_term == "year" else 1
    return 0.04 * windows * (product.duration_hours if product.price_unit == "per_kw" else 1)


def two_farms(**changes):
    """The game of docs/worked-example.md: two stations whose forecast errors are opposite."""
    fields = {"lease_term": "year", "price_unit": "per_kwh", "price_tick": 1}
    lease = battery(
        **fields,
        price_range=(5, 20),
        duration_hours=12,
        max_lease_mwh_per_mw=6,
        capex_per_mwh=100_000,
    )
    output = {"north": [[8, 4], [4, 8]], "south": [[4, 8], [8, 4]]}
    rules = {"products": [lease], "settlement": "delivery", "discount_rate": 0}
    return one_day([50, 50], output, **rules | changes)


def mixed_contracts():
    """`two_farms` with a markup, and a lease by the day beside the yearly one."""
    farms = two_farms(currency="EUR", own_battery_markup=0.25)
    daily = battery(
        name="daily",
        price_unit="per_kw",
        price_range=(0.5, 1),
        price_tick=0.5,
        duration_hours=12,
        capex_per_mwh=150_000,
    )
    return farms.replace(products=[farms.products[0].replace(name="yearly"), daily])
