"""The protocol that every method follows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

if TYPE_CHECKING:
    from hses.evaluation.evaluator import Evaluator

Ending = Literal["gap", "convergence", "budget", "time_limit"]


@runtime_checkable
class Strategy(Protocol):
    """A frozen object that holds its settings. An optional `name` labels its results."""

    def search(self, evaluator: Evaluator) -> Ending | None:
        """Score prices until done, and say why that was; None means convergence.

        The evaluator remembers the best price. At a limit, `score` raises an exception that
        ends the search, and which the strategy lets pass.
        """
        ...
