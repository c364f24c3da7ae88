"""The correction for animals without marks (Whitehead & Wimmer 2005, eq. 1)."""

import math

from resight.inference.fit import Z95, Estimate


def with_unmarked(marked: Estimate, marked_share: float, share_cv: float) -> Estimate:
    """Scale the abundance of marked animals to the whole population, widening its interval."""
    if not marked.value > 0:
        return Estimate(math.nan)
    total = marked.value / marked_share
    below = math.hypot(Z95 * share_cv, 1 - marked.lower / marked.value)
    above = math.hypot(Z95 * share_cv, marked.upper / marked.value - 1)
    se = total * math.hypot(share_cv, marked.se / marked.value)
    # However doubtful the share, there are no fewer animals than marked ones.
    lower = max(total * (1 - below), marked.lower)
    return Estimate(total, se, lower, total * (1 + above))
