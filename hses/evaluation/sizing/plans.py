"""The best sizes for all days together.

Days are tied together by the sizes alone. Without its binaries a day earns a concave function
of the sizes, so it is solved on its own and enters a master problem as cutting planes (Benders).
A year thus needs no larger an LP than a day. Binaries are then enforced day by day, at those sizes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from hses.arrays import Array
from hses.backends.base import Control, Solution
from hses.errors import HsesError, InputError, SolverError
from hses.evaluation.dispatch.jobs import Answers, CutJob, RespondJob, ScheduleJob
from hses.evaluation.dispatch.work import FEW_DAYS, solve_with_binaries
from hses.evaluation.sizing.days import Cut, SizedDays
from hses.evaluation.sizing.master import Master, Masters
from hses.model.extensions import extensions_of, place
from hses.model.ties import build_tie_costs

# In model units, where a year's income is near 10.
_CONVERGED = 1e-11
_NO_REGRET = 2e-7
_MOST_ROUNDS = 2_000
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
    """Those of its days that were solved with their schedules. This is internal: it keeps
    working, but new code should read the tables of an `Outcome`."""

    @property
    def regret(self) -> float:
        """The most that a better plan could gain. Without binaries only round-off is left."""
        return self.bound - self.value if self.answers else 0.0


class _Proposal(NamedTuple):
    """The best sizes under the cuts so far, and what the days would earn with them."""

    sizes: Array
    allowed: float
    """The most that the days under cuts can earn."""
    earned: float = 0.0
    """What the days that are whole in the master earn."""
    gap: float = 0.0
    """By how much the master's MILP was left open."""


