"""Run a function in a child process that can be stopped, and that never outlives its parent.

The request and the replies travel through pipes, so there is no file to leave behind.
"""

import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, Generic, TypeVar

import cloudpickle

from hses.errors import InputError, SolverError

_Reply = TypeVar("_Reply")
_PROGRAM = "from hses.processes import serve; serve()"
_requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()  # filled only in a child process


class Child(Generic[_Reply]):
    """The replies of a running child process."""

    def __init__(
        self, process: subprocess.Popen[bytes], log: IO[bytes], failure: Callable[[str], _Reply]
    ) -> None:
        self._process, self._log, self._failure = process, log, failure
        self._replies: queue.SimpleQueue[_Reply | None] = queue.SimpleQueue()

    def reply(self, deadline: float) -> _Reply | None:
        """The next reply, or None once `time.monotonic` has passed the deadline."""
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                # The short waits let Ctrl-C through on Windows.
                reply = self._replies.get(timeout=min(left, 0.5))
                return self._crash() if reply is None else reply
        return None

    def wait(self, seconds: float) -> None:
        """Give the process this long to end by itself."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def send(self, request: bytes) -> None:
        """Give the child its `next_request`. Wait for a reply to the first one before that."""
        requests = self._process.stdin
        assert requests is not None
        with suppress(OSError):  # the next reply says why the process has ended
            pickle.dump(request, requests)
            requests.flush()

    def exchange(self, request: bytes) -> None:
        """Send the first request, and collect replies until the process ends."""
        replies = self._process.stdout
        assert replies is not None
        try:
            with replies, suppress(OSError, EOFError, pickle.UnpicklingError):
                self.send(request)
                while True:
                    self._replies.put(pickle.load(replies))
        finally:
            self._replies.put(None)

    def _crash(self) -> _Reply:
        self.wait(5)
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        last = f": {lines[-1]:.200}" if lines and self._process.returncode == 1 else ""
        return self._failure(f"its process ended with code {self._process.returncode}{last}")


def packed(request: object, refusal: str) -> bytes:
    """A request as bytes, with any class that was defined in a script or notebook.

    `refusal` begins the error for one that cannot be pickled.
    """
    try:
        return bytes(cloudpickle.dumps(request))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"{refusal}: {error}") from None


@contextmanager
def child_process(
    function: str, request: bytes, failure: Callable[[str], _Reply]
) -> Iterator[Child[_Reply]]:
    """Start a process, which is gone afterwards however the block ends.

    `function`, as ``"module:name"``, takes the unpickled `request` and yields the replies.
    `failure` makes the reply that stands in for them if the process dies, from the cause.
    """
    with tempfile.TemporaryFile() as log:
        process = _start(function, log)
        child = Child(process, log, failure)
        courier = threading.Thread(target=child.exchange, args=[request], daemon=True)
        try:
            courier.start()
            yield child
        finally:
            if sys.platform != "win32":
                with suppress(OSError):  # the group holds any processes that the child started
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            if courier.is_alive():
                courier.join(5)
            if process.stdin is not None:
                with suppress(OSError):  # part of the request may still wait in the buffer
                    process.stdin.close()


def _start(function: str, log: IO[bytes]) -> subprocess.Popen[bytes]:
    # The child finds the parent's modules, but no file of the user's hides a standard one.
    paths = [sysconfig.get_path("stdlib"), *map(str, sys.path)]
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, function],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
            # Ctrl-C must reach only the parent: a child would crash, or hand in half a search.
            # POSIX heeds the first setting, and Windows the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise SolverError(f"a child process could not start: {error}") from None


def serve() -> None:
    """The program of the child process."""
    # The pipes move off the standard streams, which the function may read or print to.
    requests, replies = os.dup(0), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_receive, args=[os.fdopen(requests, "rb")], daemon=True).start()
    for reply in pkgutil.resolve_name(sys.argv[1])(next_request()):
        pickle.dump(reply, replies)
        replies.flush()


def next_request() -> Any:
    """In a child process: wait for what the parent sends next."""
    return pickle.loads(_requests.get())


def _receive(requests: IO[bytes]) -> None:
    """The parent holds this pipe open. However it dies, the system closes the pipe."""
    try:
        while True:
            _requests.put(pickle.load(requests))
    finally:
        os._exit(1)
