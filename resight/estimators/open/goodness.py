"""TEST 2 and TEST 3 of the fully time-dependent model, with strata pooled."""

import math
from collections.abc import Collection
from typing import Literal

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr

from resight.core.arrays import Booleans, Integers
from resight.core.compilation import compiled
from resight.data.sightings import Sightings
from resight.inference.fit import Significance

SparseRule = Literal["ucare", "paper"]

# A table has two rows, and is held as a list of its columns.
Table = list[tuple[int, int]]
_LOWEST_EXPECTED = 2


def components(data: Sightings, rule: SparseRule) -> list[tuple[str, int, float, int, int]]:
    """Return each test's name, occasion (from 0), statistic, degrees of freedom and sign."""
    histories = data.histories()
    size = len(histories.times)
    old, new = _next_captures(histories.seen, histories.lost)
    released = old + new
    missed = np.cumsum(released, axis=0) - released
    test = _ucare_test if rule == "ucare" else _paper_test
    results = []
    for i in range(1, size - 1):
        by_age = list(zip(old[i, i + 1 :].tolist(), new[i, i + 1 :].tolist(), strict=True))
        by_catch = list(
            zip(missed[i, i + 1 : -1].tolist(), released[i, i + 1 : -1].tolist(), strict=True)
        )
        tables = {"3.SR": [_merged(by_age[:-1]), by_age[-1]], "3.Sm": by_age[:-1]}
        if rule == "paper":
            tables["2.C"] = by_catch
        else:
            tables |= {"2.CT": [by_catch[0], _merged(by_catch[1:])], "2.CL": by_catch[1:]}
        results += [(name, i, *test(table), _sign(table)) for name, table in tables.items()]
    return results


def goodness_of_fit(data: Sightings, rule: SparseRule) -> dict[str, Significance]:
    """Return each test summed over occasions, and their sum as ``overall``."""
    names = ("3.SR", "3.Sm", *(("2.C",) if rule == "paper" else ("2.CT", "2.CL")), "overall")
    sums = {name: [0.0, 0.0] for name in names}
    for name, _, statistic, df, _ in data.summary(components, rule):
        for total in (sums[name], sums["overall"]):
            total[0] += statistic
            total[1] += df
    return {
        name: Significance(statistic, df, float(chdtrc(df, statistic)) if df else math.nan)
        for name, (statistic, df) in sums.items()
    }


def directional_tests(data: Sightings) -> dict[str, Significance]:
    """Return the signed roots of TEST 3.SR and 2.CT, combined over occasions (Pradel et al. 2005).

    Transients make the first positive, and it is one-sided. Shy animals make the second positive,
    and eager ones negative.
    """
    tests = {}
    for name, label in (("3.SR", "transients"), ("2.CT", "trap_response")):
        roots = [
            sign * math.sqrt(statistic)
            for test, _, statistic, df, sign in data.summary(components, "ucare")
            if test == name and df
        ]
        z = sum(roots) / math.sqrt(len(roots)) if roots else math.nan
        p = ndtr(-z) if name == "3.SR" else 2 * ndtr(-abs(z))
        tests[label] = Significance(z, math.nan, float(p))
    return tests


def all_tests(data: Sightings, rule: SparseRule) -> dict[str, Significance]:
    """Return the tests of goodness of fit, and then the directional ones."""
    return data.summary(goodness_of_fit, rule) | data.summary(directional_tests)


def overdispersion(
    data: Sightings, rule: SparseRule, explained: Collection[str] = ()
) -> Significance:
    """Return the sum of the tests, less those whose cause the model allows for."""
    tests = data.summary(goodness_of_fit, rule)
    rest = [test for name, test in tests.items() if name not in ("overall", *explained)]
    statistic, df = sum(test.statistic for test in rest), sum(test.df for test in rest)
    return Significance(statistic, df, float(chdtrc(df, statistic)) if df else math.nan)


def _sign(table: Table) -> int:
    """Return 1 if the first row has more than its share of the first column, -1 if less, or 0."""
    if len(table) != 2:
        return 0
    (a, b), (c, d) = table
    return (a * d > b * c) - (a * d < b * c)


@compiled
def _next_captures(seen: Booleans, lost: Booleans) -> Integers:
    """Count releases of old and of new animals by occasion and next capture; last is never."""
    size = seen.shape[1]
    counts = np.zeros((2, size, size + 1), np.int64)
    for animal in range(len(seen)):
        released, new = -1, 1
        for j in range(size):
            if seen[animal, j]:
                if released >= 0:
                    counts[new, released, j] += 1
                    new = 0
                released = j
        if not lost[animal]:
            counts[new, released, size] += 1
    return counts


def _merged(columns: Table) -> tuple[int, int]:
    return sum(column[0] for column in columns), sum(column[1] for column in columns)


def _is_sparse(table: Table) -> bool:
    rows = _merged(table)
    return min(rows) * min(map(sum, table)) < _LOWEST_EXPECTED * sum(rows)


def _is_empty(table: Table) -> bool:
    return sum(map(any, table)) < 2 or not all(_merged(table))


def _pearson(table: Table) -> tuple[float, int]:
    top, bottom = _merged(table)
    statistic = sum((a * bottom - b * top) ** 2 / (a + b) for a, b in table) / (top * bottom)
    return statistic, len(table) - 1


def _ucare_test(table: Table) -> tuple[float, int]:
    """Pool from the late end, then from the thinner end; test a sparse 2 by 2 table exactly."""
    if _is_empty(table):
        return 0.0, 0
    while len(table) > 2 and _is_sparse(table):
        table = [*table[:-2], _merged(table[-2:])]
        if sum(table[0]) < sum(table[-1]):
            table.reverse()
    if _is_empty(table):
        return 0.0, 0
    return (float(chdtri(1, _fisher(table))), 1) if _is_sparse(table) else _pearson(table)


def _paper_test(table: Table) -> tuple[float, int]:
    """Merge the thinnest column with its thinner neighbour; omit a table that stays sparse."""
    table = [column for column in table if any(column)]
    if _is_empty(table):
        return 0.0, 0
    while len(table) > 2 and _is_sparse(table):
        sizes = [math.inf, *map(sum, table), math.inf]
        thinnest = sizes.index(min(sizes))
        left = thinnest - 1 - (sizes[thinnest - 1] < sizes[thinnest + 1])
        table[left : left + 2] = [_merged(table[left : left + 2])]
    return (0.0, 0) if _is_sparse(table) else _pearson(table)


def _fisher(table: Table) -> float:
    """Return the two-sided P of Fisher's exact test. SciPy's would take most of a fit's time."""
    (top, bottom), (a, b) = _merged(table), min(table, key=sum)
    ways = [math.comb(top, k) * math.comb(bottom, a + b - k) for k in range(a + b + 1)]
    return max(sum(w for w in ways if w <= ways[a]) / sum(ways), 1e-300)


def component_table(data: Sightings, rule: SparseRule) -> list[dict[str, object]]:
    """Return a row for each test and occasion that has a degree of freedom."""
    labels = data.occasions().labels
    return [
        {"test": name, "occasion": labels[occasion], "statistic": statistic, "df": df}
        for name, occasion, statistic, df, _ in sorted(data.summary(components, rule))
        if df
    ]
