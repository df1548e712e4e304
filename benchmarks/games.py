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


def prices(count):
    """The same spread of prices for every benchmark."""
    return np.random.default_rng(1).uniform((0, 0), (2, 0.8), (count, 2))
