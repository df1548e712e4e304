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
from hses.model.formulation import Bounds
from hses.model.money import Payments
from hses.results.schedule import Schedule

NOTHING = np.empty(0)
"""Stands for a part of `Answers` that was not asked for."""


@dataclass(frozen=True, eq=False, slots=True)
class Job:
    """One player's day, once for each row of `rates`. Only given sizes may differ between rows.

    Each of the four subclasses is a kind of request.
    """

    scenario: int
    player: Player
    rates: Array
    """By row and window: what one MWh of capacity costs for the day."""
    least: Array
    """By row and window: the least capacity."""
    most: Array
    output: Bounds | None = None
    """The least and the most by path and step, in place of the player's own."""
    break_ties: bool = False
    """Settle a station's dispatch by the formulation's rule, and return the `inflow`."""


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class RespondJob(Job):
    """The best capacities and their money, found from whatever earlier solve is nearest."""

    work: float = math.inf
    """LPs that branch and bound may solve after its dive."""
    gap: float = 0.0
    """How far short of the optimum it may stop."""


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class ScheduleJob(RespondJob):
    """The same with the schedule, found from a basis that depends on the game alone."""


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class CutJob(Job):
    """The income without binaries, and its slopes."""

    afresh: bool = False
    """Start as a `ScheduleJob` does. At a kink, the slopes depend on the start."""


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class ReplayJob(Job):
    """The day played step by step, under what the player decided the day before."""

    bid: Array
    """By bid interval."""
    start: Array
    """By window, the usable energy with which it starts and ends."""
    paths: Array
    """By path and step, the output that those were decided on."""
    rule: DispatchRule
    work: float


class SolvedDay(NamedTuple):
    schedule: Schedule
    payments: Payments
    variables: list[dict[str, float]]
    """By path, those of extensions, in their own units."""


class Answers(NamedTuple):
    """A job's solved days, by row."""

    value: Array
    """Income less the cost of capacity. Only a `CutJob` gives -inf, where it is infeasible."""
    gap: Array
    """By how much a better answer could beat this one."""
    capacity: Array
    """By window."""
    paid: Array
    """By `Payee`, but for the cost of capacity."""
    marginal: Array
    """For a `CutJob`, the income from one more unit: by window of capacity, and then, if the job
    has an `output`, by path and step of that."""
    inflow: Array
    """With `break_ties`, by path and step: the power that the operator gets."""
    days: list[SolvedDay]
    """For a `ScheduleJob` or a `ReplayJob`."""

    def row(self, i: int) -> Answers:
        *arrays, days = self
        span = len(days) // len(self.value)
        return Answers._make([*(a[i : i + 1] for a in arrays), days[i * span : (i + 1) * span]])


def stacked(parts: Sequence[Answers]) -> Answers:
    """The rows of several answers, one after the other."""
    if len(parts) == 1:
        return parts[0]
    *arrays, days = zip(*parts, strict=True)
    return Answers._make([*map(np.concatenate, arrays), [day for own in days for day in own]])
