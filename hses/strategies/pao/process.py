"""Run PAO in a child process, which confines its stand-ins and its noise, and can be stopped."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from hses.errors import SolverError
from hses.strategies.pao.messages import Claim, Failure, Request


class Child:
    """The replies of a running child process."""

    def __init__(self, process: subprocess.Popen[bytes], log: IO[bytes], request: Request) -> None:
        self._process, self._log = process, log
        self._replies: queue.SimpleQueue[Claim | Failure | None] = queue.SimpleQueue()
        self.courier = threading.Thread(target=self._exchange, args=[request], daemon=True)

    def reply(self, deadline: float) -> Claim | Failure | None:
        """The next reply, or None once `time.monotonic` has passed the deadline."""
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                # The short waits let Ctrl-C through on Windows.
                return self._replies.get(timeout=min(left, 0.5)) or self._crash()
        return None

    def _exchange(self, request: Request) -> None:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                pickle.dump(request, requests)
                requests.flush()
                while True:
                    self._replies.put(pickle.load(replies))
        finally:
            self._replies.put(None)

    def _crash(self) -> Failure:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        last = f": {lines[-1]:.200}" if lines and self._process.returncode == 1 else ""
        return Failure(f"its process ended with code {self._process.returncode}{last}")


@contextmanager
def running(request: Request) -> Iterator[Child]:
    """However the block ends, the process is gone afterwards."""
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "hses.strategies.pao.child"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # or Ctrl-C would reach it first, and look like a crash
            )
        except OSError as error:
            raise SolverError(f"PAO's process could not start: {error}") from None
        child = Child(process, log, request)
        try:
            child.courier.start()
            yield child
        finally:
            process.kill()
            process.wait()
            if child.courier.is_alive():
                child.courier.join()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):  # part of the request may still wait in the buffer
                    pipe.close()
