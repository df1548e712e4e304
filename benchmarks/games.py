"""Games of any size, for measuring growth."""

import numpy as np

import hses


def grown(stations, days):
    """six-stations, repeated with noise so that no two station-days share a solve."""
    base = hses.load_case("six-stations")
    random = np.random.default_rng(0)
    originals = {f"station-{i}": base.stations[i % 6] for i in range(stations)}
    scenarios = []
    for n in range(days):
        day = base.scenarios[n % 3]
        output = {
            name: np.array(day.output[original.name]) * random.uniform(0.9, 1, base.steps)
            for name, original in originals.items()
        }
        price = np.array(day.price) * random.uniform(0.95, 1.05, 24).repeat(base.steps // 24)
        scenarios.append(day.replace(name=f"day-{n}", price=price, output=output))
    plants = [original.replace(name=name) for name, original in originals.items()]
    return base.replace(scenarios=scenarios, stations=plants)


def plain_year():
    """The prices and output of texas-year in the paper's game, with perfect foresight."""
    year = hses.prepare("texas-year", typical_days=1).measured
    return hses.load_case("six-stations").replace(scenarios=year.scenarios)


def hourly_year(paths=6):
    """Every day of texas-year in hourly steps, with its first few paths."""

    def hourly(values):
        return np.reshape(values, (-1, 24, 4)).mean(axis=2)[:paths]

    year = hses.prepare("texas-year", typical_days=1).every_day
    days = [
        day.replace(
            price=hourly(day.price)[0], output={k: hourly(v) for k, v in day.output.items()}
        )
        for day in year.scenarios
    ]
    return year.replace(scenarios=days)


def prices(count):
    """The same spread of prices for every benchmark."""
    return np.random.default_rng(1).uniform((0, 0), (2, 0.8), (count, 2))
