"""Each kind of downloaded layout gives the same values at the same times."""

import datetime as dt
import gzip
import zipfile
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hses.errors import HsesWarning
from hses.io.raw.series import read_series

pytestmark = pytest.mark.filterwarnings("error")

SPRING, AUTUMN = "2024-03-30", "2024-10-26"


def truth(start="2024-02-01", step="1h", zone=None, days=3):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    index = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.arange(len(index)) * 1.25 - 7.5, index)


def check(tmp_path, text, expected, **settings):
    path = tmp_path / "data.csv"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    assert_same(read_series(path, **settings), expected)


def assert_same(series, expected):
    assert [t.isoformat() for t in series.index] == [t.isoformat() for t in expected.index]
    assert series.tolist() == pytest.approx(expected.tolist())


def table(header, series, row):
    return "\n".join([header, *(row(t, v) for t, v in series.items())]) + "\n"


def day_rows(header, series, row):
    days = series.groupby(series.index.date)
    return "\n".join([header, *(row(day, list(map(str, own))) for day, own in days)])


def period(t, minutes=60):
    return (t - t.normalize()) // pd.Timedelta(minutes=minutes) + 1


def serial(t):
    return (t - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I %p",
        "%d.%m.%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        '"%A, %B %d, %Y %I:%M %p"',
        "%a %b %d %H:%M:%S %Y",
        "%d%b%Y:%H:%M:%S",
        "%H:%M %d/%m/%Y",
        "%Y-%m-%dT%H",
        "%Y%m%d%H",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%Y年%m月%d日 %H时%M分",
        "%d. Februar %Y %H:%M Uhr",
    ],
)
def test_date_spellings(tmp_path, spelling):
    text = table("time,value", truth(), lambda t, v: f"{t.strftime(spelling)},{v}")
    check(tmp_path, text, truth())


HOUR = pd.Timedelta(hours=1)
LONG = {
    "no header": ("", lambda t, v: f"{t},{v}"),
    "unnamed time": (",value", lambda t, v: f"{t},{v}"),
    "row numbers": (",time,value", lambda t, v: f"{int((v + 7.5) / 1.25)},{t},{v}"),
    "value first": ("value,time", lambda t, v: f"{v},{t}"),
    "pipes": ("time|value", lambda t, v: f"{t}|{str(v).replace('.', ',')}"),
    "spaces": ("date time value", lambda t, v: f"{t}   {v}"),
    "midnight as a date": ("time,value", lambda t, v: f"{str(t).removesuffix(' 00:00:00')},{v}"),
    "serial": ("time,value", lambda t, v: f"{serial(t):.5f},{v}"),
    "date and clock": ("Date,Time,MW", lambda t, v: f"{t:%d/%m/%Y},{t.hour}:00,{v}"),
    "date and day fraction": ("Date,Time,MW", lambda t, v: f"{t:%F},{t.hour / 24},{v}"),
    "date and HHMM": ("Date,Time,MW", lambda t, v: f"{t:%Y%m%d},{t:%H%M},{v}"),
    "hours from 0": ("Date,Hour,MW", lambda t, v: f"{t:%F},{t.hour},{v}"),
    "hours from 1": ("Datum,Stunde,MW", lambda t, v: f"{t:%F} 00:00:00,{t.hour + 1},{v}"),
    "hours as HE01": ("Date,Hour,MW", lambda t, v: f"{t:%F},HE{t.hour + 1:02},{v}"),
    "hour and date in a cell": ("Date (HE),MW", lambda t, v: f"{t:%m/%d/%Y} {t.hour + 1:02},{v}"),
    "24:00": ("time,MW", lambda t, v: f"{t:%F} {t.hour + 1}:00,{v}"),
    "named ends": ("Interval Ending,MW", lambda t, v: f"{t + HOUR},{v}"),
    "ends before starts": ("b,a,MW", lambda t, v: f"{t + HOUR},{t},{v}"),
    "hour ranges": (",Hours,SE3", lambda t, v: f"{t:%d-%m-%Y},{t:%H}\xa0-\xa0{t + HOUR:%H},{v}"),
    "clock ranges": ("date,slot,MW", lambda t, v: f"{t:%F},{t:%H:%M}-{t + HOUR:%H:%M},{v}"),
    "dated ranges": ("time,MW", lambda t, v: f"{t:%F %H:%M}-{t + HOUR:%H:%M},{v}"),
    "from and to": ("Date,To,From,MW", lambda t, v: f"{t:%F},{t + HOUR:%H:%M},{t:%H:%M},{v}"),
    "merged dates": (
        "Date,Time,MW",
        lambda t, v: f"{'' if t.hour else t.date()},{t:%H:%M},{v}",
    ),
    "parts": (
        "Source,ID,Latitude,Longitude\nModel,12,35.1,-100.2\nYear,Month,Day,Hour,Minute,MW",
        lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},0,{v}",
    ),
    "parts with no header": (
        "MARGINAL;",
        lambda t, v: f"{t:%Y;%m;%d};{t.hour + 1};{v};" + "\n*" * (v == 81.25),
    ),
    "logger": (
        "Device,Inverter 7\nFrom,2024-02-01\nTo,2024-02-03\n\nTime,Power,Status\n,MW,",
        lambda t, v: f"{t},{v},ok",
    ),
    "publication time": ("published,time,MW", lambda t, v: f"{t - 30 * HOUR},{t},{v}"),
    "daily totals": (
        "date,hour,MW",
        lambda t, v: f"{t:%F},{t.hour},{v}" + f"\n{t:%F},Total,999" * (t.hour == 23),
    ),
    "joined files": ("time,MW", lambda t, v: f"{t},{v}" + "\ntime,MW" * (t.hour == 23)),
}


