"""The `data.*` keys."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import pandas as pd
from pydantic import BeforeValidator

from resight.core.options import Count, MonthDay, NonNegative, Positive, options
from resight.data.calendar import Period

MOST_ROWS = 5_000_000
MOST_BYTES = 1_000_000_000
COLUMN_KEYS = (
    "individual",
    "date",
    "time",
    "group",
    "stratum",
    "area",
    "latitude",
    "longitude",
    "x",
    "y",
    "history",
    "frequency",
    "state",
    "session",
    "lost",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "species",
    "detected",
)
# Keys whose values are the user's own text, or lists of it, and never numbers.
TEXT_KEYS = (*COLUMN_KEYS, "where", "sheet", "encoding", "year_start", "occasions")
TEXT_LIST_KEYS = ("missing", "strata")

_SECONDS = {
    "s": 1,
    "sec": 1,
    "second": 1,
    "m": 60,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hr": 3600,
    "hour": 3600,
}


def _seconds(duration: Any) -> Any:
    if hasattr(duration, "total_seconds"):
        return duration.total_seconds()
    match = re.fullmatch(r"(\d+\.?\d*)\s*([a-z]+?)s?", str(duration).strip().lower())
    if not match or match[2] not in _SECONDS:
        raise ValueError("write a duration with its unit, such as 44min or 2h")
    return float(match[1]) * _SECONDS[match[2]]


_DAYS = {
    "d": 1,
    "day": 1,
    "w": 7,
    "week": 7,
    "month": 365.2425 / 12,
    "y": 365.2425,
    "year": 365.2425,
}


def _days(duration: Any) -> Any:
    if hasattr(duration, "total_seconds"):
        return duration.total_seconds() / 86400
    match = re.fullmatch(r"(\d+\.?\d*)\s*([a-z]+?)s?", str(duration).strip().lower())
    if not match or match[2] not in _DAYS:
        raise ValueError("write a duration with its unit, such as 30d or 6w")
    return float(match[1]) * _DAYS[match[2]]


class Distance(NamedTuple):
    """A length, with its unit in ``metres`` unless that is the unit of x and y."""

    number: float
    metres: float | None


_METRES = {"": None, "m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1000.0, "nmi": 1852.0}


def _distance(length: Any) -> Any:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*?)s?", str(length).strip().lower())
    if not match or match[2] not in _METRES:
        raise ValueError("write a distance with its unit, such as 100m or 2km")
    return Distance(float(match[1]), _METRES[match[2]])


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Layout = Literal["rows", "encounters", "matrix", "groups", "histories"]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]


@options
class ReadOptions:
    """How to read a catalogue. Each is needed only where the file leaves doubt.

    Parameters
    ----------
    individual, date, time, group, stratum, area, latitude, longitude, x, y
        A column's name or its number from 1, or ``none`` to ignore a column that would be
        recognised. ``time`` is the clock time.
    year, month, day, hour, minute, frequency, state, session
        Further columns, given in the same way. Without a month, ``day`` is the day of the year.
    history
        The column of capture histories, or the first and last column of a matrix, as in ``2:7``.
    detected, lost, species
        The columns that say whether the animal was found, whether it was not released again, and
        within which species its ID is unique.
    layout
        What a row is: an identification (``rows``), a list of IDs (``encounters``), an animal with
        a column for each occasion (``matrix``), a group with a column for each animal (``groups``),
        or a capture history (``histories``).
    dayfirst, yearfirst
        The order of a date such as 02/10/07.
    epoch
        The program whose count of days the dates are: ``excel``, ``r`` (from 1970) or ``sas``
        (from 1960).
    period
        The length of an occasion, in place of the estimator's own default.
    year_start
        The month and day on which a year begins.
    window
        Animals identified within this time of each other count as together.
    distance
        With ``window``, how near counts as together, such as ``100m``. A bare number is in the
        unit of x and y.
    times
        The time of each occasion of bare capture histories, or of each session. Occasions with the
        same time form a session.
    secondary
        The number of occasions in each session of bare capture histories.
    gap
        A new session begins after so long without a sighting, such as ``30d``.
    occasions
        A file or DataFrame of covariates, with a row for each occasion or session.
    strata
        The names of the frequency columns of a MARK file.
    sheet, encoding
        A workbook's sheet or a zip's file, or a pattern for several, and a text file's encoding.
    where
        The rows to use, such as ``quality >= 3 and side == left``.
    missing
        Further IDs that mean "not identified".
    lists
        Whether a cell may list several IDs.
    loose_ids
        Treat IDs that differ only in case, punctuation or leading zeros as one.
    skip_bad
        Leave out rows with unusable values instead of stopping.
    """

    individual: str | None = None
    date: str | None = None
    time: str | None = None
    group: str | None = None
    stratum: str | None = None
    area: str | None = None
    latitude: str | None = None
    longitude: str | None = None
    x: str | None = None
    y: str | None = None
    dayfirst: bool | None = None
    yearfirst: bool = False
    period: Period | None = None
    year_start: MonthDay = "01-01"
    window: Annotated[NonNegative, BeforeValidator(_seconds)] | None = None
    times: tuple[float, ...] | None = None
    strata: Texts = ()
    sheet: str | None = None
    encoding: str | None = None
    where: str | None = None
    missing: Texts = ()
    lists: bool | None = None
    loose_ids: bool = False
    skip_bad: bool = False
    history: str | None = None
    frequency: str | None = None
    state: str | None = None
    session: str | None = None
    lost: str | None = None
    year: str | None = None
    month: str | None = None
    day: str | None = None
    hour: str | None = None
    minute: str | None = None
    species: str | None = None
    detected: str | None = None
    distance: Annotated[Distance, BeforeValidator(_distance)] | None = None
    layout: Layout | None = None
    secondary: Annotated[tuple[Count, ...] | None, BeforeValidator(_listed)] = None
    gap: Annotated[Positive, BeforeValidator(_days)] | None = None
    occasions: str | Path | pd.DataFrame | None = None
    epoch: Literal["excel", "r", "sas"] | None = None
