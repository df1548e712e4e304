"""A column is judged by its values, whatever it is called and in whatever language."""

import sys

import numpy as np
import pandas as pd
import pytest

import hses
from hses import HsesWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def truth(start="2024-07-16", step="1h", zone=None, days=3):
    end = pd.Timestamp(start) + days * DAY
    index = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.random.default_rng(0).uniform(10, 90, len(index)).round(2), index)


def assert_same(series, expected):
    assert list(map(str, series.index)) == list(map(str, expected.index))
    assert series.tolist() == pytest.approx(expected.tolist(), nan_ok=True)


@pytest.fixture
def read(tmp_path, request):
    """Half of the tests get another separator and encoding."""

    def read(header, series, row, **settings):
        separator, encoding = [(",", "utf-8"), (";", "utf-16")][len(request.node.name) % 2]
        text = "\n".join([header, *(row(t, v) for t, v in series.items())])
        (tmp_path / "data.csv").write_text(text.replace(",", separator), encoding=encoding)
        return hses.read_series(tmp_path / "data.csv", **settings)

    return read


@pytest.mark.parametrize(
    ("cell", "zone"),
    [
        *((cell, "UTC") for cell in ("UTC", "gmt", "Z", "Etc/UTC", "+00:00", "+0000", "+00")),
        *((cell, "+04:00") for cell in ("UTC+4", "GMT+04:00", "+04:00")),
        *((cell, "-05:00") for cell in ("-05:00", "-0500")),
        ("ADT", "America/Halifax"),
        ("(UTC+00:00) Monrovia", "UTC"),
        ("(UTC+01:00) Amsterdam", "Europe/Amsterdam"),
        ("(GMT+04:00) Abu Dhabi", "+04:00"),
        ("(UTC-05:00) Eastern Time (US & Canada)", "America/New_York"),
        ("EDT", "America/New_York"),
        ("Europe/Lisbon", "Europe/Lisbon"),
        *((cell, "Europe/Warsaw") for cell in ("CET", "CET/CEST")),
        *(
            (place, "Europe/Warsaw")
            for place in ("WEST", "PT", "CT", "DK1", "BST Wind", "CAT", "SPOT")
        ),
    ],
)
@pytest.mark.parametrize("time", ["{:%F %R}", "{0:%d.%m.%Y},{0.hour}"])
def test_a_column_of_zone_names_is_the_zone(read, cell, zone, time):
    expected = truth(zone="Europe/Warsaw")
    header = ("Data,Godzina" if "," in time else "Czas") + ",Strefa,Cena"
    written = expected.tz_convert(zone)
    series = read(header, written, lambda t, v: f"{time.format(t)},{cell},{v}", timezone="Poland")
    assert_same(series, expected)


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/Lisbon", "America/Chicago", "America/Halifax"]
)
@pytest.mark.parametrize("form", ["%Z", "UTC%z", "%z"])
def test_a_zone_column_may_change_with_the_clocks(read, zone, form):
    expected = truth("2024-10-26", zone="UTC", days=9)

    def row(t, v):
        return f"{t:%F,%R,{form}},{t + HOUR:%R,{form}},{v}"

    header = "Datum,von,Fuso,bis,Fuso 2,MW"
    assert_same(read(header, expected.tz_convert(zone), row, timezone="UTC"), expected)


def test_a_stray_cell_does_not_hide_a_zone_column(read):
    expected = truth(zone="Asia/Tokyo")

    def row(t, v):
        return f"{t:%F %R},{'not set' if t == expected.index[0] else 'UTC'},{v}"

    assert_same(read("日時,帯,MW", expected.tz_convert("UTC"), row, timezone="Japan"), expected)


def test_a_place_code_is_a_zone_only_if_time_column_says_so(read):
    expected = truth(zone="America/New_York")
    file = "time,Zone,MW", expected.tz_convert("America/Chicago"), "{:%F %R},CT,{}".format
    assert_same(read(*file, timezone="America/New_York", time_column=["time", "Zone"]), expected)


