"""Forecasts become paths that never see their own day, and imbalance prices become penalties."""

import json

import numpy as np
import pandas as pd
import pytest

import hses
from hses.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")


def weather(days=12, start="2024-02-01", zone=None):
    """Half-hourly output and forecasts of a 10 MW wind farm and a 10 MW solar plant."""
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    times = pd.date_range(start, end, freq="30min", tz=zone, inclusive="left")
    random, hour = np.random.default_rng(1), (times.hour + times.minute / 60).to_numpy()

    def drift():
        return pd.Series(random.normal(size=len(times)), times).ewm(span=12).mean()

    sun = np.where((hour > 6) & (hour < 18), np.sin((hour - 6) * np.pi / 12), 0)
    forecast = pd.DataFrame({"wind": 5 + 9 * drift(), "pv": sun * (7 + 4 * drift())}).clip(0, 10)
    errors = pd.DataFrame({"wind": 3 * drift(), "pv": 3 * sun * drift()})
    return (forecast + errors).clip(0, 10), forecast


OUTPUT, FORECAST = weather()
PRICE = pd.Series(np.resize([-10.0, 30, 60, 100], len(OUTPUT)), OUTPUT.index)


def prepared(output=OUTPUT, market=None, **settings):
    settings.setdefault("price", pd.Series(40.0, output.index))
    return hses.prepare(
        hses.History(output=output, **settings),
        stations=[hses.Station(name=name, capacity_mw=10) for name in output],
        products=[hses.Product.daily()],
        settlement="delivery",
        **({"market": market} if market else {}),
    )


def paths(game, station="wind"):
    return np.array([np.atleast_2d(day.output[station]) for day in game.scenarios])


def by_day(frame, station="wind"):
    return frame[station].to_numpy().reshape(-1, 48)


def notes(preparation, kind):
    return [str(note) for note in preparation.notes if note.kind == kind]


def test_a_path_is_the_forecast_plus_the_error_of_one_of_the_nearest_days_times_one_factor():
    game = prepared(forecast=FORECAST, paths=3).every_day
    profiles = np.hstack([by_day(FORECAST, name) for name in FORECAST])
    for day, profile in enumerate(profiles):
        nearest = np.argsort(((profiles - profile) ** 2).sum(axis=1))[1:4]
        for name in FORECAST:
            path = by_day(FORECAST, name)[day] + by_day(OUTPUT - FORECAST, name)[nearest]
            made, path = paths(game, name)[day], path.clip(0, 10)
            factor = np.median(made[path > 0] / path[path > 0])
            assert factor == pytest.approx(1, abs=0.05)
            assert made == pytest.approx((factor * path).clip(0, 10))


def test_paths_hold_the_measured_energy_although_calm_days_lend_most_errors():
    random, times = (
        np.random.default_rng(0),
        pd.date_range("2024-02-01", periods=42 * 48, freq="30min"),
    )
    forecast = 10 * random.uniform(0, 1, 42 * 4).repeat(12) ** 3
    output = (2 + 0.3 * forecast + random.normal(0, 1, len(times))).clip(0, 10)
    output, forecast = (pd.DataFrame({"wind": mw}, times) for mw in (output, forecast))
    preparation = prepared(output, forecast=forecast)
    bias = paths(preparation.every_day).mean() - output["wind"].mean()
    assert abs(bias) < 0.005 * output["wind"].mean()
    assert preparation.forecast_errors.loc["wind", "paths_bias"] == pytest.approx(bias / 10)


@pytest.mark.parametrize("afternoon", [0.0, 11.5])
@pytest.mark.parametrize(
    "settings",
    [
        {"forecast": FORECAST},
        {"forecast": FORECAST.resample("1h").mean()},
        {"forecast": FORECAST[["wind"]], "forecast_error": 0.05},
        {"forecast": FORECAST[["wind"]]},
    ],
)
def test_the_paths_of_a_day_do_not_depend_on_its_output(afternoon, settings):
    output = OUTPUT.copy()
    output.loc["2024-02-06 00:00":"2024-02-06 00:30"] = np.nan  # interpolated from the day before
    changed = output.copy()
    changed.loc["2024-02-05 12:00":"2024-02-05 23:30"] = afternoon
    before, after = (prepared(one, paths=11, **settings).every_day for one in (output, changed))
    for name in settings["forecast"]:
        assert np.array_equal(paths(before, name)[4], paths(after, name)[4])
        assert not np.array_equal(paths(before, name), paths(after, name))


