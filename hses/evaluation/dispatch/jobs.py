"""The messages between an evaluator and its workers. All numbers are in model units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from hses.arrays import Array
from hses.results.schedule import Schedule

Mode = Literal["warm", "relaxed", "final"]
"""`relaxed` drops the binaries. `final` solves cold, and returns the schedule as well."""


@dataclass(frozen=True, eq=False)
class LeaseJob:
    """Ask one station-day for its answer to each row of `coefficients`, by lease window."""

    scenario: int
    station: int
    coefficients: Array | None
    """None asks what the station earns without storage."""
    mode: Mode = "warm"
    gap: float = 0.0
    """How far short of the optimum a MILP may stop."""


@dataclass(frozen=True, eq=False)
class TradeJob:
    """Ask what owned batteries earn on one day, for each row of `sizes`, by product."""

    scenario: int
    owner: int | None
    """A station that built its own, or None for the operator."""
    sizes: Array
    mode: Mode = "warm"
    pooled: Array | None = None
    """The operator's output, where it depends on the lease prices."""
    rent: Array | None = None
    """If given, the day may add capacity to `sizes` at this cost per MWh."""


Job = LeaseJob | TradeJob


@dataclass(frozen=True, eq=False, slots=True)
class Answer:
    """One solved day."""

    income: float
    capacity: Array
    gap: float
    """By how much a better answer could beat this one: zero for an LP."""
    marginal: Array | None = None
    """For a relaxed `TradeJob`: the income from one more MWh of each product."""
    output: Array | None = None
    """For a `LeaseJob`, where curtailment depends on the lease prices."""
    penalty: float = 0.0
    """In `final` mode, as is `schedule`."""
    schedule: Schedule | None = None
