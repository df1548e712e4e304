"""Bayesian optimisation of the prices, on Optuna."""

from __future__ import annotations

import copy
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from hses.arrays import Array
from hses.declared import Count, Declared, Name, Seed
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import nearest_allowed, price_products, tariff_count
from hses.strategies.base import Ending

if TYPE_CHECKING:
    from optuna import Study, Trial
    from optuna.samplers import BaseSampler

_GAME_KEY = "hses_game"
_START_TRIALS = 64
_DESIGN_EVERY = 3


class BayesianSearch(Declared):
    """An Optuna study proposes prices. `Result.native` is that study.

    Args:
        seed: The same seed gives the same result.
        trials: Completed trials in the study, including those of earlier searches.
        sampler: Any Optuna sampler. Each search uses a copy, whose random draws follow `seed`. By
            default, a Sobol sequence takes the first 64 trials and every third one, and TPE the
            rest.
        storage: A database URL or an Optuna storage, whose study is resumed. By default, memory.
        study_name: The study's name in the storage.

    Raises:
        InputError: A setting is wrong. From `solve`: the sampler cannot be copied, the storage
            cannot be opened, or its study was made for another game.

    Example:
        >>> result = hses.solve(hses.load_case("micro"), hses.BayesianSearch(seed=1, trials=10))
        >>> result.status, len(result.native.trials)
        ('best_found', 10)
    """

    name: ClassVar[str] = "optuna"

    seed: Seed = 0
    trials: Count = 600
    sampler: Any = None
    storage: Any = Field(default=None, exclude=True, repr=False)  # a URL may hold a password
    study_name: Name = "hses"

    @field_validator("sampler")
    @classmethod
    def _is_sampler(cls, sampler: Any) -> Any:
        if sampler is not None:
            from optuna.samplers import BaseSampler

            if not isinstance(sampler, BaseSampler):
                raise ValueError(
                    "must be an Optuna sampler, such as optuna.samplers.TPESampler() "
                    f"(got {sampler!r:.60})"
                )
        return sampler

    @field_validator("storage")
    @classmethod
    def _is_storage(cls, storage: Any) -> Any:
        if storage is not None and not (isinstance(storage, str) and "://" in storage):
            from optuna.storages import BaseStorage

            if not isinstance(storage, BaseStorage):
                raise ValueError(
                    "must be a database URL, such as 'sqlite:///study.db', or an Optuna storage"
                )
        return storage

    def model_post_init(self, context: Any, /) -> None:
        """Import Optuna now, so that no time limit has to cover that.

        Args:
            context: Unused.
        """
        import_module("optuna")

    def search(self, evaluator: Evaluator) -> Ending:
        """See `Strategy`."""
        sampler, generators = _private_copy(
            _default_sampler() if self.sampler is None else self.sampler
        )
        with _silence(), ExitStack() as afterwards:
            study = self._open(evaluator.game, sampler, afterwards)
            evaluator.report(native=study)
            _fail_unfinished(study)
            try:
                return self._optimise(evaluator, study, generators)
            finally:
                _fail_unfinished(study)

    def _open(self, game: Game, sampler: BaseSampler, afterwards: ExitStack) -> Study:
        import optuna
        from sqlalchemy.exc import SQLAlchemyError

        try:
            study = optuna.create_study(
                storage=_connect(self.storage, afterwards),
                sampler=sampler,
                study_name=self.study_name,
                direction="maximize",
                load_if_exists=True,
            )
        except (SQLAlchemyError, ImportError, OSError, RuntimeError, ValueError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"BayesianSearch: storage cannot be opened: {cause}") from None
        fingerprint, owner = game.fingerprint(), study.user_attrs.get(_GAME_KEY)
        maximises = study.directions == [optuna.study.StudyDirection.MAXIMIZE]
        if owner is None and maximises and not study.get_trials(deepcopy=False):
            study.set_user_attr(_GAME_KEY, fingerprint)
        elif owner != fingerprint:
            raise InputError(
                f"BayesianSearch: study {self.study_name!r} in this storage was made for another "
                "game; choose another study_name or storage"
            )
        return study

    def _optimise(self, evaluator: Evaluator, study: Study, generators: list[Any]) -> Ending:
        from optuna.trial import TrialState

        game = evaluator.game
        ranges = dict(zip(game.price_names, evaluator.price_ranges.tolist(), strict=True))
        products = zip(game.price_names, price_products(game), strict=True)
        steps = {name: _step(ranges[name], product.price_tick) for name, product in products}
        tariffs = tariff_count(game)
        tried = {
            nearest_allowed(game, (trial.params[name] for name in ranges))
            for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        }

        def count(state: TrialState) -> int:
            return len(study.get_trials(deepcopy=False, states=[state]))

        def prepare(*_: object) -> None:
            if len(tried) == tariffs:
                study.stop()
                return
            # Draws follow from the seed and the trial's place, so a resumed study goes on
            # exactly as an unbroken one would.
            done = count(TrialState.COMPLETE)
            for i, generator in enumerate(generators):
                generator.seed([self.seed, done, i])
            if self.sampler is None and done < self.trials and not count(TrialState.WAITING):
                point = _design_point(evaluator.price_ranges, self.seed, done)
                if point is not None:
                    study.enqueue_trial(
                        dict(zip(ranges, nearest_allowed(evaluator.game, point), strict=True))
                    )

        def fitness(trial: Trial) -> float:
            prices = [trial.suggest_float(name, *ranges[name], step=steps[name]) for name in steps]
            score = evaluator.score(prices)
            tried.add(tuple(score.prices.values()))
            return score.fitness

        earlier = count(TrialState.COMPLETE)
        left = 0 if len(tried) == tariffs else max(self.trials - earlier, 0)
        evaluator.report(planned=left + bool(earlier), details={"earlier_trials": earlier})
        if earlier:
            evaluator.score(study.best_params)
        if left:
            prepare()
            study.optimize(fitness, n_trials=left, callbacks=[prepare])
        return (
            "convergence"
            if len(tried) == tariffs or count(TrialState.COMPLETE) < self.trials
            else "budget"
        )