def test_the_paths_of_a_day_do_not_depend_on_the_nights_that_it_helps_to_find():
    output = OUTPUT.where(OUTPUT > 0)[["pv"]]
    output.loc["2024-02-03 18:00":"2024-02-03 18:30"] = 5
    output.loc["2024-02-02 17:30"] = 5  # the blanks after it are night, or else a gap
    changed = output.copy()
    changed.loc["2024-02-01 12:00":"2024-02-01 19:00"] = 5
    before, after = (
        prepared(one, forecast=FORECAST[["pv"]], paths=11) for one in (output, changed)
    )
    assert not np.array_equal(paths(before.measured, "pv")[1:], paths(after.measured, "pv")[1:])
    assert np.array_equal(paths(before.every_day, "pv")[0], paths(after.every_day, "pv")[0])


def test_output_that_serves_two_years_of_prices_does_not_lend_itself_its_error():
    price = pd.concat([PRICE.shift(freq=pd.DateOffset(years=-back)) for back in (1, 2)])
    preparation = prepared(price=price, forecast=FORECAST, match="calendar", paths=2)
    misses = abs(paths(preparation.every_day) - paths(preparation.measured)).max(axis=2)
    assert misses.shape == (24, 2)
    assert misses.min() > 0.1


def test_a_perfect_forecast_gives_the_output_on_every_path_through_a_clock_change():
    output = 1.1 * weather(start="2024-03-25", zone="Europe/Berlin")[0] - 0.01
    price = pd.Series(40.0, weather(start="2023-03-25", zone="Europe/Berlin")[0].index)
    preparation = prepared(
        output, price=price, forecast=output.tz_convert("UTC"), match="calendar", paths=4
    )
    assert len(notes(preparation, "perfect")) == 2
    for name in output:
        assert (paths(preparation.every_day, name) == paths(preparation.measured, name)).all()


def test_solar_is_dark_at_night_but_neither_twilight_nor_a_calm_is_cut_off():
    forecast, output = FORECAST.copy(), OUTPUT.copy()
    forecast.loc[forecast.index.hour == 17, "pv"] = 0
    forecast.loc["2024-02-05", "wind"] = 0
    output.loc["2024-02-12 01:00", "pv"] = 5
    game = prepared(output, forecast=forecast, paths=11).every_day
    assert not paths(game, "pv")[:8, :, :12].any()
    assert paths(game, "pv")[:, :, 34].any(axis=1).all()
    assert paths(game)[4].any(axis=0).all()


def test_the_report_has_each_forecasts_error_and_the_other_stations_are_known():
    preparation = prepared(forecast={"wind": FORECAST["wind"] + 0.5}, typical_days="auto")
    misses = (FORECAST["wind"] + 0.5 - OUTPUT["wind"]) / 10
    errors = {"mean_error": misses.abs().mean(), "bias": misses.mean(), "synthetic": False}
    errors["paths_bias"] = (paths(preparation.every_day).mean() - OUTPUT["wind"].mean()) / 10
    report = json.loads(json.dumps(preparation.to_dict()))
    assert report["forecast_errors"] == {"wind": pytest.approx(errors)}
    assert (report["paths"], preparation.typical_days) == (8, "auto")
    assert "mean_error" in preparation._repr_html_()
    assert (paths(preparation.every_day, "pv") == by_day(OUTPUT, "pv")[:, None]).all()
    assert (paths(preparation.measured) == by_day(OUTPUT)[:, None]).all()


