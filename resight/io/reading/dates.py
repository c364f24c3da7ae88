"""Dates and clock times, with the order of day and month settled once for a whole column."""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.io.reading.options import ReadOptions
from resight.io.reading.table import Column, Table, numbers_of

_MONTH_NAMES = (
    "january janvier janv januar enero ene janeiro",
    "february fevrier février févr februar febrero fev",
    "march mars märz mrz marzo março",
    "april avril avr abril abr",
    "may mai mayo maio",
    "june juin juni junio junho",
    "july juillet juil juli julio julho",
    "august aout août agosto ago",
    "september sept septembre septiembre setembro set",
    "october octobre oktober okt octubre outubro out",
    "november novembre noviembre novembro",
    "december decembre décembre déc dezember dez diciembre dic",
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (*names.split(), names[:3])
}
_ISO = re.compile("([0-9]{4})-([0-9]{2})-([0-9]{2})")
_FILLERS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de"
)
_ZONE = r"(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?"
_STAMP = (
    r"^(?P<date>.*?)(?:(?:T|,? )(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,]\d+)?"
    rf" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?{_ZONE})?$"
)
_CLOCK = re.compile(
    rf"(?:.*[T ])??(\d\d?)[:h](\d\d)?(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?{_ZONE}", re.I
)
_EPOCH, _EXCEL_EPOCH = datetime.date(1970, 1, 1).toordinal(), -25569
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Dates(NamedTuple):
    """Days since 1970, or plain numbers if not ``dated``. NaN is blank or unreadable."""

    time: Floats
    dated: bool
    note: str
    clock: Column | None = None


