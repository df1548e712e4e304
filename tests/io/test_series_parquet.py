"""The types of a Parquet file's columns are taken as they are, and never guessed again."""

import datetime as dt
import decimal
import uuid

import numpy as np
import pandas as pd
import pytest

import hses

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

TIMES = pd.date_range("2024-10-26", periods=48, freq="h", tz="Europe/Berlin")
VALUES = (1 + np.arange(48) / 8 + 0.001).round(3)
DECIMALS = [decimal.Decimal(f"{value:.3f}") for value in VALUES]


@pytest.fixture
def read(tmp_path):
    def written(columns, writing=None, **settings):
        pq.write_table(pa.table(columns), tmp_path / "a.parquet", **(writing or {}))
        return hses.read_series(tmp_path / "a.parquet", **settings)

    return written


def assert_right(series, times=TIMES):
    assert (list(series.index), list(series)) == (list(times), list(VALUES))


@pytest.mark.parametrize("store_schema", [True, False])
def test_int96_stamps_are_in_utc(read, store_schema):
    writing = {"flavor": "spark", "store_schema": store_schema}
    assert_right(read({"time": TIMES, "price": VALUES}, writing, timezone="Europe/Berlin"))


def test_int96_stamps_that_their_writer_calls_naive_stay_so(read):
    naive = pd.date_range("2024-05-01", periods=48, freq="h")
    assert_right(read({"time": naive, "price": VALUES}, {"flavor": "spark"}), naive)


@pytest.mark.parametrize("kind", ["decimal128", "decimal64", "decimal256"])
def test_a_decimal_is_not_read_by_the_comma_of_a_text_beside_it(read, kind):
    if not hasattr(pa, kind):
        pytest.skip(f"this pyarrow has no {kind}")
    price = pa.array(DECIMALS, getattr(pa, kind)(10, 3))
    assert_right(read({"time": TIMES, "price": price, "note": ["2,5"] * 48}, column="price"))


def test_a_text_is_not_read_by_the_point_of_a_number_beside_it(read):
    columns = {"time": TIMES, "price": [f"{v:.3f}".replace(".", ",") for v in VALUES], "x": VALUES}
    with pytest.raises(hses.InputError, match="set decimal"):
        read(columns, column="price")
    assert_right(read(columns, column="price", decimal=","))


@pytest.mark.parametrize(
    "unused",
    [
        [uuid.UUID(int=2**127 + k) if hasattr(pa, "uuid") else b"\xff" * 16 for k in range(48)],
        pd.Series(pd.period_range("2024-01", periods=48, freq="M")),
        pd.Series(pd.interval_range(0, 48)),
        [dt.date(9999, 12, 31)] * 48,
        [dt.datetime.max] * 48,
        [dt.datetime.min.replace(tzinfo=dt.UTC)] * 48,
        [None] * 48,
    ],
)
def test_an_unused_column_of_any_type_does_no_harm(read, unused):
    assert_right(read({"time": TIMES, "other": unused, "price": VALUES}))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", "-05:00", "Etc/GMT+5"])
def test_the_header_is_the_schema_and_a_row_index_is_no_data(read, zone):
    frame = pd.DataFrame({"time": TIMES.tz_convert(zone), "MW": VALUES}, np.arange(48) ** 2)
    series = read(frame)
    assert_right(series)
    assert series.name == "MW"
    assert series.index[0].utcoffset() == frame["time"][0].utcoffset()


def test_a_duration_is_a_lead(read):
    issued = pd.Timestamp("2024-10-25 09:00", tz="Europe/Berlin")
    columns = {"run": [issued] * 48, "step": TIMES - issued, "MW": VALUES}
    assert_right(read(columns, issue_column="run", lead_column="step"))


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("float16", [1.125, 0.5, -2.375]),
        ("float32", [1.234, 0.1, 1e-30, 3e38]),
        ("float64", [1.234, -123.456, 1.234e-7, 5e-324, 1.234e300, 1e16]),
        ("int64", [1_234, -1_000, 20_240_131, 2**62]),
        ("uint64", [1, 2**64 - 1]),
    ],
)
def test_a_number_comes_back_exactly_as_it_is_stored(read, kind, values):
    stored = np.resize(np.array(values, kind), 48)
    series = read({"time": TIMES, "MW": stored, "note": ["2,5"] * 48}, column="MW", decimal=",")
    assert list(series) == stored.astype(float).tolist()
