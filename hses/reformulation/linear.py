"""A bilevel program on a grid of prices, which makes it linear.

A fee is a price times a quantity q, with `0 <= q <= M`. On the grid, the price is a sum of bits. So
a column `billed` stands for each bit times q, and three rows make it exactly that (McCormick):

    billed >= q - M (1 - bit),    billed <= q,    billed <= M bit.

A follower pays as little as it can, so only the first row is its own. The others are the leader's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from hses.arrays import Array, Mask
from hses.model.station import price_scales
from hses.reformulation.grid import Axis
from hses.reformulation.program import BilevelProgram, Level

_LEAST_M = 1e-3  # so that every bit is in a row, also where nothing can be leased


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LinearBilevel(Level):
    """Both levels in one matrix, whose first columns are the bits. `gain` is the leader's.

    The followers share no column, so they count as one, which maximises the sum of their aims.
    """

    worths: Array
    """What each bit adds to its price. It is in the price's own scale, and so is `billed`."""
    follower_gain: Array
    follower_columns: Mask
    follower_rows: Mask


def on_grid(program: BilevelProgram, grid: Sequence[Axis]) -> LinearBilevel:
    """The leader's columns and rows come first, and then those of each follower in turn."""
    leader, followers, scales = program.leader, program.followers, price_scales(program.game)
    names = [f"{axis.name},{i}" for axis in grid for i in range(len(axis.worths))]
    price = np.repeat(np.arange(len(grid)), [len(axis.worths) for axis in grid])
    worths = np.concatenate([axis.worths for axis in grid]) / scales[price]
    lowest, count = np.array([axis.values[0] for axis in grid]), len(names)
    zeros, ones, eye = np.zeros(count), np.ones(count), sparse.eye_array(count)

    columns = [*(f"bit[{name}]" for name in names), *leader.columns]
    rows, right, equal = list(leader.rows), [leader.right], [leader.equal]
    lower, upper, integer = [zeros, leader.lower], [ones, leader.upper], [ones, leader.integer]
    follower_gain, follower_rows = [np.zeros(len(columns))], [False] * len(rows)
    of_leader, of_followers, couplings = [], [], []
    for j, follower in enumerate(followers):
        q = (sparse.diags_array(scales) @ follower.quantity).tocsr()[price]
        most = np.maximum(scales * follower.max_quantity, _LEAST_M)[price]
        least_fee = lowest @ follower.quantity
        big_m, fee = sparse.diags_array(most), np.eye(1, len(leader.columns), follower.fee_column)
        blocks: Any = [  # the columns are the bits, the leader's, the follower's and `billed`
            [None, None, follower.matrix, None],
            [big_m, None, q, -eye],
            [None, None, -q, eye],
            [-big_m, None, None, eye],
            [None, fee, -least_fee[None], -worths[None]],
        ]
        added = sparse.block_array(blocks, format="csc")
        of_leader.append(added[:, : count + len(leader.columns)])
        of_followers.append(added[:, count + len(leader.columns) :])
        couplings += [follower.coupling, sparse.csr_array((len(leader.rows), count))]

        own = [*follower.columns, *(f"billed[{name}]" for name in names)]
        columns += (f"follower[{j}].{name}" for name in own)
        lower += [follower.lower, zeros]
        upper += [follower.upper, np.full(count, np.inf)]
        integer += [follower.integer, zeros]
        follower_gain += [follower.gain + follower.tie_gain - least_fee, -worths]
        kinds = ("billed_if_set", "billed_at_most", "billed_only_if_set")
        own = [*follower.rows, *(f"{kind}[{name}]" for kind in kinds for name in names), "sum_fee"]
        rows += (f"follower[{j}].{name}" for name in own)
        right += [follower.right, most, np.zeros(2 * count + 1)]
        equal += [follower.equal, np.zeros(3 * count, bool), np.array([True])]
        follower_rows += [True] * (len(follower.rows) + count) + [False] * (2 * count + 1)

    no_bits = sparse.csr_array((len(leader.rows), count))
    blocks = [
        [sparse.hstack([no_bits, leader.matrix]), sparse.hstack(couplings)],
        [sparse.vstack(of_leader), sparse.block_diag(of_followers)],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    return LinearBilevel(
        columns=tuple(columns),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        integer=np.concatenate(integer).astype(bool),
        rows=tuple(rows),
        matrix=matrix,
        right=np.concatenate(right),
        equal=np.concatenate(equal),
        gain=np.pad(leader.gain, (count, len(columns) - count - len(leader.gain))),
        constant=leader.constant,
        unit_money=leader.unit_money,
        unit_mw=leader.unit_mw,
        worths=worths,
        follower_gain=np.concatenate(follower_gain),
        follower_columns=np.arange(len(columns)) >= count + len(leader.columns),
        follower_rows=np.array(follower_rows),
    )


def with_columns(level: Level, names: Sequence[str], lower: Array, upper: Array) -> Level:
    """The level with more continuous columns, which are so far in no row and gain nothing."""
    empty = sparse.csr_array((len(level.rows), len(names)))
    return replace(
        level,
        columns=(*level.columns, *names),
        lower=np.append(level.lower, lower),
        upper=np.append(level.upper, upper),
        integer=np.pad(level.integer, (0, len(names))),
        matrix=sparse.hstack([level.matrix, empty], format="csr"),
        gain=np.pad(level.gain, (0, len(names))),
    )
