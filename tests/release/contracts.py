"""A program written against version 0.3, on a game with paths and a lease by the year.

``python -m tests.release.contracts > tests/release/saved-0.3/answers.json`` records its answers,
with the code of the release. Do not adapt the calls to later versions.
"""

import json
from pathlib import Path

import numpy as np

import hses

CASE = Path(__file__).with_name("saved-0.3") / "case"
PRICES = {"yearly": 10, "top-up": 0.015}
SCHEDULE = ("capacity", "output", "bid", "charge", "discharge", "stored")


def answers():
    """By name: numbers, or only their shape where two schedules can be equally good."""
    with hses.Evaluator(hses.load_case(CASE), workers=1, milp_work=np.inf) as evaluator:
        followers = evaluator.followers
        [played] = followers.play(np.array([list(PRICES.values())]), np.inf)
        outcome = evaluator.evaluate(PRICES)
        held = evaluator.evaluate(
            PRICES,
            built_mwh=[12, 6],
            leased_mwh={"wind": {"yearly": 10}, "pv": {"yearly": 2}},
        )
        found = {
            "index": followers.index,
            "weights": followers.weights,
            "profit": played.profit,
            "quantities": followers.quantities(played.leases),
            "wanted_leases": evaluator.wanted_leases(PRICES),
            "required_profits": evaluator.required_profits,
            "held profits": [station.net_profit for station in held.stations.values()],
        }
    for name, station in outcome.stations.items():
        found[name] = [station.forecast_error_cost, station.profit_with_own_battery]
    for player in ("station_schedule", "operator_schedule"):
        for part in SCHEDULE:
            found[f"shape of {player}.{part}"] = getattr(getattr(outcome, player), part).shape
    return {name: np.asarray(values, float).round(8).tolist() for name, values in found.items()}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in answers().items())
    print("{\n" + ",\n".join(lines) + "\n}")
