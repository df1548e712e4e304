"""Run PAO in a child process, which confines its stand-ins and its noise, and can be stopped."""

from __future__ import annotations

import pickle
from contextlib import AbstractContextManager

from hses.processes import Child, child_process
from hses.strategies.pao.messages import Claim, Failure, Request


def running(request: Request) -> AbstractContextManager[Child[Claim | Failure]]:
    """However the block ends, the process is gone afterwards."""
    return child_process("hses.strategies.pao.child:replies", pickle.dumps(request), Failure)
