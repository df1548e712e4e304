"""Turn what was typed into the library's objects. Imports wait until a command runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import hses
from hses.cli import options
from hses.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


def overrides(settlement: options.SettlementName | None, min_gain: float | None) -> dict[str, Any]:
    """The fields of a game that the command line replaces."""
    given = {"settlement": settlement and settlement.value, "min_station_gain": min_gain}
    return {key: value for key, value in given.items() if value is not None}


def game(
    case: str, settlement: options.SettlementName | None = None, min_gain: float | None = None
) -> hses.Game:
    """The case, with the command line's overrides."""
    loaded = hses.load_case(case)
    changes = overrides(settlement, min_gain)
    return loaded.replace(**changes) if changes else loaded


def strategy(method: options.MethodName | None, seed: int, played: hses.Game) -> hses.Strategy:
    from hses.search.named import default_strategy, named_strategy

    return default_strategy(played, seed) if method is None else named_strategy(method.value, seed)


def prices(pairs: Sequence[str] | None) -> dict[str, float]:
    """``--price daily=0.78`` as a mapping. A product's name may itself hold an equals sign."""
    parsed = {}
    for pair in pairs or ():
        name, _, text = (part.strip() for part in pair.rpartition("="))
        if not name:
            raise InputError(f"--price {pair}: write PRODUCT=VALUE, such as daily=0.78")
        if name in parsed:
            raise InputError(f"--price: product {name!r} is given twice")
        try:
            parsed[name] = float(text)
        except ValueError:
            raise InputError(f"--price {pair}: {text!r} is not a number such as 0.78") from None
    return parsed


def check_folder(out: Path | None) -> None:
    """Refuse an impossible ``--out`` before the work, not after it."""
    from hses.io.writing import require_writable

    if out is not None:
        try:
            require_writable(out)
        except InputError as error:
            raise InputError(f"--out {error}") from None


@contextmanager
def client(scheduler: str | None) -> Iterator[Client | None]:
    if scheduler is None:
        yield None
        return
    from hses.evaluation.dispatch.cluster import connect

    with connect(scheduler) as connection:
        yield connection


@contextmanager
def evaluator(
    played: hses.Game, solver: options.SolverName, workers: int | None, scheduler: str | None
) -> Iterator[hses.Evaluator]:
    name: Any = solver.value
    with (
        client(scheduler) as connection,
        hses.Evaluator(played, solver=name, workers=workers, client=connection) as built,
    ):
        yield built
