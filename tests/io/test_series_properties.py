"""Random series come back unchanged, nothing is ignored silently, and advice can be followed."""

import ast
import re
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from hses.errors import InputError
from hses.io.raw.series import read_series

ZONES = {
    "Europe/Berlin": ["2024-03-30", "2024-10-26"],
    "Europe/London": ["2023-03-25", "2023-10-28"],
    "America/Chicago": ["2024-03-09", "2024-11-02"],
    "Australia/Sydney": ["2024-04-06", "2024-10-05"],
    "Asia/Kolkata": ["2024-02-27"],
}


@dataclass
class Sample:
    series: pd.Series
    rows: list
    """The header, then the data."""
    separator: str
    settings: dict


def utc(t):
    return t.tz_convert("UTC")


def wall_end(t, step):
    minutes = t.hour * 60 + t.minute + step.seconds // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


LONG = {
    "wall clock": (["Time"], lambda t, step, day: [f"{day} {t:%R}"]),
    "date and clock": (["Date", "Time"], lambda t, step, day: [day, f"{t.hour}u{t:%M}"]),
    "offsets": (["Time"], lambda t, step, day: [t.isoformat()]),
    "ends in UTC": (["GMTIntervalEnd"], lambda t, step, day: [f"{utc(t + step):%F %R}"]),
    "Unix time": (["timestamp"], lambda t, step, day: [f"{t.timestamp():.0f}"]),
    "UTC and local": (["UTC", "Local"], lambda t, step, day: [f"{utc(t):%F %R}", f"{day} {t:%R}"]),
    "ranges": (["Date", "Slot"], lambda t, step, day: [day, f"{t:%R} - {wall_end(t, step)}"]),
    "flagged ends": (
        ["Date", "Hour Ending", "DSTFlag"],
        lambda t, step, day: [day, wall_end(t, step), "NY"[t.fold]],
    ),
    "periods": (["Date", "Period"], lambda t, step, day: [day, (t - t.normalize()) // step + 1]),
    "parts": (
        ["Year", "Month", "Day", "Hour", "Minute"],
        lambda t, step, day: [t.year, t.month, t.day, t.hour, t.minute],
    ),
}
LAYOUTS = [*LONG, "a day a row", "a day a column"]


def sample(seed, layout=None, zone=None, start=None):
    random = np.random.default_rng(seed)

    def any_of(options):
        return list(options)[random.integers(len(options))]

    layout, zone = layout or any_of(LAYOUTS), zone or any_of(ZONES)
    start = pd.Timestamp(start or any_of([*ZONES[zone], "2023-06-14", "2022-12-30"]))
    step = pd.Timedelta(minutes=any_of([30, 60]))
    index = pd.date_range(start, start + pd.Timedelta(days=3), freq=step, tz=zone, inclusive="left")
    series = pd.Series(random.choice(np.arange(-5000, 90000), len(index), False) / 100, index)
    separator, spelling = any_of(",;\t"), any_of(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y"])
    mark = "," if separator == ";" else "."
    cells = [(t, t.strftime(spelling), f"{v:.2f}".replace(".", mark)) for t, v in series.items()]
    if layout in LONG:
        names, times = LONG[layout]
        rows = [[*times(t, step, day), value] for t, day, value in cells[:: any_of([1, 1, -1])]]
        rows = [[*names, "Price"], *rows]
    else:
        by_slot = {
            (day, wall_end(t, step) + (" (DST)" if t.fold else "")): v for t, day, v in cells
        }
        days = list(dict.fromkeys(day for day, _ in by_slot))
        slots = sorted({slot for _, slot in by_slot}, key=lambda slot: (len(slot), slot))
        rows = [["Date", *slots], *([d, *(by_slot.get((d, s), "") for s in slots)] for d in days)]
        if layout == "a day a column":
            rows[0][0] = "Time"
            rows = list(map(list, zip(*rows, strict=True)))
    return Sample(series, rows, separator, {"timezone": zone})


@pytest.fixture
def read(tmp_path):
    def read(case, **settings):
        """The series, or None if the file is refused; and all messages."""
        lines = [case.separator.join(map(str, row)) for row in case.rows]
        (tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                series = read_series(tmp_path / "data.csv", **case.settings | settings)
            except InputError as error:
                return None, [str(error)]
        return series, [str(warning.message) for warning in caught]

    return read


def same(series, expected):
    return list(map(str, series.index)) == list(map(str, expected.index)) and np.allclose(
        series, expected, rtol=1e-12
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_series_comes_back_unchanged(read, layout):
    places = [(zone, start) for zone, starts in ZONES.items() for start in starts]
    for seed, (zone, start) in enumerate([*places, (None, "2022-12-30")]):
        case = sample([seed, LAYOUTS.index(layout)], layout, zone, start)
        series, messages = read(case)
        assert messages == [], (zone, start)
        assert same(series, case.series), (zone, start)


@pytest.mark.parametrize("seed", range(4))
def test_no_value_is_lost_silently(read, seed):
    random = np.random.default_rng(seed)
    for trial in range(15):
        case = sample([seed, trial])
        rows, is_long = case.rows, case.rows[0][-1] == "Price"
        if is_long or random.random() < 0.5:
            row = random.choice([1, 2, len(rows) // 2, len(rows) - 1])
            column = random.integers(len(rows[0]) - 1) if is_long else 0
        else:
            row, column = 0, random.choice([1, 2, len(rows[0]) // 2, len(rows[0]) - 1])
        rows[row][column] = random.choice(["", "?", "pending", "99:99", f"{rows[row][column]} z9"])
        series, messages = read(case)
        assert messages or set(series.dropna()) == set(case.series), (trial, row, column, rows[row])


@pytest.mark.parametrize(
    "options",
    [
        [{"stamps": "start"}, {"stamps": "end"}],
        [{"decimal": "."}, {"decimal": ","}],
        [{"date_order": "dmy"}, {"date_order": "mdy"}],
        [{"year": 2023}, {"year": 2024}],
        [{"unit": "kW"}, {"unit": "MW"}],
        [{"timezone": "UTC"}, {"timezone": "+03:00"}],
        [{"column": "Price"}, {"column": "Date"}],
        [{"time_column": "Price"}, {}],
        [{"sheet": "Prices"}, {}],
    ],
    ids=lambda options: next(iter(options[0])),
)
def test_no_setting_is_ignored_silently(read, options):
    """Of two settings that contradict each other, one changes the result or draws a message."""
    for seed, layout in enumerate(LAYOUTS[1::2]):
        case = sample(seed, layout)
        (one, said), (other, also_said) = (read(case, **settings) for settings in options)
        assert said or also_said or not same(one, other), layout


def no_zone(case):
    del case.settings["timezone"]


def standard_time(case):
    index = case.series.index
    offset = min(t.utcoffset() for t in index)
    index = pd.date_range(index[0].date(), periods=72, freq="1h").tz_localize(
        pd.Timestamp(0, tz=int(offset.total_seconds())).tz
    )
    case.series = pd.Series(np.arange(72) + 0.5, index)
    case.rows = [["Time", "Price"], *([f"{t:%F %R}", v] for t, v in case.series.items())]


def flagged_copies(case):
    copies = [[*row[:-1], 7, 1] for row in case.rows[1:]]
    case.rows = [[*case.rows[0], "Run"], *([*row, 0] for row in case.rows[1:]), *copies]


def in_kilowatts(case):
    case.rows[0][-1] = "Output (kW)"
    case.series = case.series / 1000


def end_stamps(case):
    case.series = case.series.tz_localize(None).groupby(level=0).first().asfreq("1h", fill_value=0)
    ends = case.series.shift(freq="1h")
    case.rows, case.settings = [["Time", "Price"], *([t, v] for t, v in ends.items())], {}


def no_year(case):
    case.series = pd.Series(np.arange(72) + 0.5, pd.date_range("2001-03-24", periods=72, freq="1h"))
    rows = ([t.month, t.day, t.hour, v] for t, v in case.series.items())
    case.rows, case.settings = [["Month", "Day", "Hour", "Price"], *rows], {}


def advised(message):
    """The settings that a message names, taking the first where it offers a choice."""
    if found := re.search(r"set column to one of ('.*?')", message):
        return {"column": ast.literal_eval(found[1])}
    if found := re.search(r"set where to keep one value of column ('.*?'): ('.*?')", message):
        return {"where": {ast.literal_eval(found[1]): ast.literal_eval(found[2])}}
    found = re.search(r'\b(\w+)=("[^"]*"|\d+)', message)
    assert found, message
    return {found[1]: ast.literal_eval(found[2])}


@pytest.mark.parametrize(
    "fault", [no_zone, standard_time, flagged_copies, in_kilowatts, end_stamps, no_year]
)
def test_following_the_advice_gives_the_right_reading(read, fault):
    places = [(zone, start) for zone, starts in ZONES.items() for start in starts]
    followed = 0
    for seed, (zone, start) in enumerate(places):
        case = sample(seed, ["wall clock", "date and clock", "ranges"][seed % 3], zone, start)
        fault(case)
        for _ in range(4):
            series, messages = read(case)
            if not messages:
                break
            case.settings |= advised(messages[0])
            followed += 1
        assert messages == [], (zone, start)
        # The zone in a message is an example, so only the wall clock is compared.
        assert same(series.tz_localize(None), case.series.tz_localize(None)), (zone, start)
    assert followed >= 4
