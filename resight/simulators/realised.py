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
    if sizes[0] > 0 and (sizes == sizes[0]).all():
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
    if not deaths < at_risk.sum():
        return math.nan
    if (gaps == gaps[0]).all():
        return -math.log1p(-deaths / at_risk.sum()) / float(gaps[0])
    hazard = 0.0
    # Deaths are concave in the hazard, so Newton's steps rise to the root.
    for _ in range(200):
        shortfall = deaths + float(at_risk @ np.expm1(-hazard * gaps))
        if shortfall <= 1e-12 * deaths:
            break
        hazard += shortfall / float(at_risk @ (gaps * np.exp(-hazard * gaps)))
    return hazard
