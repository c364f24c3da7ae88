"""Turn dates or numeric times into sampling occasions."""

from typing import Literal, NamedTuple

import numpy as np

from resight.data.arrays import Floats, Integers, dense_codes
from resight.data.options import month_and_day

Period = Literal["year", "month", "day"]


class Occasions(NamedTuple):
    """The occasion of each row, and the time of each occasion in periods."""

    of_row: Integers
    times: Floats
    period: Period | None

    @property
    def labels(self) -> list[str]:
        """Each occasion as it is written in the name of an estimate."""
        return [time_label(time, self.period) for time in self.times.tolist()]

    @property
    def unit(self) -> str:
        """The unit of time, for labels."""
        return self.period or "time unit"


def time_label(time: float, period: Period | None = None) -> str:
    """Write a time counted in ``period``: ``1988``, ``1988-07`` or ``1988-07-31``."""
    if period in ("month", "day"):
        return str(np.datetime64(int(time), "M" if period == "month" else "D"))
    return f"{time:.10g}"


def day_numbers(years: Floats | Integers, month_day: str = "01-01") -> Integers:
    """Return the given month and day of each year, as days since 1970."""
    month, day = month_and_day(month_day)
    months = ((years.astype(np.int64) - 1970) * 12 + month - 1).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64) + day - 1


def period_numbers(days: Floats, period: Period, year_start: str) -> Integers:
    """Return the year, month or day of each date. A year is named for the one it begins in."""
    whole = days.astype(np.int64)
    if period == "day" or not len(whole):
        return whole
    if period == "month":
        return whole.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    years = np.arange(int(whole.min() / 365.2425) - 3, int(whole.max() / 365.2425) + 3) + 1970
    return years[np.searchsorted(day_numbers(years, year_start), whole, "right") - 1]


def make_occasions(
    time: Floats, schedule: Floats | None, period: Period | None, year_start: str
) -> Occasions:
    """Bin dates by ``period``. Without a period, each distinct time is an occasion."""
    every = time if schedule is None else np.concatenate([time, schedule])
    whole = every.astype(np.int64)
    codes, times = dense_codes(whole if period or (whole == every).all() else every)
    if period:
        merged, times = dense_codes(period_numbers(times, period, year_start))
        codes = merged[codes]
    return Occasions(codes[: len(time)], times.astype(np.float64), period)
