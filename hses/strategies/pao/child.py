"""PAO's child process, which confines its stand-ins and its noise, and can be stopped."""

import gc
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from types import ModuleType
from typing import NamedTuple

import numpy as np
from pyomo.common.collections import Bunch

from hses.arrays import Array
from hses.backends.base import Usage
from hses.errors import HsesError
from hses.processes import Child, child_process, next_request
from hses.reformulation.linear import LinearBilevel

_POLL_SECONDS = 0.1


class Request(NamedTuple):
    linear: LinearBilevel
    big_m: float | None
    solver: str


class Answer(NamedTuple):
    values: Array | None
    """By column, the optimum. None if the program is infeasible."""
    usage: Usage


class Failure(NamedTuple):
    cause: str


class PaoProcess(ExitStack):
    """It starts with the first request. However its block ends, the process is gone afterwards."""

    _child: Child[Answer | Failure] | None = None

    def solve(self, request: Request, seconds_left: Callable[[], float]) -> Answer | Failure | None:
        """The reply, or None once no time is left."""
        message = pickle.dumps(request)
        if self._child is None:
            crash: Callable[[str], Answer | Failure] = Failure
            self._child = self.enter_context(child_process(f"{__name__}:replies", message, crash))
        else:
            self._child.send(message)
        while (left := seconds_left()) > 0:
            if reply := self._child.reply(time.monotonic() + min(left, _POLL_SECONDS)):
                return reply
        return None


def replies(request: Request) -> Iterator[Answer | Failure]:
    """The work of the child process: programs come in, and their optima go out."""
    try:
        _install_stand_ins()
        from hses.strategies.pao.fortuny_amat import solve_bilevel

        gc.freeze()  # or every collection walks all that was imported
        while True:
            yield solve_bilevel(request)
            request = next_request()
    except Exception as error:
        yield Failure(str(error) if isinstance(error, HsesError) else repr(error))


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
