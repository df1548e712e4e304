"""The base of everything a user declares: frozen, validated, and failing with one message."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    ValidationError,
)

from hses import limits
from hses.errors import InputError, suggestion

_V = TypeVar("_V")
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def _plain_number(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {value}")
    return value.item() if isinstance(value, np.generic) else value


def _name(text: str) -> str:
    if not text or text != text.strip():
        raise ValueError(f"must not be empty, or begin or end with a space (got {text!r})")
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in text):
        raise ValueError(f"must not hold control characters (got {text!r})")
    return text


Number = Annotated[
    float,
    Field(allow_inf_nan=False),
    Field(ge=-limits.MAX_MAGNITUDE, le=limits.MAX_MAGNITUDE),
    BeforeValidator(_plain_number),
]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Coefficient = Annotated[Number, Field(ge=0, le=limits.MAX_COEFFICIENT)]
Count = Annotated[int, Field(gt=0), BeforeValidator(_plain_number)]
Seed = Annotated[int, Field(ge=0, lt=2**32), BeforeValidator(_plain_number)]
Name = Annotated[str, Field(max_length=limits.MAX_NAME_LENGTH), AfterValidator(_name)]


class FrozenDict(dict[str, _V]):
    """A dict that cannot change, and so can be hashed."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("this mapping is frozen; copy it with dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type[Self], tuple[dict[str, _V]]]:
        return type(self), (dict(self),)


class Declared(BaseModel):
    """Keyword-only, immutable settings. A bad one raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)
    _PLACE: ClassVar[str | None] = None

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_explain(type(self), fields, error)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed.

        A game and its parts spell out its signature, so that a type checker knows their fields.

        Args:
            **changes: The new values, by field.

        Returns:
            The copy.

        Raises:
            InputError: A field is unknown, or a value is not allowed.

        Example:
            >>> hses.Market().replace(bid_minutes=15).bid_minutes
            15.0
        """
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """As `replace`: pydantic's own version would skip validation.

        Args:
            update: The fields to change.
            deep: Ignored, since every field is frozen.
        """
        return self.replace(**(update or {}))

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: Any, handler: GetJsonSchemaHandler, /
    ) -> dict[str, Any]:
        schema = handler(core_schema)
        _standardise_bounds(handler.resolve_ref_schema(schema))
        return schema

    @classmethod
    def _place(cls, fields: Mapping[str, Any]) -> str:
        """How a message about this object begins: with `_PLACE`, or else its class's name."""
        return cls.__name__ if cls._PLACE is None else cls._PLACE


class Arguments(Declared):
    """Validates a function's arguments, so a message begins with the argument's own name."""

    _PLACE: ClassVar[str] = ""


def _standardise_bounds(schema: object) -> None:
    """Give bounds their JSON Schema names.

    A bound that narrows a type with a validator, as `Positive` narrows `Number`, comes out of
    pydantic under its Python name, which validators ignore.
    """
    if isinstance(schema, dict):
        if schema.get("type") in ("number", "integer"):
            schema.update({_BOUNDS[key]: schema.pop(key) for key in _BOUNDS if key in schema})
        schema = list(schema.values())
    if isinstance(schema, list):
        for part in schema:
            _standardise_bounds(part)


def _explain(kind: type[Declared], fields: Mapping[str, Any], error: ValidationError) -> str:
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = ".".join(part for part in first["loc"] if isinstance(part, str))
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):  # from a nested object, which names its own place
        return str(cause)
    if first["type"] == "extra_forbidden":
        text = f"unknown key {key!r}; {suggestion(key, kind.model_fields)}"
    elif first["type"] == "missing":
        text = f"{key} is missing" if len(first["loc"]) == 1 else f"{key} has too few values"
    elif cause is not None:
        text = f"{key} {cause}".strip()
    else:
        rule = first["msg"].replace("Input should", "must")
        rule = rule if rule.startswith("must") else f"is not valid: {rule[0].lower()}{rule[1:]}"
        text = f"{key} {rule} (got {first['input']!r:.60})"
    place = kind._place(fields)
    return f"{place}: {text}" if place else text
