"""The types of a bilevel program."""

from dataclasses import dataclass

from scipy import sparse

from hses.arrays import Array, Mask
from hses.game import Game


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Level:
    """Maximise `gain @ x + constant`, subject to `matrix @ x <= right` and `lower <= x <= upper`.

    The rows that `equal` marks are equations, and the columns that `integer` marks are whole.

    Example:
        >>> leader = hses.bilevel(hses.load_case("micro")).leader
        >>> float(leader.upper[leader.columns.index("built[daily]")] * leader.unit_mw)
        50.0
    """

    columns: tuple[str, ...]
    lower: Array
    upper: Array
    integer: Mask
    rows: tuple[str, ...]
    matrix: sparse.csr_array
    right: Array
    equal: Mask
    gain: Array
    constant: float
    unit_money: float
    """The money a year that an objective of 1 stands for."""
    unit_mw: float
    """The MW or MWh that a power or an energy of 1 stands for. An extension has its own units."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.rows)} rows, {len(self.columns)} columns)"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FollowerLevel(Level):
    """A station on the days that it decides together, as a `Level` that also pays a fee.

    At prices p it maximises `(gain + tie_gain - p @ quantity) @ y + constant`. Without `tie_gain`,
    that is its net profit. Stations that are alike per MW are one follower, whose `unit_money` and
    `unit_mw` are those of them all together.

    Example:
        >>> wind, solar = hses.bilevel(hses.load_case("micro")).followers
        >>> wind.stations, [wind.columns[i] for i in wind.quantity[[0]].indices]
        (('wind-1',), ['day[winter].battery[daily].capacity[0]'])
    """

    stations: tuple[str, ...]
    scenarios: tuple[str, ...]
    quantity: sparse.csr_array
    """By price and column, the fee at a price of 1."""
    max_quantity: Array
    """By price, the most that `quantity @ y` can be. The least is 0."""
    tie_gain: Array
    """The small gains and costs that settle its ties. Nobody pays them."""
    coupling: sparse.csr_array
    """By row of the leader and column of this follower, what it adds to that row's left side."""
    fee_column: int
    """The leader's column that must equal this follower's fee, `p @ quantity @ y`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BilevelProgram:
    """The operator chooses prices p and its columns x, and each follower answers with its y.

    The operator maximises `leader.gain @ x + leader.constant`. The left side of its rows is
    `leader.matrix @ x` plus every follower's `coupling @ y`. The fees are the only products of two
    variables. Prices are in their own `price_unit`, and in the order of `game.price_names`.

    Example:
        >>> program = hses.bilevel(hses.load_case("micro"))
        >>> program.price_ranges.tolist(), len(program.followers)
        ([[0.1, 1.5], [0.1, 0.8]], 2)
    """

    game: Game
    price_ranges: Array
    """By price, the lowest and the highest that may be posted."""
    price_ticks: tuple[float | None, ...]
    """By price, its step from the lowest. None for a continuous price."""
    leader: Level
    followers: tuple[FollowerLevel, ...]
