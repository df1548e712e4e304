"""Compile a trading day once. Days then differ in vectors, and in rows that are appended."""

import itertools
import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from hses.arrays import Array, Index, Mask
from hses.backends.problem import Compiled, Problem, Rows
from hses.errors import InputError
from hses.evaluation.dispatch.exclusivity import Choices
from hses.evaluation.dispatch.given_sizes import GivenSizes
from hses.evaluation.dispatch.jobs import SolvedDay
from hses.model.day import Day, Player
from hses.model.extensions import (
    Quantities,
    convex_pieces,
    extensions_of,
    own_variables,
    place,
    real_quantities,
)
from hses.model.formulation import Bounds, Formulation, dispatch_variables
from hses.model.money import Item, Payee, Term, day_terms
from hses.model.storage import implied_by_exclusivity
from hses.results.schedule import Schedule


class Template:
    """The equations that all days of a lessee share, or all days of an owner. No binaries.

    Attributes:
        capacity: The columns of the capacities, by window.
        output: Those of the output, by path and step.
        flows: Those of the batteries' power, by charge or discharge, path, product and step.
        dispatch: Those of both, in the order of `dispatch_variables`.
        tolerated: Those of the deviation inside a free band.
        terms: Each term of the day's money, with its mean power as a matrix by column and step.
        given: The way to solve it at given sizes, for a player that has any.
    """

    def __init__(self, formulation: Formulation, day: Day) -> None:
        self.game = game = formulation.game
        self.model = model = pyo.ConcreteModel()
        # Each day sets its own output and band later.
        linear = replace(day, exclusive=np.zeros_like(day.exclusive), band=1)
        shape = game.paths, game.steps
        formulation.add_equations(model, linear, (np.zeros(shape), np.ones(shape)))
        self.compiled = compiled = Compiled(model)
        paths = model.dispatches

        def columns(variables: Iterable[Any]) -> Index:
            return np.array(
                [compiled.columns(variable.values()) for variable in variables], np.intp
            )

        self.capacity = compiled.columns(model.capacities)
        self.dispatch = compiled.columns(dispatch_variables(model))
        self.output = columns(path.output for path in paths)
        self.tolerated = columns(path.tolerated for path in paths if game.market.free_band)
        self.flows = np.array(
            [
                [columns(getattr(b, flow) for b in path.battery.values()) for path in paths]
                for flow in ("charge", "discharge")
            ]
        )
        self.terms: list[tuple[Term, Any]] = []
        for term in day_terms(game, leases=day.player.leases):
            power: Any = sum(compiled.linear(term.power(path))[0] for path in paths)
            self.terms.append((term, (power / game.paths).T.tocsr()))
        sized = formulation.sized_products(day.player)
        self.given = GivenSizes(game, model, compiled, sized) if sized else None
        self._columns: dict[int, Index] = {}
        self._quantities: dict[float, list[Quantities]] = {}

    @cached_property
    def implied_rows(self) -> sparse.csr_array:
        """Two rows for each path, product and step, which hold where it has binaries."""
        batteries = (b for path in self.model.dispatches for b in path.battery.values())
        pairs = (implied_by_exclusivity(b, t) for b in batteries for t in b.steps)
        return self.compiled.linear([row for pair in pairs for row in pair])[0]

    def quantities(self, unit_mw: float) -> list[Quantities]:
        if unit_mw not in self._quantities:
            self._quantities[unit_mw] = real_quantities(self.model, self.game, unit_mw)
        return self._quantities[unit_mw]

    def columns(self, variable: Any) -> Index:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = self.compiled.columns(variable.values())
        return self._columns[id(variable)]


@dataclass(frozen=True, eq=False)
class CompiledDay:
    """A template with one scenario's prices and binaries, and one player's extensions."""

    template: Template
    problem: Problem
    """Its gain, plus `constant`, is the day's income."""
    choices: Choices
    items: list[Item]
    payments: Any
    """A matrix by item and column."""
    fixed_payments: Array
    variables: list[dict[str, int]]
    """By path, the column of each variable of an extension."""
    exclusive: Mask
    """As in `Day`."""

    def posed(self, output: Bounds, least: Array, most: Array) -> tuple[Problem, GivenSizes | None]:
        """With this output and these limits on the capacities, and the shortcut if it applies."""
        template, given = self.template, self.template.given
        problem = self.problem.bounded(template.output, *output)
        problem = problem.bounded(template.capacity, least, most)
        if given is None or (least != most)[given.windows].any():
            return problem, None
        return replace(problem.bounded(*given.bounds(most)), rows=self._rows_at_given_sizes), given

    @cached_property
    def _rows_at_given_sizes(self) -> Rows:
        assert self.template.given is not None
        return self.template.given.rows(self.problem.rows, self.exclusive)

    @cached_property
    def constant(self) -> float:
        return -float(self.fixed_payments.sum())

    @cached_property
    def by_payee(self) -> tuple[Array, Array]:
        """The payments as a matrix and a constant, summed by `Payee`."""
        sums = np.array([[item.payee == payee for item in self.items] for payee in Payee], float)
        return np.asarray(sums @ self.payments), sums @ self.fixed_payments

    def solved(self, x: Array) -> SolvedDay:
        template = self.template
        amounts = (self.payments @ x + self.fixed_payments).tolist()
        return SolvedDay(
            Schedule.read(template.game, template.model, lambda v: x[template.columns(v)]),
            dict(zip(self.items, amounts, strict=True)),
            [{name: float(x[j]) + 0.0 for name, j in path.items()} for path in self.variables],
        )


