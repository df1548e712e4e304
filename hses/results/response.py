"""What a method can learn of the game's structure: the stations' answers and the operator's cuts.

Money is per year, and sizes are in MW and MWh.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hses.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """One station's answer to a tariff, on the days that it decides together.

    At any prices p the same answer earns ``income - p . lease_quantity``, so the station's best
    profit on those days is at least that. The operator's objective is its value V, plus every
    record's `paid_to_operator` and `fees`. The ``"published"`` settlement counts the fees twice.

    Attributes:
        station: Its name.
        scenarios: The names of the days: one, or all where a lease runs for the year.
        profit: Their part of the station's net profit.
        fees: Their part of its lease fees.
        lease_quantity: By price, those fees at a value of 1.
        max_lease_mwh: By product, the largest lease.
        leased_mwh: By scenario and window. All windows of the first product come first.
        regret: The most that a better answer could add to `profit`.
        paid_to_operator: All but the lease fees. Where the operator pools the output, it pays the
            station its market income, which counts as negative here.
        paid_to_others: What extensions make it pay outside the game, less what they make it earn.
        inflow_mw: By scenario, path and step, the power that the operator gets from the station.
            Under ``"delivery"`` that is its virtual charge less its virtual discharge. It is None
            in a game where no price can change it.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     wind, solar = evaluator.respond([0.5, 0.3])
        >>> solar.station, solar.scenarios, round(solar.max_lease_mwh["daily"], 1)
        ('pv-1', ('winter',), 8.1)
    """

    station: str
    scenarios: tuple[str, ...]
    profit: float
    fees: float
    lease_quantity: Mapping[str, float]
    max_lease_mwh: Mapping[str, float]
    leased_mwh: Array = field(repr=False)
    regret: float
    paid_to_operator: float
    paid_to_others: float
    inflow_mw: Array | None = field(repr=False)

    @property
    def income(self) -> float:
        """The profit before the lease fees."""
        return self.profit + self.fees


@dataclass(frozen=True, kw_only=True, eq=False)
class OperatorCut:
    """A plane that lies above the operator's value V, and touches it at one point.

    If it must build at least c and gets the inflow f, V is at most
    ``value + slope . (c - cover_mwh) + inflow_slope . (f - inflow_mw)``.

    Attributes:
        cover_mwh: By product, the least sizes at that point.
        value: V there: the income from trading less investment and O&M. It leaves out the
            operator's binaries, so it can be too high at negative prices.
        slope: By product, the change of V for each MWh more that must be built.
        inflow_mw: By scenario, path and step, the inflow at that point, if one was given.
        inflow_slope: Likewise, the change of V for each MW more.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     (evaluator.operator_cut([10, 1]).slope < 0).tolist()
        [True, True]
    """

    cover_mwh: Array
    value: float
    slope: Array
    inflow_mw: Array | None = field(default=None, repr=False)
    inflow_slope: Array | None = field(default=None, repr=False)
