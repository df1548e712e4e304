"""Make up the four weeks of prices, output and forecasts that ``hses init --history`` writes.

python scripts/make_sample_history.py
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hses.arrays import Array

FOLDER = Path(__file__).parent.parent / "hses" / "io" / "case" / "template" / "history"
RATINGS = {"wind": 50, "solar": 40}
DAYS = 28


def drift(random: np.random.Generator, count: int, memory: float) -> Array:
    """Noise of unit variance, in which each value keeps this share of the one before."""
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count)))


def main() -> None:
    random = np.random.default_rng(0)
    times = pd.date_range("2025-05-01", periods=48 * DAYS, freq="30min")
    count, hour = len(times), np.arange(len(times)) % 48 / 2
    sun = np.sin((hour - 6) * np.pi / 13).clip(0) * (hour > 6)
    weather = drift(random, count, 0.96)

    def share(name: str, local: Array) -> Array:
        if name == "wind":
            return np.asarray(1 / (1 + np.exp(0.4 - 1.4 * local)))
        return np.asarray(sun * (0.8 - 0.2 * local).clip(0.1, 1))

    output, forecast = {}, {}
    for name, rating in RATINGS.items():
        foreseen = 0.6 * weather + 0.4 * drift(random, count, 0.9)
        surprise = 0.4 * drift(random, count, 0.85) + 0.25 * drift(random, count, 0.2)
        forecast[name] = rating * share(name, foreseen)
        output[name] = rating * share(name, foreseen + surprise)
    peaks = 22 * np.exp(-((hour - 8) ** 2) / 4) + 48 * np.exp(-((hour - 19.5) ** 2) / 5)
    price = (46 + peaks - 14 * sun) * np.exp(0.15 * drift(random, count, 0.94) - 0.1 * weather)
    for name, table in (
        ("prices", pd.DataFrame({"price": price.round(2)}, times).iloc[::2]),
        ("output", pd.DataFrame(output, times).round(1)),
        ("forecast", pd.DataFrame(forecast, times).resample("1h").mean().round(1)),
    ):
        table.to_csv(
            FOLDER / f"{name}.csv",
            index_label="time",
            date_format="%Y-%m-%d %H:%M",
            lineterminator="\n",
        )


if __name__ == "__main__":
    main()
