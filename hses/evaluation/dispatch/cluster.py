"""Spread the days over a Dask cluster.

The game travels once. Each day has a home worker, where its compiled model and bases stay
warm; after that only prices and small answers travel. Those are caches alone, so when a
worker dies, Dask reruns its tasks elsewhere and the answers are the same.
"""

from __future__ import annotations

import queue
import sys
import threading
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from hses.backends.base import Control, Halted, Usage
from hses.errors import InputError, MissingPackageError, SolverError
from hses.evaluation.clock import Clock
from hses.evaluation.dispatch.day_solver import DaySolver
from hses.evaluation.dispatch.jobs import Answers, Job
from hses.evaluation.dispatch.workers import Workers
from hses.game import Game
from hses.processes import packed

try:
    import distributed
except ImportError:
    raise MissingPackageError.for_extra("Dask distributed", "dask") from None

PATIENCE = 60.0
"""Seconds to wait for a cluster that has no workers."""
_GAMES_KEPT = 8
_solvers: OrderedDict[str, DaySolver] = OrderedDict()
_solvers_lock = threading.Lock()


@contextmanager
def connect(address: str) -> Iterator[distributed.Client]:
    try:
        client: Any = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


def worker_threads(client: Any) -> list[str]:
    """Each worker's address, once for each of its threads. Waits for a first worker."""
    if not isinstance(client, distributed.Client):
        raise InputError(f"client must be a distributed.Client, not {client!r:.60}")
    if client.status != "running":
        raise InputError(f"the Dask client is {client.status}; connect a new one")
    give_up = time.monotonic() + PATIENCE
    while not (threads := client.nthreads()):
        if time.monotonic() > give_up:
            raise SolverError(f"the Dask cluster has had no workers for {PATIENCE:g} s")
        time.sleep(0.2)
    return [address for address, count in sorted(threads.items()) for _ in range(count)]


def finished(client: Any, futures: Sequence[Any], clock: Clock) -> Iterator[tuple[Any, Any]]:
    """Each future and its value as it ends. Watches for a stop, and for an empty cluster."""
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)  # distributed.wait works only for a default client
    left = len(futures)
    try:
        while left:
            try:
                future = ended.get(timeout=0.5)
            except queue.Empty:
                if not clock.control().seconds_left:
                    raise clock.stop() from None
                clock.heartbeat()
                worker_threads(client)
            else:
                yield future, future.result()
                left -= 1
    except (distributed.KilledWorker, CancelledError, OSError) as error:
        raise SolverError(f"the Dask cluster lost a task: {error}") from None
    finally:
        if left and client.status == "running":
            client.cancel(list(futures))


def spread(
    client: Any, function: Callable[[Any], Any], items: Mapping[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Each item's key and the function's value for it, in the order in which they finish."""
    worker_threads(client)
    keys = {client.submit(function, item, pure=False): key for key, item in items.items()}
    for future, value in finished(client, list(keys), Clock()):
        yield keys[future], value


class ClusterWorkers(Workers):
    """Sends jobs to the cluster. The small master problem stays on local threads."""

    def __init__(self, game: Game, solver: str, count: int, clock: Clock, client: Any) -> None:
        self._homes = worker_threads(client)
        super().__init__(game, solver, count, clock)
        self._client: Any = client
        self._token = uuid.uuid4().hex
        self._players = len(game.stations) + 1
        self._homes_seen = time.monotonic()
        # A task, not scattered data: the scheduler can make it again if its worker dies.
        self._game = self._client.submit(
            cloudpickle.loads, _pickled(game), key=f"hses-game-{self._token}"
        )

    def run(self, jobs: Sequence[Job]) -> list[Answers]:
        self.require_open()
        if not jobs:
            return []
        if time.monotonic() > self._homes_seen + 2 or self._client.status != "running":
            self._homes, self._homes_seen = worker_threads(self._client), time.monotonic()
        shares: dict[int, list[int]] = {}
        for i, job in enumerate(jobs):
            player = 0 if job.player.station is None else job.player.station + 1
            home = (job.scenario * (self._players | 1) + player) % len(self._homes)
            shares.setdefault(home, []).append(i)
        futures = {
            self._client.submit(
                _work,
                *(self._token, self._game, self.solver, _Packed([jobs[i] for i in share])),
                self.clock.control().seconds_left,
                workers=[self._homes[home]],
                allow_other_workers=True,
                pure=False,
            ): share
            for home, share in shares.items()
        }
        answers: dict[int, Answers] = {}
        for future, (found, usage) in finished(self._client, list(futures), self.clock):
            self.record(usage)
            if found is None:
                raise self.clock.stop()
            answers.update(zip(futures[future], found.content, strict=True))
        return [answers[i] for i in range(len(jobs))]

    def for_game(self, game: Game) -> Workers:
        return ClusterWorkers(game, self.solver, self.count, self.clock, self._client)

    def close(self) -> None:
        super().close()
        with suppress(OSError, RuntimeError):  # the client may be closed already
            self._game.release()


class _Packed:
    """Keeps Dask from walking through a large argument in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _pickled(game: Game) -> bytes:
    """With the code of its extensions, since a worker may not have their files."""
    registered = cloudpickle.list_registry_pickle_by_value()
    names = {type(extension).__module__ for extension in game.extensions} - registered
    modules = [sys.modules[name] for name in names if name in sys.modules]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return packed(game, "an extension cannot be sent to the Dask workers")
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _work(
    token: str, game: Game, solver: str, jobs: _Packed, seconds: float
) -> tuple[_Packed | None, Usage]:
    """Runs on a worker. None stands for a time limit that was reached."""
    control = Control(time.monotonic() + seconds)
    with _solvers_lock:
        if token not in _solvers:
            _solvers[token] = DaySolver(game, solver)
        _solvers.move_to_end(token)
        days = _solvers[token]
        if len(_solvers) > _GAMES_KEPT:
            _solvers.popitem(last=False)
    try:
        return _Packed([days.run(job, control) for job in jobs.content]), control.usage
    except Halted:
        return None, control.usage
