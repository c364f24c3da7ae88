"""The decorator that makes a class of validated, frozen options."""

import datetime
import functools
import re
from typing import Annotated, TypeVar, cast, dataclass_transform

import pydantic
from pydantic import AfterValidator, Field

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
    """Make ``cls`` a frozen dataclass whose keyword fields are validated when it is built."""
    decorate = pydantic.dataclasses.dataclass(frozen=True, kw_only=True, config=_CONFIG)
    return cast(Class, decorate(cls))
