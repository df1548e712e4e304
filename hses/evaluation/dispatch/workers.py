"""Run solves on threads, so that the caller's thread stays free to notice Ctrl-C."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from hses.backends.base import Control, Usage
from hses.errors import HsesWarning, InputError
from hses.evaluation.dispatch.day_solver import DaySolver
from hses.evaluation.dispatch.jobs import Answers, Job
from hses.game import Game

_T = TypeVar("_T")
_DAYS_A_THREAD = 12  # with fewer, threads would wait for the last day to end
_LONG_GAME = 48  # days

FALLBACK_NOTE = "Some problems exceed the size limit of the Gurobi licence; HiGHS solves those."


def default_workers() -> int:
    """One for each core that this process may use, up to 8: beyond that the GIL is the limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@dataclass
class Supervisor:
    """When work must stop, and what it has cost. An evaluator shares it with its offshoots."""

    search_deadline: float = math.inf
    block_deadline: float = math.inf
    """That of `Evaluator.limited`. Both are moments of `time.monotonic`."""
    cancel: threading.Event = field(default_factory=threading.Event)
    """Once this is set, or past the `deadline`, solves raise `Halted`."""
    usage: Usage = field(default_factory=Usage)
    finished: int = 0
    """About how many tasks the threads have done, for a progress bar."""
    heartbeat: Callable[[], None] = lambda: None
    """Called on the caller's thread twice a second while it waits."""

    @property
    def deadline(self) -> float:
        return min(self.search_deadline, self.block_deadline)

    @contextmanager
    def setting(self, **fields: Any) -> Iterator[None]:
        """Change some fields for the length of a block."""
        before = {name: getattr(self, name) for name in fields}
        vars(self).update(fields)
        try:
            yield
        finally:
            vars(self).update(before)

    def record(self, usage: Usage) -> None:
        first_fallback = usage.fallbacks and not self.usage.fallbacks
        self.usage.add(usage)
        if first_fallback:
            warnings.warn(FALLBACK_NOTE, HsesWarning, stacklevel=2)


class Workers:
    """Threads that share one `DaySolver`."""

    def __init__(self, game: Game, solver: str, count: int, supervisor: Supervisor) -> None:
        self.days = DaySolver(game, solver)
        self.supervisor, self.count = supervisor, count
        self._threads: dict[int, ThreadPoolExecutor] = {}
        """By process: a forked child inherits no threads."""
        self._closed = False

    def run(self, jobs: Sequence[Job]) -> list[Answers]:
        """Given many days, a thread takes all jobs of one day.

        Two threads on the same day would both solve its anchor, and both load its prices. In a long
        game the stations of a day also lend each other their bases. So that no round-off depends
        on the number of threads, that day is then never split.
        """
        game = self.days.formulation.game
        lends = len(game.scenarios) >= _LONG_GAME and not game.extensions
        lends = lends and not any(job.repeatable for job in jobs)
        tasks = [list(own) for _, own in groupby(jobs, lambda job: job.scenario)]
        if len(tasks) < _DAYS_A_THREAD * self.count and not lends:
            tasks = [[job] for job in jobs]
        found = self.call([partial(self._run_in_turn, task, lends) for task in tasks])
        return [answers for own in found for answers in own]

    def _run_in_turn(self, jobs: Sequence[Job], lends: bool, control: Control) -> list[Answers]:
        others: dict[bytes, Any] | None = {} if lends else None
        return [self.days.run(job, control, others) for job in jobs]

    def call(self, tasks: Sequence[Callable[[Control], _T]]) -> list[_T]:
        """Run tasks on the threads. If one fails or the caller is interrupted, all stop."""
        self.require_open()
        if os.getpid() not in self._threads:
            self._threads[os.getpid()] = ThreadPoolExecutor(self.count, thread_name_prefix="hses")
        supervisor, failed = self.supervisor, threading.Event()
        queue, values = iter(list(enumerate(tasks))), list[Any]([None] * len(tasks))

        def work(control: Control) -> None:
            for i, task in queue:
                control.check()
                values[i] = task(control)
                supervisor.finished += 1

        stops = failed, supervisor.cancel
        controls = [Control(supervisor.deadline, stops) for _ in tasks[: self.count]]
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
                supervisor.heartbeat()
        finally:
            failed.set()
            wait([future for future in futures if not future.cancel()])
            for control in controls:
                supervisor.record(control.usage)

    def require_open(self) -> None:
        if self._closed:
            raise InputError("this evaluator is closed; make a new one")

    def close(self) -> None:
        self._closed = True
        if threads := self._threads.get(os.getpid()):
            threads.shutdown()