def day_number(year: float, month: float, day: float) -> float:
    """Return days since 1970, or NaN if there is no such date. Years 00 to 49 are 2000 to 2049."""
    year += 2000 if year < 50 else 1900 if year < 100 else 0
    if not 1800 <= year <= 2200 or year % 1 or month % 1 or day % 1:
        return math.nan
    try:
        return datetime.date(int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return math.nan


def month_number(text: str) -> float:
    """Read a month's number or name."""
    return (
        float(text)
        if re.fullmatch(r"\d\d?(\.0*)?", text)
        else _MONTHS.get(text.lower().rstrip("."), math.nan)
    )


def _fields(text: str) -> tuple[list[int], str] | None:
    """Return a date's three numbers and their order, which is empty if the text leaves it open."""
    if iso := _ISO.fullmatch(text):
        return [int(iso[1]), int(iso[2]), int(iso[3])], "ymd"
    words = [
        word
        for word in re.findall(r"[0-9]+|[^\W\d_]+", text.lower())
        if not _FILLERS.fullmatch(word)
    ]
    if len(words) == 1 and words[0].isdecimal() and len(words[0]) in (6, 7, 8):
        digits = words[0] if len(words[0]) == 6 else words[0].zfill(8)
        year_first = len(digits) == 8 and digits[:2] in ("18", "19", "20") and digits[4:6] <= "12"
        cut = 4 if year_first else 2
        words = [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]
    named = [k for k, word in enumerate(words) if not word.isdecimal()]
    if (
        len(words) != 3
        or "?" in text
        or any(words[k] not in _MONTHS for k in named)
        or len(named) > 1
    ):
        return None
    numbers = [_MONTHS.get(word) or int(word) for word in words]
    if named == [0]:
        return numbers, "mdy"
    if len(words[0]) == 4:
        return numbers, "ymd"
    return (numbers, "dmy" if named else "") if len(words[2]) in (2, 4) and named != [2] else None


def _in_order(numbers: list[int], order: str) -> float:
    return day_number(*(numbers if order == "ymd" else (numbers[order.index(k)] for k in "ymd")))


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date in some order, and not merely a number."""
    stamp = re.match(_STAMP, text.strip())
    found = _fields(stamp["date"]) if stamp and not text.strip().isdigit() else None
    return bool(found) and any(_in_order(found[0], o) > -math.inf for o in _ORDERS)  # type: ignore[index]


def read_dates(column: Column, table: Table, options: ReadOptions, named_date: bool) -> Dates:
    """Read a column of dates or numeric times. Only a column named as a date holds serials."""
    numbers = numbers_of(column.values, table.decimal_comma)
    numeric = numbers[~np.isnan(numbers)]
    if len(numeric) > len(column.filled) / 2:
        middle = np.median(numeric)
        if named_date and 15_000 <= middle < 80_000:
            serial = np.where((numbers >= 1000) & (numbers < 110_000), numbers, np.nan)[
                column.codes
            ]
            fraction = Column(column.name, pa.array(serial % 1).cast(pa.string()).fill_null(""))
            timed = bool((numeric % 1).any())
            return Dates(
                np.floor(serial) + _EXCEL_EPOCH,
                True,
                "Excel serial dates",
                fraction if timed else None,
            )
        if not (middle >= 80_000 and named_date):
            return Dates(numbers[column.codes], False, "numeric times")
    parts = pc.extract_regex(pa.array(column.values, pa.string()), _STAMP)
    dates = Column(column.name, pc.struct_field(parts, "date"))
    clock = None
    if pc.any(pc.not_equal(pc.struct_field(parts, "clock"), "")).as_py():
        joined = pc.binary_join_element_wise(
            *(pc.struct_field(parts, f) for f in ("clock", "half")), ""
        )
        clock = Column(column.name, joined.take(column.codes))
    codes = dates.codes[column.codes]
    fields = [_fields(text) for text in dates.values.tolist()]
    order = _settle(fields, codes, column, table, options)
    days = [_in_order(f[0], f[1] or order) if f else math.nan for f in fields]
    # Excel leaves serials among dates where cells have lost their format.
    serials = numbers_of(dates.values, False)
    time = np.where(
        named_date & (serials >= 15_000) & (serials < 80_000), serials // 1 + _EXCEL_EPOCH, days
    )
    used = sorted({_ORDERS[f[1] or order] for f in fields if f})
    return Dates(time[codes], True, " and ".join(used), clock)


def _settle(
    fields: list[tuple[list[int], str] | None], codes: np.ndarray, column: Column, table: Table,
    options: ReadOptions,
) -> str:  # fmt: skip
    """Return the one order that reads every date whose own text leaves it open."""
    if options.yearfirst or options.dayfirst is not None:
        return "ymd" if options.yearfirst else "dmy" if options.dayfirst else "mdy"
    unsettled = {k: found[0] for k, found in enumerate(fields) if found and not found[1]}
    days = {o: np.array([_in_order(numbers, o) for numbers in unsettled.values()]) for o in _ORDERS}
    valid = {order: ~np.isnan(days[order]) for order in days}

    def example(which: np.ndarray) -> str:
        row = int(np.flatnonzero(np.isin(codes, np.array(list(unsettled))[which]))[0])
        return f"'{column.cell(row)}' on line {table.lines[row]}"

    ask = f"Cannot tell the order of the dates in column '{column.name}' of {table.name}:"
    readable = valid["dmy"] | valid["mdy"]
    if unsettled and valid["ymd"].all():
        # Two-digit years can stand first too. The true reading spans fewer years than days do.
        if not (valid["dmy"].all() or valid["mdy"].all()):
            return "ymd"
        if np.ptp(days["ymd"]) + 366 < np.ptp(days["dmy" if valid["dmy"].all() else "mdy"]):
            raise InputError(
                f"{ask} {example(readable)} may begin or end with its year. Set "
                "data.yearfirst=true, or data.dayfirst=true or false."
            )
    day_first, month_first = readable & ~valid["mdy"], readable & ~valid["dmy"]
    if day_first.any() and month_first.any():
        raise InputError(
            f"{ask} {example(day_first)} has the day first, but {example(month_first)} the month. "
            "Correct the file, or set data.dayfirst to find the dates that do not fit."
        )
    differ = readable & (days["dmy"] != days["mdy"])
    if differ.any() and not (day_first.any() or month_first.any()):
        raise InputError(
            f"{ask} {example(differ)} reads either way. Set data.dayfirst=true or false."
        )
    return "mdy" if month_first.any() else "dmy"


def read_clock(column: Column) -> Floats:
    """Return seconds since midnight, from 8:15, 900, 11:08:20, 2:30 pm or a fraction of a day."""
    numbers = numbers_of(column.filled, True)
    largest = numbers[~np.isnan(numbers)].max(initial=0)

    def seconds(text: str) -> float:
        half = None
        if match := _CLOCK.fullmatch(text):
            hour, minute, second, half = (
                int(match[1]),
                int(match[2] or 0),
                int(match[3] or 0),
                match[4],
            )
        elif largest < 1 and re.fullmatch(r"0([.,]\d+)?|[\d.]+e-\d+", text):
            return round(86400 * float(text.replace(",", ".")))
        elif match := re.fullmatch(r"([0-9]{1,6})(?:\.0)?", text):
            digits = (
                match[1].zfill(2 if largest <= 24 else 4 if len(match[1]) <= 4 else 6).ljust(6, "0")
            )
            hour, minute, second = int(digits[:2]), int(digits[2:4]), int(digits[4:])
        else:
            return math.nan
        if half and hour <= 12:
            hour = hour % 12 + 12 * (half.lower() == "p")
        total = 3600 * hour + 60 * minute + second
        return total if total <= 86400 and minute < 60 and second < 60 else math.nan

    return column.parsed(seconds)
