"""Run every method on every case, save each trial as it ends, and resume."""

from __future__ import annotations

import copy
import json
import math
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from hses.backends import SolverName, open_backend
from hses.declared import Declared
from hses.errors import InputError, require_known
from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import allowed_ranges
from hses.instances import Instance, library
from hses.io.case.files import load_case
from hses.io.writing import StrPath, csv_text, require_writable, write_files
from hses.progress import Listener, study_listener
from hses.search.allowed import profit_rules
from hses.search.named import named_strategy, require_strategy, strategy_name
from hses.strategies.base import Strategy
from hses.strategies.exact import Exact, obstacle
from hses.studies.benchmarking.analysis import Benchmark
from hses.studies.benchmarking.suite import METHODS, PRESETS, Preset
from hses.studies.benchmarking.trial import FORMAT, Trial, run_trial, run_trials, trial_key

if TYPE_CHECKING:
    from distributed import Client

_Methods = Iterable[str | Strategy] | Mapping[str, Strategy]
_REFERENCE_TIME = 10  # the reference proof gets this many times the time limit


def benchmark(
    methods: Iterable[str | Strategy] | Mapping[str, Strategy] = METHODS,
    cases: Iterable[str] | Mapping[str, Game] | None = None,
    *,
    preset: Literal["quick", "full", "library"] = "quick",
    seeds: int | None = None,
    budget: int | None = None,
    time_limit: float | None = None,
    solver: SolverName = "highs",
    workers: int | None = None,
    out: StrPath | None = None,
    client: Client | None = None,
    progress: Listener | bool | None = None,
) -> Benchmark:
    """Give every method the same budgets on every case, and measure it against the optimum.

    Args:
        methods: Names of built-in methods, strategies, or a mapping of labels to strategies.
            One with a `seed` attribute runs once for each seed.
        cases: Names of bundled cases or of the library's instances, paths,
            or a mapping of names to games.
        preset: Supplies the cases, seeds, budget and time limit that are not given.
        seeds: Runs of each random method.
        budget: The most evaluations in a run.
        time_limit: Seconds for a run.
        solver: As for `Evaluator`.
        workers: As for `Evaluator`.
        out: A folder that keeps each run as it ends. The same call again runs only what is
            missing.
        client: A Dask client, whose workers take whole runs.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.

    Returns:
        Every run, failed ones too, and the tables that compare them.

    Raises:
        InputError: An argument is wrong, or `out` cannot be used.
        MissingPackageError: The solver is not installed.

    Example:
        >>> campaign = hses.studies.benchmark(["grid"], ["micro"], budget=4)
        >>> campaign.runs["evaluations"].tolist()
        [4]
    """
    require_known("preset", preset, PRESETS, "benchmark: ")
    given = {"seeds": seeds, "budget": budget, "time_limit": time_limit}
    chosen = PRESETS[preset].replace(
        **{name: value for name, value in given.items() if value is not None},
        solver=solver,
        workers=workers,
    )
    open_backend(solver)  # a missing package is one error, not a failure in every trial
    games = _games(chosen.cases if cases is None else cases)
    known = {i.name: i for i in library() if i.name in games and i.game == games[i.name]}
    trials = list(_trials(games, known, methods, chosen))
    if out is not None:
        require_writable(Path(out) / "runs")
    records = {} if out is None else _saved(Path(out) / "runs", trials)
    if all(record.get("status") == "failed" for record in records.values()):
        records = {}  # the cause is likely outside the methods, and may be gone
    missing = {i: trial for i, trial in enumerate(trials) if i not in records}
    with study_listener(progress) as listener, closing(_run(missing, client)) as finished:
        tell = listener or (lambda *_: None)
        tell("starting", len(records), len(trials))
        for i, record in finished:
            records[i] = record
            if out is not None:
                path = Path(out) / "runs" / trials[i].file_name()
                write_files({path: json.dumps(record, indent=1)})
            tell(f"{trials[i].case}: {trials[i].method}", len(records), len(trials))
    for i, trial in enumerate(trials):
        if trial.reference and (instance := known.get(trial.case)):
            status = "optimal" if instance.proved else "best_found"
            records[i] |= {"status": status, "bound": instance.bound}
            records[i]["best_known"] = instance.best_known
    result = Benchmark.of([records[i] for i in range(len(trials))], games)
    if out is not None:
        write_files({Path(out) / f"{name}.csv": csv_text(t) for name, t in result.tables().items()})
    return result