@pytest.mark.parametrize("error", [0, 0.01, 0.12, 0.3])
def test_a_synthetic_forecast_has_the_error_that_was_asked_for(error):
    preparation = prepared(forecast_error={"wind": error})
    assert preparation.forecast_errors.loc["wind", "mean_error"] == pytest.approx(error)
    assert notes(preparation, "synthetic") == [
        f"wind: the forecast is synthetic, with a mean error of {error:.1%} of the rating"
    ]


def test_an_error_that_cannot_be_made_is_owned_up_to():
    [note] = notes(prepared(0 * OUTPUT[["wind"]] + 5, forecast_error=0.1), "synthetic")
    assert note.endswith("0.0% of the rating, as the days are too alike for 10.0%")


@pytest.mark.parametrize(
    ("forecast", "kind", "text"),
    [
        (FORECAST.shift(freq="2h"), "shifted", "when moved 2 h earlier"),
        (FORECAST.shift(freq="-6h"), "shifted", "when moved 6 h later"),
        (FORECAST.shift(freq="24h"), "shifted", "when moved 24 h earlier"),
        (1000 * FORECAST, "unit", "in another unit"),
        (FORECAST / 10, "unit", "in another unit"),
        (FORECAST, None, ""),
    ],
)
def test_a_faulty_forecast_gets_one_note_that_names_the_fault(forecast, kind, text):
    found = prepared(forecast=forecast).notes
    doubts = [note for note in found if note.kind in ("shifted", "unit", "perfect", "clipped")]
    assert [(n.series, n.kind) for n in doubts] == [(s, kind) for s in OUTPUT if kind]
    assert all(text in note.text for note in doubts)


