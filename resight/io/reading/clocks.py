"""Times of day, and their zones."""

import math
import re

import numpy as np

from resight.core.arrays import Floats
from resight.io.reading.dates import ZONE
from resight.io.reading.table import Column, numbers_of

_CLOCK = re.compile(
    rf"(?:.*[T ])??(\d\d?)[:h](\d\d)?(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?{ZONE}(?:/.*)?",
    re.I,
)
_OFFSET = re.compile(r"[^/]*?:\d\d[^/+-]*?(?:(Z|UTC|GMT)|([+-])(\d\d?):?(\d\d)?)(?:/.*)?")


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


def read_zones(column: Column, clock: Floats, with_dates: bool) -> Floats | None:
    """Return each time's offset from UTC in seconds, or None if no time states one."""
    if not column.values.str.contains(r":\d\d.*[ZUG+-]").any():
        return None

    def offset(text: str) -> float:
        if not (match := _OFFSET.fullmatch(text)):
            return math.nan
        return (
            0
            if match[1]
            else int(f"{match[2]}1") * (3600 * int(match[3]) + 60 * int(match[4] or 0))
        )

    zones = column.parsed(offset)
    # In a column of its own, 10:00-11:30 is a start and an end.
    return zones if with_dates or (-zones < clock).any() else None