class Sizing:
    """The best sizes for one player's days, at given costs and within given limits.

    The operator, a station that builds for itself and a station that leases by the year differ
    only in these data. Sizes come and go in MWh, and values in money a year. Inside, both are in
    model units.
    """

    def __init__(
        self,
        days: SizedDays,
        masters: Masters,
        costs: Array,
        limits_mwh: Array,
        *,
        breaks_ties: bool = True,
    ) -> None:
        """`costs` is what one MWh of each size costs a year. If it `breaks_ties`, an indifferent
        player takes the smaller size; otherwise the costs have to see to that."""
        self._days, self._masters, self._workers = days, masters, days.workers
        self._formulation = formulation = days.formulation
        self._unit_mw = formulation.unit_mw(days.player)
        self._money = float(formulation.yearly.sum()) * self._unit_mw
        self._limits, self._costs = limits_mwh / self._unit_mw, costs / formulation.yearly.sum()
        self._tied_costs = self._costs + breaks_ties * build_tie_costs(len(costs))
        self._plans: dict[tuple[bytes, float], Plan] = {}
        self._ceilings: dict[bytes, tuple[float, float]] = {}

    def prepare(self, floors_mwh: Sequence[Array]) -> None:
        """Solve the days at several floors in one round, ahead of `plan`."""
        self._days.solve([self._model_sizes(floor) for floor in floors_mwh])

    def plan(self, floor_mwh: Array, work: float) -> Plan:
        """The best plan with sizes of at least `floor_mwh`, as far as `work` LPs can tell."""
        floor, binaries = self._model_sizes(floor_mwh), bool(self._days.with_binaries)
        key = floor.tobytes(), work if binaries else 0
        if key not in self._plans:
            self._days.solve([floor])
            relaxed = self._kelley(floor, set())
            assert relaxed is not None  # only a MILP may end without a point
            self._plans[key] = self._with_binaries(floor, relaxed, work) if binaries else relaxed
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
            self._days.solve([] if len(self._days.points) else [floor])
            relaxed = self._kelley(floor, set(), near=4 * tolerance / self._money)
            assert relaxed is not None
            bound, _ = self._ceilings[floor.tobytes()] = relaxed.bound, tolerance
        return bound

    def cut(self, floor_mwh: Array) -> tuple[float, Array, Array]:
        """A plane above the best value without binaries, which touches it at this floor.

        Returns its height there, its slope by size, and that by day and MW of the inflow. It is a
        mean of each day's planes, with the weights that the duals of their master problem give.
        """
        days, floor = self._days, self._model_sizes(floor_mwh)
        days.solve([floor])
        relaxed = self._kelley(floor, set())
        assert relaxed is not None
        per_unit = self._money / self._unit_mw
        if days.infeasible:  # planes cannot describe such days, so the master holds all whole
            everyday = range(len(days))
            whole = self._masters.get(days.player, everyday)
            problem = whole.posed(days, floor, self._limits, self._costs, days.cuts(everyday))
            [(by_size, by_step)] = self._workers.call(
                [partial(whole.slopes, problem, self._workers.days.backend)]
            )
            return relaxed.value, by_size * per_unit, by_step * per_unit
        best, count = relaxed.built_mwh / self._unit_mw, len(floor)
        day, heights, slopes = days.touching(best)
        owners = sparse.csr_array((np.ones(len(day)), (np.arange(len(day)), day)))
        rows: Any = sparse.hstack([sparse.csr_array(-slopes[:, :count]), owners])
        master: Any = linprog(
            np.append(self._costs, -days.weights),
            rows,
            heights,
            bounds=[*np.c_[floor - best, self._limits - best], *[(None, None)] * len(days)],
        )
        if master.status:
            raise SolverError(f"no slope of the operator's value was found: {master.message}")
        mean = np.asarray(owners.T @ (slopes[:, count:] * -master.ineqlin.marginals[:, None]))
        value = -master.fun - self._costs @ best
        return (
            float(value * self._money),
            -master.lower.marginals[:count] * per_unit,
            mean * per_unit,
        )

    def trade(self, plan: Plan, kind: type[RespondJob] = ScheduleJob) -> list[Answers]:
        """Each day of a plan."""
        days, sizes = self._days, plan.built_mwh[None] / self._unit_mw
        left = [n for n in range(len(days)) if n not in plan.answers]
        jobs = [days.job(kind, n, sizes) for n in left]
        answers = dict(plan.answers) | dict(zip(left, self._workers.run(jobs), strict=True))
        return [answers[n] for n in range(len(days))]

    def at(self, built_mwh: Array, work: float) -> Plan:
        """The plan of given sizes. Its bound holds for those sizes alone."""
        days, sizes = self._days, built_mwh / self._unit_mw
        answers = self.trade(
            Plan(built_mwh, 0, 0, days.solve_binaries(days.with_binaries, sizes, work))
        )
        value = days.weights @ [a.value[0] for a in answers] - self._costs @ sizes
        gap = days.weights @ [answer.gap[0] for answer in answers]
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
        digits = 10 if self._days.with_binaries else 13
        sizes: Array = np.minimum((mwh / self._unit_mw).round(digits), self._limits)
        return sizes + 0.0

    def _kelley(
        self, floor: Array, whole: set[int], *, near: float = 0.0, nodes: float | None = None
    ) -> Plan | None:
        """Kelley's cutting planes. With `nodes`, the days in `whole` keep their binaries.

        It may stop where the nearest cut is only `near` away, in the cost of building the distance.
        """
        days, extra, reached = self._days, list[Cut](), -math.inf
        for _ in range(_MOST_ROUNDS):
            inside = whole | days.infeasible
            extra = [] if inside else extra
            proposal = None if inside else self._without_master(floor)
            if proposal is None:
                master = self._masters.get(days.player, inside)
                task = partial(self._with_master, master, days.cuts(inside) + extra, floor, nodes)
                if (proposal := self._workers.call([task])[0]) is None:
                    return None
            sizes, allowed, earned, gap = proposal
            own = earned - self._costs @ sizes
            if near and (abs(days.points - sizes) @ self._costs).min() < near:
                return self._plan(sizes, -math.inf, own + allowed + gap)
            known, lowest = days.knows(sizes), days.lowest_cut(sizes, inside)
            if not (known or inside) and allowed - lowest.income > max(
                0.2 * (own + allowed - reached), 10 * _CONVERGED
            ):
                extra.append(
                    lowest
                )  # the planes at hand already show that much of it is not earned
                continue
            incomes = days.incomes(sizes)
            if days.infeasible <= inside:
                incomes[list(inside)] = 0
                income = float(days.weights @ incomes)
                if known or allowed - income <= _CONVERGED:
                    return self._plan(sizes, own + income, own + max(allowed, income) + gap)
                reached = max(reached, own + income)
        raise SolverError(f"sizing the batteries did not converge in {_MOST_ROUNDS} rounds")

    def _without_master(self, floor: Array) -> _Proposal | None:
        """The best sizes under the days' planes, if they are the floor or only one can vary."""
        days, costs, free = self._days, self._tied_costs, floor < self._limits
        low = days.lowest_cut(floor)
        if not ((low.slope > costs) & free).any():
            return _Proposal(floor, low.income)
        if free.sum() > 1:
            return None
        k, high = int(free.argmax()), days.lowest_cut(self._limits)
        while high.slope[k] <= costs[k]:
            # The best size lies between the two cuts. Try where they cross.
            width = high.sizes[k] - low.sizes[k]
            room = high.income - high.slope[k] * width - low.income
            step = min(max(room / (low.slope[k] - high.slope[k]), 0.0), width)
            cut = days.lowest_cut((low.sizes + step * free).round(13).clip(low.sizes, high.sizes))
            allowed = low.income + low.slope[k] * step
            if (
                allowed - cut.income <= _CONVERGED / 100
                or not high.slope[k] < cut.slope[k] < low.slope[k]
            ):
                return _Proposal(cut.sizes, max(allowed, cut.income))
            low, high = (cut, high) if cut.slope[k] > costs[k] else (low, cut)
        return _Proposal(self._limits, high.income)

    def _with_master(
        self, master: Master, cuts: list[Cut], floor: Array, nodes: float | None, control: Control
    ) -> _Proposal | None:
        """None if a MILP with a limit on its nodes finds no point."""
        problem = master.posed(self._days, floor, self._limits, self._tied_costs, cuts)
        backend, found = self._workers.days.backend, None
        if nodes is not None:
            found = backend.solve_milp(problem, control, nodes)
        elif math.isfinite(value := (lp := backend.load(problem, control)).solve()):
            found = Solution(lp.x(), value, value)
        if found is not None:
            sizes, allowed, earned = master.read(problem, found.x, self._tied_costs)
            return _Proposal(
                sizes.clip(floor, self._limits), allowed, earned, found.bound - found.value
            )
        if nodes is None or nodes == math.inf:
            raise self._no_sizes(master.days, floor)
        return None

    def _no_sizes(self, days: Sequence[int], floor: Array) -> HsesError:
        game, station = self._formulation.game, self._days.player.station
        if not extensions_of(game, station) or not days:
            return SolverError("the solver found no optimum when sizing the batteries")
        names = " with ".join(repr(e.name) for e in extensions_of(game, station))
        least = ", ".join(f"{size:g}" for size in floor * self._unit_mw)
        others = f" and {len(days) - 1} more days" if len(days) > 1 else ""
        return InputError(
            f"extension {names} is infeasible for {place(game, days[0], station)}{others}, "
            f"at every size from the {least} MWh that must be built"
        )

    def _with_binaries(self, floor: Array, relaxed: Plan, work: float) -> Plan:
        """Enforce the binaries at the relaxed sizes, and then try to prove those sizes best."""
        player, hard = self._days.player, self._days.with_binaries
        if any(self._workers.days.has_integers(n, player) for n in hard):
            # An extension's integers may rule out the relaxed sizes, so only the MILP can tell.
            joint = self._kelley(floor, set(hard), nodes=math.inf)
            assert joint is not None
            return self._completed(
                joint.built_mwh / self._unit_mw, {}, joint.bound / self._money, work
            )
        binaries = sum(self._formulation.day(n, player).exclusive.sum() for n in hard)
        small = len(hard) <= FEW_DAYS or binaries <= _FEW_BINARIES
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
            joint = self._kelley(floor, set(hard), nodes=work / 4)
            if joint is not None:
                plan = self._better(plan, joint.built_mwh / self._unit_mw, joint.bound, work)
        # Burning energy can make the relaxed sizes look good when the least ones are better.
        if plan.bound > plan.value and self._relaxed_value(floor) * self._money > plan.value:
            return self._better(plan, floor, plan.bound, work)
        return plan

    def _relaxed_value(self, sizes: Array) -> float:
        return float(self._days.weights @ self._days.incomes(sizes) - self._costs @ sizes)

    def _better(self, plan: Plan, sizes: Array, bound: float, work: float) -> Plan:
        """The plan, or that of other sizes if it earns more. `bound` holds for both."""
        bound = min(bound, plan.bound) / self._money
        best = max(plan, self._completed(sizes, {}, bound, work), key=lambda option: option.value)
        sizes = best.built_mwh / self._unit_mw
        return self._plan(sizes, best.value / self._money, bound, best.answers)

    def _completed(
        self, sizes: Array, answers: dict[int, Answers], bound: float, work: float
    ) -> Plan:
        """The plan of these sizes, given the answers of some of its days with binaries."""
        days = self._days
        left = [n for n in days.with_binaries if n not in answers]
        answers |= days.solve_binaries(left, sizes, work)
        incomes = days.incomes(sizes)
        incomes[list(answers)] = [answer.value[0] for answer in answers.values()]
        return self._plan(sizes, days.weights @ incomes - self._costs @ sizes, bound, answers)

    def _decomposed(
        self, sizes: Array, floor: Array, work: float
    ) -> tuple[dict[int, Answers], float]:
        """A Lagrangian bound, and the answers of the days that keep `sizes` in it.

        What a MWh costs beyond the slope of the days without binaries is shared out among the
        others as a rent. Each then chooses sizes of its own, which can only earn more.
        """
        days, spread = self._days, self._days.spread
        weights, hard, sized = days.weights, days.with_binaries, spread.any(axis=0)
        cuts = [days.job(CutJob, n, sizes[None], afresh=True) for n in range(len(days))]
        relaxed = self._workers.run(cuts)
        incomes = np.array([answer.value[0] for answer in relaxed])
        slopes = np.array([answer.marginal[0, : spread.shape[1]] for answer in relaxed]) * sized
        if np.isinf(incomes).any() or not weights[hard].sum():
            return {}, math.inf
        unpaid = (self._costs - spread @ (weights @ slopes)) / spread.sum(axis=1)
        rents, held = slopes + unpaid @ spread / weights[hard].sum(), sizes @ spread
        jobs = [
            replace(
                days.job(ScheduleJob, n, self._limits[None]),
                rates=(rents[n] + days.rates[n])[None],
                least=floor[None] @ spread,
            )
            for n in hard
        ]
        found = solve_with_binaries(self._workers.run, jobs, weights[hard], work)
        terms = incomes - slopes @ held
        terms[hard] = [answer.value[0] + answer.gap[0] for answer in found]
        kept = {
            n: answer._replace(value=answer.value + rents[n] @ held)
            for n, answer in zip(hard, found, strict=True)
            if (answer.capacity * sized == held).all()
        }
        return kept, float(weights @ terms)
