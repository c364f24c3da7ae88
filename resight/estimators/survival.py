"""Survival, from an estimate of mortality."""

import math

from resight.inference.fit import Estimate, Fit, changed


def with_survival(fit: Fit, hazard: bool = True) -> Fit:
    """Add the chance of surviving a period. The fit's mortality is a hazard, or else a chance."""
    if "mortality" not in fit.estimates:
        return fit
    value, se, lower, upper = fit.estimates["mortality"]
    if hazard:
        chance = math.exp(-value)
        survival = Estimate(chance, chance * se, math.exp(-upper), math.exp(-lower))
    else:
        # An interval on the log scale can reach past a chance of 1.
        survival = Estimate(1 - value, se, 0.0 if upper > 1 else 1 - upper, 1 - lower)
    return changed(fit, estimates={**fit.estimates, "survival": survival})
