"""Choose real days to stand for the history, and measure how well they do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hses.game import Station
from hses.io.history.alignment import Days
from hses.io.raw.tables.grid import Floats, Integers

_FIRST_GUESS = 12  # days, where a study goes on to choose by money
SEASONS = {"summer": (6, 7, 8), "winter": (12, 1, 2), "transition": (3, 4, 5, 9, 10, 11)}


@dataclass(frozen=True)
class Typical:
    name: str
    day: int
    """Its position in the history."""
    weight: float
    """How many days it stands for."""


def deviation_mwh(output: Floats, bid_steps: int) -> Floats:
    """For each day, the energy by which output misses the best flat bids: what is penalised."""
    blocks = output.reshape(len(output), -1, bid_steps)
    misses = abs(blocks - np.median(blocks, axis=2, keepdims=True))
    energy: Floats = misses.sum(axis=(1, 2)) * 24 / output.shape[1]
    return energy


def daily_figures(days: Days, bid_steps: int) -> pd.DataFrame:
    """The figures of each day that drive the profits."""
    names = sorted(days.output)
    figures = {
        "mean_price": days.price.mean(axis=1),
        "price_spread": np.ptp(days.price, axis=1),
        "energy_mwh": sum(24 * days.output[name].mean(axis=1) for name in names),
        "deviation_mwh": sum(deviation_mwh(days.net_output(name), bid_steps) for name in names),
    }
    if days.load:
        figures["load_mwh"] = sum(24 * days.load[name].mean(axis=1) for name in sorted(days.load))
    return pd.DataFrame(figures)


def choose(
    days: Days, figures: pd.DataFrame, stations: Sequence[Station], how: str | int
) -> list[Typical]:
    how = _FIRST_GUESS if how == "auto" else how
    if how == "all" or (isinstance(how, int) and how >= len(days.dates)):
        return [Typical(str(date), day, 1) for day, date in enumerate(days.dates)]
    features = _features(days, figures, stations)

    def medoid(members: Integers) -> int:
        # The least sum of squared distances to the others is the least distance to their mean.
        distance = ((features[members] - features[members].mean(axis=0)) ** 2).sum(axis=1)
        return int(members[np.lexsort((distance.round(9), days.clock_change[members]))[0]])

    if isinstance(how, str):
        months = [date.month for date in days.dates]
        seasons = {name: np.flatnonzero(np.isin(months, own)) for name, own in SEASONS.items()}
        return [Typical(name, medoid(own), len(own)) for name, own in seasons.items() if len(own)]
    from scipy.cluster.hierarchy import fcluster, ward

    labels = fcluster(ward(features), how, "maxclust")
    clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    chosen = sorted((medoid(members), len(members)) for members in clusters)
    return [Typical(str(days.dates[day]), day, weight) for day, weight in chosen]


def _features(days: Days, figures: pd.DataFrame, stations: Sequence[Station]) -> Floats:
    """Blocks of equal weight: the price profile, the profiles of net output, and each figure.

    On profiles alone the smoothest day is always the most central, and smooth days are those on
    which storage is worth least.
    """
    profiles = [
        hourly(days.net_output(station.name)) / np.sqrt(station.capacity_mw)
        for station in sorted(stations, key=lambda station: station.name)
    ]
    blocks = [hourly(days.price), np.hstack(profiles), *figures.to_numpy().T[:, :, None]]
    return np.hstack([_standardised(block) for block in blocks])


def hourly(values: Floats) -> Floats:
    steps = values.shape[1]
    means: Floats = values.reshape(len(values), 24, -1).mean(axis=2) if steps % 24 == 0 else values
    return means


def _standardised(block: Floats) -> Floats:
    spread = np.sqrt(block.var(axis=0).sum())
    varies = spread > 1e-9 * abs(block).max()
    scaled: Floats = (block - block.mean(axis=0)) / spread if varies else np.zeros_like(block)
    return scaled


def fit(figures: pd.DataFrame, chosen: Sequence[Typical]) -> pd.DataFrame:
    """Each figure's mean over the history and over the typical days, and the relative error."""
    history = figures.to_numpy().mean(axis=0)
    typical = np.average(
        figures.to_numpy()[[one.day for one in chosen]], 0, [one.weight for one in chosen]
    )
    scale = np.where(abs(history) > 1e-9, abs(history), np.inf)
    return pd.DataFrame(
        {"history": history, "typical": typical, "error": (typical - history) / scale},
        figures.columns.rename("figure"),
    )
