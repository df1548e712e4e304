"""Zones and hours that are easy to misread by hours, and energy that is easy to misread by four."""

import numpy as np
import pandas as pd
import pytest

import hses

UTC = pd.date_range("2024-03-30", periods=72, freq="h", tz="UTC")
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def read(tmp_path):
    def written(head, stamps, values=None, /, **settings):
        values = np.arange(len(stamps)) + 0.5 if values is None else values
        rows = [f"{stamp};{value}" for stamp, value in zip(stamps, values, strict=True)]
        (tmp_path / "a.csv").write_text("\n".join([head, *rows]), encoding="utf-8")
        return hses.read_series(tmp_path / "a.csv", **settings)

    return written


@pytest.mark.parametrize(
    ("form", "zone"),
    [
        ("{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (UTC)", "UTC"),
        ("{0:%d/%m/%Y %H:%M:%S} - {1:%d/%m/%Y %H:%M:%S} UTC", "UTC"),
        ("{0:%Y-%m-%d %H:%M}-{1:%H:%M} [GMT]", "UTC"),
        ("{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}Z", "UTC"),
        ("{0:%Y-%m-%d %I:%M %p} to {1:%I:%M %p} (UTC-5)", "-05:00"),
        ("{0:%Y-%m-%d %H:%M} - {1:%H:%M} +05:30", "+05:30"),
        ("{0:%Y-%m-%d %H:%M} - {1:%H:%M} (Etc/GMT+5)", "-05:00"),
        ("{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (CET/CEST)", "Europe/Berlin"),
        ("{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M} (CET)", "Europe/Berlin"),
        ("{0:%d.%m.%Y %H:%M (%Z)} - {1:%d.%m.%Y %H:%M (%Z)}", "Europe/Berlin"),
        ("{0:%d.%m.%Y %H:%M} - {1:%H:%M} Europe/Berlin", "Europe/Berlin"),
        ("{0:%d.%m.%Y};{0:%H:%M} - {1:%H:%M} (UTC)", "UTC"),
        ("{0:%d.%m.%Y};{0:%H:%M}-{1:%H:%M} CET", "Europe/Berlin"),
    ],
)
def test_a_zone_after_a_range_is_that_of_its_start(read, form, zone):
    stamps = [form.format(start, start + HOUR) for start in UTC.tz_convert(zone)]
    head = "day;" * form.count(";") + "interval;power"
    assert list(read(head, stamps, timezone="Europe/Riga").index) == list(UTC)


@pytest.mark.parametrize(
    ("head", "tail"),
    [
        ("time (Etc/GMT+5);power", ""),
        ("Time zone: Etc/GMT+5\ntime;power", ""),
        ("Output in Etc/GMT+5\ntime;power", ""),
        ("time;power", " Etc/GMT+5"),
        ("time;tz;power", ";Etc/GMT+5"),
        ("time;remark;power", ";Etc/GMT+5"),
    ],
)
def test_the_sign_of_an_etc_zone_is_reversed(read, head, tail):
    stamps = UTC.tz_convert("-05:00").strftime("%Y-%m-%d %H:%M") + tail
    assert list(read(head, stamps, timezone="UTC").index) == list(UTC)


@pytest.mark.parametrize(
    ("title", "hour"),
    [
        ("Forecast from the 00 UTC model run", 0),
        ("ICON-D2 12 UTC", 0),
        ("GFS 0600 UTC", 0),
        ("Model run: 03 UTC", 0),
        ("Initialised at 21UTC", 0),
        ("The 00 UTC run. All times are in UTC", 1),
        ("Forecast for 2024 UTC", 1),
    ],
)
def test_the_hour_of_a_model_run_is_not_the_zone_of_the_table(read, title, hour):
    stamps = UTC[:24].strftime("%Y-%m-%d %H:%M")
    assert read(f"{title}\ntime;power", stamps, timezone="Europe/Berlin").index[0].hour == hour


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("from;to", "27.10.2024 {0}:00:00;27.10.2024 {1}:00:00"),
        ("time", "27.10.2024 {0}:00"),
        ("end", "27.10.2024 {1}:00"),
        ("day;time", "27.10.2024;{0}:00 - {1}:00"),
    ],
)
def test_the_repeated_hour_may_be_written_2a_and_2b(read, head, form):
    hours = ["00", "01", "2A", "2B", *(f"{hour:02}" for hour in range(3, 25))]
    series = read(
        f"{head};power", list(map(form.format, hours, hours[1:])), timezone="Europe/Vienna"
    )
    assert list(series.index) == list(pd.date_range("2024-10-26 22:00Z", periods=25, freq="h"))
    assert series.is_monotonic_increasing


@pytest.mark.parametrize(("row", "stamps"), [(0, None), (3, None), (3, "end")])
def test_hourly_energy_among_blank_quarter_hours_is_that_of_the_hour(read, row, stamps):
    starts = pd.date_range("2024-05-01", periods=192, freq="15min")
    power = np.resize([8.0, 2, 6], 48).repeat(4)
    cells = [mw if at % 4 == row else "" for at, mw in enumerate(power)]
    cells[96:] = power[96:] / 4  # the second day has the energy of each quarter
    written = starts + pd.Timedelta(minutes=15 * bool(stamps))
    with pytest.warns(hses.HsesWarning, match="energy of 60 minutes"):
        series = read("time;energy", written, cells, unit="MWh", stamps=stamps)
    assert (list(series.index), list(series)) == (list(starts), list(power))
