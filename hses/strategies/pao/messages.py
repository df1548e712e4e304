"""What passes between the strategy and its child process."""

from __future__ import annotations

from dataclasses import dataclass

from hses.backends.base import Usage
from hses.game import Game


@dataclass(frozen=True, kw_only=True)
class Request:
    game: Game
    bits: int
    refinements: int | None = 0
    big_m: float | None
    solver: str


@dataclass(frozen=True, kw_only=True)
class Claim:
    """PAO's answer for the game, or for a copy of it. Money is per year."""

    prices: tuple[float, ...]
    objective: float
    checked_objective: float
    """What our evaluator finds at `prices`, in the game that PAO solved."""
    disagrees: bool
    doubts: tuple[str, ...]
    """Why `prices` may not be the best of the grid. Only without any are they an optimum."""
    rivals: tuple[tuple[float, ...], ...]
    """The other points of the grid that `prices` were compared with."""
    big_m: float
    """The largest in the complementarity rows."""
    coarsened: bool
    relaxed: bool
    steps: int
    station_days: int
    """Distinct ones."""
    paths: int
    ranges: tuple[tuple[float, float], ...]
    """The lowest and the highest value of each price on the grid."""
    refinement: int
    """0 for a grid over the whole price ranges. Each finer grid around the best point adds 1."""
    usage: Usage

    @property
    def cross_check(self) -> tuple[tuple[float, ...], ...]:
        """What the search evaluates besides `prices`. Only then may a rival become the result."""
        return self.rivals if self.doubts and not self.coarsened else ()


@dataclass(frozen=True, kw_only=True)
class NoPrice:
    """Neither PAO nor our evaluator found an allowed price in the game, or in a copy of it."""

    coarsened: bool
    usage: Usage


@dataclass(frozen=True)
class Failure:
    cause: str
    of_input: bool = False


class Finished:
    """No finer copy and no finer grid is left to solve."""


Reply = Claim | NoPrice | Failure | Finished
