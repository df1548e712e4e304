"""The extensions that ship with hses. A case file names one by its `kind`.

Each uses only what `hses.Extension` offers to anyone, so it also serves as an example.
"""

from hses.extensions.connection_limit import ConnectionLimit
from hses.extensions.cycle_limit import CycleLimit
from hses.extensions.grid_tariff import GridTariff
from hses.extensions.price_impact import PriceImpact

__all__ = ["ConnectionLimit", "CycleLimit", "GridTariff", "PriceImpact"]

KINDS = {kind.kind: kind for kind in (ConnectionLimit, GridTariff, PriceImpact, CycleLimit)}
