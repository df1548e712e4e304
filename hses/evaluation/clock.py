"""The one owner of time: when work must stop, and what it has cost so far."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hses.backends.base import Control, Halted, Usage
from hses.errors import CancelledError, TimeLimitError

if TYPE_CHECKING:
    from hses.evaluation.run import Run


@dataclass(eq=False)
class Limit:
    """So many `seconds` from the moment at which it was made, or until a cancel."""

    seconds: float = math.inf
    cancels: tuple[threading.Event, ...] = ()
    grace: float = 0.0
    """Further seconds for which solves may go on."""
    is_hard: bool = False
    """Whether it also holds for the check of a search's answer."""
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def is_cancelled(self) -> bool:
        return any(map(threading.Event.is_set, self.cancels))

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.is_cancelled else max(self.seconds - self.elapsed, 0.0)


@dataclass
class Clock:
    """An evaluator shares its clock with those that `for_game` makes.

    Attributes:
        limits: All that hold now. The first that runs out stops the solves.
        runs: The searches that are under way, the outermost first.
        usage: The solves so far.
        finished: About how many tasks the threads have done, for a progress bar.
        heartbeat: Called on the caller's thread twice a second while it waits.
    """

    limits: tuple[Limit, ...] = ()
    runs: tuple[Run, ...] = ()
    usage: Usage = field(default_factory=Usage)
    finished: int = 0
    heartbeat: Callable[[], None] = lambda: None

    @property
    def seconds_left(self) -> float:
        return min((limit.seconds_left for limit in self.limits), default=math.inf)

    @property
    def cancels(self) -> tuple[threading.Event, ...]:
        return tuple(cancel for limit in self.limits for cancel in limit.cancels)

    def control(self, *stops: threading.Event) -> Control:
        """The present limits, in the form that travels with a piece of work."""
        ends = (limit.started + limit.seconds + limit.grace for limit in self.limits)
        return Control(min(ends, default=math.inf), (*stops, *self.cancels))

    def stop(self) -> BaseException:
        """What to raise once a limit has ended a solve. A strategy must not be able to swallow it
        with ``except Exception``, so only outside a search is it a public error."""
        if self.runs:
            return Halted()
        if any(limit.is_cancelled for limit in self.limits):
            return CancelledError("the work was cancelled")
        return TimeLimitError("the time limit ran out before the work was done")

    @contextmanager
    def setting(self, **fields: Any) -> Iterator[None]:
        """Change some fields for the length of a block."""
        before = {name: getattr(self, name) for name in fields}
        vars(self).update(fields)
        try:
            yield
        finally:
            vars(self).update(before)

    @contextmanager
    def within(self, limit: Limit) -> Iterator[None]:
        """Add a limit for the length of a block."""
        with self.setting(limits=(*self.limits, limit)):
            yield


STOPS = (Halted, TimeLimitError, CancelledError)
"""All that `Clock.stop` returns."""
