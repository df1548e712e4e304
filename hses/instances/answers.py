"""The library's instances with their best answers, which ``scripts/build_library.py`` finds."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hses.declared import FrozenDict
from hses.game import Game
from hses.instances.recipes import RECIPES

ANSWERS = Path(__file__).with_name("answers.json")


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A named game, and the best that is known about its optimum.

    Example:
        >>> from hses.instances import library
        >>> instance = library()[0]
        >>> instance.name, instance.proved, instance.game.price_names
        ('p01-a', True, ('daily',))
    """

    name: str
    """`load_case` and every command take it. Its number is that of the prices."""
    best_prices: Mapping[str, float]
    best_known: float
    """The objective at `best_prices`, with every player's exact best response."""
    bound: float | None
    """No allowed prices earn more. None if no method has given a bound."""
    proved: bool
    """Whether the bound proves `best_known` optimal. An instance without a proof is open."""

    @cached_property
    def game(self) -> Game:
        """The game, which is built on first use."""
        return RECIPES[self.name].game()


def library() -> list[Instance]:
    """The library's instances, from one price to 25.

    Returns:
        The instances, in the order of their names.

    Example:
        >>> from hses.instances import library
        >>> max(len(instance.best_prices) for instance in library())
        25
    """
    answers = json.loads(ANSWERS.read_text(encoding="utf-8"))
    return [
        Instance(
            name=name,
            best_prices=FrozenDict(answer["best_prices"]),
            **{key: answer[key] for key in ("best_known", "bound", "proved")},
        )
        for name, answer in sorted(answers.items())
    ]
