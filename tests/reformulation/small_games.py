"""Games of a few steps, one for each feature that a reformulation must state."""

import hses
from hses.extensions import ConnectionLimit, CycleLimit, GridTariff, PriceImpact
from tests.games import battery, one_day

SMALL = one_day(
    [21, 58, 33, 47],
    [6, 2, 9, 3],
    bid_steps=2,
    products=[battery(capex_per_mwh=90_000, charge_efficiency=0.9, price_range=(0.1, 3))],
)


def changed(game, **fields):
    return game.replace(products=[product.replace(**fields) for product in game.products])


PAIR = one_day(
    [21, 58, 33, 47],
    {"farm": [6, 2, 9, 3], "park": [1, 8, 6, 2]},
    bid_steps=2,
    products=SMALL.products,
)
BACKED = changed(PAIR, max_overbooking=1.2, max_build_mwh=8, price_range=(0.1, 4))
THREE = [
    *SMALL.products,
    battery(name="fast", lease_hours=12, capex_per_mwh=20_000, price_range=(0.2, 2.1)),
    battery(name="fixed", duration_hours=12, price_range=(1.3, 1.3)),
]
LARGE = battery(price_range=(0, 0.5), max_lease_mwh_per_mw=30, soc_min=0.1)
LARGE_LEASES = hses.Game(
    scenarios=[
        hses.Scenario(name="day", price=[2.85, 41.41], output={"a": [3.5, 3.5], "b": [25, 0]})
    ],
    stations=[hses.Station(name="a", capacity_mw=3.5), hses.Station(name="b", capacity_mw=25)],
    products=[
        LARGE.replace(duration_hours=0.5, charge_efficiency=0.95, min_build_mwh=3, wear_per_mwh=5),
        LARGE.replace(
            name="slow",
            lease_hours=12,
            duration_hours=12,
            discharge_efficiency=0.95,
            soc_max=0.9,
            om_per_mw_year=15,
            max_overbooking=1.5,
        ),
    ],
    market=hses.Market(bid_minutes=1440, surplus_penalty=0.3),
    settlement="published",
    discount_rate=0,
)
UNCERTAIN = one_day(
    [21, 58, 33, 47],
    {"farm": [[6, 2, 9, 3], [2, 3, 5, 8]], "park": [[1, 8, 6, 2], [7, 4, 0, 3]]},
    products=SMALL.products,
    market=SMALL.market.replace(free_band=0.05),
)
TWO_DAYS = SMALL.replace(
    scenarios=[
        *SMALL.scenarios,
        hses.Scenario(name="calm", weight=3, price=[0, 0, 20, 24], output={"farm": [1, 4, 3, 1]}),
    ]
)
TWINS = SMALL.replace(
    stations=[*SMALL.stations, hses.Station(name="twin", capacity_mw=5)],
    scenarios=[
        hses.Scenario(
            name=name, price=price, output={"farm": [6, 2, 9, 3], "twin": [3, 1, 4.5, 1.5]}
        )
        for name, price in (("day", [21, 58, 33, 47]), ("idle", [0] * 4))
    ],
)
YEARLY = SMALL.products[0].replace(lease_term="year", price_unit="per_kw", price_range=(6, 24))
GAMES = {
    "paths and a band": UNCERTAIN,
    "paths and curtailment": one_day(
        [21, 58], [[6, 2], [1, 9]], penalty=1.5, products=SMALL.products, cycling_within_step=True
    ),
    "per kWh": changed(SMALL, price_unit="per_kwh", price_range=(0.004, 0.12)),
    "per kW": changed(SMALL, price_unit="per_kw", duration_hours=4, price_range=(0.02, 0.5)),
    "yearly": TWO_DAYS.replace(products=[YEARLY]),
    "yearly at the market price": changed(TWO_DAYS, lease_term="year", lease_hours=12),
    "yearly beside windows": TWO_DAYS.replace(products=[YEARLY, THREE[1]]),
    "own battery": TWO_DAYS.replace(products=[YEARLY], own_battery_markup=0.2),
    "large leases": LARGE_LEASES,
    "cash with a gain": SMALL.replace(settlement="cash", min_station_gain=0.05),
    "three products": SMALL.replace(products=THREE),
    "fixed price": SMALL.replace(products=[battery(price_range=(0.5, 0.5))]),
    "curtailment": SMALL.replace(
        market=SMALL.market.replace(surplus_penalty=1.5, shortfall_penalty=1.2),
        cycling_within_step=True,
    ),
    "negative prices": SMALL.replace(
        scenarios=[SMALL.scenarios[0].replace(price=[-21, 58, -33, 47])]
    ),
    "zero prices": one_day([0, 0, 0, 0], [6, 2, 9, 3], products=SMALL.products),
    "wear": changed(SMALL, wear_per_mwh=8),
    "wear above any gain": changed(SMALL, wear_per_mwh=5000),
    "least build": changed(SMALL, min_build_mwh=14),
    "given battery": changed(SMALL, min_build_mwh=6, max_build_mwh=6),
    "overbooking": changed(PAIR, max_overbooking=1),
    "overbooking that forbids prices": BACKED,
    "all ticks": changed(SMALL, price_tick=0.9),
    "some ticks": changed(SMALL, price_tick=0.07),
    "periods": changed(SMALL, lease_hours=12, price_periods={"late": (12, 24), "early": (0, 12)}),
    "delivery": PAIR.replace(settlement="delivery"),
    "delivery on two days": TWO_DAYS.replace(settlement="delivery"),
    "delivery on paths": UNCERTAIN.replace(settlement="delivery"),
    "twins and an idle day": TWINS,
    "cycle limit": SMALL.replace(extensions=[CycleLimit(cycles_per_day=0.5)]),
    "a load on a grid tariff": SMALL.replace(
        scenarios=[SMALL.scenarios[0].replace(load={"farm": [5, 7, 1, 4]})],
        extensions=[GridTariff(stations=["farm"], per_mwh=25, per_peak_mw=40)],
    ),
    "export limit": SMALL.replace(extensions=[ConnectionLimit(stations=["farm"], export_mw=5)]),
    "price impact": PAIR.replace(settlement="delivery", extensions=[PriceImpact(per_mw=2)]),
}
