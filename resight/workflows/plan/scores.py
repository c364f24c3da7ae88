"""How replicates measure up to a target, and how that varies with effort."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

from resight.core.arrays import Floats
from resight.experiments.scoring.performance import root_mean_square
from resight.workflows.plan.options import Target

MOST_FAILED = 0.1
MOST_ALARMS = 0.1
USUAL_POWER = 0.8
_WITHIN_ONE_SE = math.erf(0.5**0.5)
# Points this far apart in the logarithm of effort still lend each other some weight.
_BANDWIDTH = 0.3


class Score(NamedTuple):
    """A design's performance.

    Parameters
    ----------
    se, reported_se, reported_cv
        The spread of the errors, and the median of what the fits report.
    power, chance
        The share of all replicates that detect the effect, and that report the precision wanted.
    achieved, mcse
        The target's measure, and its Monte Carlo error.
    margin, noise
        How far that beats the target, on a scale that is about linear in the logarithm of effort,
        and its Monte Carlo error. A design too many of whose fits fail has a margin of -inf.
    """

    replicates: int
    failed: float
    truth: float = math.nan
    se: float = math.nan
    reported_se: float = math.nan
    reported_cv: float = math.nan
    bias: float = math.nan
    bias_mcse: float = math.nan
    rmse: float = math.nan
    coverage: float = math.nan
    power: float = math.nan
    chance: float = math.nan
    achieved: float = math.nan
    mcse: float = math.nan
    margin: float = -math.inf
    noise: float = 0.0


def score_of(rows: Floats, target: Target, effect: float | None) -> Score:
    """Score replicates for the power to detect an effect, or without one for precision."""
    value, se, lower, upper, truth = rows.T
    size, usable = len(rows), np.isfinite(value)
    if usable.sum() < 3:
        nothing = math.nan if effect is None else 0.0
        return Score(size, 1 - usable.mean(), power=nothing, achieved=nothing)
    errors = (value - np.nan_to_num(truth))[usable]
    # Wild fits give heavy tails, so the SD's error comes from the data, not normal theory.
    spread, spread_error = root_mean_square(errors - errors.mean())
    rmse, rmse_error = root_mean_square(errors)
    with np.errstate(divide="ignore", invalid="ignore"):
        reported = {"se": se, "cv": se / np.abs(value)}
    bare = np.isnan(lower[usable]).all()
    score = Score(
        replicates=size,
        failed=float(1 - usable.mean()),
        truth=float(truth[usable].mean()),
        se=spread,
        reported_se=_median(reported["se"])[0],
        reported_cv=_median(reported["cv"])[0],
        bias=float(errors.mean()),
        bias_mcse=spread / math.sqrt(len(errors)),
        rmse=rmse,
        coverage=math.nan if bare else float(((lower <= truth) & (truth <= upper))[usable].mean()),
    )
    if effect is not None:
        detected = {-1: upper < 0, 1: lower > 0, 0: (upper < 0) | (lower > 0)}[int(np.sign(effect))]
        return _with_power(score, int(detected.sum()), target.power or USUAL_POWER)
    scale = abs(score.truth) if target.measure == "cv" else 1.0
    if not scale > 0:
        return score
    # A failed fit is a miss, so the others must be close more often to keep the usual share close.
    close = min(_WITHIN_ONE_SE / (1 - score.failed), 0.999)
    penalty = float(ndtri((1 + close) / 2)) if score.failed else 1.0
    own = (rmse, rmse_error) if target.measure == "rmse" else (spread, spread_error)
    achieved, mcse = (penalty * each / scale for each in own)
    chance = math.nan
    if target.measure in reported and not np.isnan(se).all():
        said = np.where(usable, reported[target.measure], math.nan)
        if target.value:
            chance = float((said <= target.value).mean())
        if target.reported:
            achieved, mcse = max((achieved, mcse), _median(said))
    score = score._replace(achieved=achieved, mcse=mcse, chance=chance)
    if score.failed > MOST_FAILED or not achieved < math.inf:
        return score
    achieved = max(achieved, 1e-300)
    # One wild fit can make a small run's own error look small, or very large.
    noise = max(mcse / achieved if mcse < math.inf else 1.0, 0.25 / math.sqrt(size))
    return score._replace(margin=math.log((target.value or 1.0) / achieved), noise=noise)


def too_many_alarms(share: float, replicates: int) -> bool:
    """Return whether false alarms exceed the most allowed by two Monte Carlo errors."""
    return share > MOST_ALARMS + 2 * math.sqrt(MOST_ALARMS * (1 - MOST_ALARMS) / replicates)


def _with_power(score: Score, detected: int, wanted: float) -> Score:
    size = score.replicates
    power, share = detected / size, (detected + 0.25) / (size + 0.5)
    probit, mcse = float(ndtri(share)), math.sqrt(share * (1 - share) / size)
    density = math.exp(-(probit**2) / 2) / math.sqrt(2 * math.pi)
    return score._replace(
        power=power,
        achieved=power,
        mcse=mcse,
        margin=probit - float(ndtri(wanted)),
        noise=mcse / density,
    )


def _median(values: Floats) -> tuple[float, float]:
    """Return the median, with what is missing as infinitely bad, and its Monte Carlo error."""
    if np.isnan(values).all():
        return math.nan, math.nan
    reach = 0.5 / math.sqrt(len(values))
    ordered = np.where(np.isnan(values), np.inf, values)
    low, middle, high = np.quantile(ordered, [0.5 - reach, 0.5, 0.5 + reach], method="higher")
    return float(middle), float(high - low) / 2 if high < math.inf else math.inf


def achieved_at(margin: float, target: Target) -> float:
    """Return the power or precision that a margin stands for."""
    if not math.isfinite(margin):
        return math.nan
    if target.measure == "power":
        return float(ndtr(margin + ndtri(target.power or USUAL_POWER)))
    return (target.value or 1.0) * math.exp(-margin)


def smoothed(efforts: list[float], scores: list[Score]) -> Floats:
    """Return margins that follow a local line in the logarithm of effort, and never fall."""
    margins, noise = np.array([(score.margin, score.noise) for score in scores]).T
    known = np.isfinite(margins)
    if known.sum() < 2:
        return np.asarray(margins)
    x, y, weights = np.log(efforts)[known], margins[known], noise[known] ** -2.0
    apart = x - x[:, None]
    near = weights * np.exp(-((apart / _BANDWIDTH) ** 2) / 2)
    near /= near.sum(axis=1, keepdims=True)
    centre, level = (near * apart).sum(axis=1), near @ y
    offsets = apart - centre[:, None]
    slopes = (near * offsets) @ y / ((near * offsets**2).sum(axis=1) + 1e-9)
    margins[known] = isotonic_regression(level - slopes * centre, weights=weights).x
    return np.asarray(margins)
