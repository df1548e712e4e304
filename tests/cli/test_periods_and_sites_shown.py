"""What a person sees of prices by period, of loads, and of the extensions that a case names."""

import json
import re
from dataclasses import replace
from html import unescape

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import hses
from hses.results.binding import range_edges
from tests.games import battery, one_day

pytestmark = pytest.mark.filterwarnings("ignore::hses.HsesWarning")

PRICES = ("--price", "store=0.2", "--price", "store@night=0.1")
SITE = """
settlement = "delivery"
[history]
price = {{ file = "data.csv", column = "price" }}
typical_days = "all"
paths = 2
[market]
bid_minutes = 360
[stations.works]
capacity_mw = 10
load = {{ file = "data.csv", column = "load" }}
output = {{ file = "data.csv", column = "output" }}
forecast = {{ file = "data.csv", column = "forecast" }}
[products.store]
lease_hours = 12
price_periods = {{ night = [0, 12], day = [12, 24] }}
price_range = [0.1, 0.2]
price_tick = 0.1
duration_hours = 2
charge_efficiency = 0.95
discharge_efficiency = 0.95
soc_min = 0.1
soc_max = 0.9
om_per_mw_year = 0
lifetime_years = 15
capex_per_mwh = 60000
[[extensions]]
kind = "grid_tariff"
stations = ["works"]
per_peak_mw = {peak}
[[extensions]]
kind = "connection_limit"
stations = ["works"]
import_mw = 9
"""


@pytest.fixture(scope="module")
def game():
    periods = {"night": (18, 6), "day": (6, 18)}
    store = battery(lease_hours=6, price_periods=periods, price_range=(0.1, 0.3), price_tick=0.1)
    return one_day([10, 50, 20, 40] * 2, [5, 3] * 4, bid_steps=2, products=[store])


@pytest.fixture(scope="module")
def case(game, tmp_path_factory):
    return hses.save_case(game, tmp_path_factory.mktemp("case"))


@pytest.fixture
def run(command):
    def printed(*arguments):
        code, out, error = command(*arguments)
        assert code == 0, error
        return out

    return printed


def page_in(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())


def test_a_products_name_sets_the_periods_that_are_not_named(run, case, tmp_path):
    out = run("evaluate", case, *PRICES, "--out", tmp_path)
    assert re.search(r"store@night +18:00-06:00 +0.1 .*\nstore@day +06:00-18:00 +0.2 ", out)
    saved = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert saved["prices"] == {"store@night": 0.1, "store@day": 0.2}
    jsonschema.validate(saved, hses.json_schema("result"))


def test_twenty_five_prices_fit_one_screen(run, tmp_path):
    store = battery(lease_hours=1, price_periods="window", max_build_mwh=99)
    products = [store, battery(name="daily", max_build_mwh=99)]
    case = hses.save_case(one_day([10, 50] * 24, [5] * 48, products=products), tmp_path)
    prices = ("--price", "daily=1", "--price", "store=0.2", "--price", "store@22:00=0.7")
    out = run("evaluate", case, *prices)
    assert len(re.findall(r"\d\d:00=0.2", out)) == 23
    assert "22:00=0.7" in out
    assert out.count("your own limit") == 1
    assert len(out.splitlines()) <= 22