@pytest.mark.parametrize(("header", "cell"), [("Время,Пояс", "MSK,"), ("Время (MSK)", "")])
def test_the_zone_database_knows_further_abbreviations(read, header, cell):
    file = f"{header},MW", truth(), f"{{}},{cell}{{}}".format
    assert_same(read(*file, timezone="UTC"), truth(zone="Europe/Moscow").tz_convert("UTC"))


def test_a_zone_column_that_is_not_understood_warns(read):
    with pytest.warns(HsesWarning, match="names 'Site', which does not tell one zone"):
        read("time,Time zone,MW", truth(), "{},Site,{}".format, timezone="UTC")


@pytest.mark.parametrize("cell", ["CET", "Europe/Berlin", "+0200", "{0:%Z}"])
def test_a_zone_column_that_contradicts_the_header_needs_time_column(read, cell):
    local = truth(zone="Europe/Berlin")
    file = "Time (UTC),Strefa,MW", local, f"{{0:%F %R}},{cell},{{1}}".format
    with pytest.raises(InputError, match=r"'Strefa' gives another zone.*UTC.*set time_column"):
        read(*file, timezone="Europe/Berlin")
    assert_same(read(*file, timezone="Europe/Berlin", time_column=["Time", "Strefa"]), local)
    assert_same(read(*file, time_column="Time"), truth(zone="UTC"))


def test_a_zone_column_that_contradicts_the_title_needs_time_column(read):
    file = "All times are in CET\nTime,Strefa,MW", truth(), "{},UTC,{}".format
    with pytest.raises(InputError, match=r"'Strefa' gives another zone.*CET.*set time_column"):
        read(*file)
    assert_same(read(*file, time_column=["Time", "Strefa"]), truth(zone="UTC"))


@pytest.mark.parametrize("name", ["CET", "CET/CEST", "Europe/Paris"])
@pytest.mark.parametrize("cell", ["Europe/Berlin", "CET", "Local", "{0:%Z}", "{0:%z}"])
@pytest.mark.parametrize("start", ["2024-07-16", "2024-10-26"])
def test_a_zone_column_may_repeat_the_header_in_other_words(read, name, cell, start):
    local = truth(start, zone="Europe/Berlin")
    row = f"{{0:%F %R}},{cell},{{1}}".format
    assert_same(read(f"Time ({name}),TZ,MW", local, row, timezone="Europe/Berlin"), local)


def day_rows(read, slots, before, after, **settings):
    days = truth(step="30min").groupby(lambda t: t.date()).agg(lambda v: ",".join(map(str, v)))
    return read(f"Päivä,{','.join(slots)}", days, f"{{}},{before}{{}}{after}".format, **settings)


CLOCKS = [f"{half // 2:02}:{half % 2 * 30:02}" for half in range(49)]


@pytest.mark.parametrize("slots", [CLOCKS, [*CLOCKS[:-1], "00:00"], list(map(str, range(49)))])
@pytest.mark.parametrize(("before", "after"), [(",", ""), ("-,", ""), ("", ",")])
def test_of_two_midnights_the_blank_one_is_no_interval(read, slots, before, after):
    assert_same(day_rows(read, slots, before, after), truth(step="30min"))


@pytest.mark.parametrize(("stamps", "before", "after"), [("end", "0,", ""), ("start", "", ",0")])
def test_values_at_both_midnights_need_stamps(read, stamps, before, after):
    with pytest.raises(InputError, match=r"both 00:00 and 24:00; set stamps"):
        day_rows(read, CLOCKS, before, after)
    with pytest.warns(HsesWarning, match="left out the values at"):
        assert_same(day_rows(read, CLOCKS, before, after, stamps=stamps), truth(step="30min"))


ENERGY = truth(step="15min").where(lambda v: abs(v.index.hour - 13) < 7, 0)
TOTAL = ENERGY.cumsum() - ENERGY
COUNTERS = {
    "lifetime": 5e5 + TOTAL,
    "from zero": TOTAL,
    "reset each day": TOTAL - TOTAL.groupby(TOTAL.index.date).transform("first"),
    "zero while asleep": (5e5 + TOTAL).where(TOTAL.index.hour != 2, 0),
    "a morning": (5e5 + TOTAL)[:40],
}


