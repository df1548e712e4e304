"""Signals that ask a command to stop. They end the work, and never the saving of what is done."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def as_ctrl_c() -> Iterator[None]:
    """Let SIGTERM and SIGHUP act as Ctrl-C does, but exit with their own code in place of 130."""
    code = 128 + signal.SIGINT

    def interrupt(number: int, frame: object) -> None:
        nonlocal code
        code = 128 + number
        raise KeyboardInterrupt

    try:
        with _handled(_TERMINATING, interrupt):
            yield
    except SystemExit as ending:
        sys.exit(code if ending.code == 128 + signal.SIGINT else ending.code)


@contextmanager
def finishing() -> Iterator[None]:
    """Let the block outlast one signal. A second one interrupts it, in case it hangs."""
    asked = False

    def wait(number: int, frame: object) -> None:
        nonlocal asked
        if asked:
            raise KeyboardInterrupt
        asked = True

    with _handled([signal.SIGINT, *_TERMINATING], wait):
        yield


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """A signal that is ignored, as under ``nohup``, stays so. Only the main thread gets signals."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
