"""The trend, size and hazard that a simulated population shows, which its settings may not."""

import math

import numpy as np

from resight.core.arrays import Floats, Integers

# A fitted value that rounding to whole animals moves by less than this share counts as the nominal.
ROUNDING = 0.01


def realised_growth(
    times: Floats, sizes: Floats | Integers, trend: float, midpoint: float
) -> tuple[float, float]:
    """Return the rate of growth and the size at the midpoint, given the nominal ones.

    They come from a line through the logarithms of the sizes, up to any extinction.
    """
    if len(times) == 1:
        return trend, int(sizes[0])
    if sizes[0] > 0 and len(set(sizes.tolist())) == 1:
        return 0.0, int(sizes[0])
    if (alive := sizes > 0).sum() < 2:
        return math.nan, math.nan
    since = times - (times[0] + times[-1]) / 2
    x, y = since[alive], np.log(sizes[alive])
    slope = float((x - x.mean()) @ y / np.square(x - x.mean()).sum())
    size = math.exp(y.mean() - slope * x.mean())
    as_set = (np.abs(sizes - midpoint * np.exp(trend * since)) <= 0.5).all()
    if as_set and abs(slope - trend) <= ROUNDING * abs(trend):
        return trend, midpoint if abs(size - midpoint) <= ROUNDING * midpoint else size
    return slope, size


def realised_hazard(at_risk: Floats | Integers, gaps: Floats, deaths: float) -> float:
    """Return the one hazard under which those at risk in each interval suffer so many deaths."""
    by_gap: dict[float, float] = {}
    for gap, animals in zip(gaps.tolist(), at_risk.tolist(), strict=True):
        by_gap[gap] = by_gap.get(gap, 0) + animals
    if not deaths < (total := sum(by_gap.values())):
        return math.nan
    if len(by_gap) == 1:
        return -math.log1p(-deaths / total) / float(gaps[0])
    hazard = 0.0
    # Deaths are concave in the hazard, so Newton's steps rise to the root.
    for _ in range(200):
        shortfall, slope = deaths, 0.0
        for gap, animals in by_gap.items():
            shortfall += animals * math.expm1(-hazard * gap)
            slope += animals * gap * math.exp(-hazard * gap)
        if shortfall <= 1e-12 * deaths:
            break
        hazard += shortfall / slope
    return hazard
