"""A reading that is ambiguous or wrong is never silent."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hses.errors import HsesWarning, InputError
from hses.io import limits
from hses.io.raw.series import read_series

HOURS = [f"2024-02-01 {hour:02}:00" for hour in range(24)]


@pytest.fixture
def read(tmp_path):
    def read(*lines, **settings):
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_series(tmp_path / "data.csv", **settings)

    return read


def rows(value="1.5", at=None, row=None):
    return [row if hour == at else f"{time},{value}" for hour, time in enumerate(HOURS)]


def test_an_ambiguous_date_names_the_setting_that_settles_it(read):
    lines = ["time,MW", *(f"01/02/2024 {hour}:00,1" for hour in range(24))]
    with pytest.raises(InputError, match=r'line 2.*ambiguous.*date_order="dmy" for 2024-02-01'):
        read(*lines)
    assert read(*lines, date_order="mdy").index[0] == pd.Timestamp("2024-01-02")


def test_an_ambiguous_number_names_the_setting_that_settles_it(read):
    lines = ["time;MW", *(f"{time};1.250" for time in HOURS)]
    with pytest.raises(InputError, match=r"line 2.*1\.25 or 1250; set decimal"):
        read(*lines)
    assert read(*lines, decimal=",").iloc[0] == 1250


def test_another_column_may_show_the_decimal_mark(read):
    assert read("time;a;b", *(f"{time};1.250;0,5" for time in HOURS), column="a").iloc[0] == 1250


def test_two_different_times_name_the_setting_that_chooses(read):
    lines = ["a,b,MW", *(f"{time},{time.replace('-01 ', '-05 ')},1" for time in HOURS)]
    with pytest.raises(InputError, match="set time_column"):
        read(*lines)
    assert read(*lines, time_column="b").index[0].day == 5


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        (["time,a,b", *rows("1,2")], {}, "set column to one of 'a', 'b'"),
        (["time,price", *rows()], {"column": "prize"}, "did you mean 'price'"),
        (["time,a,a", *rows("1,2")], {"column": "a"}, "2 columns are called 'a'"),
        (["time,hub,v", *rows("N,1"), *rows("S,2")], {}, "set where.*'hub': 'N', 'S'"),
        (["time,hub,v", *rows("North,1")], {"where": {"hub": "Nord"}}, "did you mean 'North'"),
        (["time,v", *rows(), f"{HOURS[2]},7"], {}, "line 26.*second value.*set timezone"),
        (["time,v", *rows("1,5")], {}, "line 2: has 3 fields"),
        (["time,v", *rows(at=3, row=f"{HOURS[3]},1k")], {}, "line 5, column 'v': '1k' is not a"),
        (["time,v", *rows("1 kW", 3, f"{HOURS[3]},1 MW")], {}, "line 5.*another unit"),
        (["time,v", *rows(at=0, row="2024-02-30 00:00,1")], {}, "line 2.*not a valid date"),
        (["time,v", *rows(at=23, row="2024-02-01 25:00,1")], {}, "line 25.*not a valid date"),
        (["time,v", *rows(at=9, row=",1")], {}, "line 11: the time is missing"),
        (["time,v", *rows(at=9, row=f'{HOURS[9]},"1')], {}, "line 11: a quotation mark"),
        (["time,v", *rows("")], {}, "no values"),
        (["date,v", "2024-02-01,1", "2024-02-02,1"], {}, "no time of day"),
        (["a,b", "1,2", "3,4"], {}, "found no dates"),
        (["t,v", "2024-03-31 01:00,1", "2024-03-31 02:00,1"], {"timezone": "CET"}, "not exist"),
        (["date,hour,v", *(f"2024-10-27,{h},1" for h in range(1, 26))], {}, "set timezone"),
        (["<!DOCTYPE html><p>Please log in</p>"], {}, "holds HTML"),
        ([""], {}, "is empty"),
        (["time,v", *rows()], {"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        (["time,v", *rows()], {"unit": "hp"}, "unit must be"),
        (["time,v", *rows()], {"stamps": "middle"}, "stamps must be 'start' or 'end'"),
        (["time,v", *rows()], {"sheet": "Jan"}, "not a workbook"),
        (["time,v", *rows()], {"encoding": "klingon"}, "unknown encoding"),
    ],
)
def test_a_refusal_names_place_and_cause(read, lines, settings, message):
    with pytest.raises(InputError, match=message):
        read(*lines, **settings)


@pytest.mark.parametrize("mark", ["", "n/a", "NaN", "-", "#DIV/0!"])
def test_a_missing_value_is_nan(read, mark):
    series = read("time,v", *rows(at=0, row=f"{HOURS[0]},{mark}"))
    assert np.flatnonzero(series.isna()).tolist() == [0]
    assert len(series) == 24


def test_stamps_that_look_like_ends_warn(read):
    lines = ["time,v", *rows()[1:], "2024-02-02 00:00,1"]
    with pytest.warns(HsesWarning, match='stamps="end"'):
        assert read(*lines).index[0].hour == 1
    assert read(*lines, stamps="end").index[0].hour == 0


def test_a_stated_unit_that_is_not_applied_warns(read):
    with pytest.warns(HsesWarning, match='set unit="kW"'):
        assert read("time,Power (kW)", *rows()).iloc[0] == 1.5


def test_overlapping_downloads_are_merged_with_a_warning(read):
    with pytest.warns(HsesWarning, match="3 rows repeat"):
        assert len(read("time,v", *rows(), *rows()[-3:])) == 24


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    days = [f"2024-{day:02}-01" if day <= 12 else f"1/{day}/2024" for day in range(1, 20)]
    with pytest.raises(InputError, match="a spreadsheet has swapped"):
        read("time,v", *(f"{day} {hour}:00,1" for day in days for hour in range(24)))


@pytest.mark.filterwarnings("error")
def test_the_size_of_the_plant_is_not_the_unit_of_its_output(read):
    assert read("Rated power (kW),5000", "", "time,Power", *rows()).iloc[0] == 1.5


def test_a_missing_or_damaged_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: no such file"):
        read_series(tmp_path / "gone.csv")
    (tmp_path / "cut.xlsx").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match=r"cut\.xlsx: is damaged"):
        read_series(tmp_path / "cut.xlsx")


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1_000_000)
    (tmp_path / "big.csv").write_bytes(b"0" * 2_000_000)
    with pytest.raises(InputError, match="too large: 2 MB, and the limit is 1 MB"):
        read_series(tmp_path / "big.csv")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"0" * 2_000_000)
    with pytest.raises(InputError, match="too large once unpacked"):
        read_series(tmp_path / "big.xlsx")


def test_a_sheet_with_a_stray_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="spans 17,179,869,184 cells"):
        read_series(tmp_path / "far.xlsx")
