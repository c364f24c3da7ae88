"""Latitudes and longitudes, in decimal degrees or in degrees and minutes."""

import math
import re
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.io.reading.table import Column

_PART = r"(\d+(?:[.,]\d+)?)"
# Legacy code pages turn the degree sign into almost anything, so any symbol separates the parts.
_GAP = r"(?:[^\d.,A-Z+-]|deg|min|[dom])+"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART}(?:{_GAP}{_PART})?(?:{_GAP}{_PART})?[^\d.,A-Z+-]*([NSEW]?)",
    re.IGNORECASE,
)


class Coordinate(NamedTuple):
    """One coordinate of each row, NaN if there is none.

    Attributes:
        bad: The cell is not blank, yet cannot be read.
        wordy: The cell holds no digit at all.
        unsigned: The cell is in degrees and minutes, with neither sign nor hemisphere.
    """

    values: Floats
    bad: Booleans
    wordy: Booleans
    unsigned: Booleans


def read_coordinate(column: Column, hemispheres: str, decimal_comma: bool) -> Coordinate:
    """Read a latitude (``NS``), a longitude (``EW``) or, without hemispheres, a plain number."""
    values = column.numbers(decimal_comma or bool(hemispheres))
    bad, wordy, unsigned = np.zeros((3, len(values)), np.bool_)
    rows = np.flatnonzero(np.isnan(values))
    rest = column.take(rows)
    if hemispheres and len(rows):
        values[rows] = rest.parsed(lambda text: _degrees(text, hemispheres))
        unsigned[rows] = rest.values.str.fullmatch(r"\d[^NSEWnsew]*").to_numpy()[rest.codes]
    if hemispheres:
        beyond = np.abs(values) > (90 if hemispheres == "NS" else 360)
        values[beyond], bad[beyond] = np.nan, True
    bad[rows] = np.isnan(values[rows]) & ~rest.blank
    wordy[rows] = ~rest.values.str.contains(r"\d").to_numpy()[rest.codes]
    return Coordinate(values, bad, wordy, unsigned & ~np.isnan(values))


def _degrees(text: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(text)
    if not match:
        return math.nan
    before, *parts, after = match.groups()
    side = (before + after).upper()
    numbers = [float(part.replace(",", ".")) for part in parts if part]
    if side not in ("", "+", "-", *hemispheres, f"-{hemispheres[1]}"):
        return math.nan
    if any(number % 1 for number in numbers[:-1]) or any(number >= 60 for number in numbers[1:]):
        return math.nan
    angle = sum(number / 60**place for place, number in enumerate(numbers))
    return -angle if side and side[-1] in ("-", hemispheres[1]) else angle
