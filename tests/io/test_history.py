"""A history is aligned, repaired and reduced to real typical days, and each step is reported."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from hses.errors import HsesWarning, InputError
from hses.game import Product, Station
from hses.io.case.files import init_case, load_case
from hses.io.history.declared import History
from hses.io.history.preparation import prepare

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")


def noise(start="2024-02-01", days=4, step="15min", zone=None, seed=0):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    index = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.random.default_rng(seed).uniform(1, 9, len(index)), index)


def prepared(price, output, **settings):
    output = output if isinstance(output, dict | pd.DataFrame) else {"wind": output}
    return prepare(
        History(price=price, output=output, **settings),
        stations=[Station(name=name, capacity_mw=10) for name in output],
        products=[Product.daily()],
        settlement="cash",
    )


def days_of(preparation):
    return {day.name: day for day in preparation.every_day.scenarios}


def dates(preparation, kind):
    return [str(date) for note in preparation.notes if note.kind == kind for date in note.dates]


@pytest.mark.parametrize(
    ("step", "minutes"), [("5min", 15), ("10min", 15), ("1h", 15), ("1min", 60)]
)
def test_resampling_conserves_energy(step, minutes):
    price, output = noise(step="1h"), noise(step=step, seed=1)
    for name, day in days_of(prepared(price, output, step_minutes=minutes)).items():
        assert np.mean(day.output["wind"]) == pytest.approx(output[name].mean(), rel=1e-12)
        assert day.price == tuple(price[name].repeat(60 // minutes))


@pytest.mark.parametrize(("step", "steps"), [("1h", 24), ("10min", 144), ("1min", 288)])
def test_the_default_step_is_the_finest_down_to_five_minutes(step, steps):
    assert prepared(noise(step="1h"), noise(step=step)).game.steps == steps


def test_series_in_different_zones_are_aligned_by_time():
    price = noise(zone="Asia/Kolkata")
    days = days_of(prepared(price, price.tz_convert("America/Denver")))
    assert len(days) == 4
    assert all(day.price == day.output["wind"] for day in days.values())


def test_a_repeated_hour_is_averaged():
    price = noise("2024-10-26", step="1h", zone="Europe/Berlin")
    day = price["2024-10-27"].tolist()
    for own in (price, price.tz_localize(None)):
        result = prepared(own, own)
        expected = [*day[:2], (day[2] + day[3]) / 2, *day[4:]]
        assert days_of(result)["2024-10-27"].price == pytest.approx(expected)
        assert set(dates(result, "clock-change")) == {"2024-10-27"}


def test_a_skipped_hour_is_interpolated_even_if_gaps_are_not():
    price = noise("2024-03-30", step="1h", zone="Europe/Berlin")
    day = price["2024-03-31"].tolist()
    result = prepared(price, price.tz_convert("UTC"), max_gap_minutes=0)
    expected = [*day[:2], (day[1] + day[2]) / 2, *day[2:]]
    assert days_of(result)["2024-03-31"].output["wind"] == pytest.approx(expected)
    assert dates(result, "clock-change") == ["2024-03-31"]


def test_other_years_are_matched_by_calendar_only_on_request():
    price, output = noise("2022-02-27"), noise("2020-02-27", days=5, seed=1)
    with pytest.raises(InputError, match='share no day; set match = "calendar"'):
        prepared(price, output)
    result = prepared(price, output, match="calendar")
    assert days_of(result)["2022-03-01"].output["wind"] == tuple(output["2020-03-01"])
    assert dates(result, "dropped") == ["2020-02-29"]
    assert dates(prepared(output, price, match="calendar"), "dropped") == ["2020-02-29"]


@pytest.mark.parametrize("output_zone", ["UTC", "Europe/Berlin"])
@pytest.mark.parametrize(("years", "month"), [((2024, 2023), 3), ((2023, 2024), 10)])
def test_calendar_matching_follows_the_sun_between_two_years_clock_changes(
    years, month, output_zone
):
    price = noise(f"{years[0]}-{month}-23", 10, "1h", "Europe/Berlin")
    times = noise(f"{years[1]}-{month}-22", 12, "1h", "UTC").index
    sun = pd.Series(np.where(times.hour == 11, 9.0, 0.0), times.tz_convert(output_zone))
    result = prepared(price, sun, match="calendar")
    assert len(days_of(result)) == 10
    for name, day in days_of(result).items():
        noon = pd.Timestamp(f"{name} 11:00Z").tz_convert("Europe/Berlin")
        assert np.flatnonzero(day.output["wind"]).tolist() == [noon.hour]
    assert len(dates(result, "clock-change")) == 1


def test_a_masked_value_is_a_gap():
    price = noise()
    price.iloc[5] = -999
    masked = np.ma.masked_equal(price.to_numpy(), -999)
    result = prepared(pd.Series(masked, price.index), noise())
    assert min(days_of(result)["2024-02-01"].price) > 0
    assert dates(result, "filled") == ["2024-02-01"]
    with pytest.raises(InputError, match="must be a pandas Series"):
        prepared(masked, noise())


def test_short_gaps_are_filled_and_long_ones_drop_the_day():
    output = noise(seed=1).drop(pd.date_range("2024-02-02 10:15", periods=3, freq="15min"))
    output["2024-02-03 08:00":"2024-02-03 10:00"] = np.nan
    output["2024-02-04 12:00"] = -999
    result = prepared(noise(), output, step_minutes=15)
    ends = output["2024-02-02 10:00"], output["2024-02-02 11:00"]
    assert days_of(result)["2024-02-02"].output["wind"][40:45] == pytest.approx(
        np.linspace(*ends, 5)
    )
    assert dates(result, "filled") == ["2024-02-02", "2024-02-04"]
    assert dates(result, "dropped") == ["2024-02-03"]
    assert "2024-02-03" not in days_of(result)


def test_a_loggers_jitter_drops_no_day():
    output = noise(step="10min")
    output.index += pd.to_timedelta(np.random.default_rng(0).integers(0, 5, len(output)), "s")
    result = prepared(noise(step="1h"), output)
    assert (result.game.steps, len(days_of(result)), dates(result, "filled")) == (144, 4, [])


def test_standby_draw_is_clipped_with_a_warning():
    output = noise()
    output["2024-02-02 01:00"] = -0.02
    with pytest.warns(HsesWarning, match=r"wind: raised 1 negative value.*2024-02-02"):
        assert days_of(prepared(noise(), output))["2024-02-02"].output["wind"][4] == 0
    assert output.min() == -0.02


def test_output_that_is_flat_within_a_bid_warns():
    with pytest.warns(HsesWarning, match="wind: output never varies within a bid interval"):
        prepared(noise(), noise(step="1h"))


def test_output_that_looks_per_unit_warns():
    with pytest.warns(HsesWarning, match="is it per unit"):
        prepared(noise(), noise() / 10)


@pytest.mark.parametrize(
    ("output", "settings", "message"),
    [
        (noise() * 1000, {}, "at 2024-02-01 00:00, well above its capacity_mw"),
        (-noise(), {}, "below zero"),
        (noise() * np.inf, {}, "finite"),
        (noise() * np.nan, {}, "has no values"),
        (noise().reset_index(drop=True), {}, "DatetimeIndex"),
        (pd.concat([noise(), noise(seed=1)]), {}, "different values for 2024-02-01 00:00"),
        (noise(zone="UTC"), {}, "set timezone"),
        (noise()[:50], {}, "no day is complete"),
        (noise(), {"step_minutes": 7}, "does not divide the day"),
        (noise(), {"step_minutes": 120}, "bid_minutes = 60 is not a whole number"),
        (noise(), {"typical_days": 0}, "typical_days must be"),
        (noise(), {"typical_day": 3}, "did you mean 'typical_days'"),
    ],
)
def test_a_bad_history_names_the_cause(output, settings, message):
    with pytest.raises(InputError, match=message):
        prepared(noise(), output, **settings)


def test_each_season_gets_a_real_day_weighted_by_its_length():
    price, output = noise("2023-01-01", 365, "1h"), noise("2023-01-01", 365, "30min", seed=1)
    result = prepared(price, output)
    assert result.days["weight"].to_dict() == {"summer": 92, "winter": 90, "transition": 183}
    assert result.days["date"]["summer"].month in (6, 7, 8)
    for day in result.game.scenarios:
        date = str(result.days["date"][day.name])
        assert day.output["wind"] == tuple(output[date])
        assert day.price[::2] == tuple(price[date])


def test_clustering_finds_the_kinds_of_day_and_takes_the_central_one():
    levels = np.repeat([10, 200, 11, 12, 201, 202, 10.9, 11.1], 96)
    price = pd.Series(levels, noise(days=8).index)
    result = prepared(price, price * 0 + 5, typical_days=2)
    assert result.days.to_dict("list") == {
        "date": [dt.date(2024, 2, 3), dt.date(2024, 2, 5)],
        "weight": [5, 3],
    }


def test_the_choice_does_not_depend_on_station_order():
    output = pd.DataFrame({name: noise(days=40, seed=ord(name)) for name in "abc"})
    one, other = (
        prepared(noise(days=40), output[list(order)], typical_days=5) for order in ("abc", "cab")
    )
    assert one.days.equals(other.days)
    assert one.fit.equals(other.fit)


def test_the_fit_reports_daily_means():
    index = noise(days=1).index
    price, output = pd.Series([10, 30] * 48, index), pd.Series([2, 2, 2, 6] * 24, index)
    result = prepared(price, output, typical_days="all")
    expected = {"mean_price": 20, "price_spread": 20, "energy_mwh": 72, "deviation_mwh": 24}
    assert result.fit["history"].to_dict() == result.fit["typical"].to_dict() == expected
    assert json.loads(json.dumps(result.to_dict()))["days"]["2024-02-01"]["weight"] == 1


def history_case(folder, wind, pv='{ file = "plants.csv", column = "pv", unit = "pu" }'):
    path = init_case(folder)
    noise(step="1h").rename("LMP (EUR/MWh)").to_csv(folder / "prices.csv")
    plants = pd.DataFrame({"Wind (kW)": 1000 * noise(seed=1), "PV": noise(seed=2) / 10})
    plants.to_csv(folder / "plants.csv", sep=";", decimal=",")
    path.write_text(
        'settlement = "cash"\n[history]\nprice = "prices.csv"\ntypical_days = "all"\n[stations]\n'
        f"wind = {{ capacity_mw = 20, output = {wind} }}\n"
        f"pv = {{ capacity_mw = 5, output = {pv} }}\n"
        "[products.daily]" + path.read_text().partition("[products.daily]")[2]
    )
    return path


def test_a_case_file_reads_its_history_in_mw(tmp_path):
    path = history_case(tmp_path, '{ file = "plants.csv", column = "wind", rated_mw = 10 }')
    with pytest.warns(HsesWarning, match="wind: converted from kW"):
        output = load_case(path).scenarios[0].output
    assert output["wind"] == pytest.approx(2 * noise(seed=1)[:96].to_numpy())
    assert output["pv"] == pytest.approx(noise(seed=2)[:96].to_numpy() / 2)
    assert prepare(path, settlement="published").game.settlement == "published"


@pytest.mark.parametrize(
    ("wind", "message"),
    [
        ('"plants.csv"', r"plants\.csv: .*set column"),
        ('"gone.csv"', "no such file"),
        ('{ file = "plants.csv", colum = "wind" }', "did you mean 'column'"),
        ('"prices.csv"', "is in EUR/MWh, which is not a unit of output"),
        ("3", "must be a file name"),
    ],
)
def test_a_bad_source_names_the_station(tmp_path, wind, message):
    with pytest.raises(InputError, match=rf"case\.toml: station 'wind': output: .*{message}"):
        load_case(history_case(tmp_path, wind))


def test_a_rating_beside_per_unit_output_is_reported(tmp_path):
    wind = '{ file = "plants.csv", column = "pv", unit = "pu", rated_mw = 10 }'
    with pytest.warns(HsesWarning, match="wind: rated_mw was not applied"):
        prepare(history_case(tmp_path, wind))


def test_files_in_different_zones_need_the_markets(tmp_path):
    path = history_case(tmp_path, '"wind.csv"')
    noise().rename("MW").rename_axis("Time (MST)").to_csv(tmp_path / "wind.csv")
    noise().rename("LMP").rename_axis("Time (EST)").to_csv(tmp_path / "prices.csv")
    with pytest.warns(HsesWarning, match="the files name EST, MST.*set timezone"):
        prepare(path)


def test_a_plain_case_has_nothing_to_prepare():
    with pytest.raises(InputError, match=r"has no \[history\]"):
        prepare("tiny")


def test_a_warning_points_at_the_caller_of_prepare(tmp_path):
    fields = {"stations": [Station(name="wind", capacity_mw=10)], "products": [Product.daily()]}
    history = History(price=noise(), output={"wind": noise()})
    for case, own in ((history, fields), (init_case(tmp_path, history=True), {})):
        with pytest.warns(HsesWarning) as caught:
            prepare(case, settlement="cash", typical_days="all", **own)
        assert {warning.filename for warning in caught} == {__file__}