def test_a_workbook_has_the_tariff_with_its_units(run, case, tmp_path):
    run("evaluate", case, *PRICES, "--out", tmp_path / "a.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "a.xlsx")["tariff"].values
    assert [row[header.index("price_unit")].endswith("market price") for row in rows] == [True] * 2


def test_studies_hold_prices_by_period_and_mwh_by_product(run, command, game, case):
    sweep = json.loads(run("sweep", case, *PRICES, "--vary", "store@day=0.2", "--json"))
    [row], outcome = sweep["rows"], hses.evaluate(game, [0.1, 0.2])
    assert sweep["answer"]["objective"] == approx(row["objective"])
    assert row["store@day_lease_revenue"] == approx(outcome.tariff["lease_revenue"]["store@day"])
    leases = outcome.leases
    rates = leases["fee_per_mwh"] / np.array([0.1, 0.2, 0.2, 0.1])
    assert row["store_mean_leased_mwh"] == approx(np.average(leases["leased_mwh"], weights=rates))
    assert "sweep one of 'store@night'" in command("sweep", case, "--vary", "store")[2]


def test_a_product_alone_keeps_all_its_prices(game):
    both = game.replace(products=[*game.products, battery(name="daily")])
    alone = hses.studies.compare(both, [0.1, 0.2, 0.5]).operator.loc["only store"]
    assert alone[["store@night_price", "store@day_price"]].tolist() == [0.1, 0.2]
    assert np.isnan(alone["daily_price"])


def test_the_figure_has_each_windows_price_and_the_leases_beneath(game):
    outcome = hses.evaluate(game, [0.1, 0.2])
    prices, leases = (axes.patches[0].get_data() for axes in hses.figures.tariff(outcome).axes)
    assert (prices.values.tolist(), prices.edges[1]) == ([0.1, 0.2, 0.2, 0.1], 6)
    assert leases.values.any()
    assert leases.values == approx(outcome.leases["leased_mwh"].to_numpy())


def test_the_days_figures_show_a_load(game):
    [day] = game.scenarios
    [name] = day.output
    site = game.replace(scenarios=[day.replace(load={name: [7] * 8})])
    load, *_ = hses.figures.dispatch(hses.evaluate(site, [0.1, 0.2]), name).axes[1].lines
    assert set(load.get_ydata()) == {-7}
    assert hses.figures.scenarios(site).axes[1].lines[0].get_ydata()[:2].tolist() == [-2, -4]


def test_a_site_with_periods_goes_from_its_history_to_a_report(run, tmp_path, monkeypatch):
    random, times = np.random.default_rng(0), pd.date_range("2024-03-01", periods=16, freq="6h")
    columns = {"price": random.uniform(30, 60, 16), "load": [4, 8, 5, 9] * 4, "forecast": 2.0}
    columns["output"] = random.uniform(1, 3, 16)
    pd.DataFrame(columns, times.rename("time")).to_csv(tmp_path / "data.csv")
    case, answer = tmp_path / "case.toml", tmp_path / "answer"
    case.write_text(SITE.format(peak=100))
    out = run("solve", case, "--method", "grid", "--details", "--out", answer)
    assert "of station 'works' is a cost" in out
    monkeypatch.setattr("hses.report.html._pictures", lambda *_: {})
    monkeypatch.setattr("hses.report.evidence._VARIANTS", {})
    run("report", case, "--result", answer, "--out", tmp_path)
    for text in ("store@day 12:00-24:00", "Grid peak charge", "per_peak_mw = 100", "is a cost"):
        assert text in page_in(tmp_path)

    before = json.loads(run("backtest", case, "--result", answer, "--json"))
    case.write_text(SITE.format(peak=200))
    after = json.loads(run("backtest", case, "--result", answer, "--json"))
    assert before["replayed"]
    assert after["stations"]["works"]["realised"] < before["stations"]["works"]["realised"]
    assert any(re.search("peak_mw = 200.*, not .*peak_mw = 100", note) for note in after["notes"])


def test_an_answer_is_not_tested_under_other_periods(game):
    other = game.replace(products=[game.products[0].replace(price_periods="window")])
    with pytest.raises(hses.InputError, match="same stations and prices"):
        hses.studies.backtest(hses.evaluate(game, [0.1, 0.2]), game, settings=other)


def test_a_size_that_only_the_users_limit_sets_is_said_to_be_that(run, tmp_path):
    game = one_day([10, 50], [5, 5], settlement="delivery", products=[battery(max_build_mwh=99)])
    out = run("evaluate", hses.save_case(game, tmp_path), "--price", "store=1")
    assert re.search("your own limit.*connection_limit and price_impact", out)


def test_trading_that_loses_money_in_a_replay_is_not_said_to_repay_its_size():
    game = one_day([10, 50], [5, 5], settlement="delivery", products=[battery(max_build_mwh=99)])
    planned = hses.evaluate(game, [1])
    lost = replace(planned, operator=replace(planned.operator, cash_without_leasing=-1.0))
    [before], [after] = (
        [limit.text for limit in outcome.binding_limits if limit.setting == "max_build_mwh"]
        for outcome in (planned, lost)
    )
    assert "trading repaid" in before
    assert after == "The build limit of product 'store' binds; max_build_mwh sets it."


def test_periods_at_one_edge_of_the_range_share_a_sentence_and_name_their_product():
    store = battery(lease_hours=2, price_periods="window", price_range=(0.1, 0.2))
    game = one_day([10, 50] * 12, [5] * 24, products=[store])
    prices = dict.fromkeys(game.price_names, 0.2) | {"store@22:00": 0.1}
    bottom, top = range_edges(game, prices)
    assert bottom.text.startswith("The price of 'store@22:00' is at the edge of its range")
    assert "'store@10:00' and 5 more are at the edge of their range, the top" in top.text
    assert (bottom.product, top.product) == ("store", "store")


def test_a_sweep_of_an_input_leaves_many_prices_to_the_files(run, tmp_path):
    store = battery(lease_hours=4, price_periods="window", price_range=(0.1, 0.1))
    case = hses.save_case(one_day([10, 50] * 6, [5] * 12, products=[store]), tmp_path)
    out = run("sweep", case, "--vary", "discount_rate=0.05", "--out", tmp_path)
    assert "store@" not in out
    assert "--json and --out give the prices" in out
    assert pd.read_csv(tmp_path / "sweep.csv")["store@20:00_price"].tolist() == [0.1]
