"""How a user adds constraints, variables and costs to the model."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import BaseModel

from hses.errors import InputError

if TYPE_CHECKING:
    from hses.model.extensions import TradingDay


class Extension:
    """Linear constraints, variables and named costs, added to a player's day in Pyomo.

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
        """Add Pyomo components to one station's day. Return early to skip `day.station`.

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


@dataclasses.dataclass(frozen=True, eq=False)
class RecordedExtension(Extension):
    """What a saved result keeps of an extension: its name and settings, but no code."""

    recorded_name: str
    settings: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.recorded_name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Extension) and record(self) == record(other)

    def __hash__(self) -> int:
        return hash(self.name)


def record(extension: Extension) -> dict[str, Any]:
    """An extension's name and settings as JSON data. They tell games apart, so none is dropped."""
    settings: Any = extension.settings if isinstance(extension, RecordedExtension) else extension
    try:
        text = json.dumps(settings, default=_data, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"extension {extension.name!r}: its settings must be finite numbers, text, or lists, "
            f"arrays and mappings of those: {error}"
        ) from None
    return {"name": extension.name, "settings": json.loads(text)}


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
