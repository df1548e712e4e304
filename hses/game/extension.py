"""How a user adds constraints, variables and costs to the model."""

from __future__ import annotations

import dataclasses
import difflib
import inspect
import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import BaseModel

from hses.errors import InputError

if TYPE_CHECKING:
    from hses import BindingLimit, Game, Outcome, Station, TradingDay


class Extension:
    """Linear constraints, variables, costs and income, added to a player's day in Pyomo.

    Subclass it as a frozen dataclass whose fields are plain data, and define `station`,
    `operator` or both. Each shortcut that an extension could break is off until the class
    declares it safe.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True)
        ... class GridFee(hses.Extension):
        ...     per_mwh: float
        ...     batteries_only = allows_netting = True
        ...
        ...     def operator(self, block, day):
        ...         charged = sum(sum(b.charge_mw) for b in day.batteries.values())
        ...         day.add_cost("grid fee", self.per_mwh * day.step_hours * charged)
        >>> game = hses.load_case("micro").replace(extensions=[GridFee(2.0)])
        >>> list(hses.evaluate(game, [0.5, 0.3]).operator.other_costs)
        ['grid fee']
    """

    batteries_only: ClassVar[bool] = False
    """It involves no output, delivery or bid. Curtailment then stays independent of the lease
    prices, which the proof over continuous prices needs. hses enforces this declaration."""
    allows_netting: ClassVar[bool] = False
    """Netting a simultaneous charge and discharge, which keeps the stored energy and delivers
    more, never breaks its constraints or raises its costs. Most steps then need no binary."""

    @property
    def name(self) -> str:
        """How results and errors call it. By default, the name of its class."""
        return type(self).__name__

    def station(self, block: Any, day: TradingDay) -> None:
        """Add Pyomo components to one station's day.

        Args:
            block: An empty Pyomo block, for this extension and this day alone.
            day: The station's variables and data, in MW, MWh and money.
        """

    def operator(self, block: Any, day: TradingDay) -> None:
        """Add Pyomo components to one of the operator's days.

        Args:
            block: An empty Pyomo block, for this extension and this day alone.
            day: The operator's variables and data, in MW, MWh and money.
        """

    def adds_to(self, station: Station | None) -> bool:
        """Whether it is called for this player. One that it leaves alone keeps more shortcuts.

        Args:
            station: The station, or None for the operator.
        """
        return True

    def check_game(self, game: Game) -> None:
        """Raise `InputError` if the settings do not fit a game. Each new game calls this.

        Args:
            game: A game that has this extension.
        """

    def limits_reached(self, outcome: Outcome) -> Iterable[BindingLimit]:
        """Its rules that bind, which join `Outcome.binding_limits`. By default there are none.

        Args:
            outcome: An outcome of a game that has this extension.
        """
        return ()

    def for_replay(self) -> Extension:
        """What holds on a replayed day, when output is not as planned. By default, the same."""
        return self


@dataclasses.dataclass(frozen=True, eq=False)
class RecordedExtension(Extension):
    """What a saved result keeps of an extension: its name and settings, but no code."""

    recorded_name: str
    settings: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.recorded_name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Extension) and record(self) in (
            record(other),
            record(other, labels=False),  # as results of release 0.2 hold it
        )

    def __hash__(self) -> int:
        return hash(self.name)


def record(extension: Extension, *, labels: bool = True) -> dict[str, Any]:
    """An extension's name and settings as JSON data. They tell games apart, so none is dropped."""
    settings: Any = extension.settings if isinstance(extension, RecordedExtension) else extension
    try:
        text = json.dumps(settings, default=_labelled if labels else _data, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"extension {extension.name!r}: its settings must be finite numbers, text, or lists, "
            f"arrays and mappings of those: {error}"
        ) from None
    mark = {"built_in": True} if is_built_in(extension) else {}
    return {"name": extension.name, "settings": json.loads(text)} | mark


def is_built_in(extension: Extension) -> bool:
    """Whether its class ships with hses, so that a file can name it."""
    return type(extension).__module__.startswith("hses.extensions.")


def require_hooks(extension: Extension) -> None:
    """Refuse a method that seems meant as `station` or `operator`, but that nothing would call."""
    kind, hooks = type(extension), ("station", "operator")
    missing = [hook for hook in hooks if getattr(kind, hook) is getattr(Extension, hook)]
    methods = dict(inspect.getmembers(kind, inspect.isfunction))
    called = {name for method in methods.values() for name in method.__code__.co_names}
    for name, method in methods.items():
        takes_a_day = len(inspect.signature(method).parameters) == 3  # self, block and day
        if not takes_a_day or name in (*hooks, *called) or name.startswith("__"):
            continue
        near = not name.startswith("_") and difflib.get_close_matches(name.lower(), missing, 1, 0.8)
        if near or len(missing) == len(hooks):
            meant = " or ".join(map(repr, near or hooks))
            raise InputError(
                f"extension {extension.name!r}: nothing calls its method {name!r}; "
                f"did you mean {meant}?"
            )


def _labelled(value: Any) -> Any:
    """As `_data`, with the labels of a table or series. One that has none stays a plain list."""
    if isinstance(value, Mapping) or not getattr(value, "shape", ()):
        return _data(value)
    if hasattr(type(value), "dims"):  # xarray
        value = value.to_series()
    labels: dict[str, Any] = {}
    for key in ("index", "columns"):
        axis = list(getattr(value, key, ()))
        if axis != list(range(len(axis))):
            labels[key] = list(map(str, axis))
    if np.ndim(value) == 1 and getattr(value, "name", None) is not None:
        labels["name"] = str(value.name)
    if fields := np.asarray(value).dtype.names:
        labels["columns"] = fields
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask.tolist()):
        labels["mask"] = value.mask.tolist()
    return labels | {"values": _data(value)} if labels else _data(value)


def _data(value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Extension):
        return vars(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    raise TypeError(f"got a {type(value).__name__}")
