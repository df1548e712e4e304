"""The work of the child process: one request comes in, and claims go out."""

from __future__ import annotations

from collections.abc import Iterator

from hses.errors import HsesError, InputError
from hses.strategies.pao import stand_ins
from hses.strategies.pao.messages import Failure, Finished, Reply, Request


def replies(request: Request) -> Iterator[Reply]:
    try:
        stand_ins.install()
        from hses.strategies.pao.claims import claims

        yield from claims(request)
        yield Finished()
    except Exception as error:
        cause = str(error) if isinstance(error, HsesError) else repr(error)
        yield Failure(cause, of_input=isinstance(error, InputError))
