"""The jackknife and the bootstrap."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from resight.core.arrays import Floats, Integers, dense_codes, expand_ranges
from resight.core.errors import InputError
from resight.core.estimands import Scale
from resight.data.calendar import Period
from resight.data.encounters import association_field, social_units
from resight.data.sightings import Sightings
from resight.inference.fit import Estimate
from resight.inference.intervals import wald

Unit = Literal["periods", "individuals", "groups"]
Refits = Sequence[Mapping[str, float] | None]

# Leaving out several units at once estimates the same variance with far fewer refits.
MOST_BLOCKS = 200
_DRAWS_AT_ONCE = 20_000


def period_blocks(times: Floats, blocks: int, length: float | None) -> Integers:
    """Split sorted occasions into consecutive blocks.

    Blocks hold equal numbers of occasions, so that gaps between seasons leave none empty. With a
    ``length`` they are spans of time instead, ending at its multiples.
    """
    if length:
        return dense_codes(np.ceil(times / length).astype(np.int64))[0]
    return np.arange(len(times)) * min(blocks, len(times)) // max(len(times), 1)


def jackknife_blocks(
    data: Sightings, unit: Unit, period: Period, blocks: int, length: float | None
) -> Integers:
    """Return the block with which each row is left out."""
    if unit == "periods":
        occasions = data.occasions(period)
        codes, used = dense_codes(occasions.of_row)
        return period_blocks(occasions.times[used], blocks, length)[codes]
    owner = data.individual
    if unit == "groups":
        if data.using(association_field(data)) is not data:
            raise InputError("The jackknife over groups needs every row's group or clock time.")
        owner = data.summary(social_units)[data.individual]
        if owner.max(initial=0) < 2:
            raise InputError(
                "The animals form fewer than three separate social units, too few for a "
                "jackknife over groups. Use estimator.resample=periods or individuals."
            )
    return np.argsort(_content_order(data, owner))[owner] % MOST_BLOCKS


def bootstrap_copies(data: Sightings, resamples: int, seed: int) -> Iterator[Integers]:
    """Draw animals with replacement, and yield the number of copies of each row."""
    rng = np.random.default_rng(seed)
    place = np.argsort(_content_order(data, data.individual))[data.individual]
    animals, at_once = data.individuals, _DRAWS_AT_ONCE // max(len(data), 1) + 1
    for done in range(0, resamples, at_once):
        drawn = rng.integers(animals, size=(min(at_once, resamples - done), animals))
        drawn += animals * np.arange(len(drawn))[:, None]
        copies = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        yield from copies.take(place, axis=1)


def copied(data: Sightings, copies: Integers) -> Sightings:
    """Return each row as often as ``copies`` says. Copies of an animal are different animals."""
    if copies.max(initial=0) <= 1:
        return data.take(copies > 0)
    rows = np.repeat(np.arange(len(data)), copies)
    number = expand_ranges(np.zeros(len(data), np.int64), copies)
    individual = data.individual[rows] + data.individuals * number
    return data.take(rows, individual=individual, individual_names=None)


def _content_order(data: Sightings, owner: Integers) -> Integers:
    """Order animals or units by their records, so that names and row order cannot matter."""
    mixed = np.zeros(len(data), np.uint64)
    for column in (data.time, data.x, data.y, data.clock, data.area, data.stratum):
        if column is not None:
            mixed = mixed + column.astype(np.float64).view(np.uint64)
            for _ in range(2):
                mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    digest = np.zeros(int(owner.max(initial=-1)) + 1, np.uint64)
    np.add.at(digest, owner, mixed)
    return np.argsort(digest, kind="stable")


def jackknife_estimate(value: float, refits: Floats, scale: Scale) -> Estimate:
    """Return the jackknife standard error and t interval, on the log scale where that applies."""
    blocks = len(refits)
    if blocks < 2:
        return Estimate(value)
    quantile, se = _t_quantile(blocks - 1), _jackknife_error(refits)
    if not se > 1e-9 * abs(value):
        return Estimate(value)
    # A refit on the zero bound would make a log-scale interval meaningless.
    if scale == "log" and refits.min() > 1e-3 * value > 0:
        log_se = _jackknife_error(np.log(refits))
        return wald(value, value * log_se, "log", quantile)._replace(se=se)
    lower, upper = value - quantile * se, value + quantile * se
    if scale != "linear":
        lower = max(lower, 0.0)
    return Estimate(value, se, lower, min(upper, 1.0) if scale == "logit" else upper)


def _jackknife_error(refits: Floats) -> float:
    blocks = len(refits)
    deviations = refits - refits.sum() / blocks
    return math.sqrt((blocks - 1) / blocks * deviations.dot(deviations))


@functools.cache
def _t_quantile(df: int) -> float:
    return float(stdtrit(df, 0.975))


def bootstrap_estimate(value: float, refits: Floats) -> Estimate:
    """Return the bootstrap SE and percentile interval. Divergent refits count as infinite."""
    finite = refits[np.isfinite(refits)]
    if len(finite) < 10:
        return Estimate(value)
    # Weibull's plotting positions: the k-th of n values stands at k / (n + 1).
    positions = np.arange(1, len(refits) + 1) / (len(refits) + 1)
    ends = np.interp((0.025, 0.975), positions, np.sort(refits).clip(-1e300, 1e300)).tolist()
    lower, upper = (end if abs(end) < 1e200 else math.copysign(math.inf, end) for end in ends)
    se = float(finite.std(ddof=1)) if len(finite) == len(refits) else math.nan
    return Estimate(value, se, lower, upper)


def resampled_estimates(
    values: Mapping[str, float], refits: Refits, method: str, scales: Mapping[str, Scale]
) -> tuple[dict[str, Estimate], list[str]]:
    """Return estimates with jackknife or bootstrap errors, and warnings. None is a failed refit."""
    worked = [refit for refit in refits if refit is not None]
    warnings = []
    if len(worked) < len(refits):
        warnings.append(f"{len(refits) - len(worked)} of {len(refits)} {method} refits failed.")
    estimates = {}
    for name, value in values.items():
        draws = np.array([refit.get(name, math.nan) for refit in worked])
        draws = draws[~np.isnan(draws)]
        if len(draws) < 0.8 * len(refits) or not math.isfinite(value):
            estimates[name] = Estimate(value)
        elif method != "jackknife":
            estimates[name] = bootstrap_estimate(value, draws)
        elif np.isfinite(draws).all():
            estimates[name] = jackknife_estimate(value, draws, scales.get(name, "log"))
        else:
            lower = -math.inf if scales.get(name) == "linear" else 0.0
            estimates[name] = Estimate(value, math.nan, lower, math.inf)
    return estimates, warnings
