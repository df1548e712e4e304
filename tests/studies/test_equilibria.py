import pytest

import hses
from hses.studies import keys
from tests.games import battery, one_day


@pytest.fixture(scope="module")
def game():
    """Leasing 10 MWh adds 400 a day to 3,600, and costs 300 a day at a price of 1."""
    return one_day([10, 50], [5, 5], products=[battery(capex_per_mwh=50_000)])


def test_each_row_is_the_equilibrium_of_the_changed_game(tiny):
    table = hses.studies.sensitivity(tiny, "products.daily.capex_per_mwh", [90_000])
    daily, hourly = tiny.products
    result = hses.solve(tiny.replace(products=[daily.replace(capex_per_mwh=90_000), hourly]))
    row = table.loc[90_000]
    assert table.index.name == "products.daily.capex_per_mwh"
    assert (row["status"], row["bound"]) == ("optimal", pytest.approx(result.bound))
    assert (row["daily_price"], row["hourly_price"]) == tuple(result.prices.values())
    assert row["objective"] == pytest.approx(result.objective)
    assert row["cash_profit"] == pytest.approx(result.outcome.operator.cash_profit)
    sweep = hses.studies.demand(tiny, values=[1], at=result).reset_index()
    assert list(table.columns) == ["status", "bound", *sweep.columns]


def test_default_values_surround_the_games_own_and_skip_impossible_ones(game):
    table = hses.studies.sensitivity(game, "products.store.charge_efficiency")
    assert table.index.tolist() == [0.5, 0.75, 1]


def test_the_method_follows_the_game_when_a_penalty_passes_one(game):
    table = hses.studies.sensitivity(game, "market.*_penalty", [0.5, 1], time_limit=0.5)
    assert table["status"].tolist() == ["optimal", "best_found"]
    assert table["bound"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("key", "read"),
    [
        ("discount_rate", lambda g: [g.discount_rate]),
        ("min_station_gain", lambda g: [g.min_station_gain]),
        ("market.*_penalty", lambda g: [g.market.surplus_penalty, g.market.shortfall_penalty]),
        ("products.*.max_build_mwh", lambda g: [p.max_build_mwh for p in g.products]),
        ("products.hourly.price_range.high", lambda g: [g.products[1].price_range[1]]),
        ('stations."pv-1".capacity_mw', lambda g: [g.stations[1].capacity_mw]),
        ("scenarios.winter.weight", lambda g: [g.scenarios[0].weight]),
    ],
)
def test_a_key_reaches_each_kind_of_input(tiny, key, read):
    inputs = keys.find(tiny, key)
    assert read(keys.changed(tiny, inputs, 30)) == [30] * len(inputs)


def test_a_name_may_hold_dots_and_wildcards():
    game = one_day([10, 50], {"a.*": [5, 5], "a.b": [5, 5]})
    changed = keys.changed(game, keys.find(game, "stations.a.*.capacity_mw"), 7)
    assert [station.capacity_mw for station in changed.stations] == [7, 10]


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("products.daily.capex_per_mhw", [1], "did you mean 'products.daily.capex_per_mwh'"),
        ("surplus_penalty", [1], "did you mean 'market.surplus_penalty'"),
        ("settlement", [1], "unknown numeric input"),
        ("cycling_within_step", [1], "unknown numeric input"),
        ("products.daily.soc_max", [0.9, 2], "products.daily.soc_max = 2: .* less than or equal"),
        ("min_station_gain", None, "give the values"),
        ("discount_rate", 0.1, "list of one or more"),
    ],
)
def test_a_bad_key_or_value_is_refused_before_any_search(tiny, key, values, message):
    seen = []
    with pytest.raises(hses.InputError, match=message):
        hses.studies.sensitivity(tiny, key, values, progress=lambda *state: seen.append(state))
    assert not seen


def test_the_frontier_trades_cash_for_gain_whatever_the_settlement(game):
    table = hses.studies.frontier(game, [0.05, 0.1, 0.5])
    assert table["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert table["feasible"].tolist() == [True, True, False]
    met = table.iloc[:2]
    assert met["store_price"].tolist() == pytest.approx([220 / 300, 40 / 300], abs=1e-3)
    assert met["objective"].tolist() == pytest.approx(met["cash_profit"].tolist())
    assert met["cash_profit"].diff().iloc[1] == pytest.approx(-180 * 365, rel=1e-3)


def test_the_default_gains_are_those_that_some_price_meets(game):
    assert hses.studies.frontier(game).index.tolist() == [0, 0.01, 0.02, 0.03, 0.05, 0.1]
    assert hses.studies.frontier(one_day([30, 30], [5, 5])).index.tolist() == [0]


def test_an_interrupt_keeps_the_rows_that_are_done(game):
    def progress(text, done, total):
        if text.endswith("0.02"):
            raise KeyboardInterrupt

    with pytest.warns(hses.HsesWarning, match="interrupt left out 2 of 3"):
        table = hses.studies.frontier(game, [0.01, 0.02, 0.03], progress=progress)
    assert table.index.tolist() == [0.01]
