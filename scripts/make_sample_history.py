"""Make up the four weeks of prices and output that ``hses init --history`` writes.

python scripts/make_sample_history.py
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hses.arrays import Array

FOLDER = Path(__file__).parent.parent / "hses" / "io" / "case" / "template" / "history"
RATINGS = {"wind-1": 30, "wind-2": 20, "pv-1": 25, "pv-2": 15}
DAYS = 28


def drift(random: np.random.Generator, count: int, memory: float) -> Array:
    """Noise of unit variance, in which each value keeps this share of the one before."""
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=count)))


def main() -> None:
    random = np.random.default_rng(0)
    times = pd.date_range("2025-05-01", periods=96 * DAYS, freq="15min")
    count, hour = len(times), np.arange(len(times)) % 96 / 4
    sun = np.sin((hour - 6) * np.pi / 13).clip(0) * (hour > 6)
    weather = drift(random, count, 0.98)
    output = {}
    for name, rating in RATINGS.items():
        local = 0.6 * weather + 0.5 * drift(random, count, 0.95) + 0.3 * drift(random, count, 0.4)
        if name.startswith("wind"):
            share = 1 / (1 + np.exp(0.4 - 1.4 * local))
        else:
            share = sun * (0.8 - 0.2 * local).clip(0.1, 1)
        output[name] = (rating * share).round(1)
    peaks = 22 * np.exp(-((hour - 8) ** 2) / 4) + 48 * np.exp(-((hour - 19.5) ** 2) / 5)
    price = (46 + peaks - 14 * sun) * np.exp(0.15 * drift(random, count, 0.97) - 0.1 * weather)
    for name, table in (
        ("prices", pd.DataFrame({"price": price.round(2)}, times).iloc[::4]),
        ("output", pd.DataFrame(output, times)),
    ):
        table.to_csv(
            FOLDER / f"{name}.csv",
            index_label="time",
            date_format="%Y-%m-%d %H:%M",
            lineterminator="\n",
        )


if __name__ == "__main__":
    main()
