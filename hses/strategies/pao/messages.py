"""What passes between the strategy and its child process."""

from __future__ import annotations

from dataclasses import dataclass

from hses.backends.base import Usage
from hses.game import Game


@dataclass(frozen=True, kw_only=True)
class Request:
    game: Game
    bits: int
    big_m: float | None
    solver: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """PAO's optimum of the game, or of a copy of it. Money is per year."""

    prices: tuple[float, ...]
    objective: float
    checked_objective: float
    """What our evaluator finds at `prices`, in the game that PAO solved."""
    disagrees: bool
    big_m: float
    derived_big_m: float
    coarsened: bool
    relaxed: bool
    steps: int
    station_days: int
    """Distinct ones: PAO's followers."""
    usage: Usage


@dataclass(frozen=True)
class Failure:
    cause: str
