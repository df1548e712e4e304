"""One method on one case with one seed.

Each trial has a process of its own. So its peak memory is its own, no cache carries over,
and a method that crashes or hangs costs one record instead of the campaign.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import pickle
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from hses.backends import SolverName
from hses.errors import InputError
from hses.evaluation.dispatch.workers import default_workers
from hses.game import Game
from hses.search.named import strategy_settings
from hses.search.solve import solve
from hses.strategies.base import Strategy

FORMAT = 1
OVERTIME = 60.0
"""Seconds past its time limit, for start-up and the final check, before a trial is killed."""
_PACKAGES = ("hses", "highspy", "gurobipy", "pyomo", "pymoo", "optuna", "pao", "numpy", "scipy")
_RECORDED_MODULES = {"hses.strategies.random": "hses.strategies.uniform"}
"""Saved runs are found by their method's module, so a module that moves keeps its recorded name."""
_CHILD = "from hses.studies.benchmarking.trial import _child; _child()"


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
        return {name: getattr(self, name) for name in names} | {
            "game": self.game.fingerprint(),
            "strategy": f"{module}.{kind.__qualname__}",
            "settings": strategy_settings(self.strategy),
        }

    def file_name(self) -> str:
        text = json.dumps(self.identity(), sort_keys=True)
        return f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"

    def packed(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"method {self.method!r} cannot be sent to a process: {error}"
            ) from None


def run_trial(trial: Trial) -> dict[str, Any]:
    """The trial's record. A failure or a time-out is a record too."""
    record = {"format": FORMAT} | trial.identity() | _machine()
    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="hses-") as folder:
        (Path(folder) / "trial").write_bytes(trial.packed())
        try:
            done = subprocess.run(
                [sys.executable, "-c", _CHILD, folder],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=trial.time_limit + OVERTIME,
                check=False,
                # Ctrl-C must not reach the child, which would hand in a half-run as finished.
                start_new_session=True,
            )
        except subprocess.TimeoutExpired:
            failure = {"status": "timed_out", "error": "it ran on past its time limit"}
        else:
            answer = Path(folder) / "answer"
            if done.returncode == 0 and answer.exists():
                return record | dict(json.loads(answer.read_text()))
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            error = lines[-1] if lines else f"it ended with exit code {done.returncode}"
            failure = {"status": "failed", "error": error}
    return record | failure | {"seconds": time.monotonic() - began}


def _child() -> None:
    folder = Path(sys.argv[1])
    trial: Trial = pickle.loads((folder / "trial").read_bytes())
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
    answer = {name: getattr(result, name) for name in (*names, "seconds", "solver_seconds")} | {
        "cash_profit": result.outcome.operator.cash_profit,
        "built_mwh": result.outcome.operator.built_mwh,
        "solver_fallback": result.outcome.solver_fallback,
        "peak_memory_mb": peak_memory_mb(),
        "improvements": improvements,
    }
    (folder / "answer").write_text(json.dumps(answer))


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
