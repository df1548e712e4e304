import numpy as np
import pandas as pd
import pytest
from pytest import approx

import hses
from hses.instances import generate

PINNED = {
    "cca545fc0e5fa5d96bc81f9c4131a2601ded10028bfd0730b95b9feb50299d2e": {},
    "f97fa48b571ebcb7c673aaffd97febbd92a5d6134c789d55d489bf8c69b7e7ba": {
        "stations": 8,
        "days": 3,
        "steps": 96,
        "prices": 25,
        "paths": 3,
        "seed": 11,
    },
    "d98916059e5520196298d79457b63f0d1f43d29e3af6a3678a4c9f165f633501": {
        "stations": 1,
        "days": 40,
        "steps": 6,
        "prices": 6,
        "seed": 4294967295,
    },
}


@pytest.mark.parametrize("fingerprint", PINNED, ids=lambda text: text[:8])
def test_the_same_arguments_give_the_same_game_in_every_release(fingerprint):
    assert generate(**PINNED[fingerprint]).fingerprint() == fingerprint


@pytest.mark.parametrize("steps", [4, 6, 12, 24, 96])
@pytest.mark.parametrize("prices", [1, 2, 6, 14, 25])
def test_a_game_has_the_size_that_was_asked_for(steps, prices):
    game = generate(stations=8, days=3, steps=steps, prices=prices, paths=2, seed=prices)
    size = len(game.stations), len(game.scenarios), game.steps, len(game.price_names), game.paths
    assert size == (8, 3, steps, prices, 2)


def test_the_series_are_those_of_the_bundled_year():
    game = generate(stations=6, days=1, steps=24, seed=5)
    [day], cases = game.scenarios, hses.cases.bundled_cases()
    date = pd.Timestamp("2022-01-01") + pd.Timedelta(days=int(day.name.removeprefix("day-")) - 1)
    prices = pd.read_csv(cases["texas-year"].with_name("prices.csv.gz"), index_col=0)["price"]
    prices.index = pd.to_datetime(prices.index, utc=True).tz_convert("-06:00")
    assert day.price == approx(prices[f"{date:%F}"].tolist())
    output = pd.read_csv(cases["panhandle-year"].with_name("output.csv.gz"), index_col=0)
    hours = output[output.index.str.startswith(f"2020-{date:%m-%d}")].to_numpy().reshape(24, 4, 6)
    shares = hours.mean(axis=1).T / np.array([[25], [15], [10], [25], [13], [12]])
    drawn = np.array([np.array(day.output[s.name]) / s.capacity_mw for s in game.stations])
    assert abs(shares[:, None] - drawn).max(axis=2).min(axis=1) == approx(0, abs=2e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": 10}, "steps must be 4, 6"),
        ({"prices": 0}, "prices must be greater than 0"),
        ({"days": 366}, "days must be less than or equal to 365"),
        ({"seed": -1}, "seed must be"),
        ({"prices": 40, "steps": 4}, "40 prices need more steps"),
        ({"stations": 1000, "days": 365, "steps": 96}, "would hold 35,075,040 values"),
    ],
)
def test_a_wrong_size_is_named(arguments, message):
    with pytest.raises(hses.InputError, match=message):
        generate(**arguments)
