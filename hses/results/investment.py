"""The batteries as an investment: yearly cash flows, their present value and rate of return.

The horizon is the longest life of what is built. A battery with a shorter life is bought again at
the same cost, and the life that it has left at the horizon is credited at the present value of
its remaining annuities. So the net present value is that of the yearly cash profit, exactly.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hses.arrays import Array
from hses.game import Game
from hses.model.operator import storage_costs
from hses.results.accounts import OperatorOutcome

_MOST_YEARS = 100
_LEAST_MWH = 1e-9  # less is a solver's round-off


PlanName = Literal["lease", "trade", "nothing"]


@dataclass(frozen=True)
class OwnerPlan:
    """One of an owner's three plans: to lease, to only trade, or to build nothing.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> hses.studies.backtest(outcome, hses.load_case("tiny")).plans["nothing"].npv
        0.0
    """

    plan: PlanName
    built_mwh: Mapping[str, float]
    """By product. It is empty if a saved result lacks the sizes, and the NPV is then unknown."""
    cash_profit: float
    npv: float | None = None
    irr: float | None = None


def owner_plan(game: Game, name: PlanName, sizes: Mapping[str, float], cash: float) -> OwnerPlan:
    """The plan that builds these MWh and earns this cash profit every year."""
    plan = OwnerPlan(name, sizes, cash)
    if not sizes:
        return plan
    flows = cash_flows(game, plan)
    return replace(plan, npv=float(flows["present_value"].sum()), irr=_rate_of_return(flows["net"]))


def npv_with_change(game: Game, operator: OperatorOutcome, years: float, cash: float) -> float:
    """The net present value if, after so many years, the yearly cash profit changes to `cash`."""
    flows = cash_flows(game, operator)
    changed = (flows["year"] - years).clip(0, 1)  # the share of each year
    net = flows["net"] + changed * (cash - operator.cash_profit)
    return float(net @ (1 + game.discount_rate) ** -flows["year"].astype(float))


def cash_flows(game: Game, plan: OperatorOutcome | OwnerPlan) -> dict[str, Array]:
    """Columns by year. Year 0 is the day of building, and income falls at the end of a year."""
    rate, sizes = game.discount_rate, plan.built_mwh
    built = [product for product in game.products if sizes[product.name] > _LEAST_MWH]
    horizon = min(math.ceil(max(p.lifetime_years for p in built or game.products)), _MOST_YEARS)
    years = np.arange(horizon + 1)
    capital, residual = np.zeros((2, horizon + 1))
    for product in built:
        cost, life = product.capex_per_mwh * sizes[product.name], product.lifetime_years
        bought = np.ceil(years / life - 1e-9)  # before each year
        left = (bought * life - years).clip(0)  # years until the next purchase
        # A purchase inside a year is discounted to the start of that year.
        purchases = _share(rate, np.diff(bought) * life, life) * (1 + rate) ** -left[:-1]
        capital[:-1] -= cost * purchases
        residual[-1] += cost * _share(rate, left, life)[-1]
    annuity, _ = storage_costs(game, [sizes[product.name] for product in game.products])
    operating = np.where(years > 0, plan.cash_profit + annuity, 0.0)
    net = capital + operating + residual
    present = net * (1 + rate) ** -years.astype(float)
    return {
        "year": years,
        "capital": capital,
        "operating": operating,
        "residual_value": residual,
        "net": net,
        "present_value": present,
        "cumulative": net.cumsum(),
        "cumulative_present_value": present.cumsum(),
    }


def appraised(game: Game, operator: OperatorOutcome) -> OperatorOutcome:
    """The accounts with `horizon_years`, `npv` and `irr`, which follow from the other figures."""
    plan = owner_plan(game, "lease", operator.built_mwh, operator.cash_profit)
    years = int(cash_flows(game, plan)["year"][-1])
    return replace(operator, horizon_years=years, npv=plan.npv, irr=plan.irr)


def _share(rate: float, years: Array, life: float) -> Array:
    """The present value of an annuity over these years, as a share of that over a whole life."""
    if rate <= 1e-15:
        return years / life
    share: Array = np.expm1(-years * math.log1p(rate)) / math.expm1(-life * math.log1p(rate))
    return share


def _rate_of_return(net: Array) -> float | None:
    """The present value is a polynomial in the discount factor; it must have one positive root."""
    if not (np.isfinite(net).all() and net[0] < 0):
        return None
    roots = np.roots(np.where(abs(net) > 1e-12 * abs(net).max(), net, 0)[::-1])
    factors = roots.real[(roots.imag == 0) & (roots.real > 0)]
    return float(1 / factors[0] - 1) if len(factors) == 1 else None