@pytest.mark.parametrize("name", COUNTERS)
def test_a_counter_is_refused_until_a_setting_decides(read, name):
    file = "Ora,Energia", COUNTERS[name], "{:%F %R},{:.2f}".format
    with pytest.raises(InputError, match="like a meter's counter; set counter"):
        read(*file, unit="kWh")
    power = read(*file, unit="kWh", counter=True)
    assert_same(power.fillna(0), ENERGY[: len(COUNTERS[name]) - 1] * 4e-3)
    assert_same(read(*file, unit="MWh", counter=False), COUNTERS[name].round(2) * 4)
    assert_same(read(*file), COUNTERS[name].round(2))


def test_a_counter_is_read_at_the_end_of_its_step_and_not_across_a_gap(read):
    total = ENERGY.cumsum().shift(freq="15min").drop(ENERGY.index[50])
    gains = read("time,E", total, "{:%F %R},{:.2f}".format, counter=True, stamps="end")
    expected = ENERGY.copy()
    expected.iloc[50] = np.nan
    assert_same(gains, expected.drop(ENERGY.index[[0, 49]]))


def test_one_reading_of_a_counter_gives_no_energy(read):
    with pytest.raises(InputError, match="needs two readings"):
        read("time,E", TOTAL[:2].where([True, False]), "{},{}".format, counter=True)


def test_a_morning_of_rising_output_is_no_counter(read):
    morning = pd.Series(np.arange(24.0), ENERGY.index[24:48])
    assert_same(read("time,E", morning, "{},{}".format, unit="MWh"), 4 * morning)


def test_a_case_does_not_convert_a_counter_by_its_header(tmp_path):
    path = hses.init_case(tmp_path, history=True)
    total = pd.read_csv(tmp_path / "prices.csv", index_col=0)["price"].abs().cumsum()
    total.rename("Total (kWh)").to_csv(tmp_path / "meter.csv")
    more = '[stations.meter]\ncapacity_mw = 1\noutput = "meter.csv"\n'
    path.write_text(path.read_text() + more)
    with pytest.raises(InputError, match=r"'meter'.*counter"):
        hses.load_case(path)


@pytest.mark.parametrize(
    "names",
    ["Day (kWh),Night (kWh)", "Tag,Nacht", "Jour,Nuit", "Min,Max", "Price NO,Price SE", "A,B"],
)
@pytest.mark.parametrize(("idle", "digits"), [("", 2), ("0", 2), ("off", 2), ("", 0), ("0", 0)])
def test_a_second_column_of_data_is_never_passed_over(read, names, idle, digits):
    if names.startswith("Price NO") and not digits:
        names = "NO1,SE3"  # whole numbers under "No" are a row's number

    def row(t, v):
        return f"{t},{v:.{digits}f},{idle}" if 8 <= t.hour < 17 else f"{t},{idle},{v:.{digits}f}"

    with pytest.raises(InputError, match="set column") as refusal:
        read(f"Time,{names}", truth(days=4), row)
    assert all(repr(name) in str(refusal.value) for name in names.split(","))


def test_parts_of_the_time_beside_a_stamp_are_no_data(read):
    def row(t, v):
        return f"{t.value},{t},{t:%Y,%m,%j,%H,%M},{v}"

    expected = truth(step="15min")
    assert_same(read("id,Time,Year,Month,Day,Hour,Min,MW", expected, row), expected)


@pytest.mark.parametrize(
    "name", ["price_eur_mwh", "Preis EUR MWh", "prix_euro_mwh", "PriceEURMWh", "cena_pln_mwh"]
)
def test_a_price_is_never_converted_as_energy(read, name):
    file = f"time,{name}", truth(step="15min"), "{},{}".format
    assert_same(read(*file), file[1])
    with pytest.raises(InputError, match='set unit="per MWh"'):
        read(*file, unit="MWh")


