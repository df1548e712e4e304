"""Run solves on threads, so that the caller's thread stays free to notice Ctrl-C."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import TypeVar

from hses.backends.base import Control, Usage
from hses.errors import HsesWarning
from hses.evaluation.dispatch.day_solver import DaySolver
from hses.evaluation.dispatch.jobs import Answer, Job
from hses.game import Game

_T = TypeVar("_T")

FALLBACK_NOTE = "Some problems exceed the size limit of the Gurobi licence; HiGHS solves those."


def default_workers() -> int:
    """One for each core that this process may use, up to 8: beyond that the GIL is the limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


class Workers:
    """Threads that share one `DaySolver`."""

    def __init__(self, game: Game, solver: str, count: int) -> None:
        self.days = DaySolver(game, solver)
        self.usage = Usage()
        self.deadline = math.inf
        """Past this moment of `time.monotonic`, solves raise `Halted`."""
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="hses")

    def run(self, jobs: Sequence[Job]) -> list[list[Answer]]:
        """The answers to each job. No two jobs may be for the same player and day."""
        return self.call([partial(self.days.run, job) for job in jobs])

    def call(self, tasks: Sequence[Callable[[Control], _T]]) -> list[_T]:
        """Run tasks on the threads. If one fails or the caller is interrupted, all stop."""
        cancelled = threading.Event()
        controls = [Control(self.deadline, cancelled) for _ in tasks]
        futures = []
        try:
            for task, control in zip(tasks, controls, strict=True):
                futures.append(self._threads.submit(task, control))
            while True:
                # The timeout lets Ctrl-C through on Windows, where a bare wait would not.
                done, pending = wait(futures, timeout=0.5, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not pending:
                    return [future.result() for future in futures]
        finally:
            cancelled.set()
            wait([future for future in futures if not future.cancel()])
            for control in controls:
                self.record(control.usage)

    def record(self, usage: Usage) -> None:
        first_fallback = usage.fallbacks and not self.usage.fallbacks
        self.usage.add(usage)
        if first_fallback:
            warnings.warn(FALLBACK_NOTE, HsesWarning, stacklevel=2)

    def close(self) -> None:
        self._threads.shutdown()
