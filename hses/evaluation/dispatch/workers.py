"""Run solves on threads, so that the caller's thread stays free to notice Ctrl-C."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from hses.backends.base import Control, Halted, Usage
from hses.errors import HsesWarning, InputError
from hses.evaluation.clock import Clock
from hses.evaluation.dispatch.day_solver import DaySolver
from hses.evaluation.dispatch.jobs import Answers, Job
from hses.game import Game

_T = TypeVar("_T")
_DAYS_A_THREAD = 12  # with fewer, threads would wait for the last day to end

FALLBACK_NOTE = "Some problems exceed the size limit of the Gurobi licence; HiGHS solves those."


def default_workers() -> int:
    """One for each core that this process may use, up to 8: beyond that the GIL is the limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


class Workers:
    """Threads that share one `DaySolver`."""

    def __init__(self, game: Game, solver: str, count: int, clock: Clock) -> None:
        self.days = DaySolver(game, solver)
        self.clock, self.count, self.solver = clock, count, solver
        self._threads: dict[int, ThreadPoolExecutor] = {}
        """By process: a forked child inherits no threads."""
        self._closed = False

    def run(self, jobs: Sequence[Job]) -> list[Answers]:
        """Given many days, a thread takes all jobs of one day.

        Two threads on the same day would both solve its anchor, and both load its prices.
        """
        tasks = [list(own) for _, own in groupby(jobs, lambda job: job.scenario)]
        if len(tasks) < _DAYS_A_THREAD * self.count:
            tasks = [[job] for job in jobs]
        found = self.call([partial(self._run_in_turn, task) for task in tasks])
        return [answers for own in found for answers in own]

    def _run_in_turn(self, jobs: Sequence[Job], control: Control) -> list[Answers]:
        return [self.days.run(job, control) for job in jobs]

    def call(self, tasks: Sequence[Callable[[Control], _T]]) -> list[_T]:
        """Run tasks on the threads. If one fails or the caller is interrupted, all stop."""
        self.require_open()
        if os.getpid() not in self._threads:
            self._threads[os.getpid()] = ThreadPoolExecutor(self.count, thread_name_prefix="hses")
        clock, failed = self.clock, threading.Event()
        queue, values = iter(list(enumerate(tasks))), list[Any]([None] * len(tasks))

        def work(control: Control) -> None:
            for i, task in queue:
                control.check()
                values[i] = task(control)
                clock.finished += 1

        controls = [clock.control(failed) for _ in tasks[: self.count]]
        futures = []
        try:
            for control in controls:
                futures.append(self._threads[os.getpid()].submit(work, control))
            while True:
                # The timeout also lets Ctrl-C through on Windows, where a bare wait would not.
                done, pending = wait(futures, timeout=0.5, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not pending:
                    return values
                clock.heartbeat()
        except Halted:
            raise clock.stop() from None
        finally:
            failed.set()
            wait([future for future in futures if not future.cancel()])
            for control in controls:
                self.record(control.usage)

    def record(self, usage: Usage) -> None:
        """Count solves on the clock."""
        first_fallback = usage.fallbacks and not self.clock.usage.fallbacks
        self.clock.usage.add(usage)
        if first_fallback:
            warnings.warn(FALLBACK_NOTE, HsesWarning, stacklevel=2)

    def for_game(self, game: Game) -> Workers:
        """Workers of the same kind and on the same clock, for another game."""
        return Workers(game, self.solver, self.count, self.clock)

    def require_open(self) -> None:
        if self._closed:
            raise InputError("this evaluator is closed; make a new one")

    def close(self) -> None:
        self._closed = True
        if threads := self._threads.get(os.getpid()):
            threads.shutdown()
