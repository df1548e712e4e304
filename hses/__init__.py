"""Price and size a battery that is leased to wind and solar stations.

Names load on first use, so that importing hses does not import a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hses.errors import HsesError as HsesError
    from hses.errors import HsesWarning as HsesWarning
    from hses.errors import InputError as InputError
    from hses.game import Game as Game
    from hses.game import Market as Market
    from hses.game import Product as Product
    from hses.game import Scenario as Scenario
    from hses.game import Station as Station

_MODULES = {
    "hses.errors": ["HsesError", "HsesWarning", "InputError"],
    "hses.game": ["Game", "Market", "Product", "Scenario", "Station"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("hses")
        if name not in _HOME:
            raise AttributeError(f"module 'hses' has no attribute {name!r}")
        return getattr(import_module(_HOME[name]), name)

    def __dir__() -> list[str]:
        return __all__
