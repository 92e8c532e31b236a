"""Parsing JSON, and holding it to a shape. The problems themselves judge the values."""

import json
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from types import FunctionType, GenericAlias
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, create_model

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import PathLike
from cpsched.io.shapes import Default, Nullable, Shape, Strict
from cpsched.io.text import require_few

T = TypeVar("T")
_CONFIG = ConfigDict(extra="forbid", defer_build=True)


def _annotation(field: object) -> Any:
    match field:
        case Shape():
            return _model(field)
        case Default(_, inner):
            return _annotation(inner)
        case Nullable(inner):
            return _annotation(inner) | None
        case Strict(kind):
            return Annotated[kind, Field(strict=True)]
        case [item]:
            return GenericAlias(list, _annotation(item))
        case FunctionType():
            return Annotated[object, AfterValidator(field)]
    return field


@lru_cache
def _model(shape: Shape[object]) -> type[BaseModel]:
    fields: dict[str, Any] = {
        name: (_annotation(field), field.value if isinstance(field, Default) else ...)
        for name, field in shape.fields.items()
    }
    return create_model("Object", __config__=_CONFIG, **fields)


def _unwrapped(field: object) -> object:
    return _unwrapped(field.field) if isinstance(field, Default | Nullable) else field


def _built(field: object, value: object) -> object:
    if isinstance(value, list) and isinstance(array := _unwrapped(field), list | tuple):
        return type(array)(_built(array[0], item) for item in value)
    if hasattr(value, "__dict__") and isinstance(shape := _unwrapped(field), Shape):
        return made(shape, value)
    return value


def made(shape: Shape[T], found: object) -> T:
    """What the shape makes of an object that has been `validated`."""
    values = dict(vars(found))
    for name, field in shape.fields.items():
        if field is not object:  # as nearly all are, in a large file
            values[name] = _built(field, values[name])
    return shape.make(**values)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found = dict(pairs)
    if len(found) < len(pairs):
        first: dict[str, int] = {}
        repeated = next(key for k, (key, _) in enumerate(pairs) if first.setdefault(key, k) != k)
        raise InputError(f"the field {quoted(repeated)} is given twice in one object")
    return found


def parsed(path: PathLike, text: str) -> dict[str, object]:
    require_few(path, text.count(","), "values")
    require_few(path, text.count("{") + text.count("["), "objects and lists", 4_000_000)
    try:
        found = json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, InvalidOperation):
        raise InputError(f"{path}: a number has too many digits") from None
    if not isinstance(found, dict):
        raise InputError(f'{path}: expected a JSON object with a field "problem"')
    return found


def _fields_at(field: object, place: Sequence[str | int]) -> list[str]:
    if isinstance(field := _unwrapped(field), list | tuple):
        return _fields_at(field[0], place[1:])
    assert isinstance(field, Shape)
    return _fields_at(field.fields[str(place[0])], place[1:]) if place else list(field.fields)


def _where(data: Any, place: Sequence[str | int]) -> str:
    text = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in place).lstrip(".")
    for step in place:
        data = data[step]
    own = data.get("id", data.get("name")) if isinstance(data, dict) else None
    return (f", {text}" if text else "") + (f" ({quoted(own)})" if own is not None else "")


def validated(path: PathLike, shape: Shape[object], data: dict[str, object]) -> BaseModel:
    try:
        return _model(shape).model_validate(data)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)
    lines = []
    for fault in faults[:1_000]:
        *place, field = fault["loc"] or ("",)
        if fault["type"] == "missing":
            cause = f"the field {quoted(field)} is missing"
        elif fault["type"] == "extra_forbidden":
            cause = f"unknown field {quoted(field)}{suggestion(field, _fields_at(shape, place))}"
        else:
            wanted = fault["msg"].removeprefix("Input should be ")
            wanted = "an object" if fault["type"] == "model_type" else wanted
            name = quoted(field) if isinstance(field, str) else f"entry {field}"
            cause = f"{name} should be {wanted}"
        lines.append(
            f"{path}{_where(data, place)}: {cause.replace('should be Value error, ', 'is bad: ')}"
        )
    raise InputError.listing(lines)
