"""A program written against version 0.2, which builds a method from the parts of an `Evaluator`.

Names and arguments say nothing about the axes and units of arrays, so this records the arrays.
``python -m tests.release.program > tests/release/saved-0.2/answers.json`` does that, with the
code of the release. Do not adapt the calls to later versions: they are what must keep working.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import hses

CASE = Path(__file__).with_name("saved-0.2") / "case"
PRICES = (0.4, 0.2)
SIZES_MWH = (6.0, 3.0)
SCHEDULE = ("capacity", "output", "bid", "charge", "discharge", "stored")
FOLLOWERS = (
    *("members", "index", "weights", "products", "rates", "tie_costs", "limits"),
    *("largest_mw", "has_binaries", "least_to_others"),
)


@dataclass(frozen=True)
class GridRules(hses.Extension):
    """Uses all that a `TradingDay` offers: a limit, a variable, a fee and a cost."""

    export_share: float
    fee_per_mw: float

    def station(self, block, day):
        block.export = pyo.Constraint(
            day.steps,
            rule=lambda _, t: day.delivered_mw[t] <= self.export_share * day.station.capacity_mw,
        )
        block.peak_bid_mw = pyo.Var(within=pyo.NonNegativeReals)
        block.peak = pyo.Constraint(day.steps, rule=lambda b, t: day.bid_mw[t] <= b.peak_bid_mw)
        day.add_fee("connection", self.fee_per_mw * block.peak_bid_mw)
        available = day.scenario.output[day.station.name]
        day.add_cost("curtailment", day.step_hours * (sum(available) - sum(day.output_mw)))

    def operator(self, block, day):
        block.rules = pyo.ConstraintList()
        for battery in day.batteries.values():
            for size, steps in zip(battery.capacity_mwh, battery.windows, strict=True):
                moved = sum(battery.charge_mw[t] + battery.discharge_mw[t] for t in steps)
                block.rules.add(day.step_hours * moved <= 3 * size)
                block.rules.add(battery.stored_mwh[steps[-1]] <= 0.8 * size)


def games():
    """Three stations, of which two are alike, on two days, of which one has negative prices."""
    saved = hses.load_case(CASE)
    pooled = saved.replace(settlement="published", cycling_within_step=True)
    extended = saved.replace(extensions=[GridRules(0.6, 2.0)])
    return {"delivery": saved, "published": pooled, "extended": extended}


def answers(game):
    """By name: numbers, or only their shape where two schedules can be equally good."""
    found = {}

    def values(name, array):
        found[name] = np.asarray(array, float).tolist()

    def shape(name, array):
        found[f"shape of {name}"] = list(np.shape(array))

    def schedules(name, days):
        values(f"len({name})", len(days))
        for day in days[:1]:
            for part in SCHEDULE:
                shape(f"{name}.{part}", getattr(day.schedule, part))

    def responses(name, answer):
        profit, regret, leases, paid, inflow, days = answer
        values(f"{name}.profit", profit)
        values(f"{name}.regret", regret)
        values(f"{name}.leases", leases)
        values(f"{name}.paid", paid.sum(axis=1))
        shape(f"{name}.paid", paid)
        shape(f"{name}.inflow", inflow)
        schedules(f"{name}.days", days)

    with hses.Evaluator(game, workers=1, milp_work=np.inf) as evaluator:
        followers, rows = evaluator.followers, np.array([PRICES, (0.9, 0.1)])
        values("len(followers)", len(followers))
        for name in FOLLOWERS:
            values(name, getattr(followers, name))
        first, second = followers.play(rows, np.inf)
        responses("play", second)
        responses("final play", followers.play(rows[:1], np.inf, final=True)[0])
        responses("respond", followers.respond([3, 0], rows))
        responses("respond by window", followers.respond([1, 1], rows[:, followers.products]))
        responses("without_storage", followers.without_storage)
        limited, index = followers.limited_to(first, rows[0], np.array(SIZES_MWH), np.inf)
        responses("limited_to", limited)
        values("limited_to.index", index)
        values("yearly", followers.yearly(first.profit))
        for name in ("quantities", "leases_mwh", "needed_mwh"):
            values(name, getattr(followers, name)(first.leases))
        values("some quantities", followers.quantities(first.leases[:2], np.arange(2)))

        plan = evaluator.operator_value(SIZES_MWH)
        values("plan", [*plan.built_mwh, plan.value, plan.bound])
        values("plan.answers", sorted(plan.answers))
        for scenario, day in plan.answers.items():
            schedules(f"plan.answers[{scenario}].days", day.days)
        values("operator_ceiling", evaluator.operator_ceiling(SIZES_MWH))
        values("wanted_leases", evaluator.wanted_leases(PRICES))
        for name in ("price_ranges", "profits_without_storage", "cash_without_leasing"):
            values(name, getattr(evaluator, name))
        values("own_storage", list(evaluator.own_storage("wind", SIZES_MWH).built_mwh.values()))
        score = evaluator.score(PRICES)
        values("score", [score.objective, score.feasible, score.cash_profit, score.lease_revenue])
        for name in ("lease_quantity", "built_mwh", "peak_leased_mwh", "net_profit"):
            values(f"score.{name}", list(getattr(score, name).values()))

        outcome = evaluator.evaluate(PRICES)
    for player in ("station_schedule", "operator_schedule"):
        for part in SCHEDULE:
            shape(f"{player}.{part}", getattr(getattr(outcome, player), part))
    for name in ("leases", "bids", "dispatch", "storage", "operator_dispatch", "operator_storage"):
        table = getattr(outcome, name)
        values(f"rows of {name} by {', '.join(table.index.names)}", len(table))
    return found


if __name__ == "__main__":
    lines = (
        f"{json.dumps(f'{kind}: {name}')}: {json.dumps(np.round(value, 8).tolist())}"
        for kind, game in games().items()
        for name, value in answers(game).items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
