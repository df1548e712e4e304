"""The course of a search."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

StoppedBy = Literal["gap", "convergence", "budget", "time_limit", "interrupt"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a search, after an evaluation or a new bound.

    Example:
        >>> game = hses.load_case("micro")
        >>> states = []
        >>> result = hses.solve(game, hses.GridSearch(points=2), progress=states.append)
        >>> states[-1].evaluations
        4
    """

    evaluations: int
    planned: int | None
    """How many evaluations there will be at most, if that is known."""
    best: float | None
    bound: float | None
    seconds: float


class Step(NamedTuple):
    """One evaluation in the trace."""

    seconds: float
    prices: tuple[float, ...]
    objective: float
    feasible: bool


class BoundStep(NamedTuple):
    """One improvement of the bound."""

    seconds: float
    evaluations: int
    bound: float
