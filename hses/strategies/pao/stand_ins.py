"""What PAO 1.0.2 imports but no longer finds. Install these in the child process only."""

from __future__ import annotations

import subprocess
import sys
from types import ModuleType

import numpy as np
from pyomo.common.collections import Bunch


def install() -> None:
    """Supply `pyutilib` and `six`, which PAO does not declare, and two names that NumPy 2 lost."""
    misc = _module("pyutilib.misc", Bunch=Bunch, Options=Bunch)
    # Only PAO's MibS interface would call this, and hses does not use it.
    shell = _module("pyutilib.subprocess", run_command=subprocess.run)
    _module("pyutilib", misc=misc, subprocess=shell)
    try:
        __import__("six")
    except ImportError:
        _module("six", integer_types=(int,))
    vars(np).update(NINF=-np.inf, PINF=np.inf)


def _module(name: str, **members: object) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(members)
    return module
