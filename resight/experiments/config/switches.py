"""Keep switches and numbers apart, which Python and pydantic do not."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from resight.core.errors import InputError

_WORDS = {"yes": True, "on": True, "no": False, "off": False}


def with_switches(cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Read yes, no, on and off for a class that checks nothing, to which any word would be true."""
    if hasattr(cls, "__pydantic_config__"):
        return dict(values)
    return {
        name: value if (read := _switched(value)) is value or _takes_text(cls, name) else read
        for name, value in values.items()
    }


def _switched(value: object) -> object:
    if isinstance(value, list):
        return [_switched(item) for item in value]
    return _WORDS.get(value.lower(), value) if isinstance(value, str) else value


def _takes_text(cls: type, name: str) -> bool:
    try:
        parameter = inspect.signature(cls).parameters[name]
    except (KeyError, TypeError, ValueError):
        return False
    hint = str(parameter.annotation)
    return isinstance(parameter.default, str) or "str" in hint or "Literal" in hint


def refuse_counted_switches(given: object, built: object, key: str) -> None:
    """Refuse a true or false that validation has turned into 1 or 0."""
    if isinstance(given, bool):
        if type(built) in (int, float):
            raise InputError(f"{key}={str(given).lower()} is not allowed: it should be a number.")
    elif isinstance(given, Mapping):
        parts = getattr(built, "__dict__", {}) if dataclasses.is_dataclass(built) else built
        if isinstance(parts, Mapping):
            for name, item in given.items():
                refuse_counted_switches(item, parts.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(given, list | tuple) and isinstance(built, list | tuple):
        for item, made in zip(given, built, strict=False):
            refuse_counted_switches(item, made, key)
