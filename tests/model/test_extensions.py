import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import hses
from examples.reserve import Reserve
from hses.evaluation.check import check
from hses.game.extension import RecordedExtension
from hses.report import words
from tests.games import battery, one_day
from tests.rules import CycleLimit, ExportLimit, LocalLoad

ROUTES = [hses.evaluate, hses.evaluate_literal]


def extension(side="station", **declared):
    """Makes an extension named after a function."""

    def make(function):
        members = {side: lambda _, block, day: function(block, day), **declared}
        return type(function.__name__, (hses.Extension,), members)()

    return make


def farm(*extensions, **fields):
    return one_day([20, 60], [5, 5], extensions=extensions, **fields)


def test_a_cycle_limit_matches_a_separate_implementation(six_stations):
    outcome = hses.evaluate(six_stations.replace(extensions=[CycleLimit(0.5)]), [0.6, 0.2])
    assert (outcome.objective, outcome.operator.cash_profit) == approx(
        (256_010.56, -320_068.09), abs=0.1
    )


def test_stations_with_one_profile_and_different_limits_stay_apart():
    output = dict.fromkeys("ab", (8, 8))
    game = one_day([20, 60], output, extensions=[ExportLimit({"a": 4, "b": 6})])
    delivered = hses.evaluate(game, [2]).dispatch["delivered_mw"].groupby("station").max()
    assert delivered.to_dict() == approx({"a": 4, "b": 6})


@pytest.mark.parametrize("route", ROUTES)
def test_variables_and_money_are_in_real_units(route):
    outcome = route(farm(LocalLoad("farm", [7, 5], 10)), [2])
    assert outcome.variables["value"].tolist() == approx([2, 0])
    costs = {"load": 365 * 12 * (7 * 20 + 5 * 60), "network charge": 365 * 12 * 2 * 10}
    assert outcome.stations["farm"].other_costs == approx(costs)
    assert outcome.operator.cash_profit == approx(365 * 400)  # the station's costs are its own


def test_the_proof_covers_costs_and_fees_on_the_batteries(micro):
    @extension(batteries_only=True, allows_netting=True)
    def Levies(block, day):
        for store in day.batteries.values():
            day.add_cost("levy", 3 * day.step_hours * sum(store.charge_mw))
            day.add_fee("booking", sum(store.capacity_mwh))

    evaluator = hses.Evaluator(micro.replace(extensions=[Levies]))
    result = hses.solve(evaluator)
    assert result.status == "optimal"
    assert result.outcome.operator.other_fees["booking"] > 0
    assert hses.solve(evaluator, hses.GridSearch(points=15)).objective <= result.bound


@pytest.mark.parametrize("side", ["station", "operator"])
def test_integer_variables_are_kept(side):
    @extension(side, batteries_only=True, allows_netting=True)
    def Blocks(block, day):
        block.count = pyo.Var(within=pyo.NonNegativeIntegers)
        size = day.batteries["store"].capacity_mwh[0]
        block.whole = pyo.Constraint(expr=size == 3 * block.count)

    game = farm(Blocks, products=[battery(capex_per_mwh=1e6, max_build_mwh=20)])
    fast, literal = (route(game, [0.5]) for route in ROUTES)
    assert fast.operator.built_mwh["store"] == approx(9 if side == "station" else 12)
    assert (fast.objective, fast.regret) == approx((literal.objective, 0))


@pytest.mark.parametrize("route", ROUTES)
def test_the_operator_builds_what_an_extension_needs(route):
    @extension("operator")
    def Connection(block, day):
        block.limit = pyo.Constraint(day.steps, rule=lambda _, t: day.delivered_mw[t] <= 5)

    product = battery(capex_per_mwh=1e6, max_build_mwh=40)
    game = one_day([20, 20], [7, 1], products=[product], extensions=[Connection])
    assert route(game, [2]).operator.built_mwh["store"] == approx(24)


def nonlinear(block, day):
    block.square = pyo.Constraint(expr=day.output_mw[0] * day.output_mw[1] <= 4)


def nonlinear_cost(block, day):
    day.add_cost("loss", day.delivered_mw[0] ** 2)


def impossible(block, day):
    block.export = pyo.Constraint(expr=sum(day.delivered_mw) >= 1000)


def boundless(block, day):
    block.gift = pyo.Var()
    day.add_cost("gift", block.gift)


def own_objective(block, day):
    block.goal = pyo.Objective(expr=day.output_mw[0])


def misspelt(block, day):
    return day.batteries["stroe"]


def returns_a_row(block, day):
    return day.delivered_mw[1] <= 5


def returns_a_loose_constraint(block, day):
    return [pyo.Constraint(expr=day.delivered_mw[1] <= 5)]


def yields_rows(block, day):
    yield day.delivered_mw[1] <= 5


def nan_limit(block, day):
    block.export = pyo.Constraint(expr=day.delivered_mw[1] <= math.nan)


