"""The decorator that makes a class of validated, frozen options."""

import dataclasses
import datetime
import functools
import inspect
import re
from collections.abc import Iterator
from typing import (
    Annotated,
    Literal,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
)

import pydantic
from pydantic import AfterValidator, Field

from resight.core.docstrings import with_inherited

Class = TypeVar("Class", bound=type)


@functools.cache
def month_and_day(text: str) -> tuple[int, int]:
    """Read ``MM-DD``, or a month's number for its first day."""
    match = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", text.strip())
    try:
        date = datetime.date(2001, int(match[1]), int(match[2] or 1))  # type: ignore[index]
    except (TypeError, ValueError):
        raise ValueError("write a month and day, such as 08-01") from None
    return date.month, date.day


Probability = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
# The replicates or resamples of a simulation. Fewer say next to nothing about a spread.
Repeats = Annotated[int, Field(ge=20)]
Seed = Annotated[int, Field(ge=0)]
MonthDay = Annotated[str, AfterValidator(lambda text: "{:02}-{:02}".format(*month_and_day(text)))]

_CONFIG = pydantic.ConfigDict(
    extra="forbid",
    allow_inf_nan=False,
    arbitrary_types_allowed=True,
    coerce_numbers_to_str=True,
    defer_build=True,
)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def options(cls: Class) -> Class:
    """Make a class's annotated fields into options, which are checked once and then frozen.

    Parameters
    ----------
    cls
        An estimator, a simulator or a part of one.

    Returns
    -------
    type
        A dataclass that takes its options by keyword, and that a config can name as ``_target_``.

    Examples
    --------
    >>> @resight.options
    ... class Count:
    ...     factor: float = 1.0
    ...
    ...     def fit(self, data):
    ...         return resight.Fit({"abundance": self.factor * data.individuals})
    >>> Count(factor="2")
    Count(factor=2.0)
    """
    documented = cls.__doc__ is not None
    made = pydantic.dataclasses.dataclass(frozen=True, kw_only=True, config=_CONFIG)(cls)
    fields = [field for field in dataclasses.fields(made) if field.init]
    # With validation put off until use, pydantic shows the signature of its own generic __init__.
    receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    signature = inspect.Signature([receiver, *map(_argument, fields)])
    vars(made)["__init__"].__signature__ = signature
    if documented:
        made.__doc__ = with_inherited(made, [field.name for field in fields])
    return cast(Class, made)


def _argument(field: dataclasses.Field[object]) -> inspect.Parameter:
    default: object = field.default
    if field.default_factory is not dataclasses.MISSING:
        default = field.default_factory()
    elif default is dataclasses.MISSING:
        default = inspect.Parameter.empty
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=default)


def option_names(cls: type) -> list[str]:
    """Return the names of a dataclass's options."""
    return [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []


def _parts_of(hint: object) -> Iterator[object]:
    """Yield an annotation, and all that it is made of."""
    yield hint
    for part in get_args(hint) if get_origin(hint) is not Literal else ():
        yield from _parts_of(part)


def nested_options(cls: type) -> dict[str, type]:
    """Return the options that hold classes of options themselves, with those classes."""
    return {
        name: part
        for name, hint in get_type_hints(cls).items()
        for part in _parts_of(hint)
        if name in option_names(cls) and isinstance(part, type) and dataclasses.is_dataclass(part)
    }


def option_choices(cls: type) -> dict[str, list[object]]:
    """Return the values that each option names, as a choice among words or a switch does."""
    choices: dict[str, list[object]] = {name: [] for name in option_names(cls)}
    for name, hint in get_type_hints(cls).items():
        for part in _parts_of(hint) if name in choices else ():
            named = (
                get_args(part) if get_origin(part) is Literal else (True, False) * (part is bool)
            )
            choices[name] += [value for value in named if value not in choices[name]]
    return choices
