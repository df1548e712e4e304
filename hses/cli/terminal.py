"""Guard the standard streams: no text controls the terminal, and no failed write goes unsaid."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from hses.errors import HsesError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out every control character but tab and newline. A file's name may hold any."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


class _Wrapper:
    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


class _Printable(_Wrapper):
    def write(self, text: str) -> int:
        self.stream.write(printable(text))
        return len(text)


class _Deferring(_Wrapper):
    """Keeps a failure to write for later, so that the command still saves its files."""

    failure: OSError | None = None

    def write(self, text: str) -> int:
        if self.failure is None:
            try:
                self.stream.write(text)
                self.stream.flush()
            except OSError as error:
                self.failure = error
        return len(text)

    def flush(self) -> None:
        """Every write is flushed already."""


def with_styles(stream: Any) -> Any:
    """The same stream, but one that lets colours and cursor movements through."""
    return stream.stream if isinstance(stream, _Printable) else stream


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Make all output `printable`, and raise `HsesError` at the end if some was lost."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not crash an old console
    output, errors = (_Deferring(stream or io.StringIO()) for stream in (sys.stdout, sys.stderr))
    try:
        with redirect_stdout(_Printable(output)), redirect_stderr(_Printable(errors)):
            yield
    except SystemExit as ending:
        if ending.code or output.failure is None:
            raise
    finally:
        if output.failure is not None:
            with suppress(OSError):  # left open, it would fail again as Python exits
                output.close()
    if output.failure is not None:
        raise HsesError(f"cannot write to standard output: {output.failure.strerror}")
