"""A method that uses the game's structure: one MILP, by the strong duality of each station's LP.

It needs only `hses.bilevel`. It takes a small game with ticks, whose stations have no binaries.
"""

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

import hses


def variables(block, name, lower, upper, integer=False) -> NDArray:
    """New Pyomo variables as an array, so that `@` makes expressions of them."""
    block.add_component(name, found := pyo.Var(range(len(lower))))
    for j, whole in enumerate(np.broadcast_to(integer, len(lower))):
        found[j].domain = pyo.Integers if whole else pyo.Reals
        found[j].bounds = lower[j], upper[j]
    return np.array(list(found.values()))


def times(matrix, x) -> NDArray:
    return np.array([row.data @ x[row.indices] for row in matrix.tocsr()], object)


def add_rows(model, left, right, equal):
    for side, limit, is_equation in zip(left, right, equal, strict=True):
        model.rows.add(side == limit if is_equation else side <= limit)


def add_follower(model, block, follower, lowest, worths, bits, prices):
    """Its rows, their dual, and a gap of zero between the two. Returns its columns and its fee."""
    y = variables(block, "y", follower.lower, follower.upper)
    add_rows(model, times(follower.matrix, y), follower.right, follower.equal)

    # The fee is the one product of variables. Each bit times a quantity is linear (McCormick).
    quantities = times(follower.quantity, y)
    fee, block.billed = lowest @ quantities, pyo.VarList(bounds=(0, None))
    for k, (quantity, most) in enumerate(zip(quantities, follower.max_quantity, strict=True)):
        for worth, bit in zip(worths[k], bits[k], strict=True):
            billed = block.billed.add()
            model.rows.add(billed >= quantity - most * (1 - bit))
            model.rows.add(billed <= quantity)
            model.rows.add(billed <= most * bit)
            fee += worth * billed

    # Each row has a multiplier, and so has each finite bound.
    dual = variables(block, "dual", np.where(follower.equal, -np.inf, 0), np.inf + follower.right)
    worth, bound = times(follower.matrix.T, dual), follower.right @ dual
    for name, sign, limits in (("low", -1, follower.lower), ("high", 1, follower.upper)):
        finite = np.isfinite(limits)
        own = variables(block, name, np.zeros(len(y)), np.where(finite, np.inf, 0))
        worth, bound = worth + sign * own, bound + sign * limits[finite] @ own[finite]
    gain = follower.gain + follower.tie_gain
    add_rows(model, worth + times(follower.quantity.T, prices), gain, [True] * len(y))
    model.rows.add(gain @ y - fee >= bound)
    return y, fee


class StrongDuality:
    def search(self, evaluator: hses.Evaluator) -> None:
        program = hses.bilevel(evaluator)
        if None in program.price_ticks or any(f.integer.any() for f in program.followers):
            raise hses.InputError("this method needs ticks, and stations without binaries")
        model, leader, (lowest, highest) = (
            pyo.ConcreteModel(),
            program.leader,
            program.price_ranges.T,
        )
        model.rows, model.follower = pyo.ConstraintList(), pyo.Block(range(len(program.followers)))

        # A price is its lowest value plus a number of ticks, which is written in bits.
        worths, bits = [], []
        for k, tick in enumerate(program.price_ticks):
            count = max(round((highest[k] - lowest[k]) / tick).bit_length(), 1)
            worths.append(tick * 2.0 ** np.arange(count))
            bits.append(variables(model, f"bits{k}", [0] * count, [1] * count, integer=True))
        prices = lowest + np.array([w @ b for w, b in zip(worths, bits, strict=True)])
        add_rows(model, prices, highest, [False] * len(prices))

        x = variables(model, "x", leader.lower, leader.upper, leader.integer)
        left = times(leader.matrix, x)
        for block, follower in zip(model.follower.values(), program.followers, strict=True):
            y, fee = add_follower(model, block, follower, lowest, worths, bits, prices)
            model.rows.add(x[follower.fee_column] == fee)
            left += times(follower.coupling, y)
        add_rows(model, left, leader.right, leader.equal)
        model.goal = pyo.Objective(expr=leader.gain @ x + leader.constant, sense=pyo.maximize)

        status = pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
        pyo.assert_optimal_termination(status)
        evaluator.report(details={"claimed": model.goal() * leader.unit_money})
        evaluator.score(np.clip([pyo.value(price) for price in prices], lowest, highest))


if __name__ == "__main__":
    game = hses.load_case("tiny")
    game = game.replace(products=[product.replace(price_tick=0.05) for product in game.products])
    print(hses.solve(game, StrongDuality()), hses.solve(game), sep="\n")