def test_a_long_gap_in_a_forecast_drops_the_day_and_a_short_history_has_fewer_paths():
    forecast = FORECAST[["wind"]][: 48 * 5].copy()
    forecast.iloc[[10, *range(60, 70)]] = np.nan
    preparation = prepared(forecast=forecast)
    assert [date.day for date in preparation.dates] == [1, 3, 4, 5]
    assert notes(preparation, "dropped")[0].startswith("wind forecast: dropped 8 days")
    assert preparation.game.paths == 3
    assert notes(preparation, "paths")[0].startswith("made 3 paths, not 8")
    assert "no effect" in notes(prepared(paths=4), "paths")[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forecast": {"wnd": FORECAST["wind"]}}, "forecast names an unknown station 'wnd'"),
        ({"forecast_error": {"wnd": 0.1}}, "forecast_error names an unknown station 'wnd'"),
        ({"forecast_error": 12}, "share of the rating from 0 to 1"),
        ({"forecast": FORECAST, "forecast_error": {"pv": 0.1}}, "'pv' has a forecast and a"),
        ({"forecast": FORECAST.shift(freq="400D")}, "wind forecast.*share no day"),
        ({"forecast": FORECAST.tz_localize("UTC")}, "wind forecast has a time zone"),
        ({"forecast": FORECAST[:48]}, "at least two usable days"),
        ({"forecast": FORECAST, "paths": 0}, "paths must be greater than 0"),
        ({"up_price": PRICE}, "up_price and down_price go together"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        prepared(**settings)


def test_the_size_limit_counts_the_paths(monkeypatch):
    monkeypatch.setattr("hses.limits.MAX_VALUES", 10_000)
    prepared(forecast=FORECAST, paths=5)
    with pytest.raises(InputError, match=r"on 6 paths make 10,368 values.*fewer days or paths"):
        prepared(forecast=FORECAST, paths=6)


def test_imbalance_prices_set_only_the_penalties_that_are_left_out():
    prices = {"price": PRICE, "up_price": PRICE + 5, "down_price": (PRICE - 10)[48:]}
    preparation = prepared(**prices)
    market = preparation.every_day.market
    assert (market.shortfall_penalty, market.surplus_penalty) == pytest.approx((0.1, 0.2))
    up, down = preparation.imbalance_prices
    assert up.shape == (11, 48)
    assert (up - down == 15).all()
    market = prepared(market=hses.Market(surplus_penalty=0.8), **prices).game.market
    assert (market.shortfall_penalty, market.surplus_penalty) == pytest.approx((0.1, 0.8))


def test_bidding_the_forecast_costs_in_the_game_what_it_cost_in_the_history():
    surplus = OUTPUT - FORECAST
    imbalance = PRICE - 30 * surplus["wind"]  # one price, which moves against the wind's error
    prices = {"price": PRICE, "up_price": imbalance, "down_price": imbalance}
    preparation = prepared(forecast=FORECAST, **prices)
    market = preparation.game.market
    for penalty, deviation, loss in (
        (market.shortfall_penalty, (-surplus).clip(lower=0).sum(axis=1), imbalance - PRICE),
        (market.surplus_penalty, surplus.clip(lower=0).sum(axis=1), PRICE - imbalance),
    ):
        assert penalty * deviation @ PRICE.abs() == pytest.approx(deviation @ loss)
        assert penalty > 0.2
    assert "count alike" not in notes(preparation, "penalties")[0]
    for settings in ({"forecast_error": 0.1}, {"forecast": OUTPUT}):
        unweighted = prepared(**settings, **prices)
        assert "all steps count alike" in notes(unweighted, "penalties")[0]
        assert (
            min(unweighted.game.market.shortfall_penalty, unweighted.game.market.surplus_penalty)
            == 0
        )


def test_a_negative_penalty_becomes_zero_with_a_note():
    preparation = prepared(price=PRICE, up_price=PRICE + 5, down_price=PRICE + 5)
    assert preparation.game.market.surplus_penalty == 0
    assert "it gives -0.1, but a penalty cannot be negative" in notes(preparation, "penalties")[0]


def test_other_days_renew_the_game_the_fit_and_the_remark():
    first = prepared(forecast=FORECAST, typical_days=2)
    second = first.with_days(np.array([7, 3]), [2.5, 9.5], "Chosen by hand.")
    assert list(second.days["weight"]) == [day.weight for day in second.game.scenarios]
    assert np.array_equal(paths(second.game), paths(first.every_day)[[7, 3]])
    energy = (by_day(OUTPUT) + by_day(OUTPUT, "pv")).sum(axis=1)[[7, 3]] / 2
    assert second.fit.loc["energy_mwh", "typical"] == pytest.approx(energy @ [2.5, 9.5] / 12)
    assert second.game.notes == (*first.every_day.notes, "Chosen by hand.")
    assert (second.every_day, second.typical_days) == (first.every_day, 2)
    with pytest.raises(InputError, match="positions from 0 to 11"):
        first.with_days([12], [1], "")


def test_a_case_file_gives_forecasts_and_imbalance_prices(command, tmp_path):
    path = hses.init_case(tmp_path, history=True)
    plain = hses.prepare(path, typical_days=2)
    table = pd.read_csv(tmp_path / "forecast.csv", index_col=0)
    (2 * table).to_csv(tmp_path / "forecast.csv")
    price = pd.read_csv(tmp_path / "prices.csv", index_col=0)["price"]
    pd.DataFrame({"up": 1.1 * price, "down": 0.7 * price}).to_csv(tmp_path / "imbalance.csv")
    text = path.read_text()
    for old, new in {
        '"forecast.csv", column = "wind"': '"forecast.csv", column = "wind", rated_mw = 100',
        'forecast = { file = "forecast.csv", column = "solar" }': "forecast_error = 0.05",
        "# up_price": "up_price",
        "# down_price": "down_price",
        "shortfall_penalty": "# shortfall_penalty",
    }.items():
        text = text.replace(old, new)
    path.write_text(text)
    report = json.loads(command("prepare", path, "--typical-days", "2", "--json")[1])
    for figure in ("mean_error", "bias"):
        assert report["forecast_errors"]["wind"][figure] == plain.forecast_errors[figure]["wind"]
    assert (report["shortfall_penalty"], report["surplus_penalty"]) == pytest.approx((0.1, 0.8))
    assert "solar (synthetic)" in command("prepare", path, "--typical-days", "2")[1]
