"""Small games for tests: a builder, and Hypothesis strategies."""

import numpy as np
from hypothesis import strategies as st

import hses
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
):
    """Games with round numbers, which make ties, and with negative and zero prices."""
    pick = lambda *values: draw(st.sampled_from(values))  # noqa: E731
    steps, paths = pick(*step_counts), pick(*path_counts)
    spans = [span for span in range(steps, 0, -1) if steps % span == 0]
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    stations = [
        hses.Station(name=f"s{i}", capacity_mw=pick(10, 25, 3.5))
        for i in range(draw(st.integers(1, 3)))
    ]
    scenarios = []
    for n in range(draw(st.integers(1, 2))):
        price = pick(
            random.uniform(5, 90, steps).round(2),
            random.uniform(-30, 70, steps).round(2),
            random.choice([-20, 0, 20, 20, 60], steps),
        )
        shapes = random.uniform(0, 1, (2, paths, steps)).round(pick(3, 1, 0))
        output = {s.name: s.capacity_mw * shapes[pick(0, 1)] for s in stations}
        scenarios.append(hses.Scenario(name=f"d{n}", weight=pick(1, 3), price=price, output=output))
    products = [
        battery(
            name=f"p{k}",
            lease_hours=24 / steps * pick(*spans),
            lease_term=pick(*terms),
            price_unit=pick(*units),
            price_range=pick((0, 2), (0.1, 0.8), (0, 0.5)),
            max_lease_mwh_per_mw=pick(1, 0.4, 4),
            max_build_mwh=pick(None, None, 8),
            duration_hours=pick(2, 0.5, 12),
            charge_efficiency=pick(0.95, 0.8, 1),
            discharge_efficiency=pick(0.95, 1),
            soc_min=pick(0.1, 0),
            soc_max=pick(0.9, 1),
            capex_per_mwh=pick(200_000, 30_000, 0),
            om_per_mw_year=pick(15, 0),
            wear_per_mwh=pick(0, 0, 3, 20),
            min_build_mwh=pick(0, 0, 5),
            max_overbooking=pick(None, None, 1, 1.5),
        )
        for k in range(draw(st.integers(1, most_products)))
    ]
    examples = {
        "cycles": CycleLimit(pick(0.5, 2)),
        "export": ExportLimit({s.name: s.capacity_mw * pick(0.5, 0.8) for s in stations[:2]}),
        "load": LocalLoad("s0", random.uniform(0, 8, steps).round(1).tolist(), pick(15, 0)),
    }
    chosen = pick(*extensions)
    return hses.Game(
        extensions=[one for name, one in examples.items() if chosen in (name, "all")],
        scenarios=scenarios,
        stations=stations,
        products=products,
        market=hses.Market(
            bid_minutes=1440 / steps * pick(*spans),
            surplus_penalty=pick(*penalties),
            shortfall_penalty=pick(*penalties),
            free_band=pick(*bands),
        ),
        settlement=pick(*settlements),
        discount_rate=pick(0.05, 0),
        cycling_within_step=pick(False, False, True),
    )


@st.composite
def priced_games(draw, **settings):
    game = draw(games(**settings))
    price = st.sampled_from([0.3, 0, 0.05, 0.5, 0.8137, 1, 2])
    return game, {p.name: draw(price) * usual_price(p) for p in game.products}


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
