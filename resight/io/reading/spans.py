"""Dates that settle no single day: a year, a month, or a range as ISO 8601 writes it."""

import calendar
import datetime
import math
import re

Span = tuple[float, float]

# The start is an ISO date, so 2018-07/10 is July to October, while 2018/07/10 is no range.
RANGE = r"^(\d{4}-\d\d?(?:-\d\d?(?:[T ][^/]*)?)?) ?/ ?(\d.*)$"
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOTHING = (math.nan, math.nan)


def day_number(year: float, month: float, day: float) -> float:
    """Return days since 1970, or NaN if there is no such date. Years 00 to 49 are 2000 to 2049."""
    if year < 0:
        return math.nan
    year += 2000 if year < 50 else 1900 if year < 100 else 0
    if not 1800 <= year <= 2200 or year % 1 or month % 1 or day % 1:
        return math.nan
    try:
        return datetime.date(int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return math.nan


def span_of(year: float, month: float = 0, day: float = 0) -> Span:
    """Return the first and last day that a date may be. A month or day of 0 or -1 is unknown."""
    if month in (0, -1):
        return (day_number(year, 1, 1), day_number(year, 12, 31)) if year else _NOTHING
    if day not in (0, -1):
        return day_number(year, month, day), day_number(year, month, day)
    if math.isnan(first := day_number(year, month, 1)):
        return _NOTHING
    date = datetime.date.fromordinal(int(first) + _EPOCH)
    return first, first + calendar.monthrange(date.year, date.month)[1] - 1


def range_end(start: str, end: str) -> float:
    """Return the last day of a range, whose end may leave out what it shares with the start."""
    opening = [int(part) for part in re.split("[T ]", start)[0].split("-")]
    date = re.split("[T ]", end)[0]
    if ":" in date:
        return span_of(*opening)[1]
    if not re.fullmatch(r"\d{1,4}(?:-\d\d?){0,2}", date):
        return math.nan
    closing = [int(part) for part in date.split("-")]
    shared = 0 if closing[0] > 31 else len(opening) - len(closing)
    return span_of(*opening[:shared], *closing)[1] if shared >= 0 else math.nan


def partial_span(text: str, months: dict[str, int]) -> Span | None:
    """Read 2016, 2015/2016, 2016-06, 2016-06-00, 06/2016 or June 2016, or return None."""
    if match := re.fullmatch(r"(\d{4})(?:\.0)?(?:/(\d{4}))?", text):
        return span_of(int(match[1]))[0], span_of(int(match[2] or match[1]))[1]
    unknown = r"(?:00?|xx|XX|\?\?)"
    if match := re.fullmatch(rf"(\d{{4}})[-/](?:{unknown}|(\d\d?))(?:[-/]{unknown})?", text):
        return span_of(int(match[1]), int(match[2] or 0))
    if match := re.fullmatch(r"(\d\d?|[^\W\d_]+)\.?[-/ ](\d{4})", text):
        month = int(match[1]) if match[1].isdecimal() else months.get(match[1].lower())
        return span_of(int(match[2]), month) if month else None
    return None


def season_start(text: str) -> float:
    """Return the first year of a season such as 2011-12 or 2011/2012, or NaN."""
    match = re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", text)
    follows = match and str(int(match[1]) + 1).endswith(match[2])
    return float(match[1]) if match and follows else math.nan
