import numpy as np
import pytest

import hses
from hses.backends.base import Halted
from tests.games import battery, one_day

AT = {"daily": 0.9, "hourly": 0.3}


@pytest.fixture(scope="module")
def evaluator(tiny):
    with hses.Evaluator(tiny) as built:
        yield built


def test_every_column_of_the_surface_agrees_with_evaluate(tiny, evaluator):
    table = hses.studies.surface(evaluator, {"hourly": [0.3, 0.1], "daily": [0.9, 1.7]})
    assert table.index.names == ["hourly_price", "daily_price"]
    assert table.index.tolist() == [(0.1, 0.9), (0.1, 1.7), (0.3, 0.9), (0.3, 1.7)]
    for (hourly, daily), row in table.iterrows():
        outcome = hses.evaluate(tiny, [daily, hourly])
        books = outcome.operator
        expected = {
            "objective": outcome.objective,
            "cash_profit": books.cash_profit,
            "lease_revenue": books.lease_revenue,
            "lowest_gain": outcome.profits["gain"].min(),
            "feasible": True,
            "regret": 0,
        }
        for name, leases in outcome.leases.groupby("product"):
            total = leases["leased_mwh"].groupby("time").sum()
            rate = leases["fee_per_mwh"].groupby("time").mean()
            expected |= {
                f"{name}_lease_revenue": 365 * leases["fee"].sum(),
                f"{name}_max_lease_mwh": leases["leased_mwh"].max(),
                f"{name}_mean_leased_mwh": np.average(total, weights=rate),
                f"{name}_peak_leased_mwh": total.max(),
                f"{name}_built_mwh": books.built_mwh[name],
            }
        assert row.to_dict() == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_default_grid_spans_the_ranges_and_includes_the_given_prices(evaluator):
    grid = hses.studies.surface(evaluator, at=AT, points=3)["objective"].unstack()
    assert grid.index.tolist() == [0, 0.9, 1, 2]
    assert grid.columns.tolist() == [0, 0.3, 0.4, 0.8]


def test_a_demand_curve_holds_the_other_price_at_the_equilibrium_and_shows_its_cliff(evaluator):
    result = hses.solve(evaluator)
    curve = hses.studies.demand(evaluator, points=5)
    assert set(curve["hourly_price"]) == {result.prices["hourly"]}
    assert curve["objective"].idxmax() == result.prices["daily"]
    assert curve["daily_mean_leased_mwh"].round(6).is_monotonic_decreasing
    past = curve.loc[curve.index > result.prices["daily"], "objective"].iloc[0]
    assert past == pytest.approx(result.headroom["daily"].objective_beyond, abs=5)


def test_the_swept_price_need_not_be_given(evaluator):
    curve = hses.studies.demand(evaluator, "hourly", [0.2, 5], at={"daily": 1})
    assert curve["daily_price"].tolist() == [1, 1]
    assert curve.loc[5, "hourly_max_lease_mwh"] == 0


def test_an_evaluator_shares_its_work_between_studies(evaluator):
    hses.studies.surface(evaluator, at=AT, points=3)
    solves = evaluator.usage.solves
    hses.studies.demand(evaluator, at=AT, points=3)
    assert evaluator.usage.solves == solves


def test_one_product_gives_one_axis_and_a_fixed_price_one_row():
    game = one_day([10, 50], [5, 5])
    assert hses.studies.surface(game, points=3).index.tolist() == [0, 1, 2]
    fixed = game.replace(products=[battery(price_range=(0.3, 0.3))])
    assert hses.studies.surface(fixed).index.tolist() == [0.3]


def test_prices_that_miss_the_minimum_gain_are_marked(tiny):
    curve = hses.studies.demand(tiny.replace(min_station_gain=0.1), at={"hourly": 0.8}, points=5)
    assert curve["feasible"].tolist() == (curve["lowest_gain"] >= 0.1).tolist()
    assert set(curve["feasible"]) == {True, False}


def test_progress_counts_up_to_the_number_of_points(evaluator):
    seen = []
    hses.studies.surface(evaluator, points=5, progress=lambda *state: seen.append(state))
    assert seen[0] == ("surface", 0, 25)
    assert seen[-1] == ("surface", 25, 25)


@pytest.mark.parametrize(
    ("stop", "cause"), [(Halted, "time limit"), (KeyboardInterrupt, "interrupt")]
)
def test_a_limit_or_an_interrupt_keeps_a_coarse_grid_and_says_so(tiny, monkeypatch, stop, cause):
    real, calls = hses.Evaluator.scores, []

    def scores(self, prices):
        calls.append(prices)
        if len(calls) > 1:
            raise stop
        return real(self, prices)

    monkeypatch.setattr(hses.Evaluator, "scores", scores)
    with pytest.warns(hses.HsesWarning, match=f"{cause} left out 65 of 81") as caught:
        table = hses.studies.surface(tiny, points=9, time_limit=1000)
    assert caught[0].filename == __file__
    assert {(0, 0), (0, 0.8), (2, 0), (2, 0.8), (1, 0.4)} <= set(table.index)


def test_a_limit_too_short_for_one_price_is_an_error_and_spares_the_evaluator(tiny):
    with hses.Evaluator(tiny) as fresh:
        with pytest.raises(hses.SolverError, match="within the time limit"):
            hses.studies.surface(fresh, time_limit=1e-9)
        assert fresh.evaluate(AT).objective == hses.evaluate(tiny, AT).objective


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": ["daily", "horly"]}, "did you mean 'hourly'"),
        ({"over": ["daily", "daily"]}, "different prices"),
        ({"over": {"daily": []}}, "one or more finite numbers"),
        ({"over": {"daily": [float("nan")]}}, "one or more finite numbers"),
        ({"over": {"daily": [-1]}}, "must be a number from 0"),
        ({"over": "daily", "at": {"daily": 1}}, "'hourly' is missing"),
        ({"points": 1}, "points must be"),
        ({"points": 2000}, "4,000,000 points"),
        ({"over": "daily", "points": 100_000}, "from 2 to 10,000"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_cause(evaluator, arguments, message):
    with pytest.raises(hses.InputError, match=message):
        hses.studies.surface(evaluator, **arguments)
