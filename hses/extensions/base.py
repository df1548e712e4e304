"""What the extensions that a case file can name have in common."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator

from hses.declared import Declared, Name
from hses.errors import require_known
from hses.game import Game
from hses.game.extension import Extension, is_built_in

REACHED = 1e-6
"""How near a rule must be to its limit to bind, in MW or MWh per MW of rating."""


def _listed(names: object) -> object:
    if isinstance(names, str) or not names:
        raise ValueError(f'must be a list of names, such as ["wind"] (got {names!r:.60})')
    return names


StationNames = Annotated[Sequence[Name], BeforeValidator(_listed), AfterValidator(tuple)]


class NamedExtension(Declared, Extension):
    """An extension whose code ships with hses, so that its kind and settings restore it."""

    kind: ClassVar[str]

    @property
    def name(self) -> str:
        """Its `kind`. A subclass is code of the user's, and goes by the name of its class."""
        return self.kind if is_built_in(self) else type(self).__name__

    @classmethod
    def _place(cls, fields: Mapping[str, Any]) -> str:
        of = f" of stations {fields['stations']!r:.60}" if fields.get("stations") else ""
        return f"extension {cls.kind!r}{of}"

    def _require_stations(self, names: Sequence[str], game: Game) -> None:
        known = [station.name for station in game.stations]
        for name in names:
            require_known("station", name, known, f"extension {self.name!r}: ")
