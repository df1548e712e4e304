"""An archive of forecasts gives each step the last issue before the bids close, or is refused."""

import numpy as np
import pandas as pd
import pytest

import hses
from hses.errors import HsesWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")


def archive(start="2024-05-13", days=3, hours=(3, 9, 15), leads=range(60), zone=None):
    """Each value is the issue's day of the month and hour, and the lead: 1309.24."""
    issues = [
        pd.Timestamp(f"{day.date()} {hour}:00", tz=zone)
        for day in pd.date_range(start, periods=days)
        for hour in hours
    ]
    rows = [(issue, lead, issue + pd.Timedelta(hours=lead)) for issue in issues for lead in leads]
    table = pd.DataFrame(rows, columns=["issued", "lead_hours", "valid"])
    issue = table["issued"].dt
    return table.assign(power=(100 * issue.day + issue.hour + table["lead_hours"] / 100).round(2))


def day_ahead(table, hour=9):
    """By delivery, the issue of this hour on the day before."""
    issued, valid = table["issued"].dt, table["valid"].dt
    own = table[(issued.hour == hour) & (issued.day_of_year + 1 == valid.day_of_year)]
    return own.set_index("valid")["power"]


@pytest.fixture
def read(tmp_path):
    def written(table, **settings):
        table.to_csv(tmp_path / "a.csv", index=False)
        return hses.read_series(tmp_path / "a.csv", column="power", **settings)

    return written


def assert_begins_with(series, expected):
    assert list(series.items())[: len(expected)] == list(expected.items())


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
@pytest.mark.parametrize("by", ["lead_hours", "valid"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_each_step_takes_the_last_issue_before_noon(read, zone, start, by, shuffled):
    table = archive(start, zone=zone)
    local = table.assign(**{k: table[k].dt.tz_localize(None) for k in ("issued", "valid")})
    local = local.iloc[::-1] if shuffled else local
    lead = {"lead_column": by} if by == "lead_hours" else {}
    with pytest.warns(HsesWarning, match="left out 21 of the steps, from .* 03:00 on"):
        series = read(local[["issued", by, "power"]], issue_column="issued", timezone=zone, **lead)
    assert_begins_with(series, day_ahead(table))


@pytest.mark.parametrize(("close", "hour"), [("09:00", 3), ("9:01", 9), ("24:00", 15)])
def test_the_bids_close_when_the_setting_says(read, close, hour):
    series = read(archive(), issue_column="issued", time_column="valid", bids_close=close)
    assert_begins_with(series, day_ahead(archive(), hour))


def test_issues_that_all_come_too_late_are_refused_unless_the_bids_never_close(read):
    table = archive(hours=[12], leads=range(24)).drop(columns="valid")
    settings = {"issue_column": "issued", "lead_column": "lead_hours"}
    with pytest.raises(InputError, match=r"no value issued before.*set bids_close"):
        read(table, **settings)
    series = read(table, **settings, bids_close="never")
    assert (series.index[0], list(series)) == (table["issued"][0], list(table["power"]))


def test_an_earlier_issue_stands_in_for_a_blank(read):
    table = archive()
    table.loc[table["power"] == 1309.2, "power"] = np.nan
    assert read(table, issue_column="issued")["2024-05-14 05:00"] == 1303.26


@pytest.mark.parametrize(
    ("name", "spell", "settings"),
    [
        ("Horizon (min)", lambda hours: 60 * hours, {}),
        ("step", lambda hours: 4 * hours, {"lead_minutes": 15}),
        ("lead", lambda hours: f"{hours}:00", {}),
        ("lead", lambda hours: f"PT{hours}H", {}),
        ("lead", lambda hours: pd.Timedelta(hours=hours), {}),
    ],
)
def test_a_lead_has_many_spellings_and_an_issue_may_take_two_columns(read, name, spell, settings):
    table = archive()
    issue = {"run": table["issued"].dt.strftime("%Y%m%d"), "cycle": table["issued"].dt.hour}
    own = pd.DataFrame(issue | {name: table["lead_hours"].map(spell), "power": table["power"]})
    series = read(own, issue_column=["run", "cycle"], lead_column=name, **settings)
    assert_begins_with(series, day_ahead(table))


@pytest.mark.parametrize(
    ("issue", "lead", "table"),
    [
        ("issue_time", "lead_time_h", archive(hours=[12], leads=range(24))),
        ("issued_at", "lead_hours", archive(hours=range(24), leads=[24])),
        ("time", "horizon", archive(hours=range(24), leads=[24])),
        ("init_time", "hour", archive(hours=[12], leads=range(24))),
        ("reference_time", "step", archive(hours=[0], leads=range(24))),
        ("Datum", "Vorlaufzeit", archive(hours=[10], leads=range(14, 38))),
        ("origin", "k", archive(hours=[10], leads=range(14, 38))),
        ("origin", "time offset", archive(hours=[12], leads=range(24))),
    ],
)
def test_an_issue_and_a_lead_are_refused_without_the_settings(read, issue, lead, table):
    table = table.drop(columns="valid").set_axis([issue, lead, "power"], axis=1)
    with pytest.raises(InputError, match=f"{issue}.*set issue_column, and lead_column"):
        read(table)


def test_a_second_column_about_the_issue_is_no_time_of_delivery(read):
    table = archive(hours=[12], leads=range(24)).rename(columns={"lead_hours": "lead_time_h"})
    issued = table.pop("issued").dt
    table = table.drop(columns="valid").assign(issue_date=issued.date, issue_time=issued.time)
    with pytest.raises(InputError, match=r"issue_date.*lead_time_h.*set issue_column"):
        read(table)


def test_issues_in_utc_meet_deliveries_by_local_date_and_hour_ending(read):
    table = archive("2024-10-24", zone="America/Chicago")
    valid, issued = table["valid"].dt, table["issued"].dt.tz_convert("UTC")
    own = {"posted": issued, "Date": valid.date, "HE": valid.hour + 1, "power": table["power"]}
    series = read(pd.DataFrame(own), issue_column="posted", timezone="America/Chicago")
    assert_begins_with(series, day_ahead(table))


@pytest.mark.parametrize("name", ["Horizon Solar", "Hour ahead", "Day-ahead", "Lead Hill"])
def test_a_plant_or_a_market_is_no_lead(read, name):
    table = archive(days=1, hours=[0]).drop(columns="issued")
    assert len(read(table.set_axis([name, "time", "power"], axis=1))) == 60


@pytest.mark.parametrize("settings", [{}, {"time_column": "valid"}])
def test_overlapping_issues_are_refused_with_the_name_of_their_column(read, settings):
    with pytest.raises(InputError, match=r"differ in \['issued'\].*set issue_column"):
        read(archive(), **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lead_column": "step"}, "need issue_column"),
        ({"issue_column": "issued", "lead_column": "step"}, "set lead_minutes"),
        ({"issue_column": "step"}, "issue_column 'step' holds no dates"),
        ({"issue_column": "issued", "lead_column": "valid"}, "'valid' holds no leads"),
        ({"issue_column": "issued", "bids_close": "noon"}, 'a time such as "12:00"'),
        ({"issue_column": "issued", "lead_column": "step", "time_column": "valid"}, "give one"),
    ],
)
def test_a_wrong_setting_is_named(read, settings, message):
    with pytest.raises(InputError, match=message):
        read(archive().rename(columns={"lead_hours": "step"}), **settings)