def _step(ends: list[float], tick: float | None) -> float | None:
    """Optuna cuts a range that its step does not divide in decimals, as with a tick of 1/3.

    It then gets no step, and the evaluator moves its prices to the nearest tick.
    """
    low, high = (Decimal(repr(end)) for end in ends)
    if tick is None or (high - low) % Decimal(repr(tick)):
        return None
    return tick


def _connect(storage: Any, afterwards: ExitStack) -> Any:
    """Windows cannot move an open file, so after the search each query closes an SQLite file."""
    if not (isinstance(storage, str) and storage.startswith("sqlite")):
        return storage
    from optuna.storages import RDBStorage
    from sqlalchemy import event

    database = RDBStorage(storage)
    engine, name = database.engine, database.engine.url.database or ":memory:"
    # A database in memory lasts only as long as its connection.
    if ":memory:" not in name and engine.url.query.get("mode") != "memory":
        afterwards.callback(event.listen, engine, "checkin", lambda _, entry: entry.close())
        afterwards.callback(engine.dispose)
    return database


def _default_sampler() -> BaseSampler:
    from optuna.exceptions import ExperimentalWarning
    from optuna.samplers import TPESampler

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExperimentalWarning)
        return TPESampler(multivariate=True)


def _design_point(ranges: Array, seed: int, trial: int) -> list[float] | None:
    """The default's Sobol point for this trial, or None where TPE chooses.

    TPE alone settles on the first broad peak, and the optimum is often a narrow one. The pattern
    ignores the number of trials, so that a study can be cut short or extended.
    """
    from scipy.stats import qmc

    later, turn = divmod(trial - _START_TRIALS, _DESIGN_EVERY)
    if later >= 0 and turn:
        return None
    index = trial if later < 0 else _START_TRIALS + later
    low, high = ranges.T
    shares = qmc.Sobol(len(low), rng=seed).random_base2(index.bit_length())[index]
    return [float(price) for price in low + (high - low) * shares]


def _private_copy(sampler: BaseSampler) -> tuple[BaseSampler, list[Any]]:
    """A copy and its random generators: Optuna has no call that gives a sampler a new seed."""
    # Its genetic samplers hold a lock, which cannot be copied, so the memo supplies a new one.
    locks = [part for part in vars(sampler).values() if isinstance(part, type(threading.Lock()))]
    parts: dict[int, Any] = {id(lock): threading.Lock() for lock in locks}
    try:
        sampler = copy.deepcopy(sampler, parts)
    except (TypeError, copy.Error) as error:
        raise InputError(f"BayesianSearch: sampler cannot be copied: {error}") from None
    # Optuna's samplers create a generator on first use, behind an attribute `rng`.
    found = (getattr(part, "rng", part) for part in parts.values())
    return sampler, list(dict.fromkeys(g for g in found if isinstance(g, np.random.RandomState)))


def _fail_unfinished(study: Study) -> None:
    """Close the trial that a limit or a kill cut short."""
    from optuna.trial import TrialState

    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)


@contextmanager
def _silence() -> Iterator[None]:
    """Drop what Optuna logs from this thread. A host's levels and own studies are untouched."""
    thread = threading.get_ident()

    def from_elsewhere(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    loggers = [
        logger
        for name, logger in list(logging.root.manager.loggerDict.items())
        if name.partition(".")[0] == "optuna" and isinstance(logger, logging.Logger)
    ]
    for logger in loggers:
        logger.addFilter(from_elsewhere)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(from_elsewhere)
