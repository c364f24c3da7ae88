"""How strong the evidence for a rival explanation must be."""

import math

from scipy.special import ndtr

# A validation makes up to ten tests, which together then raise a false alarm in 2% of studies.
FOUND = 0.002
# Below this, a 95% interval for the rival's strength leaves out zero.
SUSPECTED = 0.025


def p_value(z: float, two_sided: bool = False) -> float:
    """Return the P value of a standard normal statistic. A missing one has none."""
    if math.isnan(z):
        return math.nan
    return float(2 * ndtr(-abs(z)) if two_sided else ndtr(-z))


def p_words(p: float) -> str:
    """Return a P value as a sentence gives it."""
    return "P < 0.0001" if p < 1e-4 else f"P = {p:.2g}"
