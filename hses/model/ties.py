"""What an indifferent player does. These costs steer the solver; nobody pays them."""

from __future__ import annotations

import numpy as np

from hses.model.day import Array

HAIR = 2e-8
"""An indifferent station takes the smaller lease: it answers a price higher by 1 to 2 hairs."""

_OUTPUT_HAIR = 1e-6


def generic_weights(count: int) -> Array:
    """Distinct numbers from 1 to 2 with no simple relation, so that a tie-break has no ties."""
    weights: Array = 1 + np.sqrt(np.arange(count) * np.pi + 0.1) % 1
    return weights


def lease_hairs(windows: int) -> Array:
    """What is added to the price coefficient of each lease window."""
    return HAIR * generic_weights(windows)


def output_reward(steps: int) -> Array:
    """With its leases chosen, an indifferent station curtails less. A reward for each step.

    This matters only with a penalty of 1 or more, where the operator's income would
    otherwise depend on which of several equal schedules the solver happened to find.
    """
    return _OUTPUT_HAIR * generic_weights(steps)
