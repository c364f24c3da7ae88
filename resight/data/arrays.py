"""Array types, and the integer relabelling that every summary starts from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def dense_codes(values: NDArray[Any]) -> tuple[Integers, NDArray[Any]]:
    """Return codes 0, 1, ... in sorted order, and the distinct values that they stand for."""
    if values.dtype.kind in "iu" and len(values):
        lowest = values.min()
        span = int(values.max()) - int(lowest) + 1
        # Marking a table is several times faster than sorting, and this runs in every replicate.
        if span <= 16 * len(values) + 1024:
            offsets = values - lowest
            present = np.zeros(span, np.bool_)
            present[offsets] = True
            distinct = present.nonzero()[0]
            lookup = np.empty(span, np.int64)
            lookup[distinct] = np.arange(len(distinct))
            return lookup[offsets], distinct + lowest
    distinct, codes = np.unique(values, return_inverse=True)
    return codes.astype(np.int64, copy=False), distinct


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
    np.cumsum(np.bincount(codes, minlength=runs), out=starts[1:])
    return starts


def expand_ranges(starts: Integers, sizes: Integers) -> Integers:
    """Return the ranges ``start .. start + size - 1``, one after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
