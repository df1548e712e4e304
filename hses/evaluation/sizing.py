"""The third stage: size the batteries once, and trade with them on every day.

Days are tied together by the sizes alone. Without its binaries a day earns a concave function
of the sizes, so it is solved on its own and enters a master problem as cutting planes (Benders).
A year thus needs no larger an LP than a day, and the cuts serve all later prices. Binaries are
then enforced day by day, at those sizes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hses.arrays import Array
from hses.backends.base import Control, Solution
from hses.errors import InputError, SolverError
from hses.evaluation.dispatch.jobs import Answers, Job
from hses.evaluation.dispatch.work import FEW_DAYS, solve_with_binaries
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.master import Master, Masters
from hses.model.day import Player
from hses.model.extensions import extensions_of, place
from hses.model.formulation import Bounds, Formulation
from hses.model.operator import build_limits, unit_costs

# In model units, where a year's income is near 10.
_CONVERGED = 1e-11
_NO_REGRET = 2e-7
_MOST_ROUNDS = 1_000
_FEW_BINARIES = 200


@dataclass(frozen=True, eq=False)
class Plan:
    """What to build, and what it is worth.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     evaluator.operator_value([10, 1]).built_mwh.round(6).tolist()
        [10.0, 1.0]
    """

    built_mwh: Array
    value: float
    """V: the income from trading, less investment and O&M, a year."""
    bound: float
    """No plan that covers the same leases has a higher value."""
    answers: Mapping[int, Answers] = field(default_factory=dict, repr=False)
    """Those of its days that were solved with their schedules."""


class _Cut(NamedTuple):
    """Each day's income without binaries at some sizes, and its slope there."""

    sizes: Array
    incomes: Array
    slopes: Array


