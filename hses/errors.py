"""Every error and warning that hses raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class HsesError(Exception):
    """Base of all hses errors."""


class InputError(HsesError, ValueError):
    """A case, file, price or setting cannot be used. The message names the place and the cause."""


class InfeasibleError(InputError):
    """No price in the range gives every station its ``min_station_gain``."""


class MissingPackageError(HsesError, ImportError):
    """An optional package is not installed. The message names the extra that brings it."""

    @classmethod
    def for_extra(cls, package: str, extra: str) -> MissingPackageError:
        return cls(
            f"{package} is not installed. Install the extra hses[{extra}]: "
            f'in a clone of hses, run pip install ".[{extra}]"'
        )


class SolverError(HsesError, RuntimeError):
    """A solver or a strategy ended without a usable answer."""


class CheckError(HsesError, RuntimeError):
    """An answer failed the independent check, so it is not returned."""


class HsesWarning(UserWarning):
    """The work goes on, but the user should know."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a short list."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    if close:
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "there is none to choose from"
    return "choose from " + ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
