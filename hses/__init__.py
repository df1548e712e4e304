"""Price and size a battery that is leased to wind and solar stations.

``__init__.pyi`` lists the public names. They load on first use, so that importing hses does not
import a solver.
"""

from importlib import import_module

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("hses")
    return _load(name)
