"""Association when whole groups are missed, from pairs of animals seen on different days.

Groups are found with the chance g and their members identified with the chance d. A pair is seen
apart with the chance (1 - psi) (g d)^2, and on two different days with the chance (g d)^2.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from resight.core.arrays import Floats
from resight.data.dyads import APART, TOGETHER, dyad_counts
from resight.data.sightings import Sightings
from resight.inference.fit import Estimate, Fit
from resight.inference.resampling import jackknife_estimate

# Comparing days needs two, and the jackknife needs some to spare.
_FEWEST_DAYS = 3


class Comparison(NamedTuple):
    """Three values of psi. Each is given for all the days, and then without each day in turn.

    Attributes:
        by_days: psi_0, which holds whatever share of groups is missed.
        low, high: The values if a group's members are all identified, and if no group is missed.
    """

    by_days: Floats
    low: Floats
    high: Floats


def compare_days(data: Sightings) -> Comparison:
    """Estimate association in three ways, with their jackknife values."""
    histories, cells = data.histories("day"), data.summary(dyad_counts).cells
    n, others = histories.counts.astype(np.float64), histories.seen.sum(axis=1) - 1.0
    animal, day = np.nonzero(histories.seen)
    # The sum of m_st over the other days s, which leaving out day t removes twice.
    common = np.bincount(day, others[animal], len(n))
    terms = np.array([np.ones(len(n)), n, n**2, common, cells[:, TOGETHER], cells[:, APART]])
    totals = terms.sum(axis=1, keepdims=True)
    terms[3] *= 2
    days, seen, squares, common, together, apart = np.hstack([totals, totals - terms])
    with np.errstate(divide="ignore", invalid="ignore"):
        by_days = 1 - 2 * apart * (days - 1) / (seen**2 - squares - common)
        low = 2 * together / ((data.individuals - 1) * seen)
        return Comparison(by_days, low, together / (together + apart))


def _jackknifed(values: Floats) -> Estimate:
    refits = values[1:] if np.isfinite(values).all() else values[:0]
    return jackknife_estimate(float(values[0]), refits, "linear")


def fit_missed_groups(data: Sightings, identification: float | None, interval: bool) -> Fit:
    """Fit association by comparing days, or from a known ``identification``, which is d."""
    if np.count_nonzero(data.histories("day").counts) < _FEWEST_DAYS:
        return Fit.failed(f"Allowing for missed groups needs at least {_FEWEST_DAYS} occasions.")
    found = compare_days(data)
    fit = _by_days(found) if identification is None else _by_counts(found, identification)
    value, se, *_ = estimate = fit.estimates["association"]
    warnings = list(fit.warnings)
    if interval and math.isnan(se):
        warnings.append("Too few occasions have pairs for the jackknife to give an interval.")
    return Fit(
        {"association": estimate if interval else Estimate(value)},
        fit.status,
        fit.reason,
        diagnostics={f"association_{k}": float(v[0]) for k, v in found._asdict().items()},
        warnings=tuple(warnings),
    )


def _by_days(found: Comparison) -> Fit:
    by_days, *bounds = map(_jackknifed, found)
    # By chance the bounds can cross, when next to nothing is missed.
    low, high = sorted(bounds)
    value = min(max(by_days.value, low.value), high.value)
    estimate = Estimate(value)
    if by_days.se > 0:
        reach = by_days.upper - by_days.value
        lower = np.nanmax([value - reach, low.lower, 0.0])
        upper = np.nanmin([value + reach, high.upper, 1.0])
        estimate = Estimate(value, by_days.se, float(lower), float(upper))
    warning = (
        "Comparing days assumes a closed population and the same chance of identification every "
        f"day. Otherwise it runs low, and association lies between {low.value:.3g} (every member "
        f"of a found group is identified) and {high.value:.3g} (no group is missed)."
    )
    return Fit({"association": estimate}, warnings=(warning,))


def _by_counts(found: Comparison, identification: float) -> Fit:
    values = found.low / identification
    value, se, lower, upper = jackknife_estimate(float(values[0]), values[1:], "log")
    fit = Fit({"association": Estimate(min(value, 1.0), se, min(lower, 1.0), min(upper, 1.0))})
    if value > 1:
        reason = "More pairs were together than estimator.identification allows, so it is too low."
        return Fit(fit.estimates, "boundary", reason, warnings=(reason,))
    warning = (
        "The interval takes estimator.identification to be exact, and the catalogue to be the "
        "whole population."
    )
    return Fit(fit.estimates, warnings=(warning,))


def missed_groups_warning(data: Sightings) -> list[str]:
    """Return a warning if animals are seen apart less often than the paper's model allows."""
    if len(data.histories("day").counts) < _FEWEST_DAYS:
        return []
    by_days, _, high = compare_days(data)
    excess = _jackknifed(high - by_days)
    if not (excess.value > stdtrit(len(high) - 2, 0.95) * excess.se > 0):
        return []
    warning = (
        "Whole groups seem to be missed, or some days are much better than others. Missed groups "
        f"make association too high; comparing days gives {max(by_days[0], 0):.3g}. See "
        "estimator.missed_groups=true."
    )
    return [warning]
