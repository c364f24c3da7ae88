"""Dates, with the order of day and month settled once for a whole column."""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.io.reading.digits import doubt_of_serials, origin_of, spelled_out
from resight.io.reading.options import ReadOptions
from resight.io.reading.spans import RANGE, day_number, partial_span, range_end, season_start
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
MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in (*names.split(), names[:3])
}
_ISO = re.compile("([0-9]{4})-([0-9]{2})-([0-9]{2})")
_FILLERS = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de|[年月日년월일]"
)
ZONE = r"(?:Z|UTC|GMT)? ?(?:[+-]\d\d?(?::?\d\d)?)?"
_STAMP = (
    r"^(?P<date>.*?)(?:(?:T|,? )(?P<clock>\d\d?:\d\d?(?::\d\d?)?)(?:[.,]\d+)?"
    rf" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>{ZONE}))?$"
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Dates(NamedTuple):
    """Days since 1970, or plain numbers if not ``dated``. NaN is blank or unreadable.

    If some dates settle no single day, ``time`` and ``last`` are the first and last they may be.
    ``doubt`` is a warning for whoever uses them.
    """

    time: Floats
    dated: bool
    note: str
    clock: Column | None = None
    last: Floats | None = None
    doubt: str = ""


def month_number(text: str) -> float:
    """Read a month's number or name."""
    return (
        float(text)
        if re.fullmatch(r"\d\d?(\.0*)?", text)
        else MONTHS.get(text.lower().rstrip("."), math.nan)
    )


def _fields(text: str) -> tuple[list[int], str] | None:
    """Return a date's three numbers and their order, which is empty if the text leaves it open."""
    if iso := _ISO.fullmatch(text):
        return [int(iso[1]), int(iso[2]), int(iso[3])], "ymd"
    if ordinal := re.fullmatch(r"((?:19|20)\d\d)-([0-3]\d\d)", text):
        date = datetime.date(int(ordinal[1]), 1, 1) + datetime.timedelta(int(ordinal[2]) - 1)
        return ([date.year, date.month, date.day], "ymd") if date.year == int(ordinal[1]) else None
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
    if len(words) == 3 and words[1] in _ROMAN:
        words[1] = _MONTH_NAMES[_ROMAN.index(words[1])].split()[0]
    named = [k for k, word in enumerate(words) if not word.isdecimal()]
    if (
        len(words) != 3
        or "?" in text
        or any(words[k] not in MONTHS for k in named)
        or len(named) > 1
    ):
        return None
    numbers = [MONTHS.get(word) or int(word) for word in words]
    if named == [0]:
        return numbers, "mdy"
    if len(words[0]) == 4:
        return numbers, "ymd"
    return (numbers, "dmy" if named else "") if len(words[2]) in (2, 4) and named != [2] else None


def _in_order(numbers: list[int], order: str) -> float:
    return day_number(*(numbers if order == "ymd" else (numbers[order.index(k)] for k in "ymd")))


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date in some order, and not merely a number."""
    stamp = re.match(_STAMP, re.sub(RANGE, r"\1", text.strip()))
    found = _fields(stamp["date"]) if stamp and not text.strip().isdigit() else None
    return bool(found) and any(_in_order(found[0], o) > -math.inf for o in _ORDERS)  # type: ignore[index]


def read_dates(column: Column, table: Table, options: ReadOptions, named_date: bool) -> Dates:
    """Read a column of dates or numeric times. Only a column named as a date holds serials."""
    written, column = column, spelled_out(column, table, options, named_date)
    if plain := _read_iso(column) or _read_numbers(column, table, options, named_date):
        return plain
    values = column.values
    ranges = np.flatnonzero(values.str.match(RANGE).to_numpy())
    starts = values.str.replace(RANGE, r"\1", regex=True) if len(ranges) else values
    parts = pc.extract_regex(pa.array(_with_colons(starts), pa.string()), _STAMP)
    dates = Column(column.name, pc.struct_field(parts, "date"))
    clock = None
    if pc.any(pc.not_equal(pc.struct_field(parts, "clock"), "")).as_py():
        joined = pc.binary_join_element_wise(
            *(pc.struct_field(parts, f) for f in ("clock", "half", "zone")), ""
        )
        clock = Column(column.name, joined.take(column.codes))
    texts = dates.values.tolist()
    spans = {
        k: span
        for k, text in enumerate(texts)
        if (text.endswith("00") or not _ISO.fullmatch(text))
        and (span := partial_span(text, MONTHS))
    }
    fields = [None if k in spans else _fields(text) for k, text in enumerate(texts)]
    codes = dates.codes[column.codes]
    order = _settle(fields, codes, written, table, options)
    days = np.array([_in_order(f[0], f[1] or order) if f else math.nan for f in fields])
    # Excel leaves serials among dates where cells have lost their format.
    serials = numbers_of(dates.values, False)
    serial = named_date & (serials >= 15_000) & (serials < 80_000)
    days = np.where(serial, serials // 1 + origin_of(table, options), days)
    doubt = _doubt_of_order(texts, fields, days, order, f"'{column.name}' of {table.name}")
    if options.dayfirst is not None and order == ("mdy" if options.dayfirst else "dmy"):
        doubt = f"Despite data.dayfirst, the dates of {table.name} can only be {_ORDERS[order]}."
    note = " and ".join(sorted({_ORDERS[f[1] or order] for f in fields if f}))
    if not spans and not len(ranges):
        dated = named_date or not np.isnan(days).all()
        return Dates(days[codes], dated, note if dated else "names", clock, None, doubt)
    ends = days.copy()
    for k, span in spans.items():
        days[k], ends[k] = span
    first, last = days[dates.codes], ends[dates.codes]
    for k, text in zip(ranges.tolist(), values.iloc[ranges].tolist(), strict=True):
        last[k] = range_end(*(part.strip() for part in text.split("/", 1)))
    first[~(last >= first)] = np.nan
    return Dates(first[column.codes], True, note, clock, last[column.codes], doubt)


def _doubt_of_order(
    texts: list[str], fields: list[tuple[list[int], str] | None], days: Floats, order: str,
    place: str,
) -> str:  # fmt: skip
    """A spreadsheet converts the dates that fit its own order, and leaves the others as text."""
    forms: dict[str, list[int]] = {}
    if not any(found and not found[1] for found in fields):
        return ""
    for k in np.flatnonzero(~np.isnan(days)).tolist():
        if not re.search(r"[^\W\d]", texts[k]):
            forms.setdefault(re.sub(r"\d\d?", "#", texts[k]), []).append(k)
    dates = pd.DatetimeIndex(np.nan_to_num(days).astype("datetime64[D]"))
    day, month = dates.day.to_numpy(), dates.month.to_numpy()
    for own in forms.values():
        rest = [k for other in forms.values() if other is not own for k in other]
        swappable = [k for k in own if day[k] != month[k]]
        if not rest or len(swappable) < 2 or (day[own] > 12).any():
            continue
        found = fields[own[0]]
        unproven = found and not found[1] and len(swappable) > 3 and (day[rest] > 12).any()
        if unproven or (len(rest) > 1 and (day[rest] > 12).all()):
            return (
                f"In {place}, no date written like '{texts[swappable[0]]}' has a day above 12, "
                f"while those like '{texts[rest[0]]}' are {_ORDERS[order]}. A spreadsheet may have "
                f"swapped days and months: that date is taken as {dates[swappable[0]]:%d %B %Y}. "
                "Check them, and write all as YYYY-MM-DD."
            )
    return ""


def _read_iso(column: Column) -> Dates | None:
    """Read at once a column in which every date is a valid YYYY-MM-DD."""
    filled = column.filled
    if (
        not len(filled)
        or not filled.str.fullmatch(r"(?:18|19|20|21)[0-9]{2}-[0-9]{2}-[0-9]{2}").all()
    ):
        return None
    days = np.full(len(column.values), np.nan)
    try:
        days[~column.blank_values] = np.array(filled.tolist(), "datetime64[D]").astype(np.int64)
    except ValueError:
        return None
    return Dates(days[column.codes], True, _ORDERS["ymd"])


def _with_colons(stamps: "pd.Series[str]") -> "pd.Series[str]":
    """Rewrite ISO 8601's short times, T09 and T0930, as T09:00 and T09:30."""
    if not stamps.str.contains(r"\dT\d+(?:[Z+-]|$)").any():
        return stamps
    stamps = stamps.str.replace(r"(\dT\d\d)([Z+-]|$)", r"\1:00\2", regex=True)
    return stamps.str.replace(r"(\dT\d\d)(\d\d)(?:\d\d)?([Z+-]|$)", r"\1:\2\3", regex=True)


def _read_numbers(
    column: Column, table: Table, options: ReadOptions, named_date: bool
) -> Dates | None:
    """Read numeric times, seasons, serial dates or a computer's count since 1970."""
    if (
        len(column.sample) > 1
        and not np.isnan([season_start(cell) for cell in column.sample]).any()
    ):
        return Dates(column.parsed(season_start), False, "seasons, each timed by its first year")
    numbers = numbers_of(column.values, table.decimal_comma)
    numeric = numbers[~np.isnan(numbers)]
    if len(numeric) <= len(column.filled) / 2:
        return None
    middle = np.median(numeric)
    serials = bool(options.epoch and middle > 2200) or (named_date and 15_000 <= middle < 80_000)
    doubt = ""
    words = column.values[np.isnan(numbers)].head(50).tolist()
    if (serials or 1800 <= middle <= 2200) and any(map(looks_like_date, words)):
        return None
    if serials:
        valid = (numbers >= 1000) & (numbers < 110_000)
        days = np.where(valid, numbers, np.nan) + origin_of(table, options)
        note = "counts of days" if options.epoch in ("r", "sas") else "Excel serial dates"
        doubt = "" if options.epoch else doubt_of_serials(numbers[valid], column, table)
    elif named_date and middle > 3e8:
        unit = "milliseconds" if middle > 1e11 else "seconds"
        days, note = (
            numbers / (86_400_000 if middle > 1e11 else 86_400),
            f"{unit} since 1970, in UTC",
        )
        days[np.abs(days) > 80_000] = np.nan
    elif named_date and middle >= 80_000:
        return None
    else:
        return Dates(numbers[column.codes], False, "numeric times")
    fraction = pa.array(days % 1, from_pandas=True).cast(pa.string()).fill_null("")
    clock = Column(column.name, fraction.take(column.codes)) if (days % 1 > 0).any() else None
    return Dates(np.floor(days)[column.codes], True, note, clock, None, doubt)


def _settle(
    fields: list[tuple[list[int], str] | None], codes: np.ndarray, column: Column, table: Table,
    options: ReadOptions,
) -> str:  # fmt: skip
    """Return the one order that reads every date whose own text leaves it open."""
    if options.yearfirst:
        return "ymd"
    unsettled = {k: found[0] for k, found in enumerate(fields) if found and not found[1]}
    days = {o: np.array([_in_order(numbers, o) for numbers in unsettled.values()]) for o in _ORDERS}
    valid = {order: ~np.isnan(days[order]) for order in days}
    if options.dayfirst is not None:
        given, other = ("dmy", "mdy") if options.dayfirst else ("mdy", "dmy")
        # The key answers for the files that leave doubt, and another file may leave none.
        proven = not table.alone and valid[other].all() and (~valid[given]).sum() > 1
        return other if proven else given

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
