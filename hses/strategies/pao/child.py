"""PAO's child process, which confines its stand-ins and its noise, and can be stopped."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager
from types import ModuleType

import numpy as np
from pyomo.common.collections import Bunch

from hses.errors import HsesError, InputError
from hses.processes import Child, child_process, packed
from hses.strategies.pao.messages import Failure, Finished, Reply, Request


def running(request: Request) -> AbstractContextManager[Child[Reply]]:
    """However the block ends, the process is gone afterwards."""
    message = packed(request, "an extension cannot be sent to PAO's process")
    return child_process(f"{__name__}:replies", message, Failure)


def replies(request: Request) -> Iterator[Reply]:
    """The work of the child process: one request comes in, and claims go out."""
    try:
        _install_stand_ins()
        from hses.strategies.pao.claims import claims

        yield from claims(request)
        yield Finished()
    except Exception as error:
        cause = str(error) if isinstance(error, HsesError) else repr(error)
        yield Failure(cause, of_input=isinstance(error, InputError))


def _install_stand_ins() -> None:
    """Supply what PAO 1.0.2 imports but no longer finds. Call this in the child process only.

    That is `pyutilib` and `six`, which PAO does not declare, and two names that NumPy 2 lost.
    """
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
