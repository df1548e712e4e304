"""Address a game's numeric inputs by dotted keys, as the case file spells them."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from hses.declared import Declared
from hses.errors import InputError, suggestion
from hses.game import Game

_GROUPS = ("products", "stations", "scenarios")
_NO_NUMBERS = ("currency", "price_periods")
_ENDS = ("low", "high")


class Input(NamedTuple):
    """One number of a game."""

    group: str | None
    """``"market"``, one of the lists of named parts, or None for the game itself."""
    part: str | None
    field: str
    end: str | None
    """Which end of a range."""
    value: float | None

    @property
    def key(self) -> str:
        return ".".join(step for step in self[:4] if step is not None)


def find(game: Game, key: str) -> list[Input]:
    """The inputs that a key names. ``*`` stands for any text, as in ``market.*_penalty``."""
    if not isinstance(key, str):
        raise InputError(f"an input is a dotted key such as 'discount_rate' (got {key!r:.60})")
    known = list(_inputs(game))
    bare = key.replace('"', "")  # the case file quotes a name that holds a dot or a space
    pattern = bare.replace("[", "[[]").replace("?", "[?]")
    found = [entry for entry in known if entry.key in (key, bare)]
    found = found or [entry for entry in known if fnmatchcase(entry.key, pattern)]
    if found:
        return found
    keys = [entry.key for entry in known]
    near = [other for other in keys if bare in other] or keys
    hint = f"did you mean {near[0]!r}?" if len(near) < len(keys) else suggestion(bare, keys)
    raise InputError(f"unknown numeric input {key!r}; {hint}")


def changed(game: Game, inputs: Sequence[Input], value: float) -> Game:
    """The game with these inputs set to one value."""
    edits: dict[tuple[str | None, str | None], list[Input]] = {}
    for entry in inputs:
        edits.setdefault((entry.group, entry.part), []).append(entry)

    def fields(owner: Declared, group: str | None, part: str | None) -> dict[str, Any]:
        new: dict[str, Any] = {}
        for entry in edits.get((group, part), ()):
            if entry.end is None:
                new[entry.field] = value
            else:
                ends = new.setdefault(entry.field, list(getattr(owner, entry.field)))
                ends[_ENDS.index(entry.end)] = value
        return new

    parts: dict[str, Any] = {
        group: [
            part.replace(**fields(part, group, part.name)) if (group, part.name) in edits else part
            for part in getattr(game, group)
        ]
        for group in _GROUPS
    }
    market = game.market.replace(**fields(game.market, "market", None))
    return game.replace(**parts, market=market, **fields(game, None, None))


def _inputs(game: Game) -> Iterator[Input]:
    owners: list[tuple[str | None, str | None, Declared]] = [(None, None, game)]
    owners.append(("market", None, game.market))
    owners += [(group, part.name, part) for group in _GROUPS for part in getattr(game, group)]
    for group, part, owner in owners:
        for field, value in owner:
            if field == "price_range":
                for end, price in zip(_ENDS, value, strict=True):
                    yield Input(group, part, field, end, price)
            elif isinstance(value, float) or (value is None and field not in _NO_NUMBERS):
                yield Input(group, part, field, None, value)
