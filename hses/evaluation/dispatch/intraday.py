"""Play one committed day step by step, on the same dispatch block that planned it."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hses.arrays import Array, Index
from hses.backends.base import FEASIBILITY, Backend, Control
from hses.errors import HsesError, InputError, SolverError
from hses.evaluation.dispatch.compiled_days import CompiledDay
from hses.evaluation.dispatch.exclusivity import BranchAndBound
from hses.evaluation.dispatch.jobs import ReplayJob
from hses.evaluation.dispatch.rule import Moment
from hses.model.day import Day
from hses.model.extensions import extensions_of, place
from hses.model.formulation import Formulation

_SAME_POWER = 1e-10
_SHARES = (1, 0.75, 0.5, 0.25, 0)  # of the way from feasible flows to those that a rule asks for


class Intraday:
    """A day's LP with one path, whose commitments and past steps are held by their bounds.

    The LP never holds the measured output of a later step, so neither it nor a rule can see ahead.
    All numbers are in model units, but for those that a rule sees.
    """

    def __init__(
        self,
        formulation: Formulation,
        backend: Backend,
        compiled: CompiledDay,
        day: Day,
        job: ReplayJob,
        control: Control,
    ) -> None:
        self._formulation, self._day, self._job = formulation, day, job
        self._choices, template = compiled.choices, compiled.template
        self._measured = (job.output or formulation.output_bounds(day, may_fix=False))[1][0]
        self._output, self._flows = template.output[0], template.flows[:, 0]
        batteries = list(template.model.battery.values())
        self._usable = np.array([template.columns(battery.usable) for battery in batteries])
        self._extensions = extensions_of(formulation.game, day.player.station)
        self._expected = self._job.paths.mean(axis=0)
        problem, _ = compiled.posed(self._bounds(self._expected), job.least[0], job.most[0])
        held = [template.columns(v) for v in (template.model.bid, *(b.start for b in batteries))]
        values = np.append(self._job.bid, self._job.start)
        problem = problem.bounded(np.concatenate(held), values, values)
        if day.player.leases and (rewards := formulation.dispatch_rewards()) is not None:
            problem = problem.rewarded(template.dispatch, rewards)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        self._lp = backend.load(problem, control)
        self._x: Array | None = None
        """The latest plan. Its past is what happened."""

    def play(self) -> Array:
        """The LP's variables at the end of the day."""
        game, day, steps = self._formulation.game, self._day, len(self._measured)
        if not self._job.most.any() and not self._extensions:
            return self._plan(0, self._measured)  # with no battery, no step depends on another
        windows = self._formulation.windows(day.player)
        lengths = np.repeat(steps // np.array(windows), windows)
        capacity, start = (
            by_window.repeat(lengths).reshape(-1, steps) * day.unit_mw
            for by_window in (self._job.most[0], self._job.start)
        )
        floor = np.c_[[product.soc_min for product in game.products]] * capacity
        is_first = np.arange(steps) % (steps // np.c_[windows]) == 0
        moment = partial(
            Moment,
            station=None if day.player.station is None else game.stations[day.player.station].name,
            owes=day.player.station is None and not self._formulation.settlement.pools_output,
            step_hours=game.step_hours,
            price=day.price * day.unit_price,
            bid_mw=self._job.bid.repeat(steps // len(self._job.bid)) * day.unit_mw,
            paths_mw=self._job.paths * day.unit_mw,
        )
        x = np.zeros(len(self._lower))
        for t in range(steps):
            usable = np.where(is_first[:, t], start[:, t], x[self._usable[:, t - 1]] * day.unit_mw)
            now = moment(
                step=t,
                measured_mw=self._measured[: t + 1] * day.unit_mw,
                capacity_mwh=capacity[:, t],
                stored_mwh=floor[:, t] + usable,
                best_flows=partial(self._best_flows, t),
            )
            x = self._carry_out(t, self._checked(t, self._ask(now), len(capacity), "product"))
        return x

    def _ask(self, now: Moment) -> ArrayLike:
        rule = self._job.rule
        try:
            return rule.dispatch(now)
        except HsesError:
            raise
        except Exception as error:
            raise InputError(
                f"the rule {type(rule).__name__} failed for {self._where(now.step)}: {error!r}"
            ) from error

    def _where(self, t: int) -> str:
        game = self._formulation.game
        return f"{place(game, self._day.scenario, self._day.player.station)} at {game.times[t]}"

    def _best_flows(self, t: int, expected_mw: ArrayLike) -> Array:
        expected = self._checked(t, expected_mw, len(self._measured), "step")
        if self._day.player.station is not None:
            expected = self._formulation.producible(self._day, expected, may_fix=False)[1]
        charge, discharge = self._plan_from(t, expected)[self._flows[:, :, t]]
        flows: Array = (discharge - charge) * self._day.unit_mw
        return flows

    def _carry_out(self, t: int, asked: Array) -> Array:
        """Hold step `t` at the net discharge that was asked for, or as near as is feasible."""
        x, columns = self._plan_from(t, self._expected), self._flows[:, :, t]
        planned = x[columns[1]] - x[columns[0]]
        if abs(asked - planned).max() > _SAME_POWER:
            most = self._upper[columns]
            for share in _SHARES:
                net = planned + share * (asked - planned)
                flows = np.clip([-net, net], 0, most) if share else x[columns]
                self._hold(columns.ravel(), flows.ravel(), flows.ravel())
                # At the edge of feasibility the solver may give no status. Then ask for less.
                with suppress(SolverError):
                    if self._solve(t):
                        break
            x = x if self._x is None else self._x
        done = np.append(columns, self._output[t])
        self._hold(done, x[done], x[done])
        return x

    def _plan_from(self, t: int, expected: Array) -> Array:
        """The best plan for the measured output up to step `t`, and this output after it."""
        return self._plan(t, np.append(self._measured[: t + 1], expected[t + 1 :]))

    def _plan(self, t: int, output: Array) -> Array:
        x, same = self._x, abs(output[t:] - self._expected[t:]).max() <= _SAME_POWER
        if x is not None and same:
            both_ways = x[self._flows[:, :, t]].min(axis=0) > FEASIBILITY
            if not (both_ways & self._day.exclusive[:, t]).any():
                return x  # nothing has been learnt, so the last plan is still the best
        self._expected, (least, most) = output, self._bounds(output)
        self._hold(self._output[t:], least[t:], most[t:])
        if self._solve(t) and self._x is not None:
            return self._x
        where = self._where(t)
        if not self._extensions:
            raise SolverError(f"the solver found no dispatch for {where}")
        names = " with ".join(repr(extension.name) for extension in self._extensions)
        raise InputError(f"in the replay, extension {names} cannot be met for {where}")

    def _solve(self, t: int) -> bool:
        """Whether the LP, with its binaries, has an optimum. If so, that is the new plan."""
        if not math.isfinite(root := self._lp.solve()):
            return False
        choices = self._choices
        if t and choices and all(extension.allows_netting for extension in self._extensions):
            # A later step can be netted when its time comes, so only this one needs its binaries.
            now = np.isin(choices.charge, self._flows[0, :, t])
            choices = choices._replace(charge=choices.charge[now], discharge=choices.discharge[now])
        if not choices:
            self._x = self._lp.x()
            return True
        search = BranchAndBound(self._lp, choices, self._lower, self._upper)
        if found := search.solve(root, 0 if t else self._job.work, 0.0):
            self._x = found.x
        return found is not None

    def _bounds(self, output: Array) -> tuple[Array, Array]:
        if self._day.player.station is None:
            return output, output
        return self._formulation.producible(self._day, output)

    def _hold(self, columns: Index, lower: Array, upper: Array) -> None:
        self._lower[columns], self._upper[columns] = lower, upper
        self._lp.set_bounds(columns, lower, upper)

    def _checked(self, t: int, mw: ArrayLike, count: int, each: str) -> Array:
        """Numbers from a rule, in model units."""
        try:
            values: Array = np.asarray(mw, float) / self._day.unit_mw
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (count,) or not np.isfinite(values).all():
            raise InputError(
                f"the rule {type(self._job.rule).__name__} must give one finite number of MW "
                f"for each {each}, {count} in all (got {mw!r:.60} for {self._where(t)})"
            )
        return values
