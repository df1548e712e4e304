"""The protocol that every method follows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Protocol, runtime_checkable

if TYPE_CHECKING:
    from hses.evaluation.evaluator import Evaluator

Ending = Literal["gap", "convergence", "budget", "time_limit"]


@runtime_checkable
class Strategy(Protocol):
    """A frozen object that holds its settings. An optional `name` labels its results.

    Any object with a `search` method is one. `hses.testing.StrategyConformance` tests it.

    Example:
        >>> class Middle:
        ...     def search(self, evaluator):
        ...         evaluator.score(evaluator.price_ranges.mean(axis=1))
        >>> result = hses.solve(hses.load_case("micro"), Middle())
        >>> result.method, result.prices["daily"]
        ('Middle', 0.8)
    """

    def search(self, evaluator: Evaluator) -> Ending | None:
        """Score prices until done.

        The evaluator remembers the best price. At a limit, `score` raises an exception that
        ends the search, and which the strategy lets pass.

        Args:
            evaluator: Holds the game and its `price_ranges`, and moves prices to the nearest tick.

        Returns:
            Why the search ended. None means convergence.

        Raises:
            InputError: The method does not apply to this game.
        """
        ...
