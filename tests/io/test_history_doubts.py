"""Faults that would bend the answer without a word each get a note that names their cause."""

import numpy as np
import pandas as pd
import pytest

import hses

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")

RANDOM = np.random.default_rng(0)
TIMES = pd.date_range("2024-02-01", periods=20 * 48, freq="30min", name="time")
PRICE = pd.Series(RANDOM.uniform(30, 70, len(TIMES)), TIMES)
FORECAST = pd.Series(RANDOM.uniform(2, 8, len(TIMES)), TIMES)
OUTPUT = FORECAST + RANDOM.uniform(-1, 1, len(TIMES))
MOVE = RANDOM.normal(0, 15, len(TIMES))
UP, DOWN = PRICE + MOVE.clip(min=0), PRICE + MOVE.clip(max=0)
DAYS = (TIMES.day >= 5) & (TIMES.day <= 8)


def prepared(price=PRICE, **settings):
    return hses.prepare(
        hses.History(price=price, output={"wind": OUTPUT}, typical_days="all", **settings),
        stations=[hses.Station(name="wind", capacity_mw=10)],
        products=[hses.Product.daily()],
        settlement="delivery",
    )


def doubts(preparation):
    return [note for note in preparation.notes if note.kind not in ("coverage", "penalties", "fit")]


@pytest.mark.parametrize(
    ("up", "down", "kind"),
    [
        (UP, DOWN, None),
        (PRICE + MOVE, PRICE + MOVE, None),
        (1.8 * PRICE, 0.2 * PRICE, None),
        (DOWN, UP, "swapped"),
        (UP / 1000, DOWN / 1000, "unit"),
        (UP, DOWN / 1000, "unit"),
        (UP, 7.45 * DOWN, "unit"),
        (7.45 * UP, 7.45 * DOWN, "unit"),
        (0.86 * UP, 0.86 * DOWN, "unit"),
        (1.96 * (PRICE + MOVE), 1.96 * (PRICE + MOVE), "unit"),
    ],
)
def test_imbalance_prices_that_are_swapped_or_in_other_money(up, down, kind):
    found = doubts(prepared(up_price=up, down_price=down))
    assert [note.kind for note in found] == [kind] * bool(kind)


@pytest.mark.parametrize("key", ["price", "up_price"])
def test_a_mark_for_no_data_is_no_price(key):
    prices = {"price": PRICE, "up_price": UP, "down_price": DOWN}
    prices[key] = prices[key].mask(TIMES == "2024-02-03 10:00", -9999)
    preparation = prepared(**prices)
    assert (
        str(doubts(preparation)[0]) == f"{key}: took 1 value such as -9999 for no data (2024-02-03)"
    )
    assert min(preparation.game.scenarios[2].price) >= 30
    assert preparation.imbalance_prices[0].min() >= 30


def test_a_price_that_may_be_real_is_kept_with_a_note():
    preparation = prepared(PRICE.mask(TIMES == "2024-02-03 10:00", -999))
    assert min(preparation.game.scenarios[2].price) == -999
    assert "kept 1 value such as -999" in doubts(preparation)[0].text


@pytest.mark.parametrize(
    ("filler", "kind"),
    [
        (0, "zero"),
        (OUTPUT.round(2), "perfect"),
        (OUTPUT.resample("h").transform("mean"), "perfect"),
    ],
)
def test_days_of_a_forecast_that_were_filled_in(filler, kind):
    [note] = doubts(prepared(forecast={"wind": FORECAST.mask(DAYS, filler)}))
    assert (note.kind, [date.day for date in note.dates]) == (kind, [5, 6, 7, 8])


@pytest.fixture
def case(tmp_path):
    def prepare(output, forecast, history=""):
        table = pd.DataFrame({"price": PRICE, "output": OUTPUT, "forecast": FORECAST})
        table.to_csv(tmp_path / "data.csv")
        text = hses.init_case(tmp_path / "own").read_text().partition("[products.daily]")[2]
        (tmp_path / "case.toml").write_text(
            f'settlement = "cash"\n[history]\ntypical_days = "all"\n{history}\n'
            'price = { file = "data.csv", column = "price" }\n[stations.wind]\ncapacity_mw = 10\n'
            f'output = {{ file = "data.csv", column = "output"{output} }}\n'
            f"forecast = {{ {forecast} }}\n[products.daily]{text}"
        )
        return hses.prepare(tmp_path)

    return prepare


@pytest.mark.parametrize("both", [False, True])
def test_a_rating_that_only_the_output_has(case, both):
    rating = ", rated_mw = 12"
    found = doubts(case(rating, 'file = "data.csv", column = "forecast"' + rating * both))
    assert ["same rated_mw" in note.text for note in found] == [True] * (not both)


def test_bids_close_on_the_clock_of_the_market_and_not_on_that_of_the_archive(case, tmp_path):
    utc = TIMES.tz_localize("Europe/Berlin").tz_convert(None)
    eve = TIMES.normalize() - pd.Timedelta(days=1)
    issues = [
        pd.DataFrame({"issued": eve + pd.Timedelta(clock), "valid": utc, "mw": values.to_numpy()})
        for clock, values in (("10:30:00", FORECAST), ("11:30:00", OUTPUT))
    ]
    pd.concat(issues).to_csv(tmp_path / "archive.csv", index=False)
    source = 'file = "archive.csv", timezone = "UTC", issue_column = "issued"'
    errors = case("", source, 'timezone = "Europe/Berlin"').forecast_errors
    assert errors.loc["wind", "mean_error"] == pytest.approx((FORECAST - OUTPUT).abs().mean() / 10)


def test_a_time_of_issue_that_is_passed_over_is_named(case, tmp_path):
    table = pd.DataFrame({"issued": TIMES - pd.Timedelta(minutes=90), "mw": FORECAST})
    table.to_csv(tmp_path / "archive.csv")
    [note] = doubts(case("", 'file = "archive.csv"'))
    assert "['issued']" in note.text
    assert "set issue_column" in note.text