def nan_bound(block, day):
    block.spare = pyo.Var(bounds=(math.nan, 1))


def nan_income(block, day):
    day.add_income("prize", math.nan)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("side", "who"), [("station", "station 'farm'"), ("operator", "the operator")]
)
@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (nonlinear, "'square' is not linear"),
        (nonlinear_cost, "'loss' is not linear"),
        (impossible, "infeasible"),
        (boundless, "unbounded"),
        (own_objective, "add_cost"),
        (misspelt, "KeyError"),
        (returns_a_row, "would be ignored"),
        (returns_a_loose_constraint, "would be ignored"),
        (yields_rows, "would be ignored"),
        (nan_limit, "a limit of 'export' is not a finite number"),
        (nan_bound, "a limit of 'spare' is not a finite number"),
        (nan_income, "income 'prize' holds a number that is not finite"),
    ],
)
def test_a_bad_extension_is_named_with_its_day(route, side, who, function, fault):
    with pytest.raises(hses.InputError, match=fault) as caught:
        route(farm(extension(side)(function)), [0.5])
    assert f"'{function.__name__}'" in str(caught.value)
    assert f"{who} on day 'day'" in str(caught.value)


def capped(self, block, day):
    block.rows = pyo.ConstraintList()
    return block.rows.add(day.delivered_mw[1] <= 4)


@pytest.mark.parametrize(
    ("methods", "meant"),
    [
        ({"stations": capped}, "'station'"),
        ({"constraints": capped}, "'station' or 'operator'"),
        ({"station": capped, "Operater": capped}, "'operator'"),
    ],
)
def test_a_misspelt_method_is_refused(methods, meant):
    slip = type("Slip", (hses.Extension,), methods)()
    with pytest.raises(hses.InputError, match=f"'Slip': nothing calls .* did you mean {meant}"):
        hses.evaluate(farm(slip), [2])


def test_helpers_and_a_returned_row_of_the_block_are_harmless():
    class Tidy(hses.Extension):
        stations, spare = capped, capped

        def station(self, block, day):
            return self.stations(block, day)

        def operators(self):
            return []

    assert hses.evaluate(farm(Tidy()), [2]).dispatch["delivered_mw"].iloc[1] == approx(4)


@dataclass(frozen=True)
class Holds(hses.Extension):
    data: object


@pytest.mark.parametrize(
    "labelled",
    [
        lambda names: pd.Series([5.0, 20.0], names),
        lambda names: pd.DataFrame([[5.0, 20.0]], columns=names),
        lambda names: pd.DataFrame({"name": [5.0, 20.0]}, names),
        lambda names: [pd.Series([5.0], name=name) for name in names],
        lambda names: pd.Series([5.0, 20.0], pd.to_datetime([len(n) for n in names], unit="D")),
        lambda names: pd.Series([5.0, 20.0], pd.MultiIndex.from_product([names, [1]])),
        lambda names: np.array([(5.0, 20.0)], [(name, float) for name in names]),
        lambda names: np.ma.array([5.0, 20.0], mask=[name == "pv" for name in names]),
    ],
)
def test_swapped_labels_change_the_fingerprint(labelled):
    orders = ["wind", "pv"], ["wind", "pv"], ["pv", "wind"]
    first, again, swapped = (farm(Holds(labelled(names))).fingerprint() for names in orders)
    assert first == again != swapped


def test_data_without_labels_is_recorded_as_a_plain_list():
    expected = farm(RecordedExtension("Holds", {"data": [5.0, 20.0]})).fingerprint()
    for plain in (list, tuple, np.array, np.ma.array, pd.Series):
        assert farm(Holds(plain([5.0, 20.0]))).fingerprint() == expected


def test_a_result_saved_without_labels_still_matches_its_game(tmp_path):
    game, swapped = (farm(Holds(pd.Series([5.0, 20.0], list(names)))) for names in ("ab", "ba"))
    assert farm(RecordedExtension("Holds", {"data": [5.0, 20.0]})) == game
    saved = hses.load_result(hses.save_result(hses.evaluate(game, [2]), tmp_path)).game
    assert saved.fingerprint() == game.fingerprint()
    assert saved == game
    assert saved != swapped


