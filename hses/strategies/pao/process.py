"""Run PAO in a child process, which confines its stand-ins and its noise, and can be stopped."""

from __future__ import annotations

import pickle
from contextlib import AbstractContextManager

import cloudpickle

from hses.errors import InputError
from hses.processes import Child, child_process
from hses.strategies.pao.messages import Failure, Reply, Request


def running(request: Request) -> AbstractContextManager[Child[Reply]]:
    """However the block ends, the process is gone afterwards."""
    try:
        message = cloudpickle.dumps(request)  # an extension may be defined in a script or notebook
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"an extension cannot be sent to PAO's process: {error}") from None
    return child_process("hses.strategies.pao.child:replies", message, Failure)