@pytest.mark.parametrize("layout", LONG)
@pytest.mark.parametrize("footer", ["", "\n\nSource: the market operator, 2024\n"])
def test_long_tables(tmp_path, layout, footer):
    check(tmp_path, table(LONG[layout][0], truth(), LONG[layout][1]) + footer, truth())


@pytest.mark.parametrize(
    ("minutes", "header", "row"),
    [
        (5, "Year,Month,Day,Period,W1", lambda t, v: f"{t:%Y,%m,%d},{period(t, 5)},{v}"),
        (30, "受渡日,時刻コード,価格", lambda t, v: f"{t:%Y/%m/%d},{period(t, 30)},{v}"),
        (15, "日期,时段,电价", lambda t, v: f"{t:%Y-%m-%d},{period(t, 15)},{v}"),
        (
            15,
            "Delivery Date,Delivery Hour,Delivery Interval,Price",
            lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{v}",
        ),
    ],
)
def test_numbered_periods(tmp_path, minutes, header, row):
    expected = truth(step=f"{minutes}min")
    check(tmp_path, table(header, expected, row), expected)


@pytest.mark.parametrize(
    ("step", "names"),
    [
        ("1h", [str(hour) for hour in range(1, 25)]),
        ("1h", [f"H{hour:02}" for hour in range(24)]),
        ("1h", [f"HE {hour}" for hour in range(1, 25)]),
        ("1h", [f"{hour:02}-{hour + 1:02}" for hour in range(24)]),
        ("1h", [f"{hour}时" for hour in range(24)]),
        ("30min", [f"SP{number}" for number in range(1, 49)]),
        ("15min", [f"{m // 60:02}:{m % 60:02}" for m in range(15, 1441, 15)]),
        ("15min", [f"{m // 60 % 24:02}:{m % 60:02}" for m in range(15, 1441, 15)]),
        ("15min", [f"T{m // 60:02}{m % 60:02}" for m in range(15, 1441, 15)]),
    ],
)
def test_a_day_in_each_row(tmp_path, step, names):
    header = f"Output of plant 1\nDate,{','.join(names)},Total"
    text = day_rows(header, truth(step=step), lambda day, own: f"{day},{','.join(own)},999")
    check(tmp_path, f"{text}\nAverage{',1' * len(names)},", truth(step=step))


def test_a_day_in_each_column(tmp_path):
    values = truth().to_numpy().reshape(3, 24).T
    rows = [f"{hour:02}:00,{','.join(map(str, own))}" for hour, own in enumerate(values)]
    check(tmp_path, "\n".join(["Time,2024-02-01,2024-02-02,2024-02-03", *rows]), truth())


