"""Wald and profile-likelihood intervals."""

import math

import numpy as np

from resight.core.estimands import Scale
from resight.inference.fit import Z95, Estimate
from resight.inference.likelihood import Maximum


def wald(value: float, se: float, scale: Scale, quantile: float = Z95) -> Estimate:
    """Return the interval that is symmetric on ``scale``, by the delta method."""
    if not se > 0:
        return Estimate(value)
    reach = quantile * se
    if scale == "linear":
        return Estimate(value, se, value - reach, value + reach)
    top = 1.0 if scale == "logit" else math.inf
    if not 0 < value < top:
        return Estimate(value, se, max(value - reach, 0.0), min(value + reach, top))
    rest = 1 - value if scale == "logit" else 1.0
    if reach > 200 * value * rest:
        return Estimate(value, se, 0.0, top)
    factor = math.exp(reach / (value * rest))
    if scale == "log":
        return Estimate(value, se, value / factor, value * factor)
    return Estimate(value, se, value / (value + rest * factor), value / (value + rest / factor))


def log_normal(value: float, se: float) -> Estimate:
    """Return the interval of a log-normal estimate with this standard error (Burnham 1987)."""
    if not (value > 0 and se > 0):
        return wald(value, se, "log")
    factor = math.exp(Z95 * math.sqrt(math.log1p((se / value) ** 2)))
    return Estimate(value, se, value / factor, value * factor)


def profile(maximum: Maximum, index: int, se: float, inflation: float = 1.0) -> tuple[float, float]:
    """Return the values of one parameter at which the profile log-likelihood drops by 1.92.

    A limit that reaches a bound is that bound, or infinite if the bound only caps the search.
    ``inflation`` is c-hat, by which the drop is multiplied.
    """
    parameter = maximum.likelihood.parameters[index]
    target = Z95 * math.sqrt(inflation)
    lower = profile_limit(maximum, index, parameter.lower, se, target)
    upper = profile_limit(maximum, index, parameter.upper, se, target)
    if parameter.capped and upper >= parameter.upper:
        upper = math.inf
    if parameter.capped and parameter.natural_scale == "linear" and lower <= parameter.lower:
        lower = -math.inf
    return lower, upper


def profile_limit(maximum: Maximum, index: int, bound: float, se: float, target: float) -> float:
    """Walk towards ``bound`` until the root of twice the drop, nearly linear, is ``target``."""
    likelihood = maximum.likelihood
    centre = float(maximum.point[index])
    sign, room = math.copysign(1.0, bound - centre), abs(bound - centre)
    if room == 0:
        return bound
    box = likelihood.box.copy()
    typical = float(box[2, index])
    inside, outside, start = 0.0, math.inf, maximum.point
    distance = min(target * se if se > 0 else 0.1 * typical, max(abs(centre), typical), 0.7 * room)
    for _ in range(60):
        at = bound if distance >= room else centre + sign * distance
        box[:2, index] = at
        point, value, _ = likelihood.minimise(np.array([start]), box, nearby=True)
        likelihood.highest = max(likelihood.highest, -value)
        root = math.sqrt(2 * max(value + maximum.loglik, 0.0))
        if root < target:
            if distance >= room:
                return bound
            inside, start = distance, point
        else:
            outside = distance
        # At a constrained maximum the profile's slope is the likelihood's own partial derivative.
        slope = sign * float(likelihood.evaluate(point)[1][index]) if value < math.inf else 0.0
        proposal = distance + (target - root) * root / slope if slope > 0 else math.inf
        if abs(root - target) < 2e-3 and inside <= proposal <= min(outside, room):
            return centre + sign * proposal
        if outside - inside < 1e-4 * inside:
            break
        if outside == math.inf:
            distance = min(proposal if proposal > distance else math.inf, 4 * distance, room)
        else:
            margin = 1e-3 * (outside - inside)
            usable = inside + margin < proposal < outside - margin
            distance = proposal if usable else (inside + outside) / 2
    return centre + sign * distance
