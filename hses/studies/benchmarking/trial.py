"""One method on one case with one seed.

Each trial has a process of its own. So its peak memory is its own, no cache carries over,
and a method that crashes or hangs costs one record instead of the campaign.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import platform
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from hses.backends import SolverName
from hses.evaluation.dispatch.workers import default_workers
from hses.game import Game
from hses.processes import child_process, packed
from hses.search.named import strategy_settings
from hses.search.solve import solve
from hses.strategies.base import Strategy
from hses.strategies.pao import PaoReformulation
from hses.studies.benchmarking.identity import state_digest

FORMAT = 1
OVERTIME = 60.0
"""Seconds past its time limit, for start-up and the final check, before a trial is killed."""
_PACKAGES = ("hses", "highspy", "gurobipy", "pyomo", "pymoo", "optuna", "pao", "numpy", "scipy")
_RECORDED_MODULES = {"hses.strategies.random": "hses.strategies.uniform"}
"""Saved runs are found by their method's module, so a module that moves keeps its recorded name."""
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
        """All that decides the outcome. A saved record with the same identity is reused."""
        kind = type(self.strategy)
        module = _RECORDED_MODULES.get(kind.__module__, kind.__module__)
        names = ("case", "method", "seed", "budget", "time_limit", "solver", "workers", "reference")
        settings = strategy_settings(self.strategy)
        if isinstance(self.strategy, PaoReformulation) and self.strategy.refinements is None:
            del settings["refinements"]  # so that runs saved without this setting are found
        identity = {name: getattr(self, name) for name in names} | {
            "game": self.game.fingerprint(),
            "strategy": f"{module}.{kind.__qualname__}",
            "settings": settings,
        }
        if self._state is not None:
            identity["state"] = self._state
        return identity

    @cached_property
    def _state(self) -> str | None:
        return state_digest(self.strategy)

    def file_name(self) -> str:
        text = json.dumps(self.identity(), sort_keys=True)
        return f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"

    def packed(self) -> bytes:
        return packed(self, f"method {self.method!r} cannot be sent to a process")


def run_trial(trial: Trial) -> dict[str, Any]:
    """The trial's record. A failure or a time-out is a record too."""
    record = {"format": FORMAT} | trial.identity() | _machine()
    began = time.monotonic()
    with child_process(f"{__name__}:replies", trial.packed(), _failure) as child:
        answer = child.reply(began + trial.time_limit + OVERTIME)
        if answer is None:
            answer = {"status": "timed_out", "error": "it ran on past its time limit"}
        else:
            child.wait(_EXIT_SECONDS)
    return record | {"seconds": time.monotonic() - began} | answer


def replies(trial: Trial) -> Iterator[dict[str, Any]]:
    """The work of the child process. Its one reply is as it will be read from a saved run."""
    try:
        yield json.loads(json.dumps(_measure(trial)))
    except Exception as error:
        yield _failure(f"{type(error).__name__}: {error}")


def _failure(cause: str) -> dict[str, Any]:
    return {"status": "failed", "error": cause}


def _measure(trial: Trial) -> dict[str, Any]:
    result = solve(
        trial.game,
        trial.strategy,
        budget=trial.budget,
        time_limit=trial.time_limit,
        solver=trial.solver,
        workers=trial.workers,
    )
    improvements: list[tuple[float, int, float]] = []
    for count, step in enumerate(result.steps, 1):
        if step.feasible and (not improvements or step.objective > improvements[-1][2]):
            improvements.append((step.seconds, count, step.objective))
    names = ("status", "stopped_by", "objective", "bound", "prices", "evaluations", "inner_solves")
    return {name: getattr(result, name) for name in (*names, "seconds", "solver_seconds")} | {
        "cash_profit": result.outcome.operator.cash_profit,
        "built_mwh": result.outcome.operator.built_mwh,
        "net_profit": {name: s.net_profit for name, s in result.outcome.stations.items()},
        "solver_fallback": result.outcome.solver_fallback,
        "peak_memory_mb": peak_memory_mb(),
        "improvements": improvements,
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
