"""Turn dates or numeric times into sampling occasions."""

import functools
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Floats, Integers, dense_codes
from resight.core.options import month_and_day
from resight.core.small_jobs import compiled_if_worthwhile

Period = Literal["year", "quarter", "month", "week", "day"]

# Weeks begin on Mondays, and 1970 began on a Thursday.
_SINCE_MONDAY = 3
PERIODS_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 365.2425 / 7, "day": 365.2425}


class Occasions(NamedTuple):
    """The occasion of each row, and the time of each occasion in periods.

    Parameters
    ----------
    of_row
        Each row's occasion, from 0.
    times
        Each occasion's time.
    period
        The unit of those times, if the data are dated.
    names
        What the occasions are called, if not by their times.
    """

    of_row: Integers
    times: Floats
    period: Period | None
    names: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        """Each occasion as it is written in the name of an estimate."""
        return list(self.names or _labels(tuple(self.times.tolist()), self.period))

    @property
    def unit(self) -> str:
        """The unit of time, for labels."""
        return self.period or "time unit"


def time_label(time: float, period: Period | None = None) -> str:
    """Write a time counted in ``period``: ``1988``, ``1988-Q3``, ``1988-07`` or a date."""
    if period == "quarter":
        year, quarter = divmod(int(time), 4)
        return f"{1970 + year}-Q{quarter + 1}"
    if period == "week":
        return time_label(7 * time - _SINCE_MONDAY, "day")
    if period in ("month", "day"):
        return str(np.datetime64(int(time), "M" if period == "month" else "D"))
    return f"{time:.10g}"


@functools.lru_cache(maxsize=16)
def _labels(times: tuple[float, ...], period: Period | None) -> tuple[str, ...]:
    return tuple(time_label(time, period) for time in times)


def day_numbers(years: Floats | Integers, month_day: str = "01-01") -> Integers:
    """Return the given month and day of each year, as days since 1970."""
    month, day = month_and_day(month_day)
    months = ((years.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64) + day - 1


def period_numbers(days: Floats, period: Period, year_start: str) -> Integers:
    """Return the period of each date. A year is named for the one it begins in."""
    whole = days.astype(np.int64)
    if period == "day" or not len(whole):
        return whole
    if period == "week":
        return (whole + _SINCE_MONDAY) // 7
    if period in ("month", "quarter"):
        months = whole.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        return months if period == "month" else months // 3
    first, last = (1970 + int(day / 365.2425) for day in (whole.min(), whole.max()))
    return _as_years(whole, _year_starts(first - 3, last + 4, year_start), first - 3)


@compiled_if_worthwhile(lambda days, *_: 3 * len(days))
def _as_years(days: Integers, starts: Integers, first: int) -> Integers:
    """Recode days in place. Years of the mean length are never more than one out."""
    for row in range(len(days)):
        day, guess = days[row], np.uint32((days[row] - starts[0]) * (1 / 365.2425))
        days[row] = first + int(guess) + int(day >= starts[guess + 1]) - int(day < starts[guess])
    return days


@functools.lru_cache(maxsize=64)
def _year_starts(first: int, stop: int, year_start: str) -> Integers:
    return day_numbers(np.arange(first, stop), year_start)


def make_occasions(
    time: Floats, schedule: Floats | None, period: Period | None, year_start: str
) -> Occasions:
    """Bin dates by ``period``. Without a period, each distinct time is an occasion."""
    every = time if schedule is None else np.concatenate([time, schedule])
    if period in ("month", "quarter"):
        # A month is slow to find, so that is done once for each date.
        codes, days = dense_codes(every.astype(np.int64))
        merged, times = dense_codes(period_numbers(days, period, year_start))
        codes = merged[codes]
    elif period:
        codes, times = dense_codes(period_numbers(every, period, year_start))
    else:
        whole = every.astype(np.int64)
        codes, times = dense_codes(every if np.count_nonzero(whole != every) else whole)
    return Occasions(codes[: len(time)], times.astype(np.float64), period)


class Sessions(NamedTuple):
    """Spans of time that stand in for calendar periods as the occasions of an open population.

    Parameters
    ----------
    starts
        The first time of each, in the data's own unit. A session lasts until the next begins.
    times
        The middle of each: in years if the data are dated, so that survival is yearly.
    names
        What each is called.
    """

    starts: Floats
    times: Floats
    names: tuple[str, ...]

    def occasions(self, time: Floats, dated: bool) -> Occasions:
        """Return the sessions as the occasions of rows at these times."""
        of_row = np.maximum(np.searchsorted(self.starts, time, "right") - 1, 0).astype(np.int64)
        return Occasions(of_row, self.times.copy(), "year" if dated else None, self.names)


class OccasionTable(NamedTuple):
    """Covariates with a row for each session, or for each occasion within the sessions.

    Parameters
    ----------
    name
        The file, for messages.
    columns
        Each covariate: floats with NaN where missing, or text with None.
    times
        Each row's time, if it has one. Otherwise the rows are in order.
    dated
        Whether those times are days since 1970, and not years or other numbers.
    """

    name: str
    columns: Mapping[str, NDArray[Any]]
    times: Floats | None = None
    dated: bool = False
