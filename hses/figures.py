"""The figures under their public name, ``hses.figures``."""

from hses.report.figures import *  # noqa: F403
from hses.report.figures import __all__ as __all__
