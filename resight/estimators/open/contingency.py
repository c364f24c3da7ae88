"""The contingency tables of TEST 2 and TEST 3, pooled and tested.

A table has two rows, and is the first columns of an array.
"""

import math

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.core.compilation import subroutine
from resight.core.small_jobs import compiled_if_worthwhile

# The tests by occasion. Under the paper's rule the third is the whole of 2.C, and the last unused.
SR, SM, CT, CL = range(4)
# What is kept of a test. An exact one has its P, and leaves the statistic to the caller.
STATISTIC, DF, SIGN, EXACT_P = range(4)
_LOWEST_EXPECTED = 2


@subroutine
def _margins(table: Floats, columns: int) -> tuple[float, float, bool, bool]:
    """Return the rows' totals, whether there is nothing to test, and whether it is sparse."""
    top, bottom, thinnest, filled = 0.0, 0.0, math.inf, 0
    for k in range(columns):
        top, bottom = top + table[0, k], bottom + table[1, k]
        thinnest = min(thinnest, table[0, k] + table[1, k])
        filled += table[0, k] + table[1, k] > 0
    empty = filled < 2 or top == 0 or bottom == 0
    return top, bottom, empty, min(top, bottom) * thinnest < _LOWEST_EXPECTED * (top + bottom)


@subroutine
def _merge(table: Floats, columns: int, left: int) -> int:
    """Merge a column with the next, and return the number that remain."""
    for row in range(2):
        table[row, left] += table[row, left + 1]
        for k in range(left + 1, columns - 1):
            table[row, k] = table[row, k + 1]
    return columns - 1


@subroutine
def _pool(table: Floats, columns: int, ucare: bool) -> int:
    """Pool a sparse table, and return its number of columns.

    U-CARE pools from the late end, and then from the thinner end. The paper merges the thinnest
    column with its thinner neighbour.
    """
    while columns > 2 and _margins(table, columns)[3]:
        left, least = columns - 2, math.inf
        for k in range(0 if ucare else columns):
            if table[0, k] + table[1, k] < least:
                least = table[0, k] + table[1, k]
                before = table[0, k - 1] + table[1, k - 1] if k else math.inf
                after = table[0, k + 1] + table[1, k + 1] if k + 1 < columns else math.inf
                left = k - (before < after)
        columns = _merge(table, columns, left)
        last = columns - 1
        if ucare and table[0, 0] + table[1, 0] < table[0, last] + table[1, last]:
            for k in range(columns // 2):
                for row in range(2):
                    table[row, k], table[row, last - k] = table[row, last - k], table[row, k]
    return columns


@subroutine
def _fisher(table: Floats, top: float, bottom: float) -> float:
    """Return the two-sided P of Fisher's exact test, from the ratios of successive chances."""
    thin = 1 if table[0, 1] + table[1, 1] < table[0, 0] + table[1, 0] else 0
    seen, size = table[0, thin], table[0, thin] + table[1, thin]
    rarer = total = 1.0
    for step in (-1.0, 1.0):
        k, ratio = seen, 1.0
        while ratio > 0.0 and total < 1e300:
            low = min(k, k + step)
            up, down = (top - low) * (size - low), (low + 1.0) * (bottom - size + low + 1.0)
            k, ratio = k + step, ratio * (up / down if step > 0 else down / up)
            total += ratio
            rarer += ratio if ratio <= 1.0 + 1e-9 else 0.0
    return max(rarer / total, 1e-300)


@subroutine
def _test(table: Floats, columns: int, ucare: bool, result: Floats) -> None:
    """Test a table. U-CARE tests one that stays sparse exactly, and the paper omits it."""
    if columns == 2:
        # 1 if the first row has more than its share of the first column, and -1 if less.
        excess = table[0, 0] * table[1, 1] - table[1, 0] * table[0, 1]
        result[SIGN] = int(excess > 0) - int(excess < 0)
    if _margins(table, columns)[2]:
        return
    for k in range(0 if ucare else columns - 1, -1, -1):
        if not ucare and table[0, k] + table[1, k] == 0:
            columns = _merge(table, columns, min(k, columns - 2))
    columns = _pool(table, columns, ucare)
    top, bottom, empty, sparse = _margins(table, columns)
    if sparse and ucare and not empty:
        result[DF], result[EXACT_P] = 1.0, _fisher(table, top, bottom)
    elif not (sparse or empty):
        for k in range(columns):
            excess = table[0, k] * bottom - table[1, k] * top
            result[STATISTIC] += excess * excess / (table[0, k] + table[1, k])
        result[STATISTIC] /= top * bottom
        result[DF] = columns - 1


@compiled_if_worthwhile(lambda seen, *_: seen.size + 2 * seen.shape[1] ** 3)
def tested(seen: Booleans, lost: Booleans, ucare: bool) -> Floats:
    """Return what is kept of each test, by occasion and test."""
    size = seen.shape[1]
    # Releases of old and of new animals, by occasion and next capture. The last column is never.
    releases = np.zeros((size, 2, size + 1))
    for animal in range(len(seen)):
        released, new = -1, 1
        for j in range(size):
            if seen[animal, j]:
                if released >= 0:
                    releases[released, new, j] += 1
                    new = 0
                released = j
        if not lost[animal]:
            releases[released, new, size] += 1
    results, table = np.zeros((size, 4, 4)), np.zeros((2, size + 1))
    # The animals missed on an occasion, and then those released on it, by next capture.
    by_catch = np.zeros((2, size + 1))
    for i in range(size - 1):
        for j in range(size):
            by_catch[0, j] += by_catch[1, j]
            by_catch[1, j] = releases[i, 0, j] + releases[i, 1, j]
        for test in range((4 if ucare else 3) if i else 0):
            counts = releases[i] if test <= SM else by_catch
            first, columns = i + 1 + (test == CL), 0
            for j in range(first, size + (test == SR)):
                if test == SR:
                    opens = j in (first, size)
                else:
                    opens = not (test == CT and ucare) or j <= first + 1
                for row in range(2):
                    column = columns if opens else columns - 1
                    table[row, column] = counts[row, j] + (0.0 if opens else table[row, column])
                columns += opens
            _test(table, columns, ucare, results[i, test])
    return results
