"""What an indifferent player does. These costs steer the solver; nobody pays them."""

from __future__ import annotations

import numpy as np

from hses.arrays import Array

HAIR = 2e-8
"""An indifferent station takes the smaller lease: it answers a price higher by 1 to 2 hairs."""

_LOWEST_RATE = 0.02
_OUTPUT_HAIR = 1e-6


def generic_weights(count: int) -> Array:
    """Distinct numbers from 1 to 2 with no simple relation, so that a tie-break has no ties."""
    weights: Array = 1 + np.sqrt(np.arange(count) * np.pi + 0.1) % 1
    return weights


def lease_tie_costs(rates: Array) -> Array:
    """What the hair costs for each MWh leased, given the fee rates by window.

    A window whose prices are near zero gets a thicker hair, which a solver can still see.
    """
    return HAIR * generic_weights(rates.shape[-1]) * np.maximum(rates, _LOWEST_RATE)


def output_reward(steps: int) -> Array:
    """With its leases chosen, an indifferent station curtails less. A reward for each step.

    This matters only with a penalty of 1 or more, where the operator's income would
    otherwise depend on which of several equal schedules the solver happened to find.
    """
    return _OUTPUT_HAIR * generic_weights(steps)
