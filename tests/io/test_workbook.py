import openpyxl
import pandas as pd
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


@pytest.mark.parametrize("name", ["north_x000D_farm", "_x0041_x005f_", "a _x0041_ b", "end\uffff"])
def test_a_name_survives_the_escapes_of_a_workbook(tmp_path, name):
    outcome = hses.evaluate(one_day([20, 60], {name: [5, 5]}), [0.5])
    file = hses.save_result(outcome, tmp_path / "a.xlsx")
    # XML has no room for U+FFFF, and openpyxl does not decode Excel's way to write it.
    assert openpyxl.load_workbook(file)["profits"]["A2"].value == name.replace("\uffff", "_xFFFF_")
    assert pd.read_excel(file, "profits", engine="calamine")["station"][0] == name


def test_the_summary_is_a_page_above_the_figures_that_a_program_reads(tmp_path):
    outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
    sheet = openpyxl.load_workbook(hses.save_result(outcome, tmp_path / "a.xlsx")).active
    labels, rows = [cell.value for cell in sheet["A"]], dict(sheet.values)
    assert (sheet.title, labels[2], sheet["A3"].font.bold) == ("summary", outcome.verdict, True)
    assert rows["Cash profit"] == round(outcome.operator.cash_profit)
    assert labels.index("Plan: Lease") < labels.index("Product: daily") < labels.index("format")
    assert rows["objective"] == pytest.approx(outcome.to_dict()["objective"], rel=1e-12)
    assert rows["operator.built_mwh.daily"] == pytest.approx(outcome.operator.built_mwh["daily"])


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
    book = openpyxl.load_workbook(file)
    assert sheet in book.sheetnames
    assert "settlement, money" in book["summary"]["A2"].value


def test_a_command_without_tables_refuses_a_workbook(command, tmp_path):
    code, _, error = command("report", "micro", "--out", tmp_path / "a.xlsx")
    assert (code, "writes no workbook" in error) == (2, True)
