"""How a player runs its batteries during a replayed day, when it knows only the steps so far."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from hses.arrays import Array
from hses.declared import Declared, Number
from hses.errors import InputError


@dataclass(frozen=True, eq=False)
class Moment:
    """All that one player knows at one step of a replayed day. Power is in MW.

    For the operator, output is what it gets from the stations. Under the delivery settlement that
    is the negative of what it owes them.

    Example:
        >>> class FollowTheBid:
        ...     def dispatch(self, now: hses.studies.Moment):
        ...         return [now.bid_mw[now.step] - now.measured_mw[-1]]
    """

    station: str | None
    """The player's name, or None for the operator."""
    owes: bool
    """Whether it is the operator under the delivery settlement."""
    step: int
    """The step that is to be decided, from 0."""
    step_hours: float
    price: Array
    """The day-ahead price in every step of the day."""
    bid_mw: Array
    """The bid that is in force in every step of the day."""
    paths_mw: Array
    """By path and step, the output that the player expected when it bid."""
    measured_mw: Array
    """The output in each step so far, this one included."""
    capacity_mwh: Array
    """By product, the capacity that is in force."""
    stored_mwh: Array
    """By product, the energy at the start of this step."""
    best_flows: Callable[[ArrayLike], Array] = field(repr=False)
    """Takes an output for every step of the day, of which it reads the later steps. It optimises
    the rest of the day for that output, and returns this step's flows."""


@runtime_checkable
class DispatchRule(Protocol):
    """Decides the batteries' flows one step at a time. It must keep no state between calls.

    Example:
        >>> class TrustTheForecast:
        ...     def dispatch(self, now):
        ...         return now.best_flows(now.paths_mw.mean(axis=0))
        >>> isinstance(TrustTheForecast(), hses.studies.DispatchRule)
        True
    """

    def dispatch(self, now: Moment) -> ArrayLike:
        """By product, the MW to discharge in this step. A negative number charges.

        Flows that a battery cannot follow, or after which it could not return to its committed
        level, are moved towards flows that it can.

        Args:
            now: What the player knows.
        """
        ...


def require_rule(rule: DispatchRule) -> None:
    """Refuse what could not be asked for a step's flows, before any day is planned."""
    try:
        inspect.signature(rule.dispatch).bind("now")
    except (AttributeError, TypeError):
        hint = f"; write {rule.__name__}() with brackets" if isinstance(rule, type) else ""
        raise InputError(f"rule needs a method dispatch(now){hint} (got {rule!r:.60})") from None


class FadingError(Declared):
    """The default rule: expect the mean of the paths, plus today's error, which fades.

    At each step it optimises the rest of the day for that output, and carries out the first step.
    A plant's error is one of power. What the operator owes under the delivery settlement comes
    from leased batteries, which must give back what they take, so its error is one of energy.

    Args:
        kept_per_hour: The share of the present error that is expected to be left an hour later.
            Real errors last longer than the default says. But an optimiser that takes a lasting
            error for certain gives up on covering it, and earns less.

    Raises:
        InputError: That share is not between 0 and 1.

    Example:
        >>> hses.studies.FadingError(kept_per_hour=0.9).kept_per_hour
        0.9
    """

    kept_per_hour: Annotated[Number, Field(ge=0, le=1)] = 0.3

    def dispatch(self, now: Moment) -> Array:
        """By product, the MW to discharge in this step.

        Args:
            now: What the player knows.
        """
        usual = now.paths_mw.mean(axis=0)
        errors = now.measured_mw - usual[: now.step + 1]
        kept = self.kept_per_hour ** ((np.arange(len(usual)) - now.step).clip(0) * now.step_hours)
        if now.owes:
            return now.best_flows(usual + errors.sum() * np.diff(kept, prepend=1))
        # Where no path has any output, as at a solar plant by night, there is no error either.
        return now.best_flows(usual + errors[-1] * kept * now.paths_mw.any(axis=0))
