import csv
import json
from pathlib import Path

import pytest

import hses
from hses.io.writing import as_text, from_text, write_files
from tests.games import battery, one_day


@pytest.fixture(scope="module")
def result(micro):
    return hses.solve(micro.replace(currency="EUR", min_station_gain=0.001))


def test_a_result_loads_back_whole(result, tmp_path):
    hses.save_result(result, tmp_path)
    loaded = hses.load_result(tmp_path)
    assert loaded == result
    for name, table in result.tables().items():
        assert loaded.tables()[name].equals(table)
        assert (tmp_path / f"{name}.csv").is_file()


def test_an_outcome_loads_back_whole(result, tmp_path):
    assert hses.load_result(hses.save_result(result.outcome, tmp_path)) == result.outcome


def test_a_result_saved_in_format_1_still_opens():
    saved = hses.load_result(Path(__file__).with_name("result-format-1.json"))
    assert saved.status == "optimal"
    assert saved.outcome.game == hses.load_case("micro")
    assert saved.objective == pytest.approx(102_132.41, rel=1e-4)
    assert len(saved.trace) == saved.evaluations
    assert saved.headroom["daily"].ends_at == "cliff"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d | {"format": 2}, "format 2 is unknown"),
        (lambda d: d | {"objective": 1e9}, "objective is given as"),
        (lambda d: d | {"operator_schedule": 3}, "damaged"),
        (lambda d: {k: v for k, v in d.items() if k != "trace"}, "the key 'trace' is missing"),
        (lambda d: {k: v for k, v in d.items() if k != "game"}, "--out writes one that loads"),
        (lambda d: [], "not an hses result"),
    ],
)
def test_a_bad_file_is_refused_by_name(result, tmp_path, damage, message):
    path = hses.save_result(result, tmp_path)
    path.write_text(json.dumps(damage(json.loads(path.read_text()))))
    with pytest.raises(hses.InputError, match=rf"result\.json: .*{message}"):
        hses.load_result(path)


def test_names_that_look_like_formulas_stay_text(tmp_path):
    game = one_day([20, 60], {"=1+1": [5, 5]}, products=[battery(name="@x")])
    hses.save_result(hses.solve(game), tmp_path)
    cells = {
        c for f in tmp_path.glob("*.csv") for r in csv.reader(f.read_text().splitlines()) for c in r
    }
    assert {"'=1+1", "'@x", "'@x_price"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert list(hses.load_result(tmp_path).outcome.stations) == ["=1+1"]


@pytest.mark.parametrize("name", ["=1", "'=1", "''-", "'plain", "plain"])
def test_escaping_can_be_undone(name):
    assert from_text(as_text(name)) == name


def test_a_failed_write_leaves_the_old_files_as_they_were(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").mkdir()
    with pytest.raises(hses.InputError, match="a folder has that name"):
        write_files({tmp_path / "a": "new", tmp_path / "b": "new"})
    assert (tmp_path / "a").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
