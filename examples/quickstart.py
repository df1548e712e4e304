"""Declare a game in Python, evaluate a price, and prove the best one."""

import numpy as np

import hses

hours = np.arange(24)
price = 40 - 15 * np.cos((hours - 5) * np.pi / 6) + 25 * (hours == 19)
sun = 20 * np.sin((hours - 6) * np.pi / 12).clip(0)
wind = 12 + 6 * np.sin(hours * 1.3)

game = hses.Game(
    scenarios=[hses.Scenario(name="day", price=price, output={"solar": sun, "wind": wind})],
    stations=[
        hses.Station(name="solar", capacity_mw=20),
        hses.Station(name="wind", capacity_mw=25),
    ],
    products=[hses.Product.daily(), hses.Product.hourly()],
    market=hses.Market(bid_minutes=120),
    settlement="published",
)

print(hses.evaluate(game, {"daily": 0.8, "hourly": 0.3}).profits.round(2), end="\n\n")

result = hses.solve(game)
print(result)
print("Build, in MWh:", dict(result.outcome.operator.built_mwh))