@pytest.mark.parametrize("route", ROUTES)
def test_income_is_shown_as_income_and_checked(route, tmp_path):
    @extension()
    def Subsidy(block, day):
        day.add_income("green", 3 * day.step_hours * sum(day.output_mw))
        day.add_cost("green", 10)

    # At one price the battery idles, and offers its whole 10 MW as reserve at 7 an hour.
    product = battery(min_build_mwh=20, max_build_mwh=20, duration_hours=2)
    game = one_day([20, 20], [5, 5], products=[product], extensions=[Subsidy, Reserve(7, 1)])
    outcome, reserve, green = route(game, [2]), 7 * 10 * 8760, 3 * 5 * 8760
    assert outcome.operator.other_income == approx({"reserve": reserve})
    assert not outcome.operator.other_costs
    accounts = words.accounts(outcome)
    assert accounts["Reserve income"] == approx(reserve)
    assert sum(accounts.values()) == approx(outcome.operator.cash_profit)
    row = outcome.profits.loc["farm", ["green_income", "green_cost", "net_profit"]]
    assert row.tolist() == approx([green, 3650, 20 * 5 * 8760 + green - 3650])
    received = outcome.ledger.query("payer == 'buyers'").set_index("payee")["amount"]
    assert received.to_dict() == approx({"operator": reserve, "station farm": green})
    assert hses.load_result(hses.save_result(outcome, tmp_path)) == outcome
    with pytest.raises(hses.CheckError, match="reserve"):
        check(replace(outcome, operator=replace(outcome.operator, other_income={"reserve": 1})))
    idle = hses.studies.compare(game, outcome).operator.loc["no leasing"]
    assert idle["other_income"] == approx(reserve)
    assert idle["cash_profit"] == approx(reserve - idle["investment"] - idle["maintenance"])


def test_a_false_declaration_is_refused():
    with pytest.raises(hses.InputError, match="declares batteries_only"):
        hses.evaluate(farm(extension(batteries_only=True)(impossible)), [0.5])


def test_the_check_covers_rows_variables_and_money():
    outcome = hses.evaluate(farm(LocalLoad("farm", [7, 5], 10)), [2])
    for drawn, fault in ((1, "'served"), (-1, "variable LocalLoad"), (3, "network charge")):
        values = {"station farm": ({"LocalLoad.drawn_mw[0]": drawn},)}
        with pytest.raises(hses.CheckError, match=fault):
            check(replace(outcome, extension_variables=values))


def test_files_hold_an_extensions_name_and_settings_but_no_code(tmp_path):
    game = farm(LocalLoad("farm", [7, 5], 10), CycleLimit(0.5))
    outcome = hses.evaluate(game, [0.5])
    loaded = hses.load_result(hses.save_result(outcome, tmp_path))
    assert loaded == outcome
    assert loaded.game.fingerprint() == game.fingerprint() != farm(CycleLimit(0.5)).fingerprint()
    assert dict(loaded.game.extensions[1].settings) == {"cycles_per_day": 0.5}
    with pytest.raises(hses.InputError, match="only the name and settings"):
        hses.evaluate(loaded.game, [0.5])
    with pytest.raises(hses.InputError, match="no code"):
        hses.save_case(game, tmp_path / "case")


def test_settings_must_be_data():
    @dataclass(frozen=True)
    class Ruled(hses.Extension):
        rule: object

    with pytest.raises(hses.InputError, match="'Ruled': its settings"):
        farm(Ruled(print))


def test_the_studies_keep_the_extension(micro):
    game = micro.replace(extensions=[CycleLimit(0.2)])
    outcome, free = (hses.evaluate(one, [0.1, 0.05]) for one in (game, micro))
    assert outcome.objective != approx(free.objective)
    assert hses.studies.compare(game, outcome).operator["objective"].iloc[0] == outcome.objective
    swept = hses.studies.demand(game, "daily", [0.1], at=outcome)
    assert swept["objective"].tolist() == approx([outcome.objective])
    assert hses.studies.backtest(outcome, micro).realised.objective == approx(outcome.objective)


@pytest.mark.parametrize("tick", [0.25, None])
def test_the_bound_holds_where_a_cost_leaves_the_dispatch_tied(tick):
    @extension(batteries_only=True, allows_netting=True)
    def Levy(block, day):
        day.add_cost("levy", 10 * day.step_hours * sum(day.batteries["store"].discharge_mw))

    product = battery(price_tick=tick, price_range=(0, 1), capex_per_mwh=30_000)
    game = one_day([40, 30, 90, -10, 40, 30], [5] * 6, products=[product], extensions=[Levy])
    result = hses.solve(game)
    assert result.status == "optimal"
    assert result.bound >= hses.evaluate(game, [1]).objective


@pytest.mark.parametrize("route", ROUTES)
def test_a_convex_cost_is_paid_on_the_size_of_each_amount(route):
    @extension()
    def toll(block, day):
        day.add_convex_cost("toll", [day.output_mw[0], -day.output_mw[1] / 10], [1, 2], [2, 7])

    outcome = route(farm(toll), [2])
    assert outcome.stations["farm"].other_costs == approx({"toll": 365 * (7 + 3 * 5 + 1)})
    assert not outcome.extension_variables


@pytest.mark.parametrize(
    ("sizes", "costs", "fault"), [([2, 1], [1, 2], "rising sizes"), ([1, 2], [5, 6], "never fall")]
)
def test_a_cost_that_is_not_convex_is_refused(sizes, costs, fault):
    @extension()
    def toll(block, day):
        day.add_convex_cost("toll", day.output_mw, sizes, costs)

    with pytest.raises(hses.InputError, match=fault):
        hses.evaluate(farm(toll), [2])
