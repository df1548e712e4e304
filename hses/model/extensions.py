"""What an extension sees of a trading day, and the checks on what it adds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn

from hses.arrays import Array
from hses.errors import InputError
from hses.game import Game, Product, Station
from hses.game.extension import Extension
from hses.model.blocks import Commitments
from hses.model.money import Item, Payee

_LINEAR_PARTS = (
    *(pyo.Var, pyo.Constraint, pyo.Expression, pyo.Block),
    *(pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet),
)


@dataclass(frozen=True)
class Battery:
    """One product's battery in a `TradingDay`. Each list holds linear Pyomo expressions.

    Example:
        >>> class Show(hses.Extension):
        ...     def station(self, block, day):
        ...         print(day.batteries["hourly"].windows)
        >>> game = hses.load_case("micro").replace(extensions=[Show()])
        >>> model = hses.station_model(game, "wind-1", [0.5, 0.3])
        [range(0, 2), range(2, 4), range(4, 6)]
    """

    product: Product
    capacity_mwh: Sequence[Any]
    """By window: what is leased, or for an owner what is built."""
    charge_mw: Sequence[Any]
    """By step, as are `discharge_mw` and `stored_mwh`."""
    discharge_mw: Sequence[Any]
    stored_mwh: Sequence[Any]
    """At the end of the step."""

    @property
    def windows(self) -> list[range]:
        """The steps of each lease window. An owner has one window, the day."""
        length = len(self.charge_mw) // len(self.capacity_mwh)
        return [range(first, first + length) for first in range(0, len(self.charge_mw), length)]


class Quantities(NamedTuple):
    """One path's variables in MW and MWh. Bids are by bid interval."""

    batteries: Mapping[str, Battery]
    output_mw: Sequence[Any]
    bid_mw: Sequence[Any]
    convex_costs: list[tuple[Item, Sequence[Any], Array, Array]] | None = None
    """If given, `add_convex_cost` only lists its arguments here. The check needs no pieces."""


class OnePath(Game):
    """A game whose players know that this path will come. Extensions still see the whole game."""

    whole: Game
    path: int

    @classmethod
    def of(cls, game: Game, path: int) -> OnePath:
        days = [scenario.on_path(path) for scenario in game.scenarios]
        fields: dict[str, Any] = dict(game) | {"scenarios": days}
        return cls(**fields, whole=game, path=path)


def replayed(game: Game) -> Game:
    """The game under the rules that hold on a replayed day."""
    return game.replace(extensions=[extension.for_replay() for extension in game.extensions])


