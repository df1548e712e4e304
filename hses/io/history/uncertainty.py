"""What a history says about forecast error: its size, signs of a faulty forecast, and its price."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from hses import limits
from hses.game import Market, Station
from hses.io.history.alignment import Days
from hses.io.history.declared import History, path_count, synthetic_errors
from hses.io.history.forecasts import Forecast, other_days, synthetic
from hses.io.history.notes import Kind, Note, count
from hses.io.history.typical import hourly
from hses.io.raw.tables.grid import Floats, Mask

_OTHER_UNIT = 1.5  # no forecaster misses the total energy by this factor
_FAR_APART = 3  # no market's usual imbalance price is this many times its day-ahead price
_LONGEST_SHIFT_HOURS = 26  # a wrong date, and a wrong clock on top
_CLEARLY_BETTER = 0.85  # of the variance that the forecast leaves unexplained
_UNWEIGHTED = (
    "; with no deviations from a real forecast to go by, all steps count alike, which understates "
    "a penalty if the imbalance price moves against the stations' errors"
)


def uncertainty(
    history: History, days: Days, stations: Sequence[Station]
) -> tuple[dict[str, Floats], pd.DataFrame, list[Note]]:
    """For the stations with a forecast: their MW by day, path and step, their errors, and notes."""
    forecasts, rows, notes = {}, {}, list[Note]()
    for station in stations:
        name, rating, measured = station.name, station.capacity_mw, days.output[station.name]
        wanted = synthetic_errors(history).get(name)
        if name in days.forecast:
            notes += _doubts(name, rating, days)
            expected = np.minimum(days.forecast[name], limits.MAX_OUTPUT_PER_MW * rating)
        elif wanted is not None:
            expected = synthetic(measured, rating, wanted)
        else:
            continue
        observed = np.where(days.observed.get(name, True), measured, np.nan)
        forecasts[name] = Forecast(expected, observed, rating)
        misses = (expected - measured) / rating
        rows[name] = abs(misses).mean(), misses.mean(), wanted is not None
        if wanted is not None:
            text = f"the forecast is synthetic, with a mean error of {rows[name][0]:.1%}"
            reached = rows[name][0] >= 0.99 * wanted
            short = "" if reached else f", as the days are too alike for {wanted:.1%}"
            notes.append(Note("synthetic", name, f"{text} of the rating{short}"))
    errors = pd.DataFrame.from_dict(rows, "index", columns=["mean_error", "bias", "synthetic"])
    paths, asked = {}, path_count(history)
    if forecasts:
        # A synthetic forecast is made from its day's output, so it would leak that into the choice.
        guides = [forecasts[name] for name in sorted(days.forecast or forecasts)]
        others = other_days(guides, days.dates, asked, by_calendar=history.match == "calendar")
        paths = {name: one.paths(others) for name, one in forecasts.items()}
        if (made := others.lenders.shape[1]) < asked:
            text = f"made {count(made, 'path')}, not {asked}: each takes the error of another day"
            notes.append(Note("paths", None, text))
    elif (history.paths or 1) > 1:
        text = f"paths = {history.paths} has no effect, as no station has a forecast"
        notes.append(Note("paths", None, f"{text} or a forecast_error"))
    errors["paths_bias"] = [
        (paths[name].mean() - days.output[name].mean()) / one.rating
        for name, one in forecasts.items()
    ]
    return paths, errors.rename_axis("station"), notes


def _doubts(name: str, rating: float, days: Days) -> Iterator[Note]:
    expected, measured = days.forecast[name], days.output[name]
    if abs(expected - measured).max() <= 1e-4 * rating:
        text = "the forecast equals the output, so the station bids with perfect foresight"
        yield Note("perfect", name, f"{text}; check its file and column")
        return
    yield from _doubtful_days(name, rating, days)
    top = limits.MAX_OUTPUT_PER_MW * rating
    ratio = expected.sum() / measured.sum() if measured.any() else 1
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        text = f"the forecast is {ratio:.4g} times the output on average; is it in another unit?"
        yield Note("unit", name, f"{text} Set its unit or rated_mw")
    elif over := int((expected > top).sum()):
        text = f"lowered the forecast to {top:g} MW in {count(over, 'step')}"
        yield Note("clipped", name, f"{text}, from {expected.max():.4g} MW at the highest")
    if hours := _shift_hours(expected, measured, days):
        text = f"it fits the output best when moved {abs(hours):g} h"
        text = f"the forecast seems shifted in time: {text} {'later' if hours > 0 else 'earlier'}"
        yield Note("shifted", name, f"{text}; check its timezone and stamps")


def _doubtful_days(name: str, rating: float, days: Days) -> Iterator[Note]:
    """Gaps in an archive are often filled with zeros, or with what was measured."""
    expected, measured = days.forecast[name], days.output[name]
    energy = measured.sum(axis=1)
    zero = (expected.max(axis=1) <= 1e-4 * rating) & (energy > 0.1 * energy.mean())
    # A forecaster may well expect a calm on one day that then has a little wind.
    zero &= np.roll(zero, 1) | np.roll(zero, -1) | (energy > 0.5 * energy.mean())
    # An hourly forecast copies the hourly means. A calm or dark day is easy to forecast exactly.
    copied = abs(hourly(expected - measured)).max(axis=1) <= 1e-3 * rating
    copied &= np.ptp(measured, axis=1) > 0.05 * rating
    faults: list[tuple[Kind, Mask, str]] = [
        ("zero", zero, "is zero all day, although there is output,"),
        ("perfect", copied, "is a copy of the output"),
    ]
    for kind, found, fault in faults:
        if found.sum() > 1:
            text = f"the forecast {fault} on {found.sum():,} days; empty the cells if they are gaps"
            yield Note(kind, name, text, tuple(compress(days.dates, found)))


def _shift_hours(expected: Floats, measured: Floats, days: Days) -> float:
    """The delay that makes the forecast fit clearly better, or 0. Correlation ignores its unit."""
    steps = measured.shape[1]
    rows = np.array([(date - days.dates[0]).days for date in days.dates])
    # Dropped days stay as gaps, and two more at the end keep a shift from wrapping round.
    laid = np.full((2, rows[-1] + 3, steps), np.nan)
    laid[:, rows] = expected, measured
    forecast, output = laid.reshape(2, -1)

    def unexplained(lag: int) -> float:
        moved = np.roll(forecast, lag)
        both = ~np.isnan(moved + output)
        if 2 * both.sum() <= measured.size or not (np.ptp(moved[both]) and np.ptp(output[both])):
            return 1.0
        return 1 - max(float(np.corrcoef(moved[both], output[both])[0, 1]), 0) ** 2

    stride = max(steps // 48, 1)  # half an hour
    most = _LONGEST_SHIFT_HOURS * steps // 24 // stride
    lags = sorted(range(-most * stride, most * stride + 1, stride), key=abs)
    misfit = np.array([unexplained(lag) for lag in lags]).round(9)
    # Sunshine repeats every day, so take the shortest of the shifts that fit about as well.
    best = lags[int((_CLEARLY_BETTER * misfit <= misfit.min()).argmax())]
    near = [at for at, lag in enumerate(lags) if abs(lag - best) <= steps // 4]
    return lags[min(near, key=misfit.__getitem__)] * 24 / steps if best else 0


def with_penalties(market: Market, days: Days) -> tuple[Market, list[Note]]:
    """The market, with the penalties that it leaves out set from the imbalance prices.

    Each step is weighted by the stations' deviations from their real forecasts, so that bidding
    the forecast costs in the game what it cost in the history.
    """
    if days.imbalance_prices is None or not days.price.any():
        return market, []
    up, down = days.imbalance_prices
    surpluses = [days.output[name] - forecast for name, forecast in days.forecast.items()]
    sides = {
        "shortfall_penalty": ("up_price", up - days.price, -1),
        "surplus_penalty": ("down_price", days.price - down, 1),
    }
    penalties, texts, caution = {}, [], ""
    for key, (source, loss, sign) in sides.items():
        if key in market.model_fields_set:
            continue
        weights: Floats | int = sum(np.maximum(sign * surplus, 0) for surplus in surpluses)
        if not (weights * days.price).any():
            weights, caution = 1, _UNWEIGHTED
        penalty = float((weights * loss).sum() / (weights * abs(days.price)).sum())
        penalties[key] = max(penalty, 0.0)
        why = f" (it gives {penalty:.3g}, but a penalty cannot be negative)" * (penalty < 0)
        texts.append(f"{source} sets {key} to {penalties[key]:.3f}{why}")
    notes = [Note("penalties", None, ", and ".join(texts) + caution)] if texts else []
    return market.replace(**penalties), [*_imbalance_doubts(days.price, up, down), *notes]


def _imbalance_doubts(price: Floats, up: Floats, down: Floats) -> Iterator[Note]:
    """As a rule, the up price is at or above the day-ahead price, and the down price below it."""
    if not (positive := price > 0).any():
        return
    ups, downs = (float(np.median(own[positive] / price[positive])) for own in (up, down))
    is_far = max(ups, downs) > _FAR_APART or abs(ups) < 1 / _FAR_APART
    # One price for both directions strays further to the wrong side than one of two does.
    margin = 1.3 if np.array_equal(up, down) else 1.05
    if (up < down).sum() > (up > down).sum() and not is_far:
        text = "up_price is mostly below down_price, so a deviation would pay; are they swapped?"
        yield Note("swapped", None, text)
    elif is_far or abs(downs) < 0.02 or ups * margin < 1 or downs > margin:
        text = f"up_price and down_price are typically {ups:.3g} and {downs:.3g} times the price"
        yield Note("unit", None, f"{text}; is one of them in another unit or currency?")
