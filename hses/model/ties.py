"""What an indifferent player does. These costs steer the solver; nobody pays them."""

import numpy as np

from hses.arrays import Array

TIE_BREAK = 2e-8
"""An indifferent station takes the smaller lease: it answers a price higher by 1 to 2 times this,
in the price's own scale. An indifferent operator builds less in the same way."""

_LOWEST_RATE = 0.02
_OUTPUT_REWARD = 1e-6
_FLOW_COST = 4e-6  # above any reward for output, so that no energy is burnt to curtail less


def generic_weights(count: int) -> Array:
    """Distinct numbers from 1 to 2 with no simple relation, so that a tie-break has no ties."""
    weights: Array = 1 + np.sqrt(np.arange(count) * np.pi + 0.1) % 1
    return weights


def lease_tie_costs(rates: Array) -> Array:
    """The tie-breaking cost of each MWh leased, given its fee by window at `price_scales`.

    The rate has a floor, so that the cost stays above the solver's tolerance.
    """
    return TIE_BREAK * generic_weights(rates.shape[-1]) * np.maximum(rates, _LOWEST_RATE)


def build_tie_costs(products: int) -> Array:
    """The tie-breaking cost of each MWh built."""
    return TIE_BREAK * generic_weights(products)


def dispatch_rewards(products: int, steps: int, *, flows_matter: bool) -> Array:
    """With its leases chosen, an indifferent station curtails less, and also cycles less.

    These are gains on its output by step, and then on charge and discharge by product and step.
    """
    costs = _FLOW_COST * generic_weights(2 * products * steps) * flows_matter
    return np.concatenate([_OUTPUT_REWARD * generic_weights(steps), -costs])
