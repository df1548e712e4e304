"""Results and outcomes as JSON, CSV and workbooks. docs/results.md lists the keys."""

import json
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from hses.declared import FrozenDict
from hses.errors import CheckError, InputError
from hses.evaluation.check import check
from hses.extensions import KINDS
from hses.game import Game
from hses.game.extension import RecordedExtension
from hses.io.workbook import names_workbook
from hses.io.writing import StrPath, csv_text, write_files
from hses.results.document import FORMAT, SEARCH_KEYS, plain
from hses.results.outcome import OperatorOutcome, Outcome, StationOutcome
from hses.results.result import Headroom, Result, SafeTariff, outcome_of
from hses.results.schedule import Schedule, schedule_axes
from hses.results.trace import BoundStep, Step

FILE_NAME = "result.json"
_MAX_BYTES = 4 * 2**30


def save_folder(answer: Result | Outcome, folder: Path) -> Path:
    """Write ``result.json``, and one CSV for each table."""
    outcome = outcome_of(answer)
    document = answer.to_dict() | {
        "game": outcome.game.model_dump(mode="json"),
        "station_schedule": plain(outcome.station_schedule.arrays()),
        "operator_schedule": plain(outcome.operator_schedule.arrays()),
        "daily_money": outcome.daily_money,
        "extension_variables": outcome.extension_variables,
    }
    if isinstance(answer, Result):
        document["trace"] = [step._asdict() for step in answer.steps]
        document["bound_trace"] = [step._asdict() for step in answer.bound_steps]
    # One top-level key a line keeps the head of the file readable, and the series compact.
    lines = (f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in document.items())
    files: dict[Path, str | bytes] = {
        folder / f"{name}.csv": csv_text(table) for name, table in answer.tables().items()
    }
    files[folder / FILE_NAME] = "{\n" + ",\n".join(lines) + "\n}\n"
    every_table = (
        *("profits", "ledger", "leases", "bids", "dispatch", "storage", "variables"),
        *("operator_bids", "operator_dispatch", "operator_storage", "trace", "bound_trace"),
        *("quoted_prices", "tariff", "cash_flows"),
    )
    # Without an earlier result, files of these names are the user's own. The test is lazy, so that
    # it is made while write_files holds the folder.
    earlier = (folder / f"{name}.csv" for name in every_table if (folder / FILE_NAME).exists())
    write_files(files, remove=earlier)
    return folder / FILE_NAME


def load_result(path: StrPath) -> Result | Outcome:
    """Read what `save_result` or ``--out`` wrote, from the file or its folder, and check it.

    Args:
        path: ``result.json``, or its folder.

    Returns:
        What was saved. Extensions of your own come back as records of their settings, without code.

    Raises:
        InputError: The file is unreadable, of an unknown format, or fails the check.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> hses.load_result(hses.save_result(outcome, "answer")) == outcome
        True
    """
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    if names_workbook(file):
        raise InputError(f"{file}: a workbook holds only tables; save to a folder to load a result")
    try:
        if file.stat().st_size > _MAX_BYTES:
            raise InputError(f"the file is larger than the limit of {_MAX_BYTES // 2**30} GiB")
        return _read(json.loads(file.read_bytes()))
    except OSError as error:
        raise InputError(f"{file}: cannot read the file: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{file}: not valid JSON: {error}") from None
    except KeyError as error:
        raise InputError(f"{file}: the key {error} is missing") from None
    except (InputError, CheckError) as error:
        raise InputError(f"{file}: {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{file}: the result is damaged: {error}") from None


def _read(document: Any) -> Result | Outcome:
    if not isinstance(document, dict) or document.get("kind") not in ("result", "outcome"):
        raise InputError("not an hses result")
    if document["format"] != FORMAT:
        raise InputError(
            f"format {document['format']!r} is unknown to this hses, which reads format {FORMAT}; "
            "a newer hses may read it"
        )
    if "game" not in document:
        raise InputError("this is the summary that --json prints; --out writes one that loads")
    extensions = [
        KINDS[saved["name"]](**saved["settings"])
        if saved.get("built_in") and saved["name"] in KINDS
        else RecordedExtension(saved["name"], saved["settings"])
        for saved in document["game"].get("extensions", ())
    ]
    game = Game(**document["game"] | {"extensions": extensions})
    for station in document["stations"].values():
        bare = station["profit_without_storage"] + station["penalty_without_storage"]
        station.setdefault("market_revenue_without_storage", bare)
    leading = {"station_schedule": ("scenario", "station"), "operator_schedule": ("scenario",)}
    schedules: dict[str, Any] = {
        key: Schedule(
            **{name: np.array(rows, dtype=float) for name, rows in document[key].items()},
            axes=schedule_axes(game, *axes),
        )
        for key, axes in leading.items()
    }
    parts = {
        "game": game,
        "prices": {name: document["prices"][name] for name in game.price_names},
        "operator": OperatorOutcome(**_fields(OperatorOutcome, document["operator"])),
        "stations": {
            s.name: StationOutcome(**_fields(StationOutcome, document["stations"][s.name]))
            for s in game.stations
        },
    }
    outcome = Outcome(**_fields(Outcome, document | parts | schedules))
    check(outcome)
    if document["kind"] == "outcome":
        return outcome
    search = {key: document[key] for key in SEARCH_KEYS}
    search.update(settings=FrozenDict(search["settings"]), details=FrozenDict(search["details"]))
    return Result(
        outcome=outcome,
        headroom=FrozenDict((name, Headroom(**h)) for name, h in document["headroom"].items()),
        safe_tariff=(safe := document.get("safe_tariff"))
        and SafeTariff(**_fields(SafeTariff, safe)),
        notes=tuple(document["notes"]),
        steps=tuple(Step(**row | {"prices": tuple(row["prices"])}) for row in document["trace"]),
        bound_steps=tuple(BoundStep(**row) for row in document["bound_trace"]),
        **search,
    )


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return FrozenDict((key, _frozen(item)) for key, item in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _fields(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """A field with a default may be missing: the result was saved before that field existed."""
    needed = (
        f for f in fields(kind) if f.name in values or f.default is f.default_factory is MISSING
    )
    return {field.name: _frozen(values[field.name]) for field in needed}
