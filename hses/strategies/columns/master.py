"""The master problem: the best prices in a box, if the stations had only their known answers.

While no follower changes its answer, the objective is linear in the prices. So the best tariff on
a line lies next to such a change, or where a rule begins to bind, and all of those can be tried.
The search goes from line to line, much as the simplex method goes from edge to edge. The same
problem can be written as a MILP, but that takes about fifty times as long.
"""

import numpy as np
from scipy.optimize import nnls

from hses.arrays import Array
from hses.game.tariffs import nearest_allowed, price_products, price_ticks
from hses.strategies.columns.known import Known

# Distances between prices, as shares of the tops of their ranges:
_TIE = 3e-8  # a price counts as so much higher, so that the smaller lease wins a tie
_INSIDE = 3e-6  # so far from a cliff, no tie is left
_NEAR = 3e-5  # a cliff within this distance is followed
_GAIN = 1e-5  # of the objective
_MOST_CHANGES = 100  # that are tried on one line


class Master:
    """`box` has the lowest and the highest value of each price."""

    def __init__(self, known: Known, box: Array, random: np.random.Generator) -> None:
        self._known, self._random, (self._low, self._high) = known, random, box.T
        products = price_products(known.evaluator.game)
        self._ticks = price_ticks(known.evaluator.game)
        self._alike = np.array([[one is other for one in products] for other in products])
        self._tops, self._free = known.evaluator.price_ranges[:, 1], self._low < self._high

    def proposal(self) -> Array | None:
        """Prices that seem better than the best so far. It climbs from those and from others."""
        starts, count = [self._known.leader], int(self._free.sum())
        for _ in range(max(6 // count, 1) if count > 1 else 0):
            drawn = self._random.uniform(self._low, self._high)
            starts.append(np.array(nearest_allowed(self._known.evaluator.game, drawn)))
        prices, value = max(map(self._climb, starts), key=lambda found: found[1])
        now = self._values(starts[0][None])[0]
        return prices if value > now + _GAIN * abs(now) else None

    def _values(self, points: Array) -> Array:
        return self._known.fitness(points, self._known.choices(points + _TIE * self._tops))

    def _climb(self, prices: Array) -> tuple[Array, float]:
        """Move to the best tariff on a line, until twice as many lines as prices bring nothing."""
        count, value, failures = int(self._free.sum()), self._values(prices[None])[0], 0
        for _ in range(10 * count):
            points = self._candidates(prices, self._direction(prices) * self._tops)
            values = self._values(points)
            failures = 0 if values.max() > value + _GAIN * abs(value) else failures + 1
            if values.max() > value:
                prices, value = points[values.argmax()], values.max()
            if count == 1 or failures > 2 * count or not self._known.evaluator.seconds_left:
                break
        return prices, value

    def _direction(self, prices: Array) -> Array:
        """One price; all of a product's, or of the game's, in proportion; or along the cliffs."""
        free, kind = self._free, self._random.random()
        k = self._random.choice(np.flatnonzero(free))
        if kind < 0.3 or free.sum() == 1:
            return np.where(np.arange(len(free)) == k, 1.0, 0.0)
        shares = np.divide(prices, self._tops, out=0 * prices, where=free)
        if kind < 0.45:
            return np.where(free & (self._alike[k] | (kind < 0.35)), shares + 0.01, 0.0)
        walls, fees = self._walls(prices)
        uphill = fees / (abs(fees).max() or 1) + 1e-3 * self._random.normal(size=len(fees))
        along = uphill
        if len(walls):
            # The way that raises the fees most and crosses no wall. At a vertex, cross one.
            pressed = walls[nnls(walls.T, uphill, maxiter=100 * len(walls))[0] > 0]
            for kept in (pressed, self._random.permutation(pressed)[1:]):
                along = uphill - np.linalg.lstsq(kept, kept @ uphill, rcond=1e-9)[0]
                if abs(along).max() > 1e-6:
                    break
        direction = np.zeros(len(free))
        direction[free] = (along / (abs(along).max() or 1)).round(9)
        return direction

    def _walls(self, prices: Array) -> tuple[Array, Array]:
        """By free price: the outward normals of the cliffs, rules and ends of the box that are
        near; and the slope of all fees together."""
        known, free = self._known, self._free
        taken = known.choices(prices[None] + _TIE * self._tops)[0]
        own, profits = (np.arange(len(taken)), taken), known.incomes - known.quantities @ prices
        spare, quantities = known.spare_profits(prices, taken)
        cliffs = (known.quantities[own][:, None] - known.quantities).reshape(-1, len(free))
        normals = np.vstack([cliffs, quantities, np.eye(len(free)), -np.eye(len(free))])
        leads = (profits[own][:, None] - profits).ravel()
        room = np.concatenate([leads, spare, self._high - prices, prices - self._low])
        near = room < abs(normals) @ (free * np.maximum(_NEAR * self._tops, self._ticks / 2))
        walls = (normals[near] * self._tops)[:, free]
        walls = walls[walls.any(axis=1)]
        fees = (quantities.sum(axis=0) * self._tops)[free]
        return walls / abs(walls).sum(axis=1, keepdims=True), fees

    def _candidates(self, prices: Array, direction: Array) -> Array:
        """The ends of a line in the box, and the tariffs on both sides of each change on it."""
        if not (moves := direction != 0).any():
            return prices[None]
        ends = (np.array([self._low, self._high]) - prices)[:, moves] / direction[moves]
        first, last = ends.min(axis=0).max(), ends.max(axis=0).min()
        changes = self._changes(prices, direction, first, last)
        if len(changes) > _MOST_CHANGES:  # prefer the near ones
            odds = 1 / (abs(changes) + 0.01 * (last - first) + _INSIDE)
            changes = self._random.choice(changes, _MOST_CHANGES, False, odds / odds.sum())
        steps = np.concatenate([[first, last], changes - _INSIDE, changes + _INSIDE])
        points, tick = prices + steps[:, None] * direction, np.where(self._ticks, self._ticks, 1)
        on_ticks = np.where(self._ticks, np.floor(points / tick + 1e-9) * tick, points)
        return np.array(on_ticks.clip(self._low, self._high))

    def _changes(self, prices: Array, direction: Array, first: float, last: float) -> Array:
        """The steps along a line at which a follower changes its answer, or a station that keeps
        its answers has no profit to spare."""
        known = self._known
        spare, quantities = known.spare_profits(prices, known.choices(prices[None])[0])
        falls = quantities @ direction
        found = [np.divide(spare, falls, out=np.full(len(spare), np.inf), where=falls != 0)]
        profits, falls = known.incomes - known.quantities @ prices, known.quantities @ direction
        taken = (profits - first * falls).argmax(axis=1)
        while len(taken):
            own = np.arange(len(taken)), taken
            saved, lead = falls[own][:, None] - falls, profits[own][:, None] - profits
            steps = np.divide(lead, saved, out=np.full(lead.shape, np.inf), where=saved > 0)
            found.append(steps.min(axis=1))
            more = found[-1] < last
            profits, falls, taken = profits[more], falls[more], steps.argmin(axis=1)[more]
        changes = np.concatenate(found)
        return np.unique(changes[(first <= changes) & (changes < last)].round(9))