def test_daily_reports_with_the_date_in_the_title(tmp_path):
    hours = ",".join(f"HE {hour}" for hour in range(1, 25))
    for day, own in truth().groupby(truth().index.date):
        (tmp_path / f"{day}.csv").write_text(
            f"Day Ahead Market LMPs\n{day:%m/%d/%Y}\n\n,,,All Hours-Ending are in EST\n"
            f"Node,Type,Value,{hours}\nA.HUB,Hub,LMP,{','.join(map(str, own))}\n"
            f"A.HUB,Hub,MCC{',0' * 24}\n"
        )
    assert_same(read_series(tmp_path / "*.csv", where={"node": "a.hub", "value": "LMP"}), truth())


def utc(t):
    return t.tz_convert("UTC")


ZONED = {
    "wall clock": ("time,MW", lambda t, v: f"{t:%F %H:%M},{v}"),
    "offsets": ("time,MW", lambda t, v: f"{t.isoformat()},{v}"),
    "Z": ("time,MW", lambda t, v: f"{utc(t):%FT%H:%MZ},{v}"),
    "UTC in the name": ("time (UTC),MW", lambda t, v: f"{utc(t):%F %H:%M},{v}"),
    "seconds since 1970": ("timestamp,MW", lambda t, v: f"{t.timestamp():.0f},{v}"),
    "milliseconds since 1970": ("ts,MW", lambda t, v: f"{t.timestamp() * 1e3:.0f},{v}"),
    "zone column": ("Time Stamp,Time Zone,MW", lambda t, v: f"{t:%F %H:%M,%Z},{v}"),
    "ranges with zones": (
        "MTU (CET/CEST),MW",
        lambda t, v: f"{t:%d/%m/%Y %H:%M:%S (%Z)} - {t + HOUR:%d/%m/%Y %H:%M:%S (%Z)},{v}",
    ),
    "ends on the true clock": ("end,MW", lambda t, v: f"{t + HOUR:%F %H:%M},{v}"),
    "hour ending": ("Date,Hour Ending,MW", lambda t, v: f"{t:%F},{t.hour + 1:02}:00,{v}"),
    "hours that skip": ("Date,HE,MW", lambda t, v: f"{t:%F},{t.hour + 1:02}{'X' * t.fold},{v}"),
    "hours that count on": ("Fecha,Hora,MW", lambda t, v: f"{t:%F},{period(t)},{v}"),
    "simulated": (
        "# Units: time in UTC, local_time in Europe/Berlin\ntime,local_time,electricity",
        lambda t, v: f"{utc(t):%F %H:%M},{t:%F %H:%M},{v}",
    ),
    "compact UTC": (
        "Latitude (decimal degrees):\t45.0\nSlope: 30 deg.\ntime,P",
        lambda t, v: f"{utc(t):%Y%m%d:%H%M},{v}",
    ),
    "GMT beside a trading day": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,MW",
        lambda t, v: f"{utc(t):%FT%T}-00:00,{utc(t + HOUR):%FT%T}-00:00,{t:%F},{period(t)},0,{v}",
    ),
}


@pytest.mark.parametrize("layout", ZONED)
@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_clock_changes(tmp_path, layout, start, order):
    expected = truth(start, zone="Europe/Berlin")
    text = table(ZONED[layout][0], expected[::order], ZONED[layout][1])
    in_doubt = (layout, start) == ("hours that count on", AUTUMN)
    with pytest.warns(HsesWarning, match="the repeated hour") if in_doubt else nullcontext():
        check(tmp_path, text, expected, timezone="Europe/Berlin")


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_settlement_periods_count_through_a_clock_change(tmp_path, start):
    expected = truth(start, "30min", "Europe/London")
    header = "settlementDate,settlementPeriod,price"
    text = table(header, expected, lambda t, v: f"{t:%F},{period(t, 30)},{v}")
    check(tmp_path, text, expected, timezone="Europe/London")


def test_a_day_a_row_with_a_column_for_the_repeated_hour(tmp_path):
    expected = truth(AUTUMN, zone="Europe/Berlin")
    names = ["1", "2", "3A", "3B", *range(4, 25)]
    text = day_rows(
        "Delivery day," + ",".join(f"Hour {name}" for name in names),
        expected,
        lambda day, own: f"{day},{','.join(own if len(own) == 25 else [*own[:3], '', *own[3:]])}",
    )
    check(tmp_path, text, expected, timezone="Europe/Berlin")


def test_offsets_give_local_time_without_a_timezone(tmp_path):
    expected = truth("2024-11-02", zone="America/Chicago")
    check(tmp_path, table("time,MW", expected, lambda t, v: f"{t.isoformat()},{v}"), expected)


