"""What a search returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hses.display import notebook_html, upper_bound
from hses.errors import InputError
from hses.game.tariffs import price_products
from hses.results.binding import BindingLimit, range_edges
from hses.results.document import summary_document
from hses.results.outcome import Outcome, overview
from hses.results.tables import frame
from hses.results.trace import BoundStep, Step, StoppedBy

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Headroom:
    """How far one price can rise, with the others held, before the profit falls.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> result.headroom["daily"].ends_at
        'cliff'
    """

    rise: float
    """In the product's `price_unit`."""
    ends_at: Literal[
        "cliff", "range", "min_station_gain", "own_battery_markup", "max_overbooking", "unexplored"
    ]
    """What stops the price from rising further, or `unexplored` if nothing has up to there."""
    objective_beyond: float | None
    """The objective just past the cliff."""
    ticks: int | None = None
    """The rise in ticks, for a product that has one."""


@dataclass(frozen=True, kw_only=True)
class SafeTariff:
    """Round prices near an optimum that sits on a cliff, evaluated as they stand.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> result.safe_tariff.objective <= result.bound
        True
    """

    prices: Mapping[str, float]
    objective: float
    cash_profit: float
    gives_up: float
    """The optimum's objective less this one."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best prices found, their checked outcome, and what is proved about them.

    Example:
        >>> result = hses.solve(hses.load_case("micro"))
        >>> result.status, [limit.setting for limit in result.binding_limits][-1]
        ('optimal', 'price_range')
    """

    outcome: Outcome = field(repr=False)
    """Every player's accounts and schedules at the best prices."""
    status: Literal["optimal", "best_found"]
    """``"optimal"`` only if `bound` proves it within the gap, over all allowed prices."""
    stopped_by: StoppedBy
    """What ended the search."""
    bound: float | None
    """No price in the range earns more. None if the method proves nothing."""
    method: str
    """The strategy's name."""
    settings: Mapping[str, Any]
    """The strategy's fields."""
    evaluations: int
    """The distinct tariffs that were played."""
    inner_solves: int
    """LPs and MILPs that the evaluator solved, but for a starting basis for each day."""
    seconds: float
    """Wall time."""
    solver_seconds: float
    """Time inside the solver, summed over the workers."""
    headroom: Mapping[str, Headroom]
    """By price, for an optimal result."""
    safe_tariff: SafeTariff | None = None
    """For an optimal result on a cliff."""
    notes: tuple[str, ...]
    """What a reader should know, such as a price at the edge of its range."""
    details: Mapping[str, Any]
    """The method's own findings."""
    steps: tuple[Step, ...] = field(repr=False)
    bound_steps: tuple[BoundStep, ...] = field(repr=False)
    native: Any = field(default=None, repr=False, compare=False)
    """The method's own object, such as the Optuna study. It is not saved."""

    @property
    def prices(self) -> Mapping[str, float]:
        """The best tariff found, by the names in `Game.price_names`."""
        return self.outcome.prices

    @property
    def objective(self) -> float:
        """What the operator maximises, at those prices."""
        return self.outcome.objective

    @property
    def verdict(self) -> str:
        """Whether leasing pays in cash, the plan that is recommended, and why."""
        return self.outcome.verdict

    @property
    def binding_limits(self) -> tuple[BindingLimit, ...]:
        """Those of the outcome, the rules that stop a price from rising, and the range's edges."""
        limits = list(self.outcome.binding_limits)
        named = {limit.setting for limit in limits}
        owners = dict(zip(self.prices, price_products(self.outcome.game), strict=True))
        for name, room in self.headroom.items():
            if (rule := room.ends_at) not in {"cliff", "range", "unexplored", *named}:
                text = f"{rule} binds: it stops the price of {name!r} from rising."
                limits.append(BindingLimit(setting=rule, product=owners[name].name, text=text))
        return (*limits, *range_edges(self.outcome.game, self.prices))

    @property
    def gap(self) -> float | None:
        """Bound less objective, over the objective's size. None without a bound, or at zero."""
        if self.bound is None or not self.objective:
            return None
        return (self.bound - self.objective) / abs(self.objective)

    @property
    def trace(self) -> pd.DataFrame:
        """One row for each evaluation, with the best feasible objective so far."""
        seconds, prices, objective, feasible = map(np.array, zip(*self.steps, strict=True))
        columns = {"evaluation": np.arange(len(seconds)) + 1, "seconds": seconds}
        columns |= {f"{name}_price": prices[:, k] for k, name in enumerate(self.prices)}
        best = np.fmax.accumulate(np.where(feasible, objective, np.nan))
        columns |= {"objective": objective, "feasible": feasible, "best": best}
        return frame(columns, ["evaluation"])

    @property
    def bound_trace(self) -> pd.DataFrame:
        """One row for each improvement of the bound."""
        return frame(
            {name: [getattr(s, name) for s in self.bound_steps] for name in BoundStep._fields}
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables of the outcome and the search, by name.

        Returns:
            The tables that `save_result` writes.

        Example:
            >>> result = hses.solve(hses.load_case("micro"))
            >>> len(result.tables()["trace"]) == result.evaluations
            True
        """
        return self.outcome.tables() | {"trace": self.trace, "bound_trace": self.bound_trace}

    def to_dict(self) -> dict[str, Any]:
        """The figures that ``hses solve --json`` prints, without the game or the schedules.

        Returns:
            Plain data, ready for `json.dumps`.

        Example:
            >>> hses.solve(hses.load_case("micro")).to_dict()["status"]
            'optimal'
        """
        return summary_document(self.outcome, self)

    def __repr__(self) -> str:
        return (
            f"Result(prices={dict(self.prices)}, objective={self.objective:.2f}, "
            f"cash_profit={self.outcome.operator.cash_profit:.2f}, bound={self.bound}, "
            f"status={self.status!r}, stopped_by={self.stopped_by!r}, method={self.method!r})"
        )

    def _repr_html_(self) -> str:
        proof = "Proved optimal" if self.status == "optimal" else "Best found, not proved optimal"
        proof += f" by method {self.method}"
        if self.bound is not None:
            proof += f"; the objective is at most {upper_bound(self.bound)}"
        lines = [self.verdict, f"{proof}.", self.outcome.foresight]
        notes = dict.fromkeys([*(limit.text for limit in self.binding_limits), *self.notes])
        return notebook_html(self.outcome.game.name, lines, overview(self.outcome), notes)


def outcome_of(answer: Result | Outcome) -> Outcome:
    """The outcome of either kind of answer. Anything else raises `InputError`."""
    if not isinstance(answer, Result | Outcome):
        raise InputError(f"expected a Result or an Outcome, not {answer!r:.60}")
    return answer.outcome if isinstance(answer, Result) else answer
