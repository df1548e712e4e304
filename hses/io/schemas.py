"""JSON Schemas of a case file and of a result, generated from the types that hold them."""

from collections.abc import Iterable
from typing import Any, Literal, get_type_hints

from pydantic import TypeAdapter, create_model
from pydantic.json_schema import GenerateJsonSchema

from hses import limits
from hses.errors import require_known
from hses.extensions import KINDS
from hses.game import Game
from hses.io.case import settings
from hses.io.history.declared import PRICE_KEYS, HistorySettings
from hses.io.raw.source import SeriesSource
from hses.results.binding import BindingLimit
from hses.results.document import SEARCH_KEYS
from hses.results.outcome import Outcome
from hses.results.result import Result
from hses.results.schedule import ARRAYS
from hses.results.trace import BoundStep, Step

_Schema = dict[str, Any]
_TEXT: _Schema = {"type": "string", "minLength": 1}
_NUMBER_OR_NULL: _Schema = {"type": ["number", "null"]}
_SCHEDULES = ("station_schedule", "operator_schedule")


def json_schema(kind: Literal["case", "result"]) -> dict[str, Any]:
    """The JSON Schema, in draft 2020-12, of a case file or of a result.

    It holds keys, types and ranges. Rules that tie two values together, such as `soc_min` below
    `soc_max`, are left to `load_case` and `load_result`.

    Args:
        kind: ``"case"`` for a parsed ``case.toml``. ``"result"`` for ``result.json``, and for what
            ``hses solve --json`` and ``hses evaluate --json`` print.

    Returns:
        The schema, as JSON data.

    Raises:
        InputError: The kind is unknown.

    Example:
        >>> hses.json_schema("case")["required"]
        ['stations', 'products', 'settlement']
    """
    makers = {"case": _case, "result": _result}
    require_known("schema", kind, makers)
    return {"$schema": _Generator.schema_dialect} | makers[kind]() | {"title": f"hses {kind}"}


class _Generator(GenerateJsonSchema):
    def is_instance_schema(self, schema: Any) -> _Schema:
        """A time zone is given by its name."""
        return dict(_TEXT)

    ignored_warning_kinds = GenerateJsonSchema.ignored_warning_kinds | {"non-serializable-default"}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate(self, schema: Any, mode: Any = "validation") -> _Schema:
        """Of each type's docstring, keep the summary."""
        found = super().generate(schema, mode)
        for part in (found, *found.get("$defs", {}).values()):
            if "description" in part:
                part["description"] = part["description"].partition("\n")[0]
        return found


def _of(kind: Any) -> _Schema:
    return TypeAdapter(kind).json_schema(schema_generator=_Generator)


def _without(schema: _Schema, keys: Iterable[str]) -> _Schema:
    for key in keys:
        del schema["properties"][key]
    schema["required"] = [key for key in schema["required"] if key in schema["properties"]]
    return schema


def _case() -> _Schema:
    schema = _of(Game)
    keys, parts = schema["properties"], schema["$defs"]
    _without(parts["Scenario"], ["price", "output", "load"])
    keys["extensions"] = {"type": "array", "items": {"oneOf": list(map(_extension, KINDS))}}
    for key, part in (("scenarios", "Scenario"), ("stations", "Station"), ("products", "Product")):
        keys[key] = {
            "type": "object",
            "minProperties": 1,
            "maxProperties": keys[key]["maxItems"],
            "propertyNames": parts[part]["properties"]["name"] | _TEXT,
            "additionalProperties": keys[key]["items"],
        }
        _without(parts[part], ["name"])
    station = parts["Station"]["properties"]
    station.update(
        {key: _source(rated_mw=station["capacity_mw"]) for key in ("output", "load", "forecast")}
    )
    station["forecast_error"] = {"type": "number", "minimum": 0, "maximum": 1}
    parts["Station"]["not"] = {"required": ["forecast", "forecast_error"]}
    history = _of(HistorySettings)
    history["properties"].update({key: _source() for key in PRICE_KEYS})
    history["dependentRequired"] = {"up_price": ["down_price"], "down_price": ["up_price"]}
    for option in history["properties"]["typical_days"]["anyOf"]:
        if option["type"] == "integer":
            option.update(minimum=1, maximum=limits.MAX_SCENARIOS)
    keys.update(format={"const": settings.FORMAT}, series=dict(_TEXT), history=history)
    schema["required"].remove("scenarios")

    def stations(rule: _Schema) -> _Schema:
        return {"stations": {"additionalProperties": rule}}

    return schema | {
        "if": {"required": ["history"]},
        "then": {
            "properties": {"scenarios": False, "series": False}
            | stations({"anyOf": [{"required": ["output"]}, {"required": ["load"]}]})
        },
        "else": {
            "required": ["scenarios"],
            "properties": stations({"properties": dict.fromkeys(settings.HISTORY_KEYS, False)}),
        },
    }


