"""How the number of animals identified grows with days at sea (Whitehead & Wimmer 2005)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resight.core.errors import InputError


class EffortCurve(NamedTuple):
    """The rate pi of eq. 2 and the dispersion d of eq. 3."""

    rate: float
    dispersion: float


def fit_effort(days: ArrayLike, counts: ArrayLike, abundance: ArrayLike) -> EffortCurve:
    """Fit the logistic effort curve to each season's days at sea and animals identified.

    Parameters
    ----------
    days, counts
        Each season's days at sea, and the animals identified in it.
    abundance
        The number of animals: one value, or one a season.

    Returns
    -------
    rate, dispersion
        The paper's pi (eq. 2) and d (eq. 3).

    References
    ----------
    Whitehead & Wimmer (2005). Heterogeneity and the mark-recapture assessment of the Scotian Shelf
    population of northern bottlenose whales.
    """
    from scipy.optimize import brentq

    f, n = np.asarray(days, float), np.asarray(counts, float)
    if f.shape != n.shape or f.size < 2 or not (f > 0).all():
        raise InputError("The effort curve needs two or more seasons, each with days and a count.")
    size = np.broadcast_to(np.asarray(abundance, float), f.shape)
    if not 0 < n.sum() < size.sum():
        raise InputError("The effort curve needs counts that lie between 0 and the abundance.")
    # The binomial likelihood is highest where the expected counts add up to the observed ones.
    log_rate = brentq(lambda x: (size / (1 + np.exp(-x) / f)).sum() - n.sum(), -40, 40)
    p = 1 / (1 + np.exp(-log_rate) / f)
    pearson = ((n - size * p) ** 2 / (size * p * (1 - p))).sum()
    return EffortCurve(float(np.exp(log_rate)), float(np.sqrt(pearson / (f.size - 1))))