WRITTEN = {
    "once": lambda t: "2024-07-15 12:52:40",
    "once, at midnight": lambda t: "2024-07-15 00:00",
    "the day before": lambda t: f"{t - DAY:%F} 13:00",
    "in a slow batch": lambda t: f"{t - DAY:%F} 12:55:{t.hour:02}",
    "four times a day": lambda t: f"{t.floor('6h') - DAY}",
    "after each hour": lambda t: f"{t + pd.Timedelta(seconds=3700 + t.hour * 7)}",
    "at seven past": lambda t: f"{t + HOUR:%F %H}:07",
    "ambiguously": lambda t: "03/04/2024 12:52",
}
DELIVERED = {
    "Päivä,Hour": lambda t: f"{t:%d.%m.%Y},{t.hour + 1}",
    "Päivä,Klo": lambda t: f"{t:%F,%R}",
    "Pvm,Hour": lambda t: f"{t:%Y%m%d},{t.hour + 1}",
    "Year,Month,Day,Hour": lambda t: f"{t:%Y,%m,%d,%H}",
    "Alku": lambda t: f"{t:%F %R}",
    "Alku,Loppu": lambda t: f"{t.timestamp():.0f},{t.timestamp() + 3600:.0f}",
}


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize("header", DELIVERED)
def test_the_time_of_writing_is_not_the_date_of_delivery(read, written, header):
    def row(t, v):
        return f"{WRITTEN[written](t)},{DELIVERED[header](t)},{v}"

    assert_same(read(f"Päivitetty,{header},Hinta", truth(), row).tz_localize(None), truth())


@pytest.mark.parametrize("form", ["%F", "%F %R"])
def test_two_dates_that_both_advance_need_time_column(read, form):
    def row(t, v):
        return f"{t - DAY:{form}},{t:%F},{t.hour + 1},{v}"

    with pytest.raises(InputError, match=r"\['Julkaistu', 'Päivä'\] give different.*time_column"):
        read("Julkaistu,Päivä,Hour,Hinta", truth(), row)
    assert_same(read("Julkaistu,Päivä,Hour,Hinta", truth(), row, time_column="Päivä"), truth())
    assert_same(read("Published,Päivä,Hour,Hinta", truth(), row), truth())


def test_a_title_gives_the_date_that_the_rows_lack(read):
    day, header = truth(days=1), "Toimitus 16.7.2024\nHour,Hinta,Päivitetty"
    assert_same(read(header, day, "{0.hour},{1},2024-07-15 12:52".format), day)
    file = header, day, "{0.hour},{1},2024-07-15".format
    with pytest.raises(InputError, match=r"'date in the title'.*set time_column"):
        read(*file)
    assert_same(read(*file, time_column="date in the title"), day)


def test_a_stamp_that_stands_still_is_the_date_only_if_time_column_says_so(read):
    file = "Aika,Hour,Hinta", truth(), "{0:%F} 12:30,{0.hour},{1}".format
    with pytest.raises(InputError, match=r"'Aika'\] seems to tell when.*set time_column"):
        read(*file)
    assert_same(read(*file, time_column="Aika"), truth())


def test_a_sole_date_that_advances_is_trusted(read):
    assert_same(read("Date,Hour,P", truth(), "{0:%F} 12:00,{0.hour},{1}".format), truth())
    assert_same(read("created_at,P", truth(), "{},{}".format), truth())


def test_stamps_must_agree_with_the_date_and_hour_beside_them(read):
    file = "Tallennettu,Päivä,Hour,P", truth(), lambda t, v: f"{t + 3 * HOUR},{t:%F},{t.hour},{v}"
    with pytest.raises(InputError, match=r"\['Tallennettu', 'Hour'\] give different times"):
        read(*file)
    assert_same(read(*file, time_column="Hour"), truth())