def test_a_flag_keeps_both_passes_of_an_hour_without_a_timezone(tmp_path):
    expected = truth("2024-11-02", zone="America/Chicago")
    header = "Delivery Date,Hour Ending,Repeated Hour Flag,Price"
    text = table(header, expected, lambda t, v: f"{t:%F},{t.hour + 1}:00,{'NY'[t.fold]},{v}")
    check(tmp_path, text, expected.tz_localize(None))


def test_energy_follows_a_change_of_step(tmp_path):
    power = pd.concat([truth(days=2), truth("2024-02-03", "15min", days=2)])
    text = table("time,energy", power, lambda t, v: f"{t},{v * (1000 if t.day < 3 else 250)}")
    check(tmp_path, text, power, unit="kWh")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Énergie"),
        ("utf-16", "出力"),
        ("utf-16-le", "Leistung"),
        ("cp1252", "Prévision €"),
        ("gbk", "实际功率"),
        ("cp932", "エリアプライス東京"),
        ("cp949", "발전량"),
        ("cp1251", "Мощность"),
    ],
)
def test_encodings(tmp_path, encoding, name):
    text = table(f"time\tother\t{name}", truth(), lambda t, v: f"{t}\t1\t{v}")
    check(tmp_path, text.replace("\n", "\r\n").encode(encoding), truth(), column=name.upper())


@pytest.mark.parametrize(
    "cells",
    [
        ["1.234,5", "-0,25", "2.000"],
        ["1,234.5", "(0.25)", "2,000"],
        ["$1,234.50", "-$0.25", "$2,000"],
        ["1 234,5 €", "\u22120,25 €", "2\xa0000 €"],
        ["1'234.5", "0.25-", "2'000"],
        ["1.2345E+03", "-2.5e-1", "+2000"],
        ["1234.5 MW", "-.25 MW", "\uff12\uff10\uff10\uff10 MW"],
    ],
)
def test_number_spellings(tmp_path, cells):
    expected = pd.Series([1234.5, -0.25, 2000], truth().index[:3])
    rows = [f"{t};{cell}" for t, cell in zip(expected.index, cells, strict=True)]
    check(tmp_path, "\n".join(["time;value", *rows]), expected)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("kW", 1e-3), ("MWh", 4), ("kWh", 4e-3), ("pu", 1), ("%", 0.01), ("ct/kWh", 10)],
)
def test_units(tmp_path, unit, factor):
    written = truth(step="15min")
    check(tmp_path, table("t,v", written, lambda t, v: f"{t},{v}"), written * factor, unit=unit)


def test_a_group_above_the_names_tells_equal_columns_apart(tmp_path):
    text = table(
        ",Wind,,Solar,\ntime,Plan,Actual,Plan,Actual", truth(), lambda t, v: f"{t},1,2,3,{v}"
    )
    check(tmp_path, text, truth(), column="solar actual")


def test_the_sheets_of_a_workbook_are_joined_and_notes_skipped(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prices by day, from", dt.date(2024, 2, 1), 2024])
    for day, own in truth().groupby(truth().index.date):
        sheet = book.create_sheet(str(day))
        sheet["B2"] = "Report"
        sheet.append([None, "Date", "Time", "Price"])
        for t, value in own.items():
            sheet.append([None, day, dt.timedelta(hours=t.hour + 1), value])
        sheet.append([None, "Total", None, own.sum()])
    book.save(tmp_path / "book.xlsx")
    assert_same(read_series(tmp_path / "book.xlsx"), truth())
    assert_same(read_series(tmp_path / "book.xlsx", sheet="2024-02-02"), truth()[24:48])


def test_a_stored_number_is_never_a_thousand(tmp_path):
    expected = pd.Series([1.234, 2.345, 3.456], truth().index[:3])
    expected.rename("MW").to_excel(tmp_path / "book.xlsx")
    assert_same(read_series(tmp_path / "book.xlsx", decimal=","), expected)


def test_archives_are_read_as_downloaded(tmp_path):
    with zipfile.ZipFile(tmp_path / "month.zip", "w") as archive:
        for day, own in truth().groupby(truth().index.date):
            archive.writestr(f"{day}.csv", own.rename("MW").to_csv())
    assert_same(read_series(tmp_path / "month.zip"), truth())
    check(tmp_path, gzip.compress(truth().rename("MW").to_csv().encode()), truth())
