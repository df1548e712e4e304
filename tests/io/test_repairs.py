"""The usual faults of a plant's logger are repaired with a note, and other faults are not."""

import numpy as np
import pandas as pd
import pytest

import hses

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")

TIMES = pd.date_range("2024-06-01", periods=4 * 96, freq="15min")
HOURS = (TIMES.hour + TIMES.minute / 60).to_numpy()
SUN = pd.Series(np.where(abs(HOURS - 13) < 7, 8 * np.cos((HOURS - 13) * np.pi / 14), 0), TIMES)
WIND = pd.Series(np.random.default_rng(0).uniform(3, 9, len(TIMES)), TIMES)
ALL_DAYS = "2024-06-01 to 2024-06-04"


def prepared(output, zone=None):
    """The output on each usable day, and the text of each kind of note."""
    result = hses.prepare(
        hses.History(price=WIND.tz_localize(zone), output={"plant": output}, typical_days="all"),
        stations=[hses.Station(name="plant", capacity_mw=10)],
        products=[hses.Product.daily()],
        settlement="cash",
    )
    days = np.concatenate([day.output["plant"] for day in result.game.scenarios])
    return days, {note.kind: str(note) for note in result.notes}


@pytest.mark.parametrize("zone", [None, "Australia/Sydney", "America/Denver"])
@pytest.mark.parametrize("output", [SUN.mask(SUN == 0), SUN[SUN > 0]], ids=["blank", "no rows"])
def test_a_missing_night_is_zero(output, zone):
    output = output.tz_localize(zone).tz_convert("UTC") if zone else output
    days, notes = prepared(output, zone)
    assert days == pytest.approx(SUN.to_numpy())
    assert notes["night"] == f"plant: set 164 missing values at night to 0 ({ALL_DAYS})"
    assert "filled" not in notes


def test_a_late_start_on_a_dull_day_is_night_too():
    output = SUN.copy()
    output["2024-06-02"] *= 0.2
    output["2024-06-02 00:00":"2024-06-02 07:00"] = 0
    assert prepared(output[output > 0])[0] == pytest.approx(output.to_numpy())


@pytest.mark.parametrize("hours", [("10:00", "15:00"), ("14:00", "23:45"), ("00:00", "23:45")])
def test_an_outage_by_day_is_still_a_gap(hours):
    output = SUN.mask(SUN == 0)
    output[f"2024-06-02 {hours[0]}" : f"2024-06-02 {hours[1]}"] = np.nan
    days, notes = prepared(output)
    assert days == pytest.approx(SUN.to_numpy()[: 3 * 96])
    assert notes["dropped"].endswith("(2024-06-02)")


def test_a_wind_farm_has_no_night():
    with pytest.raises(hses.InputError, match="no day is complete"):
        prepared(WIND.mask(SUN == 0))


@pytest.mark.parametrize("glitch", [655.35, -327.68, 3.4e38])
def test_an_isolated_impossible_value_is_a_gap(glitch):
    output = WIND.copy()
    output.iloc[100] = glitch
    days, notes = prepared(output)
    assert days[100] == pytest.approx((WIND.iloc[99] + WIND.iloc[101]) / 2)
    assert f"1 impossible value, the first {glitch:g} MW (2024-06-02)" in notes["impossible"]
    assert notes["filled"] == "plant: interpolated 0.25 h in short gaps (2024-06-02)"


@pytest.mark.parametrize(("rows", "count"), [(slice(100, 106), 6), (slice(0, None, 40), 10)])
def test_impossible_values_that_last_or_recur_are_an_error(rows, count):
    output = WIND.copy()
    output.iloc[rows] = 25
    with pytest.raises(hses.InputError, match=f"well above its capacity_mw.*{count} such values"):
        prepared(output)


def test_marks_for_no_data_are_counted():
    output = WIND.copy()
    output.iloc[[5, 200]] = -999
    text = "plant: took 2 marks such as -999 for no data (2024-06-01, 2024-06-03)"
    assert prepared(output)[1]["impossible"] == text


def case(folder, header, currency="", cell="{:.2f}"):
    path = hses.init_case(folder, history=True)
    prices = pd.read_csv(folder / "prices.csv", index_col=0)["price"]
    prices.map(cell.format).rename(header).to_csv(folder / "prices.csv")
    path.write_text(path.read_text().replace('currency = "USD"', currency).replace('"auto"', "2"))
    return path


@pytest.mark.parametrize(
    ("header", "cell", "currency"),
    [
        ("Price (EUR/MWh)", "{}", "EUR"),
        ("price_eur_mwh", "{}", "EUR"),
        ("SpotPriceDKK", "{}", "DKK"),
        ("Cena [zł/MWh]", "{}", "PLN"),
        ("Price", "£{}", "GBP"),
        ("LMP ($/MWh)", "{}", None),
    ],
)
def test_a_case_takes_the_currency_of_its_prices(tmp_path, header, cell, currency):
    assert hses.load_case(case(tmp_path, header, cell=cell)).currency == currency


def test_a_case_that_names_another_currency_keeps_it_with_a_warning(tmp_path):
    path = case(tmp_path, "Price (EUR/MWh)", 'currency = "USD"')
    with pytest.warns(hses.HsesWarning, match="price: is in EUR, but the case says USD"):
        assert hses.load_case(path).currency == "USD"
    assert not [note for note in hses.prepare(path, currency="€").notes if note.kind == "reading"]
