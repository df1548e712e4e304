import json

import pytest

PRICES = ("--price", "daily=0.9", "--price", "hourly=0.3")


def test_the_tables_agree_with_evaluate_at_the_same_prices(command, tmp_path):
    document = json.loads(command("compare", "tiny", *PRICES, "--json", "--out", tmp_path)[1])
    expected = json.loads(command("evaluate", "tiny", *PRICES, "--json")[1])
    assert (document["format"], document["answer"]) == (1, expected)
    assert document["operator"][0]["cash_profit"] == expected["operator"]["cash_profit"]
    profits = {(row["station"], row["mode"]): row["net_profit"] for row in document["stations"]}
    for name, station in expected["stations"].items():
        assert profits[name, "all products"] == station["net_profit"]
        assert profits[name, "no storage"] == station["profit_without_storage"]
    assert json.loads((tmp_path / "compare.json").read_text(encoding="utf-8-sig")) == document
    assert (
        (tmp_path / "compare_stations.csv")
        .read_text(encoding="utf-8-sig")
        .startswith("station,mode,")
    )


def test_the_summary_says_which_prices_a_product_alone_uses(command):
    code, out, _ = command("compare", "tiny", "--station", "pv-1")
    assert code == 0
    for text in ("keeps its price", "Proved optimal", "Cash payback", "Largest daily lease"):
        assert text in out
    out = command("compare", "tiny", *PRICES, "--reoptimise")[1]
    assert "best for it alone" in out
    assert out.count("optimal") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--station", "pv1"), "did you mean 'pv-1'"), ((*PRICES, "--method", "ga"), "--method")],
)
def test_bad_options_exit_2_with_the_cause(command, options, message):
    code, _, error = command("compare", "tiny", *options)
    assert code == 2
    assert message in error