class Sizing:
    """The best batteries for one owner, given the least that must be built."""

    def __init__(
        self,
        formulation: Formulation,
        workers: Workers,
        masters: Masters,
        owner: Player,
        inflow: Array | None = None,
    ) -> None:
        """`inflow` is by scenario and step, in model units. Without it, the owner's own output
        is traded, and curtailed at will unless the formulation fixes that."""
        self._formulation, self._workers, self._masters = formulation, workers, masters
        self._owner, self._inflow, game = owner, inflow, formulation.game
        self._days = list(range(len(game.scenarios)))
        self._hard = [n for n in self._days if workers.days.has_choices(n, owner)]
        self._unit_mw, self._money = formulation.owner_mw, formulation.turnover / 24
        self._weights = formulation.yearly / formulation.yearly.sum()
        self._limits = build_limits(game) / self._unit_mw
        self._costs = unit_costs(game) / formulation.yearly.sum()
        self._cuts: dict[bytes, _Cut] = {}
        self._whole: set[int] = set()
        """Days that an extension makes infeasible at some sizes. They enter the master whole."""
        self._plans: dict[tuple[bytes, float], Plan] = {}
        self._ceilings: dict[bytes, tuple[float, float]] = {}

    def prepare(self, floors_mwh: Sequence[Array]) -> None:
        """Solve the days at several floors in one round, ahead of `plan`."""
        self._cut([self._model_sizes(floor) for floor in floors_mwh])

    def plan(self, floor_mwh: Array, work: float) -> Plan:
        """The best plan that builds at least `floor_mwh`, as far as `work` LPs can tell."""
        floor = self._model_sizes(floor_mwh)
        key = floor.tobytes(), work if self._hard else 0
        if key not in self._plans:
            self._cut([floor])
            relaxed = self._kelley(floor, self._whole)
            assert relaxed is not None  # only a MILP may end without a point
            self._plans[key] = self._with_binaries(floor, relaxed, work) if self._hard else relaxed
        plan = self._plans[key]
        at_floor = plan.built_mwh <= (floor + 1e-10) * self._unit_mw
        least = np.minimum(floor_mwh, self._limits * self._unit_mw)
        return replace(plan, built_mwh=np.where(at_floor, least, plan.built_mwh))

    def ceiling(self, floor_mwh: Array, tolerance: float) -> float:
        """An upper bound on any plan's value, meant to be within `tolerance` of the relaxed one.

        The cuts so far are enough wherever one of them lies near.
        """
        floor = self._model_sizes(floor_mwh)
        bound, reached = self._ceilings.get(floor.tobytes(), (math.inf, math.inf))
        if reached > 2 * tolerance or bound == math.inf:
            self._cut([] if self._cuts else [floor])
            relaxed = self._kelley(floor, self._whole, near=4 * tolerance / self._money)
            assert relaxed is not None
            bound, _ = self._ceilings[floor.tobytes()] = relaxed.bound, tolerance
        return bound

    def trade(self, plan: Plan) -> list[Answers]:
        """Each day of a plan, with its schedule."""
        left = [n for n in self._days if n not in plan.answers]
        sizes = plan.built_mwh / self._unit_mw
        found = self._workers.run([self._job(n, sizes[None], repeatable=True) for n in left])
        answers = dict(plan.answers) | dict(zip(left, found, strict=True))
        return [answers[n] for n in self._days]

    def at(self, built_mwh: Array, work: float) -> Plan:
        """The plan of given sizes. Its bound holds for those sizes alone."""
        sizes = built_mwh / self._unit_mw
        known = Plan(built_mwh, 0, 0, self._solve_hard(self._hard, sizes, work))
        answers = self.trade(known)
        value = self._weights @ [a.value[0] for a in answers] - self._costs @ sizes
        gap = self._weights @ [answer.gap[0] for answer in answers]
        return replace(
            self._plan(sizes, value, value + gap, dict(enumerate(answers))), built_mwh=built_mwh
        )

    def _plan(
        self, sizes: Array, value: float, bound: float, answers: Mapping[int, Answers] | None = None
    ) -> Plan:
        bound = bound if bound > value + _NO_REGRET or answers is None else value
        return Plan(
            sizes * self._unit_mw,
            float(value * self._money),
            float(bound * self._money),
            answers or {},
        )

    def _model_sizes(self, mwh: Array) -> Array:
        """Rounded, so that leases equal but for round-off share one solve."""
        sizes: Array = np.minimum(
            (mwh / self._unit_mw).round(10 if self._hard else 13), self._limits
        )
        return sizes + 0.0

    def _output(self, n: int) -> Bounds | None:
        return None if self._inflow is None else (self._inflow[n],) * 2

    def _job(self, n: int, sizes: Array, **settings: Any) -> Job:
        return Job(n, self._owner, 0 * sizes, sizes, sizes, self._output(n), **settings)

    def _solve_hard(self, days: Sequence[int], sizes: Array, work: float) -> dict[int, Answers]:
        jobs = [self._job(n, sizes[None]) for n in days]
        found = solve_with_binaries(self._workers, jobs, self._weights[list(days)], work)
        return dict(zip(days, found, strict=True))

    def _cut(self, points: Sequence[Array]) -> None:
        new = {point.tobytes(): point for point in points if point.tobytes() not in self._cuts}
        if new:
            sizes = np.array(list(new.values()))
            answers = self._workers.run([self._job(n, sizes, work=None) for n in self._days])
            incomes = np.array([answer.value for answer in answers])
            slopes = np.array([answer.marginal for answer in answers])
            self._whole.update(np.flatnonzero(np.isinf(incomes).any(axis=1)).tolist())
            for i, key in enumerate(new):
                self._cuts[key] = _Cut(sizes[i], incomes[:, i], slopes[:, i])

    def _summed(self, cuts: Sequence[_Cut], whole: set[int]) -> _Cut:
        """Cuts on the total income of the days that are not whole in the master, as arrays."""
        days = [n for n in self._days if n not in whole] if whole else slice(None)
        sizes, incomes, slopes = map(np.array, zip(*cuts, strict=True))
        weights = self._weights[days]
        return _Cut(
            sizes, incomes[:, days] @ weights, np.einsum("n,cnk->ck", weights, slopes[:, days])
        )

    def _kelley(
        self, floor: Array, whole: set[int], *, near: float = 0.0, nodes: float | None = None
    ) -> Plan | None:
        """Kelley's cutting planes. With `nodes`, the days in `whole` keep their binaries.

        It may stop where the nearest cut is only `near` away, in the cost of building the distance.
        """
        for _ in range(_MOST_ROUNDS):
            inside = whole | self._whole
            cuts = self._summed(list(self._cuts.values()), inside)
            heights = cuts.incomes + ((floor - cuts.sizes) * cuts.slopes).sum(axis=1)
            lowest = int(heights.argmin())
            rises = (cuts.slopes[lowest] > self._costs) & (floor < self._limits)
            if inside or rises.any():
                master = self._masters.get(self._owner, inside)
                task = partial(self._solve_master, master, cuts, floor, nodes)
                if (solution := self._workers.call([task])[0]) is None:
                    return None
                sizes, hoped, own = master.read(solution.x)
                sizes, gap = sizes.clip(floor, self._limits), solution.bound - solution.value
            else:  # the lowest cut at the floor shows that nothing larger pays
                sizes, hoped, own, gap = floor, heights[lowest], -self._costs @ floor, 0.0
            if near and (abs(cuts.sizes - sizes) @ self._costs).min() < near:
                return self._plan(sizes, -math.inf, own + hoped + gap)
            known = sizes.tobytes() in self._cuts
            self._cut([sizes])
            if self._whole <= inside:
                [income] = self._summed([self._cuts[sizes.tobytes()]], inside).incomes
                if known or hoped - income <= _CONVERGED:
                    return self._plan(sizes, own + income, own + max(hoped, income) + gap)
        raise SolverError(f"sizing the batteries did not converge in {_MOST_ROUNDS} rounds")

    def _solve_master(
        self, master: Master, cuts: _Cut, floor: Array, nodes: float | None, control: Control
    ) -> Solution | None:
        problem = master.posed(floor, self._limits, {n: self._output(n) for n in master.days})
        problem = master.with_cuts(problem, *cuts)
        backend = self._workers.days.backend
        if nodes is None:
            lp = backend.load(problem, control)
            if math.isfinite(value := lp.solve()):
                return Solution(lp.x(), value, value)
        elif (found := backend.solve_milp(problem, control, nodes)) or nodes < math.inf:
            return found
        if not extensions_of(self._formulation.game, self._owner.station) or not master.days:
            raise SolverError("the solver found no optimum when sizing the batteries")
        game, station = self._formulation.game, self._owner.station
        names = " with ".join(repr(e.name) for e in extensions_of(game, station))
        least = ", ".join(f"{size:g}" for size in floor * self._unit_mw)
        others = f" and {len(master.days) - 1} more days" if len(master.days) > 1 else ""
        raise InputError(
            f"extension {names} is infeasible for {place(game, master.days[0], station)}{others}, "
            f"at every size from the {least} MWh that must be built"
        )

    def _with_binaries(self, floor: Array, relaxed: Plan, work: float) -> Plan:
        """Enforce the binaries at the relaxed sizes, and then try to prove those sizes best."""
        if any(self._workers.days.has_integers(n, self._owner) for n in self._hard):
            # An extension's integers may rule out the relaxed sizes, so only the MILP can tell.
            joint = self._kelley(floor, set(self._hard), nodes=math.inf)
            assert joint is not None
            return self._completed(
                joint.built_mwh / self._unit_mw, {}, joint.bound / self._money, work
            )
        days = [self._formulation.day(n, self._owner) for n in self._hard]
        small = len(days) <= FEW_DAYS or sum(day.exclusive.sum() for day in days) <= _FEW_BINARIES
        may_join = work == math.inf or (work > 0 and small)
        sizes = relaxed.built_mwh / self._unit_mw
        ends = [sizes <= floor + 1e-10, sizes >= self._limits - 1e-10]
        # A dive may turn on round-off, and the last digits of a size depend on earlier cuts.
        inner = sizes if may_join else sizes.round(6).clip(floor, self._limits)
        sizes = np.select(ends, [floor, self._limits], inner)
        answers, bound = (
            self._decomposed(sizes, floor, work) if np.any(ends, axis=0).all() else ({}, math.inf)
        )
        plan = self._completed(sizes, answers, min(bound, relaxed.bound / self._money), work)
        closed = not any(answer.gap[0] for answer in plan.answers.values())
        if plan.bound > plan.value and may_join and closed:
            joint = self._kelley(floor, set(self._hard), nodes=work / 4)
            if joint is not None:
                bound = min(joint.bound, plan.bound) / self._money
                other = self._completed(joint.built_mwh / self._unit_mw, {}, bound, work)
                best = max(plan, other, key=lambda option: option.value)
                sizes = best.built_mwh / self._unit_mw
                return self._plan(sizes, best.value / self._money, bound, best.answers)
        return plan

    def _completed(
        self, sizes: Array, answers: dict[int, Answers], bound: float, work: float
    ) -> Plan:
        """The plan of these sizes, given the answers of some of its days with binaries."""
        answers |= self._solve_hard([n for n in self._hard if n not in answers], sizes, work)
        self._cut([sizes])
        incomes = self._cuts[sizes.tobytes()].incomes.copy()
        incomes[list(answers)] = [-answer.paid.sum() for answer in answers.values()]
        return self._plan(sizes, self._weights @ incomes - self._costs @ sizes, bound, answers)

    def _decomposed(
        self, sizes: Array, floor: Array, work: float
    ) -> tuple[dict[int, Answers], float]:
        """A Lagrangian bound, and the answers of the days that keep `sizes` in it.

        What a MWh costs beyond the slope of the days without binaries is shared out among the
        others as a rent. Each then chooses sizes of its own, which can only earn more.
        """
        jobs = [self._job(n, sizes[None], work=None, repeatable=True) for n in self._days]
        relaxed = self._workers.run(jobs)
        incomes = np.array([answer.value[0] for answer in relaxed])
        slopes = np.array([answer.marginal[0] for answer in relaxed])
        weights, hard = self._weights, self._hard
        if np.isinf(incomes).any() or not weights[hard].sum():
            return {}, math.inf
        rents = slopes + (self._costs - weights @ slopes) / weights[hard].sum()
        limits: dict[str, Any] = {"least": floor[None], "most": self._limits[None]}
        jobs = [replace(self._job(n, sizes[None]), rates=rents[n, None], **limits) for n in hard]
        found = solve_with_binaries(self._workers, jobs, weights[hard], work)
        terms = incomes - slopes @ sizes
        terms[hard] = [answer.value[0] + answer.gap[0] for answer in found]
        kept = {n: a for n, a in zip(hard, found, strict=True) if (a.capacity == sizes).all()}
        return kept, float(weights @ terms)
