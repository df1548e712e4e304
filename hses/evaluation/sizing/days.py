"""A player's days, each solved on its own at given sizes."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hses.arrays import Array, Index, Mask
from hses.evaluation.dispatch.jobs import Answers, CutJob, Job, ScheduleJob, stacked
from hses.evaluation.dispatch.work import solve_with_binaries
from hses.evaluation.dispatch.workers import Workers
from hses.model.day import Player
from hses.model.formulation import Bounds

_Job = TypeVar("_Job", bound=Job)
_TOUCHES = 1e-7
_SAME_INCOME = 1e-12  # a day at rated power is worth 24


class Cut(NamedTuple):
    """At any sizes `s`, some days together earn at most `income + slope . (s - sizes)`."""

    sizes: Array
    income: float
    slope: Array


class SizedDays:
    """What each of a player's days earns, as a function of the sizes that all its days share.

    Without binaries a day is an LP with the sizes as bounds, so its income is concave in them.
    Each solve therefore gives a plane that lies above that income everywhere. The planes do not
    depend on what a size costs, so they serve every price. All numbers are in model units; see
    `Day`.

    Attributes:
        spread: By size and lease window, 1 where the size is that window's capacity.
        rates: By day and window, what one MWh costs in the windows that are leased one by one.
        window_limits: By day and window, the largest such lease. It is 0 where a size holds.
        weights: By day, its share of the year's money.
        with_binaries: The days that have binaries, or integer variables of an extension.
        infeasible: The days that an extension has made infeasible at some sizes. Planes cannot
            describe those.
    """

    def __init__(
        self,
        workers: Workers,
        player: Player,
        *,
        inflow: Array | None = None,
        windows: tuple[Array, Array] | None = None,
    ) -> None:
        """`inflow` is the power to trade, by day. Without it the player has its own output, and
        curtails at will unless the formulation fixes that. `windows` holds `rates` and
        `window_limits`."""
        self.workers, self.player, self._inflow = workers, player, inflow
        self.formulation = formulation = workers.days.formulation
        self.weights: Array = formulation.yearly / formulation.yearly.sum()
        self.spread, count = formulation.size_windows(player), len(self.weights)
        self.rates, self.window_limits = windows or np.zeros((2, count, self.spread.shape[1]))
        self.with_binaries = [n for n in range(count) if workers.days.has_choices(n, player)]
        self.infeasible: set[int] = set()
        self._places: dict[bytes, int] = {}
        # By solved point; then by day; then by size.
        self._points = np.empty((0, len(self.spread)))
        self._incomes = np.empty((0, count))
        self._slopes = np.empty((0, count, len(self.spread)))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def points(self) -> Array:
        """By row, the sizes at which every day's income is known."""
        return self._points

    def output(self, n: int) -> Bounds | None:
        return None if self._inflow is None else (self._inflow[n],) * 2

    def job(self, kind: type[_Job], n: int, sizes: Array, **settings: Any) -> _Job:
        """Day `n` at each row of sizes."""
        least, ties = sizes @ self.spread, self.player.leases and kind is not CutJob
        rates, most = 0 * least + self.rates[n], least + self.window_limits[n]
        return kind(n, self.player, rates, least, most, self.output(n), ties, **settings)

    def solve_binaries(self, days: Sequence[int], sizes: Array, work: float) -> dict[int, Answers]:
        """Some days with their binaries, which share `work` LPs of branch and bound."""
        jobs = [self.job(ScheduleJob, n, sizes[None]) for n in days]
        found = solve_with_binaries(self.workers.run, jobs, self.weights[list(days)], work)
        return dict(zip(days, found, strict=True))

    def knows(self, sizes: Array) -> bool:
        return sizes.tobytes() in self._places

    def incomes(self, sizes: Array) -> Array:
        """By day, without binaries."""
        self.solve([sizes])
        incomes: Array = self._incomes[self._places[sizes.tobytes()]].copy()
        return incomes

    def solve(self, points: Sequence[Array]) -> None:
        """Learn every day's income and plane at these sizes, without binaries."""
        new = {point.tobytes(): point for point in points if not self.knows(point)}
        if not new:
            return
        sizes = np.array(list(new.values()))
        incomes, slopes = map(np.array, zip(*map(self._lowest_planes, sizes), strict=True))
        unknown = ~np.array(list(map(self._is_exact, sizes, incomes)))
        days = np.flatnonzero(unknown.any(axis=0)).tolist()
        jobs = [self.job(CutJob, n, sizes[unknown[:, n]]) for n in days]
        for n, answer in zip(days, self.workers.run(jobs), strict=True):
            incomes[unknown[:, n], n] = answer.value
            slopes[unknown[:, n], n] = answer.marginal[:, : self.spread.shape[1]] @ self.spread.T
        self.infeasible.update(np.flatnonzero(np.isinf(incomes).any(axis=0)).tolist())
        self._places.update(zip(new, range(len(self._places), 2**63), strict=False))
        self._points = np.concatenate([self._points, sizes])
        self._incomes = np.concatenate([self._incomes, incomes])
        self._slopes = np.concatenate([self._slopes, slopes])

    def cuts(self, without: Collection[int]) -> list[Cut]:
        """For each solved point, the sum of the days' planes there."""
        days = self._others(without)
        incomes = self._incomes[:, days] @ self.weights[days]
        slopes = self.weights[days] @ self._slopes[:, days]
        return list(map(Cut, self._points, incomes.tolist(), slopes))

    def lowest_cut(self, sizes: Array, without: Collection[int] = ()) -> Cut:
        """The sum of each day's lowest known plane at these sizes. It costs no solve."""
        days, (incomes, slopes) = self._others(without), self._lowest_planes(sizes)
        weights = self.weights[days]
        return Cut(sizes, float(weights @ incomes[days]), weights @ slopes[days])

    def touching(self, sizes: Array) -> tuple[Index, Array, Array]:
        """The distinct planes that touch a day's income at these solved sizes.

        By plane, it returns the day, the height at the sizes, and the slopes: by size, and then by
        path and step of the `inflow`, if there is one. Those are not kept, so they are solved for.
        """
        heights = self._heights(sizes)
        point, day = np.nonzero(heights <= heights.min(axis=0) + _TOUCHES)
        first = np.unique(np.c_[day, self._slopes[point, day].round(9)], axis=0, return_index=True)
        point, day = point[first[1]], day[first[1]]
        if self._inflow is None:
            return day, heights[point, day], self._slopes[point, day]
        jobs = [self.job(CutJob, n, self._points[point[day == n]]) for n in range(len(self))]
        found = stacked(self.workers.run(jobs))
        by_window, by_step = np.hsplit(found.marginal, [self.spread.shape[1]])
        slopes = by_window @ self.spread.T
        rises = (slopes * (sizes - self._points[point])).sum(axis=1)
        return day, found.value + rises, np.c_[slopes, by_step]

    def _heights(self, sizes: Array) -> Array:
        """By solved point and day, that of its plane at these sizes."""
        return self._incomes + (self._slopes @ (sizes - self._points)[:, :, None])[..., 0]

    def _others(self, days: Collection[int]) -> Mask | slice:
        return ~np.isin(np.arange(len(self)), list(days)) if days else slice(None)

    def _lowest_planes(self, sizes: Array) -> tuple[Array, Array]:
        """By day, the height and the slope of the plane that is lowest at these sizes."""
        if not self._places:
            return np.full(len(self), np.inf), np.zeros((len(self), len(sizes)))
        heights = self._heights(sizes)
        lowest = heights.argmin(axis=0), np.arange(len(self))
        return heights[lowest], self._slopes[lowest]

    def _is_exact(self, sizes: Array, heights: Array) -> Mask:
        """By day, whether these heights of its planes are its income at the sizes.

        A concave income lies above the chord between two solved points. So where the nearest
        points on both sides, along one axis, give a chord that meets the plane, no solve is needed.
        """
        exact, offsets = np.zeros(len(self), bool), self._points - sizes
        in_line = np.count_nonzero(offsets, axis=1) == 1
        for along in offsets.T * in_line if not self.infeasible else ():
            if (along < 0).any() and (along > 0).any():
                below = np.where(along < 0, along, -np.inf).argmax()
                above = np.where(along > 0, along, np.inf).argmin()
                share = along[above] / (along[above] - along[below])
                chord = share * self._incomes[below] + (1 - share) * self._incomes[above]
                exact |= heights - chord <= _SAME_INCOME
        return exact
