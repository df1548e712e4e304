"""The messages between an evaluator and its workers. All numbers are in model units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.rule import DispatchRule
from hses.model.day import Player
from hses.model.money import Payments
from hses.results.schedule import Schedule


class Committed(NamedTuple):
    """What a player decided the day before, and how it goes on during the day."""

    bid: Array
    """By bid interval."""
    start: Array
    """By window, the usable energy with which it starts and ends."""
    paths: Array
    """By path and step, the output that those were decided on."""
    rule: DispatchRule


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """Solve one player's day for each row of `rates`. Only given sizes may differ between rows."""

    scenario: int
    player: Player
    rates: Array
    """By row and window: what one MWh of capacity costs for the day."""
    least: Array
    """By row and window: the least capacity."""
    most: Array
    output: tuple[Array, Array] | None = None
    """The least and the most by path and step, in place of the player's own."""
    work: float | None = math.inf
    """LPs that branch and bound may solve after its dive. None drops the binaries."""
    gap: float = 0.0
    """How far short of the optimum it may stop."""
    repeatable: bool = False
    """Start from a basis that depends on the game alone, and return the schedule as well."""
    break_ties: bool = False
    """Settle a station's dispatch by the formulation's rule."""
    least_to_others: bool = False
    """Minimise the payments to others instead. The value is then their negative."""
    committed: Committed | None = None
    """Play the day step by step under these commitments, instead of optimising it whole."""


class SolvedDay(NamedTuple):
    schedule: Schedule
    payments: Payments
    variables: list[dict[str, float]]
    """By path, those of extensions, in their own units."""


class Answers(NamedTuple):
    """A job's solved days, by row."""

    value: Array
    """Income less the cost of capacity. Only a relaxed job gives -inf, where it is infeasible."""
    gap: Array
    """By how much a better answer could beat this one."""
    capacity: Array
    """By window."""
    paid: Array
    """By `Payee`, but for the cost of capacity."""
    marginal: Array
    """For a relaxed job, by window: the income from one more MWh."""
    inflow: Array
    """With `break_ties`, by path and step: the power that the operator gets."""
    days: list[SolvedDay]
    """For a repeatable job."""


def stacked(parts: Sequence[Answers]) -> Answers:
    """The rows of several answers, one after the other."""
    if len(parts) == 1:
        return parts[0]
    *arrays, days = zip(*parts, strict=True)
    return Answers._make([*map(np.concatenate, arrays), [day for own in days for day in own]])
