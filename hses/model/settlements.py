"""How the operator settles with the stations, and what it maximises.

The methods take numbers, arrays or Pyomo expressions alike.
"""

from dataclasses import dataclass
from typing import Any

from hses.game import Game


@dataclass(frozen=True)
class Settlement:
    pools_output: bool
    """The operator trades the stations' output, and pays each what its schedule would have
    earned. Otherwise they trade for themselves, and it owes them their net virtual discharge."""
    counts_fees_twice: bool

    def inflow(self, output: Any, net_discharge: Any) -> Any:
        """The power that the operator gets from a station: its side of (27)."""
        return output if self.pools_output else -net_discharge

    def cash_profit(self, value: Any, fees: Any, market_income: Any) -> Any:
        """V, plus all the fees of the stations, less their market income if it is pooled (23)."""
        return value + fees - market_income if self.pools_output else value + fees

    def objective(self, cash: Any, lease_fees: Any) -> Any:
        """What the operator maximises."""
        return published_objective(cash, lease_fees) if self.counts_fees_twice else cash

    @property
    def fee_weight(self) -> float:
        """How much the objective gains from one more unit of lease fees."""
        return float(self.objective(self.cash_profit(0, 1, 0), 1))


def published_objective(cash: Any, lease_fees: Any) -> Any:
    """Equation (19) as printed. It adds the fees (22), though (23) has already withheld them."""
    return cash + lease_fees


_SETTLEMENTS = {
    "published": Settlement(pools_output=True, counts_fees_twice=True),
    "cash": Settlement(pools_output=True, counts_fees_twice=False),
    "delivery": Settlement(pools_output=False, counts_fees_twice=False),
}


def settlement_of(game: Game) -> Settlement:
    return _SETTLEMENTS[game.settlement]