class TradingDay:
    """One player's day as an `Extension` sees it: in MW, MWh and money.

    In a game with several paths, an extension is called once for each path, so its rules hold on
    all of them and its money counts as their mean. Capacities and bids are shared by the paths.

    Attributes:
        game: The game.
        scenario: The day's `Scenario`, which holds its prices and this path's available output.
        path: The row of that output in the game's own scenario, from 0. A replay has one
            path, the measured output.
        station: The `Station`, or None on the operator's day.
        steps: The range of the day's steps.
        step_hours: The length of a step.
        batteries: A `Battery` for each product's name.

    Example:
        >>> class Show(hses.Extension):
        ...     def station(self, block, day):
        ...         print(day.station.name, day.scenario.name, day.step_hours)
        >>> game = hses.load_case("micro").replace(extensions=[Show()])
        >>> model = hses.station_model(game, "wind-1", [0.5, 0.3])
        wind-1 winter 4.0
    """

    def __init__(
        self,
        game: Game,
        scenario: int,
        station: int | None,
        quantities: Quantities,
        extension: Extension,
        payments: dict[Item, Any],
        path: int = 0,
        pieces: Any = None,
    ) -> None:
        if isinstance(game, OnePath):
            path, game = game.path, game.whole
        self.game, self.path, self.scenario = game, path, game.scenarios[scenario].on_path(path)
        self.station = None if station is None else game.stations[station]
        self.steps, self.step_hours = range(game.steps), game.step_hours
        self.batteries = quantities.batteries
        self._quantities, self._extension, self._payments = quantities, extension, payments
        self._pieces = pieces

    @property
    def output_mw(self) -> Sequence[Any]:
        """By step: a station's output after curtailment and load, or the operator's inflow."""
        return self._market().output_mw

    @property
    def delivered_mw(self) -> Sequence[Any]:
        """By step: output plus discharge less charge. Negative means drawing from the grid."""
        return _Delivered(self._market())

    @property
    def bid_mw(self) -> Sequence[Any]:
        """By step: the bid that is in force."""
        bids = self._market().bid_mw
        return [bid for bid in bids for _ in range(len(self.steps) // len(bids))]

    def add_cost(self, name: str, amount: Any) -> None:
        """Charge the player money for this day, which it pays to someone outside the game.

        Args:
            name: The line in the accounts. Amounts of one name add up.
            amount: A number or a linear expression.
        """
        self._pay(Item(name, Payee.OTHERS), amount)

    def add_convex_cost(
        self, name: str, amounts: Sequence[Any], sizes: ArrayLike, costs: ArrayLike
    ) -> None:
        """As `add_cost`, for a cost that grows ever faster with the absolute value of each amount.

        It is linear from zero to the first point and between the points, and keeps its last slope.

        Args:
            name: The line in the accounts.
            amounts: Linear expressions, such as a flow in each step. Each pays on its own.
            sizes: Absolute values, above zero and in rising order.
            costs: The cost at each of them.
        """
        item, ends, heights = Item(name, Payee.OTHERS), np.append(0, sizes), np.append(0, costs)
        widths = np.diff(ends)
        if not (len(ends) == len(heights) > 1 and (widths > 0).all()):
            raise InputError(f"cost {name!r} needs rising sizes above zero, and a cost for each")
        slopes = np.diff(heights) / widths
        if not (np.diff(slopes, prepend=0) >= -1e-9 * slopes).all():
            raise InputError(f"the slope of cost {name!r} must be at least zero, and never fall")
        self._pay(item, 0)
        for amount in amounts:
            _require_linear(amount, f"cost {name!r}")
        if self._quantities.convex_costs is not None:
            self._quantities.convex_costs.append((item, amounts, ends, heights))
            return
        # The slopes rise, so the cheapest way to cover an amount fills the pieces in their order.
        limits, terms = [*widths[:-1].tolist(), None], list[Any]()
        for amount in amounts:
            part = self._pieces[len(self._pieces)]
            part.piece = pyo.Var(range(len(limits)), bounds=lambda _, k: (0, limits[k]))
            pieces = list(part.piece.values())
            size = LinearExpression(pieces)
            part.covered = pyo.ConstraintList(rule=[size >= amount, size >= -amount])
            terms += map(MonomialTermExpression, zip(slopes.tolist(), pieces, strict=True))
        self._payments[item] += LinearExpression(terms)

    def add_income(self, name: str, amount: Any) -> None:
        """Pay the player money for this day, which comes from someone outside the game.

        Args:
            name: The line in the accounts. Amounts of one name add up.
            amount: A number or a linear expression.
        """
        self._pay(Item(name, Payee.OTHERS, is_income=True), -amount)

    def add_fee(self, name: str, amount: Any) -> None:
        """As `add_cost`, but a station pays it to the operator.

        Args:
            name: The line in the accounts. Amounts of one name add up.
            amount: A number or a linear expression.
        """
        if self.station is None:
            raise InputError("only a station pays fees; use add_cost for the operator")
        self._pay(Item(name, Payee.OPERATOR), amount)

    def _pay(self, item: Item, amount: Any) -> None:
        kind = "income" if item.is_income else "cost"
        if not isinstance(item.name, str) or not item.name.strip() or not item.name.isprintable():
            raise InputError(f"each {kind} needs a name (got {item.name!r:.60})")
        _require_linear(amount, f"{kind} {item.name!r}")
        self._payments[item] = self._payments.get(item, 0) + amount

    def _market(self) -> Quantities:
        if self._extension.batteries_only:
            raise InputError("it declares batteries_only, but uses output, delivery or bids")
        return self._quantities


class _Delivered(Sequence[Any]):
    """Builds a step's sum on demand, so that reading one in a loop over steps stays cheap."""

    def __init__(self, quantities: Quantities) -> None:
        self._quantities = quantities

    def __len__(self) -> int:
        return len(self._quantities.output_mw)

    def __getitem__(self, step: Any) -> Any:
        if isinstance(step, slice):
            return [self[t] for t in range(len(self))[step]]
        batteries, output_mw, *_ = self._quantities
        flows = (b.discharge_mw[step] - b.charge_mw[step] for b in batteries.values())
        return output_mw[step] + sum(flows)


def real_quantities(block: Commitments, game: Game, unit_mw: float) -> list[Quantities]:
    """By path, the variables of a trading day whose power is per `unit_mw`."""

    def real(variable: Any) -> list[Any]:
        return [unit_mw * entry for entry in variable.values()]

    def battery(product: Product, own: Any) -> Battery:
        capacity = real(block.battery[product.name].capacity)
        stored = [
            usable + product.soc_min * capacity[t // own.window_steps]
            for t, usable in enumerate(real(own.usable))
        ]
        return Battery(product, capacity, real(own.charge), real(own.discharge), stored)

    return [
        Quantities(
            {
                product.name: battery(product, path.battery[product.name])
                for product in game.products
            },
            real(path.output),
            real(block.bid),
        )
        for path in block.dispatches
    ]


def extensions_of(game: Game, station: int | None) -> list[Extension]:
    """Those that add to the days of any station, or with None to the operator's."""
    return _adding_to(game, [None] if station is None else game.stations)


def own_extensions(game: Game, station: int | None) -> list[Extension]:
    """Those that add to the days of this one station, or with None to the operator's."""
    return _adding_to(game, [None if station is None else game.stations[station]])


def _adding_to(game: Game, players: Sequence[Station | None]) -> list[Extension]:
    method = "operator" if players[0] is None else "station"
    return [
        extension
        for extension in game.extensions
        if getattr(type(extension), method) is not getattr(Extension, method)
        and any(map(extension.adds_to, players))
    ]


def place(game: Game, scenario: int, station: int | None) -> str:
    """A player's day, for a message."""
    who = "the operator" if station is None else f"station {game.stations[station].name!r}"
    return f"{who} on day {game.scenarios[scenario].name!r}"


def add_extensions(
    parent: Any, game: Game, scenario: int, path: int, station: int | None, quantities: Quantities
) -> dict[Item, Any]:
    """Build `parent.extension[name]` for each extension, and return their payments in money."""
    extensions = own_extensions(game, station)
    labels = _labels(extensions)
    parent.extension = pyo.Block(labels)
    parent.convex_cost = pyo.Block(pyo.Any)
    payments: dict[Item, Any] = {}
    for extension, label in zip(extensions, labels, strict=True):
        block = parent.extension[label]
        day = TradingDay(
            game, scenario, station, quantities, extension, payments, path, parent.convex_cost
        )
        try:
            hook = extension.operator if station is None else extension.station
            _require_nothing_lost(block, cast(Any, hook)(block, day))
            _require_linear_block(block)
        except Exception as error:
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            where = place(game, scenario, station)
            raise InputError(f"extension {label!r}, for {where}: {cause}") from error
    return payments


def own_variables(parent: Any) -> Iterator[tuple[str, Any]]:
    """The variables that `add_extensions` made, named as in ``Load.bought_mw[3]``."""
    for label, block in parent.extension.items():
        for variable in block.component_data_objects(pyo.Var):
            yield f"{label}.{variable.getname(fully_qualified=True, relative_to=block)}", variable


def convex_pieces(parent: Any) -> Iterator[Any]:
    """Its other variables: those of `TradingDay.add_convex_cost`, which no outcome keeps."""
    return (piece for part in parent.convex_cost.values() for piece in part.piece.values())


def _labels(extensions: Sequence[Extension]) -> list[str]:
    """Their names, numbered from the second use of one."""
    names = [extension.name for extension in extensions]
    counts = [names[: i + 1].count(name) for i, name in enumerate(names)]
    return [name if n == 1 else f"{name} {n}" for name, n in zip(names, counts, strict=True)]


def _require_nothing_lost(block: Any, returned: Any) -> None:
    """A method may return only what it has already put on its block."""
    for value in returned if isinstance(returned, list | tuple) else [returned]:
        is_part = getattr(value, "ctype", None) in (pyo.Constraint, pyo.Block)
        if value is not None and not (is_part and value.model() is block.model()):
            raise InputError(
                f"its method returns a value ({type(value).__name__}), which would be ignored; put "
                "a constraint on the block, as in block.limit = pyo.Constraint(expr=...), and "
                "give money to add_cost or add_income"
            )


def _require_linear_block(block: Any) -> None:
    for part in block.component_objects(active=True):
        if part.ctype not in _LINEAR_PARTS:
            raise InputError(
                f"{part.local_name!r} is a Pyomo {part.ctype.__name__}; add only variables and "
                "linear constraints, and money through add_cost or add_income"
            )
    for row in block.component_data_objects(pyo.Constraint, active=True):
        _require_linear(row.body, f"constraint {row.local_name!r}")
    for part in block.component_data_objects((pyo.Constraint, pyo.Var), active=True):
        try:
            _ = part.lb, part.ub  # Pyomo checks a limit only when it is read
        except ValueError:
            raise InputError(f"a limit of {part.local_name!r} is not a finite number") from None


def _require_linear(expression: Any, what: str) -> None:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise InputError(f"{what} is not linear")
    if not math.isfinite(terms.constant) or not np.isfinite(terms.linear_coefs).all():
        raise InputError(f"{what} holds a number that is not finite")
