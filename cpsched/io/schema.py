"""JSON, and the shapes that it may have. The problems themselves judge the values."""

import json
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import PathLike
from cpsched.io.text import require_few


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise InputError(f"the field {quoted(repeated)} is given twice in one object")
    return found


def parsed(path: PathLike, text: str) -> dict[str, Any]:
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


def _fields_at(shape: Any, place: Sequence[Any]) -> list[str]:
    for step in (step for step in place if isinstance(step, str)):
        shape = shape.model_fields[step].annotation
        while not hasattr(shape, "model_fields"):
            shape = shape.__args__[0]
    return list(shape.model_fields)


def _where(data: Any, place: Sequence[Any]) -> str:
    text = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(
        "."
    )
    for step in place:
        data = data[step]
    own = data.get("id", data.get("name")) if isinstance(data, dict) else None
    return (f", {text}" if text else "") + (f" ({quoted(own)})" if own is not None else "")


def validated(path: PathLike, shape: type[Shape], data: dict[str, Any]) -> Any:
    try:
        return shape.model_validate(data)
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
            wanted = (
                "an object"
                if fault["type"] == "model_type"
                else fault["msg"].removeprefix("Input should be ")
            )
            name = quoted(field) if isinstance(field, str) else f"entry {field}"
            cause = f"{name} should be {wanted}"
        lines.append(
            f"{path}{_where(data, place)}: {cause.replace('should be Value error, ', 'is bad: ')}"
        )
    raise InputError.listing(lines)
