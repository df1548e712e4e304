"""The program of the child process: one request comes in, and claims go out."""

from __future__ import annotations

import os
import pickle
import sys
import threading


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # PAO and Pyomo print
    request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    from hses.errors import HsesError
    from hses.strategies.pao import stand_ins
    from hses.strategies.pao.messages import Failure

    def send(reply: object) -> None:
        pickle.dump(reply, replies)
        replies.flush()

    try:
        stand_ins.install()
        from hses.strategies.pao.claims import claims

        for claim in claims(request):
            send(claim)
    except Exception as error:
        send(Failure(str(error) if isinstance(error, HsesError) else repr(error)))


def _end_with_parent() -> None:
    """The parent holds standard input open. However it dies, the system closes that pipe."""
    while os.read(0, 1):
        pass
    os._exit(1)


if __name__ == "__main__":
    main()
