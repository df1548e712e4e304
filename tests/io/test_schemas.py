import json
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import hses

SAVED = Path(__file__).parents[1] / "release" / "saved-0.1"
CASES = [*Path(hses.__file__).parent.rglob("case.toml"), *SAVED.rglob("case.toml")]


@pytest.fixture(scope="module")
def validators():
    return {kind: Draft202012Validator(hses.json_schema(kind)) for kind in ("case", "result")}


def test_the_command_prints_a_valid_schema(command, validators):
    for kind, validator in validators.items():
        Draft202012Validator.check_schema(validator.schema)
        assert json.loads(command("schema", kind)[1]) == validator.schema


def test_every_shipped_case_is_valid(validators):
    assert len(CASES) > 10
    for file in CASES:
        validators["case"].validate(tomllib.loads(file.read_text(encoding="utf-8")))


def test_saved_and_printed_results_are_valid_and_have_no_undescribed_key(
    validators, micro, tmp_path
):
    validator = validators["result"]
    worn = [product.replace(wear_per_mwh=3) for product in micro.products]
    answers = (
        hses.solve(micro),
        hses.evaluate(micro.replace(settlement="delivery", products=worn), [1, 1]),
    )
    validator.validate(json.loads((SAVED / "result.json").read_text()))
    for answer in answers:
        saved = json.loads(hses.save_result(answer, tmp_path).read_text())
        validator.validate(saved)
        validator.validate(json.loads(json.dumps(answer.to_dict())))
        assert saved.keys() <= validator.schema["properties"].keys()


@pytest.mark.parametrize(
    ("file", "path", "value"),
    [
        ("case/case.toml", "stations.pv-1.capacity_mw", -5),
        ("case/case.toml", "stations.pv-1.output", "pv.csv"),
        ("case/case.toml", "stations.pv-1.forecast_error", 0.1),
        ("case/case.toml", "products.daily.max_overbooking", 0.5),
        ("case/case.toml", "products.daily.colour", "red"),
        ("case/case.toml", "products", {}),
        ("case/case.toml", "scenarios", None),
        ("case/case.toml", "settlement", "barter"),
        ("history/case.toml", "history.typical_days", 0),
        ("history/case.toml", "history.price", {"column": "LMP"}),
        ("history/case.toml", "history.paths", 0),
        ("history/case.toml", "history.up_price", "up.csv"),
        ("history/case.toml", "series", "series.csv"),
        ("result.json", "status", "great"),
        ("result.json", "status", None),
        ("result.json", "format", 2),
        ("result.json", "prices.daily", -1),
        ("result.json", "operator.cash_profit", "much"),
        ("result.json", "operator_schedule.bid", [["high"]]),
        ("result.json", "station_schedule", None),
        ("result.json", "game.stations", []),
    ],
)
def test_a_bad_document_fails(validators, file, path, value):
    kind, parse = ("case", tomllib.loads) if file.endswith("toml") else ("result", json.loads)
    document = parse((SAVED / file).read_text(encoding="utf-8"))
    *parents, key = path.split(".")
    table = reduce(getitem, parents, document)
    if value is None:
        del table[key]
    else:
        table[key] = value
    assert not validators[kind].is_valid(document)


@pytest.mark.parametrize("key", ["issue_column", "time_column", "sheet"])
@pytest.mark.parametrize(
    ("names", "is_valid"), [("run", True), (3, True), (["day", 3], True), ({"a": 1}, False)]
)
def test_one_name_stands_for_a_list_of_one(validators, key, names, is_valid):
    document = tomllib.loads((SAVED / "history" / "case.toml").read_text(encoding="utf-8"))
    document["history"]["price"] = {"file": "prices.csv", key: names}
    assert validators["case"].is_valid(document) == is_valid
