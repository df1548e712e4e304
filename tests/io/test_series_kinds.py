"""Layouts that invite a wrong reading: each kind in several spellings."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hses.errors import HsesWarning, InputError
from hses.io.raw.series import read_series

pytestmark = pytest.mark.filterwarnings("error")

CHICAGO, HOUR = "America/Chicago", pd.Timedelta(hours=1)
HOURS_ENDING = ",".join(f"HE {hour}" for hour in range(1, 25))


def truth(start="2023-06-14", step="1h", zone=None, days=2):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    index = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
    return pd.Series(np.arange(len(index)) * 1.25 + 0.5, index)


def days(series):
    return [(day, own.tolist()) for day, own in series.groupby(series.index.date)]


def joined(*cells):
    return ",".join(map(str, cells))


def same(series, expected):
    return list(map(str, series.index)) == list(map(str, expected.index)) and np.allclose(
        series, expected
    )


@pytest.fixture
def read(tmp_path):
    def read(*lines, **settings):
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_series(tmp_path / "data.csv", **settings)

    return read


@pytest.fixture
def read_book(tmp_path):
    def read(sheets, **settings):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return read_series(tmp_path / "book.xlsx", **settings)

    return read


@pytest.mark.parametrize(
    "name", ["GMTIntervalEnd", "UTCHourEnding", "INTERVALENDGMT", "periodendutc", "EndTimeUTC"]
)
@pytest.mark.parametrize("more", [{}, {"stamps": "end"}, {"time_column": None}])
def test_zone_and_ending_run_together_in_a_name(read, name, more):
    expected = truth(zone=CHICAGO)
    rows = [
        f"{t + HOUR:%m/%d/%Y %T},{(t + HOUR).tz_convert('UTC'):%m/%d/%Y %T},{v}"
        for t, v in expected.items()
    ]
    more = {key: value or name for key, value in more.items()}
    assert same(read(f"Interval,{name},LMP", *rows, timezone=CHICAGO, **more), expected)


@pytest.mark.parametrize(
    ("note", "zone"),
    [
        (",,Hours are Eastern Standard Time (EST)", "-05:00"),
        ("All Hours-Ending are in EST", "-05:00"),
        ("Prices (PST)", "-08:00"),
        ("Times are Pacific Prevailing Time", "America/Los_Angeles"),
        ("Time zone: (UTC-05:00) Eastern Time", "America/New_York"),
        ("Time zone,Europe/Berlin", "Europe/Berlin"),
        ("Time Zone: Eastern", "America/New_York"),
        ("Data exported in UTC", "UTC"),
        ("All times in CET", "Europe/Berlin"),
        ("Zeitzone: MEZ (UTC+1)", "+01:00"),
        ("Report in GMT+8", "+08:00"),
        ("Site,Time Zone,Elevation\nMesa,-7,1600", "-07:00"),
        ("Generated 2023-06-20 09:15 EST", CHICAGO),
        ("Real-time prices at HB_WEST and CT; le prix est net", CHICAGO),
    ],
)
def test_a_zone_in_the_title(read, note, zone):
    expected = truth(zone=zone)
    rows = [joined(day, *own) for day, own in days(expected)]
    series = read(note, "", f"Date,{HOURS_ENDING}", *rows, timezone=CHICAGO)
    assert same(series, expected.tz_convert(CHICAGO))


@pytest.mark.parametrize(
    ("header", "footer", "zone", "market"),
    [
        ("Time (EST)", "", "-05:00", CHICAGO),
        ("datetime_beginning_ept", "", "America/New_York", CHICAGO),
        ("Time", "All times are UTC", "UTC", CHICAGO),
        ("Time (CST)", "", "+08:00", "Asia/Shanghai"),
        ("Time (CET)", "", "+01:00", "+01:00"),
        ("Date et heure", "", "Europe/Paris", "Europe/Paris"),
    ],
)
def test_a_zone_in_a_name_or_a_footer(read, header, footer, zone, market):
    expected = truth(zone=zone)
    rows = [f"{t:%F %R},{v}" for t, v in expected.items()]
    assert same(read(f"{header},MW", *rows, footer, timezone=market), expected.tz_convert(market))


@pytest.mark.parametrize(
    ("name", "start", "zone", "market", "doubt"),
    [
        ("EST", "2023-03-11", "America/New_York", CHICAGO, "were read in America/New_York"),
        ("CET", "2023-03-25", "+01:00", "Europe/Berlin", r"were read in UTC\+01:00"),
        ("EST", "2023-06-14", "-05:00", "America/New_York", "standard time in summer too"),
        ("PT", "2023-06-14", "Europe/Lisbon", "Europe/Lisbon", "does not tell one zone"),
    ],
)
def test_an_abbreviation_in_doubt_warns(read, name, start, zone, market, doubt):
    expected = truth(start, zone=zone, days=3)
    rows = [f"{t:%F %R},{v}" for t, v in expected.items()]
    with pytest.warns(HsesWarning, match=doubt):
        assert same(read(f"Time ({name}),MW", *rows, timezone=market), expected.tz_convert(market))


def wide(series, label, repeat, minutes):
    """A day a row, with the columns of the repeated hour, ending 02:00, after the others."""
    ends = range(minutes, 1441, minutes)
    again = [end for end in ends if 60 < end <= 120]
    rows = [["Date", *map(label, ends), *(repeat.format(label(end)) for end in again)]]
    for day, own in series.groupby(series.index.date):
        first, second = ([v for t, v in own.items() if t.fold == fold] for fold in (0, 1))
        rows.append([day, *first, *(second or [""] * len(again))])
    return rows


def clock(minutes):
    return f"{minutes // 60 % 24}:{minutes % 60:02}"


@pytest.mark.parametrize("repeat", ["{} (DST)", "{}*", "DST {}", "{} repeated", "{}.1", "{}"])
@pytest.mark.parametrize(
    ("label", "minutes"),
    [(clock, 15), (lambda m: f"HE{m // 60:02}", 60), (lambda m: f"T{m // 60:02}{m % 60:02}", 30)],
)
def test_columns_for_the_repeated_hour(read, label, minutes, repeat):
    expected = truth("2023-11-04", f"{minutes}min", CHICAGO, 3)
    rows = [joined(*row) for row in wide(expected, label, repeat, minutes)]
    assert same(read(*rows, timezone=CHICAGO), expected)


def test_a_column_among_the_hours_that_tells_no_time_warns(read):
    rows = [joined(day, *own, 7, 8) for day, own in days(truth())]
    with pytest.warns(HsesWarning, match="left out the numbers under 'Spare',"):
        assert same(read(f"Date,{HOURS_ENDING},Spare,Daily total", *rows), truth())


def test_month_sheets_behind_a_dated_cover(read_book):
    expected = truth("2023-10-31", "15min", CHICAGO, 7)
    sheets = {
        "Cover": [["Report"], [], [dt.date(2024, 2, 9), None, dt.time(10, 12), 3]],
        "Oct": [row[:-4] for row in wide(expected[:"2023-10-31"], clock, "{}", 15)],
        "Nov": wide(expected["2023-11-01":], clock, "{} (DST)", 15),
    }
    assert same(read_book(sheets, timezone=CHICAGO), expected)


def long(header, series, *more):
    return [header, *([t.to_pydatetime(), v, *more] for t, v in series.items())]


def test_sheets_whose_other_columns_differ(read_book):
    sheets = {
        "A": long(["Time", "Price", "Note"], truth()[:24], "ok"),
        "B": long(["Zeitstempel", "Price", "Status"], truth()[24:], "final"),
    }
    assert same(read_book(sheets), truth())


@pytest.mark.parametrize(("sheet", "column"), [("B", "Preis"), ("Hidden", "Price")])
def test_a_sheet_with_other_days_is_not_left_out_silently(read_book, sheet, column):
    sheets = {
        "A": long(["Time", "Price"], truth()[:24]),
        sheet: long(["Time", column], truth()[24:]),
    }
    with pytest.warns(HsesWarning, match=f"left out sheet '{sheet}'"):
        assert same(read_book(sheets, column="Price"), truth()[:24])


def test_sheets_on_different_clocks_are_refused_until_listed(read_book):
    sheets = {
        "A": long(["Time", "Price"], truth()[:24]),
        "B": long(["Time", "Price"], truth()[24:]),
        "C": long(["Time (UTC)", "Price"], truth("2023-07-01")),
    }
    with pytest.raises(InputError, match="list the sheets to read in sheet"):
        read_book(sheets)
    assert same(read_book(sheets, sheet=["A", "B"]), truth())


@pytest.mark.parametrize(
    "cell", ["€ € -72,50", "-€ € 72,50", "€ -€ 72,50", "EUR €-72,5", "-72,5 €€"]
)
def test_doubled_currency_marks(read, cell):
    assert set(read("Date;Euro", *(f"{t};{cell}" for t in truth().index))) == {-72.5}


@pytest.mark.parametrize(
    "form", ["{}u{:02}", "{}h{:02}", "{:02}U{:02}", "{}.{:02}", "{}.{:02} Uhr", "{}:{:02} uur"]
)
def test_clock_spellings(read, form):
    expected = truth(step="15min")
    rows = [f"{t:%d/%m/%Y};{form.format(t.hour, t.minute)};{v}" for t, v in expected[::-1].items()]
    assert same(read("Datum;Time;Euro", *rows), expected)


@pytest.mark.parametrize(
    ("name", "date", "time"),
    [
        ("YMD", "%Y%m%d", "T{:02}{:02}"),
        ("Gasdag", "%Y%m%d", "{:02}{:02}"),
        ("Date", "%d%m%Y", "t_{:02}.{:02}"),
        ("YYMMDD", "%y%m%d", "V{}{:02}"),
    ],
)
@pytest.mark.parametrize("chosen", [False, True])
def test_compact_dates_and_times_in_day_rows(read, name, date, time, chosen):
    expected = truth(step="15min", days=3)
    header = joined(name, *(time.format(*divmod(m, 60)) for m in range(0, 1440, 15)))
    rows = [joined(day.strftime(date), *own) for day, own in days(expected)]
    assert same(read(header, *rows, time_column=name if chosen else None), expected)


@pytest.mark.parametrize("note", ["Last updated 02-02-2021", "Valid until 2024", "Exported"])
def test_a_blank_date_header_under_a_note(read, note):
    rows = [f"{t:%d-%m-%Y},{t:%H} - {t + HOUR:%H},0,{v}" for t, v in truth().items()]
    assert same(read("Prices", note, ",Hours,SYS,DK1", *rows, column="DK1"), truth())


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Month,Day,Hour", "%m,%d,%H"),
        ("Month,Day,Time", "%b,%d,%H:%M"),
        ("Date/Time", " %m/%d  %H:%M:%S"),
        ("Time stamp", '"%b %d, %I:%M %p"'),
        ("Datum,Zeit", "%d.%m.,%H:%M"),
        ("Date,Hour", "%d-%b,%H"),
    ],
)
def test_a_typical_year_needs_its_year(read, header, spelling):
    expected = truth("2001-01-12", days=3)
    lines = [f"{header},AC", *(f"{t.strftime(spelling)},{v}" for t, v in expected.items())]
    with pytest.raises(InputError, match="set year=2001"):
        read(*lines)
    assert same(read(*lines, year=2001), expected)


@pytest.mark.parametrize(
    "title",
    [
        "Informe;Fecha Emisión :13/06/2023 - 13:05;;14/06/2023;Precio",
        "Delivery day: 14 June 2023\nCreated on 13.06.2023",
        "2023-06-15 08:30;Prices for June 14, 2023",
    ],
)
def test_a_title_with_two_dates(read, title):
    expected = truth(days=1)
    lines = [joined("", *range(1, 25)), joined("ES", *expected), joined("PT", *-expected)]
    lines = [line.replace(",", ";") for line in lines]
    assert same(read(title, "", *lines, where={"column 1": "ES"}), expected)


def test_the_hours_of_a_typical_year(read):
    expected = truth("2001-01-01", days=365)
    assert same(
        read("Hour,AC", *(joined(*row) for row in enumerate(expected, 1)), year=2001), expected
    )


def test_hours_and_quarters_in_one_name(read):
    expected = truth(step="15min", days=1)
    names = (f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5))
    assert same(read("14/06/2023", "", joined("Area", *names), joined("ES", *expected)), expected)


@pytest.mark.parametrize(
    ("note", "lag"),
    [
        ("Prices by hour ending", 1),
        ("Timestamps mark the end of the interval", 1),
        ("Period ending June 30", 0),
    ],
)
def test_a_title_may_say_that_stamps_are_ends(read, note, lag):
    rows = [f"{t + lag * HOUR},{v}" for t, v in truth().items()]
    assert same(read(note, "", "time,MW", *rows), truth())


def test_an_unknown_zone_in_the_title_warns(read):
    rows = [f"{t},{v}" for t, v in truth().items()]
    with pytest.warns(HsesWarning, match="names 'Site', which does not tell one zone"):
        read("Time zone: Site", "", "time,MW", *rows, timezone=CHICAGO)


def test_a_title_with_two_dates_of_equal_standing_is_refused(read):
    with pytest.raises(InputError, match="keep only that of the values"):
        read("14/06/2023 or 15/06/2023", "", f"Hub,{HOURS_ENDING}", joined("A", *truth(days=1)))


def test_local_days_padded_to_24_hours(read):
    padded = truth("2024-03-09", days=3)
    rows = [f"{t:%F},{t.hour + 1},{v}" for t, v in padded.items()]
    with pytest.warns(HsesWarning, match='left out 1 .* padding.* set timezone="-05:00"'):
        series = read("Date,Hr_End,LMP", *rows, timezone="America/New_York")
    assert same(series, padded.drop("2024-03-10 02:00").tz_localize("America/New_York"))


def test_an_autumn_day_of_24_hours_warns(read):
    rows = [f"{t},{v}" for t, v in truth("2024-11-02").items()]
    with pytest.warns(HsesWarning, match='2024-11-03 is given once.* set timezone="-06:00"'):
        assert len(read("Time,LMP", *rows, timezone=CHICAGO)) == 48


def test_a_numeric_flag_that_doubles_the_rows_is_named(read):
    rows = [f"{t},{v * flag},{flag},{v + flag}" for t, v in truth().items() for flag in (0, 1)]
    with pytest.raises(InputError, match="column 'INTERVENTION': '0', '1'"):
        read("Time,LOAD,INTERVENTION,RRP", *rows, column="RRP")


@pytest.mark.parametrize("chosen", [None, "local_time"])
def test_comments_give_each_column_its_zone_and_unit(read, chosen):
    expected = truth(zone="UTC").tz_convert("Europe/London")
    lines = [
        "# Units: time in UTC, local_time in Europe/London, electricity in kW",
        '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "50", "lon": "0"}}',
        "time,local_time,electricity",
        *(f"{t.tz_convert('UTC'):%F %R},{t:%F %R},{v}" for t, v in expected[:-1].items()),
    ]
    with pytest.warns(HsesWarning, match='set unit="kW"'):
        assert same(read(*lines, timezone="Europe/London", time_column=chosen), expected[:-1])


def test_a_spoilt_label_does_not_drop_its_row_silently(read):
    rows = [f"{t},{'<b>North</b>' if v < 1 else 'North'},{v}" for t, v in truth().items()]
    with pytest.warns(HsesWarning, match="left out the rows with '<b>North</b>'"):
        assert same(read("Time,Hub,MW", *rows, where={"Hub": "North"}), truth()[1:])


def test_settings_that_a_workbook_overrules_warn(read_book):
    sheets = {"A": long(["Time", "Power (kW)"], truth())}
    with pytest.warns(HsesWarning, match="encoding was not applied"):
        read_book(sheets, encoding="gbk", unit="kW")
    with pytest.warns(HsesWarning, match="although the file gives its unit as kW"):
        assert same(read_book(sheets, unit="MW"), truth())


def test_whole_days_in_utc_are_not_taken_for_local_ends(read):
    expected = truth(zone="UTC").tz_convert("Europe/London")
    assert same(read("time,MW", *(f"{t},{v}" for t, v in expected.items())), expected)


def test_a_pattern_passes_over_a_spreadsheets_lock_file(tmp_path):
    truth().rename("MW").to_excel(tmp_path / "a.xlsx")
    (tmp_path / "~$a.xlsx").write_bytes(b"\x04user" + b" " * 160)
    assert same(read_series(tmp_path / "*.xlsx"), truth())
