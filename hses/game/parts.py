"""The parts of a game: market rules, stations and lease products."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from hses import limits
from hses.declared import (
    Coefficient,
    Declared,
    FrozenDict,
    Name,
    NonNegative,
    Number,
    Positive,
)
from hses.game.tariffs import check_periods, tick_range

SERIES_COLUMNS = ("scenario", "time", "price")
PATH_COLUMN = "path"
LOAD_SUFFIX = ".load"
_LATER_FIELDS = {
    *("price_tick", "min_build_mwh", "max_overbooking", "wear_per_mwh"),
    *("free_band", "lease_term", "price_unit", "own_battery_markup", "price_periods", "load"),
}

_Efficiency = Annotated[Number, Field(gt=0, le=1)]
_Fraction = Annotated[Number, Field(ge=0, le=1)]
_Hour = Annotated[Number, Field(ge=0, le=24)]
_Periods = Annotated[Mapping[Name, tuple[_Hour, _Hour]], AfterValidator(FrozenDict)]
_MARKET_PRICE_SCHEMA: dict[str, Any] = {
    "if": {"properties": {"price_unit": {"const": "market"}}},
    "then": {
        "properties": {
            "price_range": {"items": {"maximum": limits.MAX_COEFFICIENT}},
            "price_tick": {"minimum": limits.MIN_TICK},
        }
    },
}


def unused_fields(part: Declared) -> set[str]:
    """The fields that were added after the first format, and that have their default.

    Fingerprints and case files leave them out, and so stay the same for a game that does not use
    them.
    """
    fields = type(part).model_fields
    return {
        name for name in _LATER_FIELDS & set(fields) if getattr(part, name) == fields[name].default
    }


class Market(Declared):
    """The energy market's rules, the same for stations and operator. Defaults are the paper's.

    Args:
        bid_minutes: How long one day-ahead bid lasts.
        surplus_penalty: The charge on energy above the bid, as a multiple of the absolute price.
        shortfall_penalty: The same, on energy below the bid.
        free_band: The share of its rating by which a station may miss its bid for free, either way.

    Raises:
        InputError: A field is missing, unknown or out of range.

    Example:
        >>> hses.Market(bid_minutes=15).surplus_penalty
        0.8
    """

    bid_minutes: Positive = 60
    surplus_penalty: Coefficient = 0.8
    shortfall_penalty: Coefficient = 0.8
    free_band: _Fraction = 0.0

    if TYPE_CHECKING:

        def replace(  # type: ignore[override]
            self,
            *,
            bid_minutes: float = ...,
            surplus_penalty: float = ...,
            shortfall_penalty: float = ...,
            free_band: float = ...,
        ) -> Self: ...

    _PLACE: ClassVar[str] = "market"


class Named(Declared):
    """A part that its errors call by its name."""

    name: Name

    @classmethod
    def _place(cls, fields: Mapping[str, Any]) -> str:
        kind = cls.__name__.lower()
        return f"{kind} {fields['name']!r:.60}" if "name" in fields else kind


class Station(Named):
    """A plant, a consumer or both. Each `Scenario` holds its output and its load.

    Args:
        name: Its name in scenarios and results.
        capacity_mw: Rated power. For a consumer, about its highest load.

    Raises:
        InputError: A field is missing, unknown or out of range.

    Example:
        >>> hses.Station(name="wind", capacity_mw=25).capacity_mw
        25.0
    """

    capacity_mw: Positive

    if TYPE_CHECKING:

        def replace(self, *, name: str = ..., capacity_mw: float = ...) -> Self: ...  # type: ignore[override]

    @field_validator("name")
    @classmethod
    def _free_name(cls, name: str) -> str:
        if name.casefold() in SERIES_COLUMNS:
            raise ValueError("is taken by a column of the series file; choose another")
        return name


class Product(Named):
    """A kind of lease, and the battery behind it.

    Args:
        name: Its name in prices and results.
        lease_hours: Length of one lease window. Windows start at midnight, and must fill the day.
        lease_term: ``"window"`` lets a station choose its lease anew in every window. With
            ``"year"`` it chooses one size for all days and windows. Either way, the stored energy
            cycles within each window.
        price_unit: What a price means. ``"market"`` (the paper's rho) multiplies each window's mean
            absolute market price, which gives the fee for one MWh. ``"per_kwh"`` is money for each
            kWh, and ``"per_kw"`` for each kW; both are paid once a term.
        price_range: The lowest and the highest price that the operator may post, in that unit.
        price_tick: If given, only its whole multiples may be posted.
        price_periods: Gives the product several prices, which share its range, tick and unit.
            It maps each period's name to its hours, as in ``{"night": (20, 8), "day": (8, 20)}``.
            The periods must cover the day once, in whole windows. ``"window"`` gives each window
            a price. A price is then named like ``hourly@night`` or ``hourly@04:00``.
        max_lease_mwh_per_mw: The most that a station may lease, per MW of its rating.
        min_build_mwh: The least that the operator builds. With an equal `max_build_mwh`, the
            battery is given.
        max_build_mwh: The most that it may build. By default, the sum of the stations' lease
            limits.
        max_overbooking: All leases together are at most this many times what is built. 1 backs
            every lease.
        duration_hours: Energy capacity over power (the paper's theta).
        charge_efficiency: The share of charged energy that is stored.
        discharge_efficiency: The share of drawn energy that is delivered.
        soc_min: Lowest state of charge, as a share of capacity.
        soc_max: Highest state of charge, as a share of capacity.
        capex_per_mwh: The cost of building one MWh.
        om_per_mw_year: Operation and maintenance a year, per MW of power.
        lifetime_years: The years over which the capital is repaid.
        wear_per_mwh: The cost of one MWh discharged. Stations pay it as a fee on their virtual
            discharge.

    Raises:
        InputError: A field is missing, unknown or out of range.

    Example:
        >>> hses.Product.daily(price_tick=0.1).replace(lifetime_years=15).price_tick
        0.1
    """

    model_config = ConfigDict(json_schema_extra=_MARKET_PRICE_SCHEMA)

    lease_hours: Positive
    lease_term: Literal["window", "year"] = "window"
    price_unit: Literal["market", "per_kwh", "per_kw"] = "market"
    price_range: tuple[NonNegative, NonNegative]
    price_tick: Positive | None = None
    price_periods: _Periods | Literal["window"] | None = None
    max_lease_mwh_per_mw: Annotated[Coefficient, Field(gt=0)] = 1.0
    min_build_mwh: NonNegative = 0.0
    max_build_mwh: Positive | None = None
    max_overbooking: Annotated[Number, Field(ge=1)] | None = None
    duration_hours: Positive
    charge_efficiency: _Efficiency
    discharge_efficiency: _Efficiency
    soc_min: _Fraction
    soc_max: _Fraction
    capex_per_mwh: NonNegative
    om_per_mw_year: NonNegative
    lifetime_years: Positive
    wear_per_mwh: NonNegative = 0.0

    if TYPE_CHECKING:

        def replace(  # type: ignore[override]
            self,
            *,
            name: str = ...,
            lease_hours: float = ...,
            lease_term: Literal["window", "year"] = ...,
            price_unit: Literal["market", "per_kwh", "per_kw"] = ...,
            price_range: tuple[float, float] = ...,
            price_tick: float | None = ...,
            price_periods: Mapping[str, tuple[float, float]] | Literal["window"] | None = ...,
            max_lease_mwh_per_mw: float = ...,
            min_build_mwh: float = ...,
            max_build_mwh: float | None = ...,
            max_overbooking: float | None = ...,
            duration_hours: float = ...,
            charge_efficiency: float = ...,
            discharge_efficiency: float = ...,
            soc_min: float = ...,
            soc_max: float = ...,
            capex_per_mwh: float = ...,
            om_per_mw_year: float = ...,
            lifetime_years: float = ...,
            wear_per_mwh: float = ...,
        ) -> Self: ...

    @field_validator("price_periods", mode="wrap")
    @classmethod
    def _periods(cls, value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(
                'must be "window", or give each period a name and two hours from 0 to 24, as in '
                f"{{night = [20, 8], day = [8, 20]}} (got {value!r:.60})"
            ) from None

    @model_validator(mode="after")
    def _ordered(self) -> Product:
        if self.price_periods is not None and self.lease_term == "year":
            raise ValueError(
                "a lease by the year has one size for all hours, so it takes no price_periods"
            )
        if (
            isinstance(self.price_periods, Mapping)
            and 1 <= 24 / self.lease_hours <= limits.MAX_STEPS
        ):
            try:  # the game refuses any other lease_hours
                check_periods(self.price_periods, self.lease_hours)
            except ValueError as error:
                raise ValueError(f"price_periods: {error}") from None
        most, top = limits.most_price(self.price_unit), self.price_range[1]
        if top > most:
            raise ValueError(f"price_range must be at most {most:,.0f} (got {top:g})")
        # A fee in money may be as small as the currency makes it.
        least = limits.MIN_TICK * (1 if self.price_unit == "market" else min(top or 1, 1))
        if self.price_tick is not None and self.price_tick < least:
            raise ValueError(f"price_tick must be at least {least:g} (got {self.price_tick:g})")
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) must be below soc_max ({self.soc_max:g})")
        if self.price_range[0] > self.price_range[1]:
            raise ValueError(f"price_range must go from low to high (got {list(self.price_range)})")
        if self.price_tick is not None and not tick_range(self.price_range, self.price_tick):
            raise ValueError(
                f"price_range {list(self.price_range)} holds no multiple of price_tick "
                f"{self.price_tick:g}"
            )
        if self.max_build_mwh is not None and self.min_build_mwh > self.max_build_mwh:
            raise ValueError(
                f"min_build_mwh ({self.min_build_mwh:g}) must not exceed max_build_mwh "
                f"({self.max_build_mwh:g})"
            )
        return self

    @classmethod
    def daily(cls, **changes: Any) -> Product:
        """The paper's D-SES (Table 1): a 2-hour battery, leased by the day.

        Args:
            **changes: Fields that replace the paper's.

        Returns:
            The product.

        Raises:
            InputError: A field is missing, unknown or out of range.

        Example:
            >>> hses.Product.daily(wear_per_mwh=8).lease_hours
            24.0
        """
        return cls(**_TABLE_1 | _DAILY | changes)

    @classmethod
    def hourly(cls, **changes: Any) -> Product:
        """The paper's H-SES (Table 1): a half-hour battery, leased for 4 hours at a time.

        Args:
            **changes: Fields that replace the paper's.

        Returns:
            The product.

        Raises:
            InputError: A field is missing, unknown or out of range.

        Example:
            >>> hses.Product.hourly(wear_per_mwh=8).lease_hours
            4.0
        """
        return cls(**_TABLE_1 | _HOURLY | changes)


_TABLE_1: dict[str, Any] = {
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.95,
    "soc_min": 0.1,
    "soc_max": 0.9,
    "lifetime_years": 10,
}
_DAILY: dict[str, Any] = {
    "name": "daily",
    "lease_hours": 24,
    "price_range": (0, 2),
    "duration_hours": 2,
    "capex_per_mwh": 208_300,
    "om_per_mw_year": 15.7,
}
_HOURLY: dict[str, Any] = {
    "name": "hourly",
    "lease_hours": 4,
    "price_range": (0, 0.8),
    "duration_hours": 0.5,
    "capex_per_mwh": 277_800,
    "om_per_mw_year": 16.3,
}
