"""Choose sizes that hold for all days: what an owner builds, or what a station leases by the year.

days    each day's income as a function of the sizes, and the cutting planes that bound it
master  the small problem that proposes sizes under those planes
plans   the search for the best sizes, and the binaries at those sizes
"""

from hses.evaluation.sizing.days import SizedDays
from hses.evaluation.sizing.master import Masters
from hses.evaluation.sizing.plans import Plan, Sizing

__all__ = ["Masters", "Plan", "SizedDays", "Sizing"]