@pytest.mark.parametrize(
    ("header", "delivery", "lag"),
    [
        ("Päivä,Klo", "{0:%F},{0:%R}", 3),
        ("Päivä,Klo", "{0:%F},{0:%R}", -1),
        ("Päivä,Hour", "{0:%F},{0.hour}", -1),
        ("Päivä,Period", "{0:%F},{1}", 3),
        ("Year,Month,Day,Hour", "{0:%Y,%m,%d,%H}", 3),
        ("Year,Month,Day,Hour", "{0:%Y,%m,%d,%H}", -24),
        ("Timestamp", "{0}", -1),
        ("Interval end", "{2}", -24),
    ],
)
def test_a_time_of_writing_that_keeps_step_with_the_rows_needs_time_column(
    read, header, delivery, lag
):
    def row(t, v):
        return f"{t + lag * HOUR},{delivery.format(t, t.hour + 1, t + HOUR)},{v}"

    with pytest.raises(InputError, match=r"'Tallennettu'.* give different times; set time_column"):
        read(f"Tallennettu,{header},P", truth(), row)
    assert_same(
        read(f"Tallennettu,{header},P", truth(), row, time_column=header.split(",")), truth()
    )
    assert_same(read(f"Updated,{header},P", truth(), row), truth())


def test_stamps_may_stand_beside_the_clock_times_of_both_ends(read):
    def row(t, v):
        return f"{t},{t:%F,%R},{t + HOUR:%R},{v}"

    assert_same(read("Czas,Data,Od,Do,P", truth(), row), truth())


def test_a_stamp_that_equals_the_end_is_no_start(read):
    series = read("Aika,Interval end,P", truth(), lambda t, v: f"{t + HOUR},{t + HOUR},{v}")
    assert_same(series, truth())


def test_an_update_that_keeps_step_does_not_hide_unix_time(read):
    def row(t, v):
        return f"{t - DAY:%F %R},{t.timestamp():.0f},{v}"

    expected = truth(zone="UTC")
    assert_same(read("Updated,Alku,P", expected, row, column="P"), expected)


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize(("name", "time"), [("Hour", "{0.hour}"), ("Klo", "{0:%R}")])
def test_a_lone_date_of_update_is_the_date_only_if_time_column_says_so(read, days, name, time):
    file = f"Updated,{name},P", truth(days=days), f"{{0:%F}},{time},{{1}}".format
    with pytest.raises(InputError, match=r"'Updated'\] seems to tell when.*set time_column"):
        read(*file)
    assert_same(read(*file, time_column="Updated"), truth(days=days))


def test_a_clock_time_that_stands_still_is_not_the_time_of_day(read):
    row = "12:{0.day},{0:%F},{0.hour},{1}".format
    assert_same(read("Päivitetty,Date,Hour,P", truth(), row), truth())


def test_a_day_in_each_row_may_carry_its_time_of_writing(read):
    days = truth(days=5).groupby(lambda t: t.date()).agg(lambda v: ",".join(map(str, v)))
    header = f"Päivitetty,Päivä,{','.join(map(str, range(1, 25)))}"
    series = read(header, days, lambda d, v: f"{d - DAY} 12:{d.day},{d},{v}")
    assert_same(series, truth(days=5))


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin", "+05:30"])
@pytest.mark.parametrize("index", [True, False])
def test_parquet_is_read_with_its_zone_and_gaps(tmp_path, zone, index):
    pytest.importorskip("pyarrow")
    expected = (truth("2024-10-26", zone=zone) / 10).mask(lambda v: v > 8.5)
    frame = pd.DataFrame({"hub": "A", "tags": [[1]] * len(expected), "price": expected})
    frame = frame.astype({"hub": "category"})
    (frame if index else frame.reset_index()).to_parquet(tmp_path / "data.pq")
    series = hses.read_series(tmp_path / "data.pq", where={"hub": "A"})
    assert_same(series, expected)
    assert str(series.index.tz) == str(expected.index.tz)


def test_parquet_that_cannot_be_read_names_the_cause(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    (tmp_path / "cut.parquet").write_bytes(truth().to_frame("price").to_parquet()[:300])
    with pytest.raises(InputError, match="cannot read the Parquet file"):
        hses.read_series(tmp_path / "cut.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(hses.MissingPackageError, match=r"pyarrow.*hses\[all\]"):
        hses.read_series(tmp_path / "cut.parquet")
