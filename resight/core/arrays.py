"""Array types, and the integer relabelling that every summary starts from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from resight.core.small_jobs import compiled_if_worthwhile

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
# Unsigned indices spare compiled code the test for negative ones.
Places = NDArray[np.uint32]


def dense_codes(values: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """Return codes 0, 1, ... in sorted order, and the distinct values that they stand for."""
    if values.dtype.kind == "i" and values.ndim == 1 and len(values):
        codes, distinct = _marked_codes(np.array(values, np.int64))
        if len(distinct):
            return codes, distinct
    distinct, codes = np.unique(values, return_inverse=True)
    return codes.astype(np.int64, copy=False), distinct


@compiled_if_worthwhile(lambda values: 3 * len(values))
def _marked_codes(values: Integers) -> tuple[Integers, Integers]:
    """Recode in place through a table, which beats sorting; give up if the range is too wide."""
    lowest = highest = values[0]
    for row in range(len(values)):
        lowest, highest = min(lowest, values[row]), max(highest, values[row])
    if float(highest) - float(lowest) > 16 * len(values) + 1024:
        return values, values[:0]
    table = np.zeros(highest - lowest + 1, np.int64)
    # An unsigned index spares the test for a negative one.
    for row in range(len(values)):
        table[np.uint64(values[row] - lowest)] = 1
    distinct, size = np.empty(min(len(table), len(values) + 1), np.int64), 0
    for place in range(len(table)):
        distinct[size] = lowest + place
        size, table[place] = size + table[place], size
    for row in range(len(values)):
        values[row] = table[np.uint64(values[row] - lowest)]
    return values, distinct[:size]


def combined_codes(*columns: NDArray[Any]) -> Integers:
    """Return one dense code for each distinct combination, in lexicographic order."""
    codes = dense_codes(columns[0])[0]
    for column in columns[1:]:
        inner, distinct = dense_codes(column)
        codes = dense_codes(codes * len(distinct) + inner)[0]
    return codes


def first_rows(codes: Integers) -> Integers:
    """Return the first row that holds each dense code."""
    rows = np.empty(int(codes.max(initial=-1)) + 1, np.int64)
    rows[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return rows


def run_starts(codes: Integers, runs: int) -> Integers:
    """Return where each code's rows begin once sorted by code, with the total at the end."""
    starts = np.zeros(runs + 1, np.int64)
    np.bincount(codes, minlength=runs).cumsum(out=starts[1:])
    return starts


def expand_ranges(starts: Integers, sizes: Integers) -> Integers:
    """Return the ranges ``start .. start + size - 1``, one after another."""
    shifts: Integers = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return shifts + np.arange(len(shifts))


def read_only(*arrays: NDArray[Any]) -> None:
    """Guard arrays that several estimators will share."""
    for array in arrays:
        array.setflags(write=False)