def _games(cases: Iterable[str] | Mapping[str, Game]) -> dict[str, Game]:
    if isinstance(cases, Mapping):
        games = dict(cases)
    else:
        names = [cases] if isinstance(cases, str | Game) else list(cases)
        if any(isinstance(name, Game) for name in names):
            raise InputError("benchmark: give games with their names, as cases={'mine': game}")
        games = {str(name): load_case(str(name)) for name in names}
    if not games or not all(isinstance(game, Game) for game in games.values()):
        raise InputError("benchmark: cases must hold at least one case, and map names to games")
    return games


def _labelled(methods: _Methods) -> Sequence[tuple[str, str | Strategy]]:
    pairs: list[tuple[str, str | Strategy]]
    if isinstance(methods, Mapping):
        pairs = list(methods.items())
    else:
        listed = [methods] if isinstance(methods, str | Strategy) else methods
        pairs = [(m if isinstance(m, str) else strategy_name(m), m) for m in listed]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("benchmark: give at least one method, and each a name of its own")
    return pairs


def _with_budget(name: str, budget: int, game: Game) -> Strategy:
    """One of our methods with its defaults, but set to use the whole budget."""
    free = sum(low < high for low, high in allowed_ranges(game))
    spent_on_feasibility = bool(profit_rules(game))
    points = int(max(budget - spent_on_feasibility, 0) ** (1 / max(free, 1)) + 1e-9)
    settings = {
        **{method: {"generations": budget} for method in ("ga", "de", "pso", "cmaes")},
        "optuna": {"trials": budget},
        "random": {"samples": budget},
        "grid": {"points": max(points, 2)},
    }
    return named_strategy(name, **settings.get(name, {}))


class _Posted(Declared):
    """Evaluates an instance's best prices, for the equilibrium that they give."""

    prices: tuple[float, ...]

    def search(self, evaluator: Evaluator) -> None:
        evaluator.score(self.prices, milp_work=math.inf)


def _trials(
    games: Mapping[str, Game], known: Mapping[str, Instance], methods: _Methods, budgets: Preset
) -> Iterator[Trial]:
    labelled = _labelled(methods)
    for case, game in games.items():
        shared: dict[str, Any] = {"case": case, "game": game}
        shared |= budgets.model_dump(exclude={"cases", "seeds"})
        unhurried: dict[str, Any] = shared | {
            "budget": None,
            "time_limit": _REFERENCE_TIME * budgets.time_limit,
        }
        if case in known:
            posted = _Posted(prices=tuple(known[case].best_prices.values()))
            yield Trial(method="library", strategy=posted, reference=True, **unhurried)
        elif obstacle(game) is None:
            yield Trial(method="exact", strategy=Exact(gap=1e-6), reference=True, **unhurried)
        for label, method in labelled:
            own = isinstance(method, str)
            strategy = _with_budget(str(method), budgets.budget, game) if own else method
            strategy = require_strategy(strategy)
            if not hasattr(strategy, "seed"):
                yield Trial(method=label, strategy=strategy, **shared)
                continue
            for seed in range(budgets.seeds):
                seeded = copy.copy(strategy)
                object.__setattr__(seeded, "seed", seed)  # strategies are frozen
                yield Trial(method=label, strategy=seeded, seed=seed, **shared)


def _run(
    trials: Mapping[int, Trial], client: Client | None
) -> Generator[tuple[int, dict[str, Any]], None, None]:
    for trial in {trial.method: trial for trial in trials.values()}.values():
        trial.packed()  # refuse now what would fail hours from now
    if client is None:
        by_method = defaultdict(list)
        for i, trial in trials.items():
            by_method[trial.reference, trial.method].append(i)
        for group in by_method.values():
            with closing(run_trials([trials[i] for i in group])) as records:
                yield from zip(group, records, strict=True)
    else:
        from hses.evaluation.dispatch.cluster import spread

        yield from spread(client, run_trial, trials)


def _saved(folder: Path, trials: Sequence[Trial]) -> dict[int, dict[str, Any]]:
    """By the position of each trial that was run before, its record."""
    saved = defaultdict(list)
    for record in map(_load, sorted(folder.glob("*.json"))):
        saved[trial_key(record)].append(record)
    return {
        i: record
        for i, trial in enumerate(trials)
        for record in saved[trial_key(trial.identity())]
        if trial.has_settings(record["settings"])
    }


def _load(path: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: cannot read this run ({error}); delete it to run it again"
        ) from None
    if record.get("format") != FORMAT:
        raise InputError(f"{path}: format {record.get('format')!r} is unknown to this hses")
    return record
