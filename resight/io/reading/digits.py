"""Dates written as digits alone: 201503, 040315, or a count of days from some program's origin."""

import datetime
import re

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.io.reading.options import ReadOptions
from resight.io.reading.scales import YEAR_MONTH
from resight.io.reading.spans import day_number
from resight.io.reading.table import Column, Table

_ORIGINS = {"r": 0, "sas": -3653}


def origin_of(table: Table, options: ReadOptions) -> int:
    """Return the day since 1970 from which a table's serial dates count."""
    return _ORIGINS.get(options.epoch or "", table.first_serial)


def spelled_out(column: Column, table: Table, options: ReadOptions, named_date: bool) -> Column:
    """Return the column with marks between the parts of its dates, if digits run them together."""
    if options.epoch or not any(re.fullmatch(r"[\d.]{5,7}", cell) for cell in column.sample[:20]):
        return column
    cells, values = column.filled, column.values
    if cells.str.fullmatch(r"(?:19|20)\d\d\.(?:[1-9]|1[0-2])").all():
        # No program writes a decimal year as 2015.10 beside 2015.9.
        if cells.str.endswith(".10").any() and (cells.str.len() == 6).any():
            return column.rewritten(values.str.replace(".", "-"))
        return column
    digits = cells[cells.str.fullmatch(r"\d{5,6}")]
    if 2 * len(digits) <= len(cells):
        return column
    ordered = options.yearfirst or options.dayfirst is not None
    place = f"In column '{column.name}' of {table.name}, '{digits.iloc[0]}' may be"
    if digits.str.fullmatch(YEAR_MONTH).all():
        if not (named_date and _packed_span(digits, ("ymd",)) < np.inf):
            return column.rewritten(values.str.replace(f"^{YEAR_MONTH}$", r"\1/\2", regex=True))
        if not ordered:
            raise InputError(
                f"{place} a year and month, or a whole date. Write months as YYYY-MM; for dates, "
                "set data.yearfirst=true, or data.dayfirst=true or false."
            )
    if not named_date:
        return column
    no_serial = (digits.str.len() == 6) | digits.str.startswith("0")
    if no_serial.mean() <= 0.5:
        span = _packed_span(digits, ("dmy", "mdy", "ymd"))
        # Serials that happen to spell dates scatter them over a century.
        if span == np.inf or not (no_serial.any() or span < np.ptp(digits.to_numpy(np.int64))):
            return column
        if not (no_serial.any() or ordered):
            raise InputError(
                f"{place} a date that lost its leading zero, or Excel's count of days. For a date, "
                "set data.dayfirst=true or false, or data.yearfirst=true; for a count, "
                "data.epoch=excel."
            )
    padded = values.str.replace(r"^(\d{5})$", r"0\1", regex=True)
    return column.rewritten(padded.str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3", regex=True))


def _packed_span(digits: "pd.Series[str]", orders: tuple[str, ...]) -> float:
    """Return the fewest days that the cells span in an order that reads them all, or infinity."""
    parts = [(n // 10_000, n // 100 % 100, n % 100) for n in map(int, digits.tolist()[:400])]
    readings = (
        np.array([day_number(*(part[order.index(k)] for k in "ymd")) for part in parts])
        for order in orders
    )
    return min((np.ptp(days) for days in readings if not np.isnan(days).any()), default=np.inf)


def doubt_of_serials(serials: Floats, column: Column, table: Table) -> str:
    """Say why counts of days may not be Excel's, or nothing."""
    day = float(np.median(serials)) // 1 + table.first_serial
    ordinal = len(np.unique(serials // 1000)) > 3 and bool((serials % 1000 <= 366).all())
    if 0 <= day <= (datetime.date.today().year - 1968) * 365.25 and not ordinal:
        return ""
    return (
        f"The numbers in '{column.name}' of {table.name}, such as {column.sample[0]}, are taken as "
        f"Excel's dates, around {np.datetime64(int(day), 'D')}. If so, set data.epoch=excel; if "
        "they count days from 1970 or 1960, data.epoch=r or sas. Write a year and its day as "
        "2015-063."
    )
