"""The bundled cases load by name from anywhere, and are what our own writer makes."""

import json
import re

import pytest

from hses.cases import bundled_cases
from hses.io.case.files import load_case, save_case

SHAPES = {  # stations, days, paths and steps
    "contracts": (6, 12, 8, 24),
    "delivery": (6, 3, 1, 96),
    "forecast-error": (6, 3, 8, 24),
    "three-products": (6, 3, 1, 96),
    "wear": (2, 2, 1, 96),
    "micro": (2, 1, 1, 6),
    "negative-prices": (2, 2, 1, 96),
    "six-stations": (6, 3, 1, 96),
    "sites": (4, 4, 2, 24),
    "time-of-use": (6, 3, 1, 96),
    "tiny": (2, 1, 1, 12),
}
YEARS = {"panhandle-year": 1, "texas-year": 8}  # paths


def test_every_case_has_its_stated_shape(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    games = {name: load_case(name) for name in bundled_cases() if name not in YEARS}
    suite = [name for name, path in bundled_cases().items() if path.parent.parent.name == "suite"]
    assert "all-plants" in suite
    assert all(games.pop(name) == load_case(bundled_cases()[name]) for name in suite)
    shapes = {n: (len(g.stations), len(g.scenarios), g.paths, g.steps) for n, g in games.items()}
    assert shapes == SHAPES


@pytest.mark.parametrize("name", sorted(SHAPES))
def test_saving_a_case_writes_the_same_files(tmp_path, name):
    save_case(load_case(name), tmp_path)
    for path in tmp_path.iterdir():
        case = bundled_cases()[name].read_text()
        series = re.search(r'series = "(.*)"', case)[1]
        if path.name == "case.toml":
            assert path.read_text() == case.replace(series, "series.csv")
        else:
            assert path.read_text() == (bundled_cases()[name].parent / series).read_text()


@pytest.mark.parametrize(("name", "paths"), YEARS.items())
def test_a_year_is_small_whole_and_prepared_by_name(command, tmp_path, monkeypatch, name, paths):
    folder = bundled_cases()[name].parent
    assert sum(path.stat().st_size for path in folder.iterdir()) < 1_000_000
    monkeypatch.chdir(tmp_path)
    # A number of days needs no solver, as "auto" does.
    code, out, _ = command("prepare", name, "--typical-days", "12", "--json")
    report = json.loads(out)
    assert (code, report["usable_days"], len(report["days"])) == (0, 365, 12)
    assert (report["paths"], report["step_minutes"]) == (paths, 15)
    assert {note["kind"] for note in report["notes"]} == {"dropped", "clock-change"}


def test_the_default_has_the_papers_stations():
    assert [station.capacity_mw for station in load_case().stations] == [25, 15, 10, 25, 13, 12]


def test_a_local_case_wins_over_a_bundled_name_but_an_unrelated_folder_does_not(
    tmp_path, monkeypatch
):
    micro = load_case("micro")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny").mkdir()
    assert load_case("tiny").name == "Tiny"
    save_case(micro, "tiny")
    assert load_case("tiny") == micro


def test_the_owners_case_pays_and_no_limit_binds(command, tmp_path):
    assert command("init", tmp_path, "--history")[0] == 0
    code, out, _ = command("evaluate", tmp_path, "--price=yearly=65", "--typical-days=3", "--json")
    document = json.loads(out)
    assert (code, document["settlement"], document["binding_limits"]) == (0, "delivery", [])
    assert document["verdict"].startswith("Leasing pays")
    assert "already exists" in command("init", tmp_path, "--history")[2]
