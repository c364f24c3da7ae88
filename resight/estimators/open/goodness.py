"""TEST 2 and TEST 3 of the fully time-dependent model, with strata pooled."""

import math
from collections.abc import Collection
from typing import Literal

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from resight.core.arrays import Floats
from resight.core.errors import ensure_room
from resight.data.histories import COARSER
from resight.data.sightings import Sightings
from resight.estimators.open.contingency import DF, EXACT_P, SIGN, STATISTIC, tested
from resight.inference.fit import Significance

SparseRule = Literal["ucare", "paper"]
_NAMES = {"ucare": ("3.SR", "3.Sm", "2.CT", "2.CL"), "paper": ("3.SR", "3.Sm", "2.C")}


def ensure_testable(occasions: int) -> None:
    """Refuse a study whose tables would not fit in memory."""
    ensure_room(40.0 * occasions**2, f"The tests of fit on {occasions:,} occasions", COARSER)


def _results(data: Sightings, rule: SparseRule) -> Floats:
    histories = data.histories()
    ensure_testable(len(histories.times))
    results = tested(histories.seen, histories.lost, rule == "ucare")
    if np.count_nonzero(exact := results[..., EXACT_P]):
        # The square of a normal quantile is that of chi-squared with one degree of freedom.
        np.square(ndtri(exact / 2), out=results[..., STATISTIC], where=exact > 0)
    return results


def components(data: Sightings, rule: SparseRule) -> list[tuple[str, int, float, int, int]]:
    """Return each test's name, occasion (from 0), statistic, degrees of freedom and sign."""
    return [
        (name, occasion, result[STATISTIC], int(result[DF]), int(result[SIGN]))
        for occasion, results in enumerate(data.summary(_results, rule)[1:-1].tolist(), 1)
        for name, result in zip(_NAMES[rule], results, strict=False)
    ]


def _totals(data: Sightings, rule: SparseRule) -> dict[str, tuple[float, float]]:
    """Return each test's statistic and degrees of freedom, summed over occasions."""
    sums = data.summary(_results, rule).sum(axis=0).tolist()
    named = zip(_NAMES[rule], sums, strict=False)
    return {name: (each[STATISTIC], each[DF]) for name, each in named}


def goodness_of_fit(data: Sightings, rule: SparseRule) -> dict[str, Significance]:
    """Return each test summed over occasions, and their sum as ``overall``."""
    tests = {name: _chi_squared(*each) for name, each in data.summary(_totals, rule).items()}
    return tests | {"overall": overdispersion(data, rule)}


def _chi_squared(statistic: float, df: float) -> Significance:
    return Significance(statistic, df, float(chdtrc(df, statistic)) if df else math.nan)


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
    rest = [each for name, each in data.summary(_totals, rule).items() if name not in explained]
    return _chi_squared(sum(statistic for statistic, _ in rest), sum(df for _, df in rest))


def component_table(data: Sightings, rule: SparseRule) -> list[dict[str, object]]:
    """Return a row for each test and occasion that has a degree of freedom."""
    labels = data.occasions().labels
    return [
        {"test": name, "occasion": labels[occasion], "statistic": statistic, "df": df}
        for name, occasion, statistic, df, _ in sorted(data.summary(components, rule))
        if df
    ]