def _extension(kind: str) -> _Schema:
    table = _of(KINDS[kind])
    table["properties"]["kind"] = {"const": kind}
    return table | {"required": ["kind", *table.get("required", ())]}


def _source(**more: _Schema) -> _Schema:
    """A file's name, or a table."""
    table = _of(SeriesSource)
    table["properties"].update(more)
    return {"anyOf": [dict(_TEXT), table]}


def _record(name: str, required: dict[str, Any], optional: dict[str, Any] | None = None) -> Any:
    """A model with these keys. It allows others, which a later version may add."""
    keys: dict[str, Any] = {key: (kind, ...) for key, kind in required.items()}
    keys |= {key: (kind, None) for key, kind in (optional or {}).items()}
    return create_model(name, **keys)


def _result() -> _Schema:
    game, search = get_type_hints(Game), get_type_hints(Result)
    outcome = get_type_hints(Outcome)
    schedule = _record("Schedule", dict.fromkeys(ARRAYS, list[Any]))
    outcome |= dict.fromkeys(_SCHEDULES, schedule)
    later = ["game", *_SCHEDULES, "overbooked_products", "daily_money", "extension_variables"]
    later += ["best_responses", "planned_paths"]
    searched = (*SEARCH_KEYS, "headroom")
    required = {
        "format": Literal[1],
        "kind": Literal["result", "outcome"],
        "hses_version": str,
        "case": str,
        **{key: game[key] for key in ("currency", "settlement", "min_station_gain")},
        **{key: kind for key, kind in outcome.items() if key not in later},
        "notes": search["notes"],
    }
    optional = {
        **{key: outcome[key] for key in later},
        **{key: search[key] for key in (*searched, "safe_tariff")},
        "gap": float | None,
        "verdict": str,
        "foresight": str,
        "paths": int,
        "price_units": dict[str, str],
        "stations_that_would_build": list[str],
        "quoted_prices": dict[str, dict[str, float]],
        "binding_limits": list[BindingLimit],
        "extensions": list[dict[str, Any]],
    }
    for key, row in (("trace", Step), ("bound_trace", BoundStep)):
        optional[key] = list.__class_getitem__(_record(row.__name__, get_type_hints(row)))
    schema = _of(_record("Document", required, optional))
    parts = schema["$defs"]
    for key in optional:
        del schema["properties"][key]["default"]
    parts["OperatorOutcome"]["properties"]["leasing_adds"] = dict(_NUMBER_OR_NULL)
    parts["StationOutcome"]["properties"]["gain"] = dict(_NUMBER_OR_NULL)
    parts["StationOutcome"]["properties"]["profit_with_own_battery"] = dict(_NUMBER_OR_NULL)
    parts["StationOutcome"]["required"].remove("market_revenue_without_storage")  # not in 0.1
    parts["Numbers"] = {"type": ["number", "array"], "items": {"$ref": "#/$defs/Numbers"}}
    for array in parts["Schedule"]["properties"].values():
        array["items"] = {"$ref": "#/$defs/Numbers"}
    schema["properties"]["prices"]["additionalProperties"]["minimum"] = 0
    return schema | {
        "dependentRequired": {"game": list(_SCHEDULES)},
        "if": {"properties": {"kind": {"const": "result"}}},
        "then": {
            "required": list(searched),
            "dependentRequired": {"game": ["trace", "bound_trace"]},
        },
    }
