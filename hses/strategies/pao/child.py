"""The work of the child process: one request comes in, and claims go out."""

from __future__ import annotations

from collections.abc import Iterator

from hses.errors import HsesError
from hses.strategies.pao import stand_ins
from hses.strategies.pao.messages import Claim, Failure, Request


def replies(request: Request) -> Iterator[Claim | Failure]:
    try:
        stand_ins.install()
        from hses.strategies.pao.claims import claims

        yield from claims(request)
    except Exception as error:
        yield Failure(str(error) if isinstance(error, HsesError) else repr(error))
