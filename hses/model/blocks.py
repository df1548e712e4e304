"""The members of the Pyomo blocks of a trading day. Pyomo has no types, so these name them.

A day is one block of commitments, which are made before it starts, and a block of dispatch for
each path of output. A day with one path keeps both on the same block.
"""

from typing import Any, Protocol


class BatteryCommitments(Protocol):
    """Variables by window, in MWh."""

    capacity: Any
    start: Any


class BatteryDispatch(Protocol):
    """Variables in MW and MWh, and lists of expressions, all by step."""

    steps: range
    window_steps: int
    charge: Any
    discharge: Any
    usable: Any
    """The energy above the lowest state of charge, at the end of the step."""
    before: list[Any]
    """The same at its start."""
    size: list[Any]
    """The capacity that is in force."""
    room: list[Any]
    """The most that `usable` can be."""
    stored: list[Any]
    """The energy that charging adds; `drawn` is what discharging takes."""
    drawn: list[Any]
    charging: Any
    """Binaries, as is `discharging`, for the steps that need them."""
    discharging: Any

    def __setattr__(self, name: str, constraint: Any) -> None: ...


class Dispatch(Protocol):
    """What a player does on one path: variables and lists of expressions by step, in MW."""

    steps: range
    battery: Any
    """A `BatteryDispatch` for each product's name."""
    output: Any
    delivered: list[Any]
    surplus: Any
    shortfall: Any
    tolerated: Any
    """The deviation inside the free band. It exists only in a game that has one."""
    extension: Any
    """A block for each extension's name."""

    def __setattr__(self, name: str, constraint: Any) -> None: ...


class Commitments(Protocol):
    """What a player decides before the day, and the way to its dispatch."""

    battery: Any
    """A `BatteryCommitments` for each product's name."""
    capacities: list[Any]
    """Every window of the first product, then of the second."""
    bid: Any
    """By bid interval, in MW."""
    dispatches: list[Dispatch]
    """By path."""
    path: Any
    """The same as Pyomo blocks, numbered from 1. It exists only where there are several."""
