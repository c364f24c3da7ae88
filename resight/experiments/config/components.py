"""Build simulators and estimators from settings, and describe them as settings again."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pydantic

from resight.core.errors import InputError, unknown
from resight.core.options import nested_options, option_names
from resight.experiments.config.plugins import dotted_name, locate, own_traceback
from resight.experiments.config.switches import refuse_counted_switches, with_switches
from resight.inference.contract import Estimator
from resight.simulators.contract import Simulator

# Keys and values as a config holds them, before they are checked and built.
Settings = dict[str, Any]
Built = TypeVar("Built")
TARGET = "_target_"
# A class that has been pickled holds a copy of this marker, and not the marker itself.
_ABSENT = type(dataclasses.MISSING)


def build_estimator(settings: Settings, key: str = "estimator") -> Estimator:
    """Instantiate an estimator. ``key`` is where a message places it."""
    estimator: Estimator = build(settings, key, "fit")
    return estimator


def build_simulator(settings: Settings) -> Simulator:
    """Instantiate a simulator."""
    simulator: Simulator = build(settings, "simulator", "simulate")
    return simulator


def build(settings: Any, key: str, method: str | None = None) -> Any:
    """Instantiate every mapping that has a ``_target_``. The result must offer ``method``."""
    if method and not (isinstance(settings, Mapping) and TARGET in settings):
        raise InputError(f"'{key}' needs a {TARGET}: the dotted name of a class with {method}().")
    if not isinstance(settings, Mapping):
        return settings
    if TARGET not in settings:
        return {name: build(value, f"{key}.{name}") for name, value in settings.items()}
    cls = locate(str(settings[TARGET]))
    if method and not callable(getattr(cls, method, None)):
        expected = "fit(self, data), which returns a resight.Fit"
        if method == "simulate":
            expected = "simulate(self, rng), which returns (data, truth)"
        raise InputError(f"{settings[TARGET]} ('{key}') must have a method {expected}.")
    values = {name: build(v, f"{key}.{name}") for name, v in settings.items() if name != TARGET}
    return validated(cls, values, key)


def validated(
    cls: type[Built], values: Mapping[str, Any], key: str, known: tuple[str, ...] = ()
) -> Built:
    """Call ``cls``, turning a bad key or value into a short message. ``known`` adds suggestions."""
    prefix = f"{key}." if key else ""
    names = [prefix + name for name in option_names(cls)]
    for name in values:
        if dataclasses.is_dataclass(cls) and f"{prefix}{name}" not in names:
            raise unknown("key", f"{prefix}{name}", [*names, *known])
    try:
        built = cls(**with_switches(cls, values))
    except pydantic.ValidationError as error:
        raise InputError(_explained(error, cls, key or "the settings", prefix)) from None
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot build '{key}': {error}") from None
    except Exception as error:
        raise InputError(f"Cannot build '{key}':\n{own_traceback(error)}") from None
    refuse_counted_switches(values, built, key)
    return built


def _explained(error: pydantic.ValidationError, cls: type, whole: str, prefix: str) -> str:
    # Of a union's complaints, one about the value says more than one about its type.
    problem = min(error.errors(), key=lambda e: e["type"].endswith("_type"))
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    path = [
        str(part)
        for part in problem["loc"]
        if "[" not in str(part) and "constrained" not in str(part)
    ]
    key = prefix + ".".join(path)
    if not path:
        return f"In {whole}, {message}."
    if problem["type"] == "unexpected_keyword_argument":
        group = key.rpartition(".")[0]
        return str(unknown("key", key, (f"{group}.{name}" for name in _options_at(cls, path))))
    if problem["type"] == "missing":
        return f"'{key}' is required."
    return f"{key}={str(problem['input'])[:60]} is not allowed: {message}."


def _options_at(cls: type, path: Sequence[str]) -> list[str]:
    """Return the options of the nested class in which a path of keys ends."""
    for name in path[:-1]:
        if inner := nested_options(cls).get(name):
            cls = inner
    return option_names(cls)


def settings_of(value: Any) -> Any:
    """Describe a component by its class and the options that differ from their defaults.

    Leaving defaults out keeps a scenario's identity, and so its random numbers, when a later
    release adds an option.
    """
    if isinstance(value, Mapping):
        return {str(name): settings_of(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [settings_of(item) for item in value]
    if isinstance(value, np.generic):
        return settings_of(value.item())
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    settings = {TARGET: dotted_name(type(value))}
    if not dataclasses.is_dataclass(value):
        return settings | settings_of(vars(value))
    for field in dataclasses.fields(value):
        factory = field.default_factory
        default = factory() if callable(factory) else field.default
        described = settings_of(getattr(value, field.name))
        if field.init and (isinstance(default, _ABSENT) or described != settings_of(default)):
            settings[field.name] = described
    return settings


def canonical(settings: Settings, key: str, method: str) -> Settings:
    """Validate settings, and return the one spelling that all equal settings share."""
    built = build(settings, key, method)
    if not dataclasses.is_dataclass(built):
        return dict(settings_of(with_switches(type(built), settings)))
    return {**settings_of(built), TARGET: settings[TARGET]}


def targets_in(settings: Any) -> Iterator[str]:
    """Yield every dotted name in nested settings."""
    if isinstance(settings, Mapping):
        for name, value in settings.items():
            yield from [str(value)] if name == TARGET else targets_in(value)
    elif isinstance(settings, list):
        for value in settings:
            yield from targets_in(value)


def digest(content: Any) -> str:
    """Return a short name for any JSON value."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def differences(old: Any, new: Any, key: str) -> list[str]:
    """Name each key at which two nested settings differ."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return [
            difference
            for name in sorted({*old, *new})
            for difference in differences(
                old.get(name, "the default"),
                new.get(name, "the default"),
                f"{key}.{name}".lstrip("."),
            )
        ]
    return [] if old == new else [f"{key} was {str(old)[:60]} and is now {str(new)[:60]}"]