class CompiledDays:
    """Compiles days on first use. Safe to call from several threads."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._game = formulation, formulation.game
        self._templates: dict[bool, Template] = {}
        self._days: dict[tuple[int, Player], CompiledDay] = {}
        self._lock = threading.RLock()

    def template(self, day: Day) -> Template:
        with self._lock:
            if day.player.leases not in self._templates:
                self._templates[day.player.leases] = Template(self._formulation, day)
            return self._templates[day.player.leases]

    def get(self, day: Day) -> CompiledDay:
        """Stations without extensions share one."""
        station, leases, _ = day.player
        extended = bool(extensions_of(self._game, station))
        key = day.scenario, day.player if extended or not leases else Player(0, leases)
        with self._lock:
            if key not in self._days:
                compiled = self._with_binaries(self.priced(day), day)
                self._days[key] = self._with_extensions(compiled, day) if extended else compiled
            return self._days[key]

    def priced(self, day: Day) -> CompiledDay:
        """The day without binaries and extensions."""
        template, payments = self.template(day), dict[Item, Array]()
        for term, power in template.terms:
            row = power @ (self._game.step_hours * term.rate(day))
            payments[term.item] = payments.get(term.item, 0) + row
        matrix, none = np.array(list(payments.values())), np.empty(0, np.intp)
        problem = replace(template.compiled.problem, gain=-matrix.sum(axis=0))
        problem = problem.bounded(template.tolerated, np.array(-day.band), np.array(day.band))
        choices, fixed = Choices(none, none, none), np.zeros(len(payments))
        variables: list[dict[str, int]] = [{}] * self._game.paths
        return CompiledDay(
            template, problem, choices, list(payments), matrix, fixed, variables, day.exclusive
        )

    def _with_binaries(self, compiled: CompiledDay, day: Day) -> CompiledDay:
        if not day.exclusive.any():
            return compiled
        exclusive = np.broadcast_to(day.exclusive, compiled.template.flows.shape[1:])
        rows = compiled.template.implied_rows[np.flatnonzero(exclusive.repeat(2))]
        count = rows.shape[0]
        charge, discharge = compiled.template.flows[:, exclusive]
        return replace(
            compiled,
            problem=compiled.problem.with_rows(rows, np.full(count, -np.inf), np.zeros(count)),
            choices=compiled.choices._replace(charge=charge, discharge=discharge),
        )

    def _with_extensions(self, compiled: CompiledDay, day: Day) -> CompiledDay:
        template, block = compiled.template, pyo.ConcreteModel()
        block.path = pyo.Block(range(self._game.paths))
        paths = list(block.path.values())
        payments = self._formulation.add_extensions(paths, day, template.quantities(day.unit_mw))
        variables = [{name: v for name, v in own_variables(p) if not v.fixed} for p in paths]
        later = [variable for path in variables for variable in path.values()]
        later += [piece for path in paths for piece in convex_pieces(path)]
        columns = itertools.count(len(compiled.problem.gain))
        # One side a row, as the backends take no ranges.
        sides = [
            (row.body, *ends)
            for row in block.component_data_objects(pyo.Constraint, active=True)
            for ends in _sides(row)
        ]
        try:
            matrix, constants = template.compiled.linear([side[0] for side in sides], later)
            money, fixed = template.compiled.linear(list(payments.values()), later)
        except KeyError:
            raise InputError(
                f"an extension, for {place(self._game, day.scenario, day.player.station)}, uses a "
                "variable of another day or block; make variables on the block that it is given"
            ) from None
        lower, upper = np.array([side[1:] for side in sides], float).reshape(-1, 2).T
        problem = compiled.problem.with_variables(later)
        problem = problem.with_rows(
            matrix / day.unit_mw,
            (lower - constants) / day.unit_mw,
            (upper - constants) / day.unit_mw,
        )
        own = np.pad(compiled.payments, ((0, 0), (0, len(later))))
        items = list(dict.fromkeys([*compiled.items, *payments]))
        sums = np.array([[a == b for b in (*compiled.items, *payments)] for a in items], float)
        rows = sums @ np.vstack([own, money.toarray()])
        return CompiledDay(
            template,
            replace(problem, gain=-rows.sum(axis=0)),
            compiled.choices._replace(integers=problem.integers),
            items,
            sparse.csr_array(rows),
            sums @ np.append(compiled.fixed_payments, fixed),
            [{name: next(columns) for name in path} for path in variables],
            day.exclusive,
        )


def _sides(row: Any) -> list[tuple[float, float]]:
    if row.lb == row.ub and row.lb is not None:
        return [(row.lb, row.ub)]
    lower = [] if row.lb is None else [(row.lb, np.inf)]
    return lower if row.ub is None else [*lower, (-np.inf, row.ub)]
