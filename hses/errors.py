"""Every error and warning that hses raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence


class HsesError(Exception):
    """Base of all hses errors. Each is also a `ValueError`, `RuntimeError` or `ImportError`.

    Example:
        >>> try:
        ...     hses.GridSearch(points=1)
        ... except hses.HsesError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(HsesError, ValueError):
    """A case, file, price or setting cannot be used. The message names the place and the cause.

    Example:
        >>> try:
        ...     hses.evaluate(hses.load_case("micro"), {"daily": 1.1})
        ... except hses.InputError as error:
        ...     print(error)
        prices: the price of product 'hourly' is missing
    """


class InfeasibleError(InputError):
    """No price meets ``min_station_gain``, ``own_battery_markup`` and ``max_overbooking``.

    The message names the rule that fails, and what to change.

    Example:
        >>> try:
        ...     hses.solve(hses.load_case("micro").replace(min_station_gain=5))
        ... except hses.InfeasibleError as error:
        ...     print(str(error).partition(":")[0])
        no price meets min_station_gain = 5
    """


class MissingPackageError(HsesError, ImportError):
    """An optional package is not installed. The message names the extra that brings it.

    Example:
        >>> str(hses.MissingPackageError.for_extra("gurobipy", "gurobi")).partition(":")[0]
        'gurobipy is not installed. Install the extra hses[gurobi]'
    """

    @classmethod
    def for_extra(cls, package: str, extra: str) -> MissingPackageError:
        """The error, with the command that installs the package.

        Args:
            package: What could not be imported.
            extra: The extra of hses that brings it.
        """
        return cls(
            f"{package} is not installed. Install the extra hses[{extra}]: "
            f'in a clone of hses, run pip install ".[{extra}]"'
        )


class SolverError(HsesError, RuntimeError):
    """A solver or a strategy ended without a usable answer.

    Example:
        >>> class Idle:
        ...     def search(self, evaluator): ...
        >>> try:
        ...     hses.solve(hses.load_case("micro"), Idle())
        ... except hses.SolverError as error:
        ...     print(error)
        strategy 'Idle' ended without scoring any price
    """


class TimeLimitError(SolverError):
    """A time limit ran out before there was an answer. Nothing has failed.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator, evaluator.limited(0):
        ...     try:
        ...         evaluator.score([1.1, 0.8])
        ...     except hses.TimeLimitError as error:
        ...         print(error)
        the time limit ran out before the work was done
    """


class CancelledError(SolverError):
    """The caller set `cancel` before there was an answer. Nothing has failed.

    Example:
        >>> import threading
        >>> (cancel := threading.Event()).set()
        >>> try:
        ...     hses.solve(hses.load_case("micro"), cancel=cancel)
        ... except hses.CancelledError as error:
        ...     print(error)
        the search was cancelled before it had found a price
    """


class CheckError(HsesError, RuntimeError):
    """An answer failed the independent check, so it is not returned.

    Example:
        >>> class FalseBound:
        ...     def search(self, evaluator):
        ...         evaluator.report(bound=evaluator.score([1.1, 0.8]).objective - 1000)
        >>> try:
        ...     hses.solve(hses.load_case("micro"), FalseBound())
        ... except hses.CheckError as error:
        ...     print(str(error).partition(":")[0])
        the bound 98,105.48 is wrong
    """


class HsesWarning(UserWarning):
    """The work goes on, but the user should know.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", hses.HsesWarning)  # stop at the first one
        ...     game = hses.load_case("micro")
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or a short list."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    if close:
        return f"did you mean {folded[close[0]]!r}?"
    if not names:
        return "there is none to choose from"
    return f"choose from {quoted(names, 20)}"


def require_known(kind: str, name: str, known: Iterable[str], place: str = "") -> int:
    """The position of a name among the known ones. `place` begins the error for any other."""
    names = list(known)
    if name not in names:
        raise InputError(f"{place}unknown {kind} {name!r}; {suggestion(str(name), names)}")
    return names.index(name)


def quoted(names: Sequence[str], most: int | None = None) -> str:
    """Names in quotes, for a message. Dots stand for all after the first `most`."""
    shown = names[:most]
    return ", ".join(map(repr, shown)) + (", ..." if len(shown) < len(names) else "")
