"""One method on one case with one seed.

Trials run in a child process, so a method that crashes or hangs costs one record instead of the
campaign. One process takes a method's trials in turn, since starting it can take longer than a
trial. Each trial has its own evaluator and its own copy of the method.
"""

import contextlib
import hashlib
import json
import pickle
import platform
import sys
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from hses.backends import SolverName
from hses.errors import InfeasibleError, InputError
from hses.evaluation.dispatch.workers import default_workers
from hses.game import Game
from hses.processes import child_process, packed
from hses.search.named import strategy_name, strategy_settings
from hses.search.solve import solve
from hses.strategies.base import Strategy
from hses.studies.benchmarking.metering import MeteredEvaluator

FORMAT = 1
OVERTIME = 60.0
"""Seconds past its time limit, for start-up and the final check, before a trial is killed."""
_PACKAGES = ("hses", "highspy", "gurobipy", "pyomo", "pymoo", "optuna", "pao", "numpy", "scipy")
_LIBRARIES = {
    **{name: ["pymoo.algorithms.soo.nonconvex.pso"] for name in ("ga", "de", "pso")},
    "cmaes": ["pymoo.algorithms.soo.nonconvex.cmaes"],
    "optuna": ["optuna", "scipy.stats", "sqlalchemy"],
}
"""Imported before the clock starts, as is whatever the module of a user's method imports."""
_KEY = ("case", "method", "seed", "budget", "time_limit", "solver", "workers", "reference", "game")
_EXIT_SECONDS = 5.0  # for a method to close its own files once it has answered


@dataclass(frozen=True, kw_only=True)
class Trial:
    case: str
    game: Game
    method: str
    strategy: Strategy
    seed: int | None = None
    budget: int | None
    time_limit: float
    solver: SolverName
    workers: int | None
    reference: bool = False
    """Whether this trial sets the optimum that the others are measured against."""

    def identity(self) -> dict[str, Any]:
        """What a record says about the trial that made it."""
        kind = type(self.strategy)
        return {name: getattr(self, name) for name in _KEY} | {
            "game": self.game.fingerprint(),
            "strategy": f"{kind.__module__}.{kind.__qualname__}",
            "settings": strategy_settings(self.strategy),
        }

    def has_settings(self, saved: Mapping[str, Any]) -> bool:
        """Whether these are the method's settings. One that they lack must be at its default."""
        fields = getattr(type(self.strategy), "model_fields", {})
        defaults = {name: field.default for name, field in fields.items()}
        settings = strategy_settings(self.strategy)
        return saved.keys() <= settings.keys() and all(
            value == saved[name]
            if name in saved
            else name in defaults and getattr(self.strategy, name) == defaults[name]
            for name, value in settings.items()
        )

    def file_name(self) -> str:
        text = json.dumps(self.identity(), sort_keys=True)
        return f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"

    def packed(self) -> bytes:
        return packed(self, f"method {self.method!r} cannot be sent to a process")


def trial_key(record: Mapping[str, Any]) -> tuple[Any, ...]:
    """The label, game, seed and limits. With equal settings too, a saved record is reused."""
    return tuple(record.get(name) for name in _KEY)


def run_trials(trials: Sequence[Trial]) -> Generator[dict[str, Any], None, None]:
    """The trials' records, in order. A refusal, a failure or a time-out is a record too."""
    waiting, machine = list(trials), _machine()
    while waiting:
        request = pickle.dumps([trial.packed() for trial in waiting])
        with child_process(f"{__name__}:replies", request, _failure) as child:
            while waiting:
                trial, began = waiting.pop(0), time.monotonic()
                answer = child.reply(began + trial.time_limit + OVERTIME)
                answer = answer or {"status": "timed_out", "error": "it ran on past its time limit"}
                record = {"format": FORMAT} | trial.identity() | machine
                record |= {"seconds": time.monotonic() - began} | answer
                broken = answer["status"] in ("failed", "timed_out")
                if not waiting and not broken:
                    child.wait(_EXIT_SECONDS)
                yield record
                if broken:
                    break  # the process may be dead or stuck, so the rest get a new one


def run_trial(trial: Trial) -> dict[str, Any]:
    [record] = run_trials([trial])
    return record


def replies(trials: Sequence[bytes]) -> Iterator[dict[str, Any]]:
    """The work of the child process. Each reply is as it will be read from a saved run."""
    for trial in trials:
        try:
            yield json.loads(json.dumps(_measure(pickle.loads(trial))))
        except Exception as error:
            yield _failure(f"{type(error).__name__}: {error}")
            return


def _failure(cause: str) -> dict[str, Any]:
    return {"status": "failed", "error": cause}


class _RefusedError(Exception):
    """The method does not apply to the game."""


@dataclass(frozen=True)
class _Watched:
    """A method refuses a game by raising `InputError` before it asks for any evaluation."""

    strategy: Strategy

    def search(self, evaluator: Any) -> Any:
        before = len(evaluator.steps)
        try:
            return self.strategy.search(evaluator)
        except InputError as error:
            began = evaluator.rejected_input or len(evaluator.steps) > before
            if began or isinstance(error, InfeasibleError):
                raise
            raise _RefusedError(error) from None


def _measure(trial: Trial) -> dict[str, Any]:
    for library in _LIBRARIES.get(strategy_name(trial.strategy), ()):
        import_module(library)
    with contextlib.suppress(OSError):  # on Linux, this resets the peak memory
        Path("/proc/self/clear_refs").write_text("5")
    with MeteredEvaluator(trial.game, solver=trial.solver, workers=trial.workers) as evaluator:
        limits: dict[str, Any] = {"budget": trial.budget, "time_limit": trial.time_limit}
        try:
            result = solve(evaluator, _Watched(trial.strategy), progress=evaluator.note, **limits)
        except _RefusedError as error:
            return {"status": "refused", "error": str(error)}
    names = ("status", "stopped_by", "objective", "bound", "prices", "evaluations", "inner_solves")
    return {name: getattr(result, name) for name in (*names, "seconds", "solver_seconds")} | {
        "cash_profit": result.outcome.operator.cash_profit,
        "built_mwh": result.outcome.operator.built_mwh,
        "net_profit": {name: s.net_profit for name, s in result.outcome.stations.items()},
        "solver_fallback": result.outcome.solver_fallback,
        "peak_memory_mb": peak_memory_mb(),
        "regret": result.outcome.regret,
        "search_seconds": result.steps[-1].seconds,
        "improvements": evaluator.improvements,
        "charges": evaluator.charges,
    }


def peak_memory_mb() -> float | None:
    """The most memory that this process, or any one of its children, has held."""
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    own, children = (
        resource.getrusage(who).ru_maxrss * unit
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    # Linux lets ru_maxrss carry over from the parent, but not this figure.
    with contextlib.suppress(OSError, IndexError):
        own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return max(own, children) / 1e6


def _machine() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    threads = default_workers()
    return {
        "versions": versions,
        "machine": f"{platform.system()} {platform.machine()}, {threads} threads",
    }
