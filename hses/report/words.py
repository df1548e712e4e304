"""Numbers and findings in plain words, for the terminal and the HTML report alike."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hses.game import Game
from hses.results.outcome import Outcome
from hses.results.result import Headroom, Result

_ENDINGS = {
    "gap": "it reached its gap",
    "convergence": "it converged",
    "budget": "it used its budget",
    "time_limit": "it reached the time limit",
    "interrupt": "it was interrupted",
}


def price(value: float) -> str:
    """All the digits: on a cliff, a rounded price earns something else."""
    return np.format_float_positional(value, trim="-")


def money(value: float) -> str:
    return f"{value + 0.0:,.0f}" if abs(value) >= 100 else f"{round(value, 2) + 0.0:.2f}"


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{round(fraction, 4) + 0.0:.2%}"


def per_year(game: Game) -> str:
    return f"in {game.currency} per year" if game.currency else "per year"


def proof(result: Result) -> str:
    """What is proved, in a sentence or two."""
    ending = f"The search ended because {_ENDINGS[result.stopped_by]}."
    if result.bound is None:
        return f"Best found, not proved optimal. {ending}"
    gap = "" if result.gap is None else f" (gap {float(f'{result.gap * 100:.2g}'):g}%)"
    bound = f"no price in the range earns more than {money(math.ceil(result.bound))}{gap}"
    if result.status == "optimal":
        return f"Proved optimal: {bound}."
    return f"Best found, not proved optimal: {bound}. {ending}"


def headroom(name: str, room: Headroom) -> str:
    """How far a price can rise. The figure is rounded down, so that it is safe to use."""
    unit = 10.0 ** (math.floor(math.log10(room.rise)) - 1) if room.rise > 0 else 1.0
    rise = price(float(f"{math.floor(room.rise / unit * (1 - 1e-9)) * unit:.2g}"))
    if room.ends_at == "range":
        if not room.rise:
            return f"The price of {name} is at the top of its range."
        return f"The price of {name} can rise to the top of its range without a fall in profit."
    if room.objective_beyond is None:
        return f"The price of {name} can rise by {rise} before a station misses its minimum gain."
    return (
        f"The price of {name} can rise by {rise} before the objective falls to "
        f"{money(room.objective_beyond)}."
    )


def accounts(outcome: Outcome) -> dict[str, float]:
    """The operator's yearly income and payments, which add up to its cash profit."""
    operator = outcome.operator
    return {
        "Market income": operator.market_revenue - operator.penalty,
        "Paid to stations": -sum(s.market_revenue - s.penalty for s in outcome.stations.values()),
        "Lease revenue": operator.lease_revenue,
        "Investment": -operator.investment,
        "Maintenance": -operator.maintenance,
    }


def listed(items: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))
