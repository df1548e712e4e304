"""The whole game, and the rules that tie its parts together."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    Field,
    InstanceOf,
    ValidationInfo,
    WithJsonSchema,
    field_serializer,
    field_validator,
    model_validator,
)

from hses import limits
from hses.declared import Coefficient, Declared, FrozenDict, Name, NonNegative
from hses.display import notebook_html, price_unit
from hses.errors import suggestion
from hses.game.day import clock
from hses.game.extension import Extension, record
from hses.game.parts import (
    LOAD_SUFFIX,
    PATH_COLUMN,
    Market,
    Product,
    Station,
    unused_fields,
)
from hses.game.scenario import Scenario
from hses.game.tariffs import price_windows

SettlementName = Literal["published", "cash", "delivery"]


_RECORDED_EXTENSIONS = {
    "type": "array",
    "items": {
        "type": "object",
        "properties": {"name": {"type": "string"}, "settings": {"type": "object"}},
        "required": ["name", "settings"],
    },
}
_MOST = {
    "scenarios": limits.MAX_SCENARIOS,
    "stations": limits.MAX_STATIONS,
    "products": limits.MAX_PRODUCTS,
}


def _count(parts: str) -> Any:
    return Field(json_schema_extra={"minItems": 1, "maxItems": _MOST[parts]})


class Game(Declared):
    """An operator who leases batteries, the stations that may lease them, and their market.

    Args:
        scenarios: The typical days.
        stations: The stations that may lease.
        products: The kinds of lease.
        settlement: The operator trades the pooled output, and maximises equation (19) as
            ``"published"`` or its ``"cash"`` profit. Under ``"delivery"`` it only delivers what the
            leases discharge.
        market: The rules for bids and penalties.
        discount_rate: Per year, as a fraction.
        min_station_gain: If given, prices must let every station beat its profit without storage
            by this fraction of that profit's size.
        own_battery_markup: If given, prices must leave every station as much as batteries of its
            own would, when those cost it this fraction more than they cost the operator.
        cycling_within_step: Let a battery both charge and discharge inside a step: no binaries.
        extensions: Further rules and costs: those of `hses.extensions`, or your own.
        name: The title of summaries and reports.
        currency: A label for money. Nothing is converted.
        notes: What a reader should know about the data. Every outcome repeats them.

    Raises:
        InputError: A field is wrong, or the parts do not fit together.

    Example:
        >>> hses.Game(
        ...     scenarios=[hses.Scenario(name="day", price=[20, 60], output={"wind": [9, 4]})],
        ...     stations=[hses.Station(name="wind", capacity_mw=10)],
        ...     products=[hses.Product.daily()],
        ...     market=hses.Market(bid_minutes=720),
        ...     settlement="delivery",
        ... ).step_hours
        12.0
    """

    scenarios: Annotated[Sequence[Scenario], AfterValidator(tuple), _count("scenarios")]
    stations: Annotated[Sequence[Station], AfterValidator(tuple), _count("stations")]
    products: Annotated[Sequence[Product], AfterValidator(tuple), _count("products")]
    settlement: SettlementName
    market: Market = Market()
    discount_rate: NonNegative = 0.05
    min_station_gain: NonNegative | None = None
    own_battery_markup: Coefficient | None = None
    cycling_within_step: bool = False
    extensions: Annotated[
        Sequence[InstanceOf[Extension]], AfterValidator(tuple), WithJsonSchema(_RECORDED_EXTENSIONS)
    ] = ()
    name: Name = "Unnamed case"
    currency: Name | None = None
    notes: Annotated[Sequence[str], AfterValidator(tuple)] = Field(default=(), repr=False)

    if TYPE_CHECKING:

        def replace(  # type: ignore[override]
            self,
            *,
            scenarios: Sequence[Scenario] = ...,
            stations: Sequence[Station] = ...,
            products: Sequence[Product] = ...,
            settlement: SettlementName = ...,
            market: Market = ...,
            discount_rate: float = ...,
            min_station_gain: float | None = ...,
            own_battery_markup: float | None = ...,
            cycling_within_step: bool = ...,
            extensions: Sequence[Extension] = ...,
            name: str = ...,
            currency: str | None = ...,
            notes: Sequence[str] = ...,
        ) -> Self: ...

    _PLACE: ClassVar[str] = ""

    @field_validator(*_MOST, mode="before")
    @classmethod
    def _counted(cls, parts: Any, info: ValidationInfo) -> Any:
        most = _MOST[str(info.field_name)]
        if isinstance(parts, Sequence) and not 1 <= len(parts) <= most:
            raise ValueError(f"must number from 1 to {most:,} (got {len(parts):,})")
        return parts

    @field_serializer("extensions")
    def _recorded(self, extensions: Sequence[Extension]) -> list[dict[str, Any]]:
        return [record(extension) for extension in extensions]

    @model_validator(mode="after")
    def _consistent(self) -> Game:
        self._recorded(self.extensions)  # refuses now what could not be saved later
        for field in _MOST:
            [(name, count)] = Counter(part.name for part in getattr(self, field)).most_common(1)
            if count > 1:
                raise ValueError(f"{field}: the name {name!r} is used {count} times")
        values = len(self.scenarios) * self.paths * self.steps * (len(self.stations) + 1)
        if values > limits.MAX_VALUES:
            raise ValueError(
                f"the series hold {values:,} values; the limit is {limits.MAX_VALUES:,}"
            )
        if self.paths > 1 and any(s.name.casefold() == PATH_COLUMN for s in self.stations):
            raise ValueError(
                f"station {PATH_COLUMN!r}: with several paths, that name is taken by a column of "
                "the series file; choose another"
            )
        columns = {(name + LOAD_SUFFIX).casefold() for name in self.scenarios[0].load}
        for name in (s.name for s in self.stations if s.name.casefold() in columns):
            raise ValueError(f"station {name!r}: that name is taken by the column of a load")
        for scenario in self.scenarios:
            self._check_series(scenario)
        self._check_span("market: bid_minutes", self.market.bid_minutes, 1)
        for product in self.products:
            self._check_span(f"product {product.name!r}: lease_hours", product.lease_hours, 60)
        self._check_prices()
        for extension in self.extensions:
            extension.check_game(self)
        return self

    def _check_prices(self) -> None:
        owners: dict[str, str] = {}
        count = 0
        for product in self.products:
            place, names = f"product {product.name!r}", price_windows(product)
            if (count := count + len(names)) > limits.MAX_PRICES:
                raise ValueError(
                    f"{place}: its prices bring the game to {count:,}; the limit is "
                    f"{limits.MAX_PRICES}, so use fewer price_periods"
                )
            for name in (product.name, *names):
                if (other := owners.setdefault(name, product.name)) != product.name:
                    raise ValueError(
                        f"{place}: the name {name!r} clashes with that of product {other!r} or "
                        "one of its prices; rename a product or a period"
                    )

    def _check_series(self, scenario: Scenario) -> None:
        place = f"scenario {scenario.name!r}"
        if len(scenario.price) != self.steps:
            raise ValueError(
                f"{place}: has {len(scenario.price)} steps, "
                f"but scenario {self.scenarios[0].name!r} has {self.steps}"
            )
        if scenario.paths != self.paths:
            raise ValueError(
                f"{place}: output of station {next(iter(scenario.output), '')!r} has "
                f"{scenario.paths} path{'s' * (scenario.paths > 1)}, but in scenario "
                f"{self.scenarios[0].name!r} it has {self.paths}; all scenarios need as many"
            )
        rated = {station.name: station.capacity_mw for station in self.stations}
        for kind in ("load", "output"):
            for name, values in getattr(scenario, kind).items():
                if name not in rated:
                    hint = suggestion(name, rated)
                    raise ValueError(f"{place}: {kind} names an unknown station {name!r}; {hint}")
                has_paths = isinstance(values[0], tuple)
                peak = max(map(max, values)) if has_paths else max(values)
                if peak > limits.MAX_OUTPUT_PER_MW * rated[name]:
                    path, step = divmod(int(np.argmax(values)), self.steps)
                    when = clock(step, self.steps) + f" on path {path + 1}" * has_paths
                    raise ValueError(
                        f"{place}: {kind} of station {name!r} is {peak:g} MW at {when}, well above "
                        f"its capacity_mw of {rated[name]:g}; is the series in another unit, such "
                        "as kW?"
                    )
        first = self.scenarios[0]
        for name in rated:
            if name not in scenario.output:
                raise ValueError(f"{place}: output of station {name!r} is missing")
            if (name in scenario.load) != (name in first.load):
                raise ValueError(
                    f"{place}: station {name!r} has a load in only one of this scenario and "
                    f"{first.name!r}; give it one in all, with zeros where it uses nothing"
                )

    def _check_span(self, place: str, value: float, minutes_per_unit: int) -> None:
        step_minutes = self.step_hours * 60
        steps = value * minutes_per_unit / step_minutes
        if round(steps) < 1 or not math.isclose(steps, round(steps), rel_tol=1e-6):
            raise ValueError(
                f"{place} = {value:g} is not a whole number of {step_minutes:g}-minute steps"
            )
        if self.steps % round(steps):
            raise ValueError(f"{place} = {value:g} does not divide the day")

    @property
    def steps(self) -> int:
        """Steps in a day."""
        return len(self.scenarios[0].price)

    @property
    def paths(self) -> int:
        """The equally likely paths of output in each scenario. One means perfect foresight."""
        return self.scenarios[0].paths

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return 24 / self.steps

    @property
    def times(self) -> list[str]:
        """The start of each step, as a clock time."""
        return [clock(step, self.steps) for step in range(self.steps)]

    @property
    def price_names(self) -> tuple[str, ...]:
        """The names of the prices, in the order that every list of prices follows."""
        return tuple(name for product in self.products for name in price_windows(product))

    @property
    def days_per_year(self) -> tuple[float, ...]:
        """How many days of a year each scenario stands for: 365 gamma in (1) and (19)."""
        total = math.fsum(scenario.weight for scenario in self.scenarios)
        return tuple(365 * scenario.weight / total for scenario in self.scenarios)

    def steps_in(self, hours: float) -> int:
        """Steps in a lease window or bid interval of this length.

        Args:
            hours: The length.

        Returns:
            The nearest whole number of steps.

        Example:
            >>> hses.load_case("micro").steps_in(8)
            2
        """
        return round(hours / self.step_hours)

    def lease_limit_mwh(self, station: Station, product: Product) -> float:
        """The most this station may lease of this product in one window.

        Args:
            station: One of `stations`.
            product: One of `products`.

        Returns:
            MWh: the station's own limit, or `max_build_mwh` if that is less.

        Example:
            >>> game = hses.load_case("micro")
            >>> game.lease_limit_mwh(game.stations[0], game.products[0])
            25.0
        """
        limit = product.max_lease_mwh_per_mw * station.capacity_mw
        return min(limit, product.max_build_mwh or math.inf)

    def build_limit_mwh(self, product: Product) -> float:
        """The most the operator may build of this product.

        Args:
            product: One of `products`.

        Returns:
            MWh: `max_build_mwh`, or else all that can be leased or must be built.

        Example:
            >>> game = hses.load_case("micro")
            >>> game.build_limit_mwh(game.products[0])
            50.0
        """
        leases = math.fsum(self.lease_limit_mwh(station, product) for station in self.stations)
        return product.max_build_mwh or max(leases, product.min_build_mwh)

    def fingerprint(self) -> str:
        """A digest of everything that affects an answer. Name, currency and notes do not.

        Returns:
            SHA-256, in hexadecimal.

        Example:
            >>> game = hses.load_case("micro")
            >>> game.fingerprint() == game.replace(name="Renamed").fingerprint()
            True
        """
        fields = self.model_dump(mode="json", exclude={"name", "currency", "notes"})
        if not self.extensions:
            del fields["extensions"]
        dumps = fields, fields["market"], *fields["products"], *fields["scenarios"]
        parts = self, self.market, *self.products, *self.scenarios
        for part, dump in zip(parts, dumps, strict=True):
            for field in unused_fields(part):
                del dump[field]
            if isinstance(periods := dump.get("price_periods"), dict):
                dump["price_periods"] = list(periods.items())  # their order is that of the prices
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()

    def __repr__(self) -> str:
        return (
            f"Game(name={self.name!r}, settlement={self.settlement!r}, "
            f"stations={len(self.stations)}, products={len(self.products)}, "
            f"scenarios={len(self.scenarios)}, steps={self.steps}"
            f"{f', paths={self.paths}' if self.paths > 1 else ''})"
        )

    __str__ = __repr__

    def _repr_html_(self) -> str:
        import pandas as pd

        def by_name(kind: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
            return pd.DataFrame(list(rows)).set_index("name").rename_axis(kind)

        days = (
            {"name": day.name, "days_per_year": count, "mean_price": np.mean(day.price)}
            for day, count in zip(self.scenarios, self.days_per_year, strict=True)
        )
        products = (dict(p) | {"price_unit": price_unit(self, p)} for p in self.products)
        tables = [
            by_name("station", map(dict, self.stations)),
            by_name("product", products).dropna(axis=1, how="all").T,
            by_name("scenario", days),
        ]
        rules = self.model_dump(exclude={*_MOST, "name", "notes", "market"}) | dict(self.market)
        line = ", ".join(f"{key} = {v}" for key, v in rules.items() if v not in (None, []))
        return notebook_html(self.name, [f"{line}, paths = {self.paths}"], tables, self.notes)


def available_mw(game: Game, scenario: int, station: int) -> NDArray[np.float64]:
    """A station's available output on one day, by path and step."""
    values = game.scenarios[scenario].output[game.stations[station].name]
    return np.array(values, np.float64, ndmin=2)


def load_mw(game: Game, scenario: int, station: int) -> NDArray[np.float64]:
    """A station's load on one day, by path and step. It is zero where none is given."""
    values = game.scenarios[scenario].load.get(game.stations[station].name, 0)
    return np.full((game.paths, game.steps), values, np.float64)


def by_product(game: Game, values: Iterable[Any]) -> FrozenDict[Any]:
    """Values in the order of the products, under their names."""
    return _named([product.name for product in game.products], values)


def by_price(game: Game, values: Iterable[Any]) -> FrozenDict[Any]:
    """Values in the order of the prices, under their names."""
    return _named(game.price_names, values)


def _named(names: Sequence[str], values: Iterable[Any]) -> FrozenDict[Any]:
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    return FrozenDict(zip(names, plain, strict=True))
