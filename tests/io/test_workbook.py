import openpyxl
import pytest

import hses
from hses.io import workbook
from tests.games import battery, one_day

PRICES = ("--price", "daily=0.9", "--price", "hourly=0.3")


def test_names_stay_text_and_a_long_table_loses_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    game = one_day(
        [20, 60], {"=1+1": [5, 5], "#N/A": [1, 2], "007": [3, 3]}, products=[battery(name="=x")]
    )
    outcome = hses.evaluate(game, [0.5])
    book = openpyxl.load_workbook(hses.save_result(outcome, tmp_path / "answer.XLSX"))
    assert {c.data_type for sheet in book for row in sheet for c in row} <= {"s", "n", "b"}
    assert [row[0] for row in book["profits"].values] == ["station", *outcome.stations]
    assert dict(book["summary"].values)["format"] == 1
    rows = [row for name in ("dispatch", "dispatch 2") for row in list(book[name].values)[1:]]
    assert [row[:3] for row in rows] == outcome.dispatch.index.tolist()
    with pytest.raises(hses.InputError, match="holds only tables"):
        hses.load_result(tmp_path / "answer.XLSX")


@pytest.mark.parametrize(
    ("words", "sheet"),
    [
        (["evaluate"], "cash_flows"),
        (["compare"], "compare_operator"),
        (["sweep", "--points=2"], "sweep"),
    ],
)
def test_a_command_writes_or_replaces_one_workbook(command, tmp_path, words, sheet):
    file = tmp_path / "a.xlsx"
    file.write_text("earlier")
    assert command(*words, "micro", *PRICES, "--out", file)[0] == 0
    assert list(tmp_path.iterdir()) == [file]
    assert sheet in openpyxl.load_workbook(file).sheetnames


def test_a_command_without_tables_refuses_a_workbook(command, tmp_path):
    code, _, error = command("report", "micro", "--out", tmp_path / "a.xlsx")
    assert (code, "writes no workbook" in error) == (2, True)
