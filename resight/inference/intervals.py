"""Wald and profile-likelihood intervals."""

import math

from resight.core.arrays import Floats
from resight.core.estimands import Scale
from resight.inference.fit import Z95, Estimate
from resight.inference.likelihood import Maximum

_MOST_RIDGES = 10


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
    """Walk towards ``bound`` until the root of twice the drop, nearly linear, is ``target``.

    Each step starts from the last, and may keep to a lesser ridge. So the limit must also stand
    against searches from any ``rivals`` that the maximum has.
    """
    centre, typical = float(maximum.point[index]), float(maximum.likelihood.box[2, index])
    if bound == centre:
        return bound
    walk = _Walk(maximum, index, bound, target)
    first = target * se if se > 0 else 0.1 * typical
    limit = walk.to_limit(min(first, max(abs(centre), typical), 0.7 * walk.room))
    for _ in range(_MOST_RIDGES):
        if maximum.rivals is None or limit == bound or not walk.moves_to_ridge_from(maximum.rivals):
            break
        limit = walk.to_limit(abs(limit - centre))
    return limit


class _Walk:
    """The steps along one side of a profile."""

    def __init__(self, maximum: Maximum, index: int, bound: float, target: float) -> None:
        self.maximum, self.index, self.bound, self.target = maximum, index, bound, target
        self.centre = float(maximum.point[index])
        self.sign, self.room = math.copysign(1.0, bound - self.centre), abs(bound - self.centre)
        self.box, self.curvature = maximum.likelihood.box.copy(), maximum.known_curvature()
        # The farthest distance known to lie within the interval, and the best point there.
        self.inside, self.start = 0.0, maximum.point
        self.value = -maximum.loglik

    def moves_to_ridge_from(self, rivals: Floats) -> bool:
        """Search from other starts at the latest step, and go on from there if that is better."""
        likelihood = self.maximum.likelihood
        curvature = likelihood.no_curvature()
        point, value, _ = likelihood.minimise(rivals, self.box, True, curvature)
        if better := value < self.value - 1e-3:
            self.start, self.curvature = point, curvature
        return better

    def to_limit(self, distance: float) -> float:
        """Take safeguarded Newton steps from this distance."""
        likelihood, index, target = self.maximum.likelihood, self.index, self.target
        centre, sign, room, outside = self.centre, self.sign, self.room, math.inf
        for _ in range(60):
            self.box[:2, index] = self.bound if distance >= room else centre + sign * distance
            point, self.value, _ = likelihood.minimise(
                self.start[None], self.box, True, self.curvature
            )
            likelihood.highest = max(likelihood.highest, -self.value)
            root = math.sqrt(2 * max(self.value + self.maximum.loglik, 0.0))
            if root < target:
                if distance >= room:
                    return self.bound
                self.inside, self.start = distance, point
            else:
                outside = distance
            inside = self.inside
            # At a constrained maximum the profile's slope is the likelihood's partial derivative.
            slope = sign * float(likelihood.evaluate(point)[1][index]) if root < math.inf else 0.0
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
