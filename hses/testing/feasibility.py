"""Lease-capacity feasibility, stated apart from the model and from the check of every answer."""

import numpy as np

from hses.arrays import Array
from hses.errors import InputError
from hses.results.outcome import Outcome
from hses.results.result import Result


def assert_feasible(outcome: Outcome | Result, *, tolerance: float = 1e-6) -> None:
    """Assert that every lease fits what is built, and that every schedule fits its lease.

    It looks at no money, so it also takes an outcome whose schedules your own code has changed.
    Leases may exceed `max_overbooking` only where the outcome says so in `overbooked_products`.

    Args:
        outcome: What `evaluate` or `solve` returned.
        tolerance: MW or MWh by which a rule may be missed, for each MW of all stations.

    Raises:
        AssertionError: A rule is broken. The message names it, the product and the place.
        InputError: The argument is no outcome.

    Example:
        >>> from hses.testing import assert_feasible
        >>> assert_feasible(hses.evaluate(hses.load_case("micro"), [1.1, 0.8]))
    """
    outcome = outcome.outcome if isinstance(outcome, Result) else outcome
    if not isinstance(outcome, Outcome):
        raise InputError(f"assert_feasible takes an Outcome or a Result (got {outcome!r:.60})")
    game = outcome.game
    slack = tolerance * sum(station.capacity_mw for station in game.stations)
    for k, product in enumerate(game.products):
        for rule, excess in _excesses(outcome, k).items():
            # The maximum is NaN if any value is, and then fails too.
            if not excess.max() <= slack:
                day, s = map(int, np.unravel_index(excess.argmax(), excess.shape)[:2])
                who = f", station {game.stations[s].name!r}" * (
                    excess.shape[1] == len(game.stations)
                )
                raise AssertionError(
                    f"{rule}, by {excess.max():.3g}: product {product.name!r}, "
                    f"scenario {game.scenarios[day].name!r}{who}"
                )


def _excesses(outcome: Outcome, k: int) -> dict[str, Array]:
    """For product `k`, by how much each rule is broken. The first axes are scenario and station."""
    game, plan = outcome.game, outcome.station_schedule.with_paths()
    product = game.products[k]
    built = outcome.operator.built_mwh[product.name]
    ends = np.cumsum([0, *(round(24 / p.lease_hours) for p in game.products)])
    leases = plan.capacity[:, :, ends[k] : ends[k + 1]]
    limits = np.array([[game.lease_limit_mwh(station, product)] for station in game.stations])
    excesses = {
        "a lease is negative": -leases,
        "a lease exceeds its station's limit": leases - limits,
        "a lease exceeds what is built": leases - built,
    }
    if product.lease_term == "year":
        excesses["a yearly lease changes its size"] = leases - leases.min((0, 2), keepdims=True)
    if product.max_overbooking and product.name not in outcome.overbooked_products:
        together = leases.sum(axis=1, keepdims=True)
        excesses["the leases exceed max_overbooking"] = together / product.max_overbooking - built
    size = leases[:, :, None, :, None]  # by scenario, station, path, window and step of the window
    charge, discharge, stored = (
        flow[:, :, :, k].reshape(*flow.shape[:3], leases.shape[2], -1)
        for flow in (plan.charge, plan.discharge, plan.stored)
    )
    inflow = charge * product.charge_efficiency - discharge / product.discharge_efficiency
    change = stored - np.roll(stored, 1, axis=-1)
    if not game.cycling_within_step:
        excesses["a lease charges and discharges at once"] = np.minimum(charge, discharge)
    return excesses | {
        "a flow is negative": -np.minimum(charge, discharge),
        "the power exceeds the lease's": charge + discharge - size / product.duration_hours,
        "the stored energy is below soc_min": product.soc_min * size - stored,
        "the stored energy is above soc_max": stored - product.soc_max * size,
        "the stored energy does not follow the flows round its window": abs(
            change - inflow * game.step_hours
        ),
    }
