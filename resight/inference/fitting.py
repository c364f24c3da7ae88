"""Turn a maximum into a `Fit`: the estimates, their intervals, the status and warnings."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from resight.core.errors import listing
from resight.core.estimands import Scale
from resight.inference.fit import Estimate, Fit
from resight.inference.intervals import profile, wald
from resight.inference.likelihood import Maximum
from resight.inference.resampling import Refits, resampled_estimates

Values = Mapping[str, float]
Report = Callable[[Values], Values]

NOT_CONVERGED = "The search for the maximum likelihood did not converge."


def reported(maximum: Maximum, report: Report) -> Values | None:
    """Return the reported values of a refit, with divergent ones infinite; None if it failed."""
    if not maximum.converged:
        return None
    values = dict(report(maximum.values))
    for name, side in _divergent(maximum).items():
        if name in values:
            values[name] = side * math.inf
    return values


def fit_at_maximum(
    maximum: Maximum, report: Report, interval: str, refits: Callable[[], Refits] = list
) -> Fit:
    """Make the fit of a maximum.

    ``report`` turns the parameters' values into the estimates to show. An estimate that bears a
    parameter's name is that parameter; any other is taken to be positive, and has a Wald interval
    in place of a profile one. ``refits`` makes the resampled values if ``interval`` needs them.
    """
    if not maximum.converged:
        finite = math.isfinite(maximum.loglik)
        return Fit.failed(NOT_CONVERGED if finite else "The likelihood is zero at every start.")
    values = report(maximum.values)
    warnings: list[str] = []
    if interval == "none":
        estimates = {name: Estimate(value) for name, value in values.items()}
    elif interval in ("wald", "profile"):
        estimates, warnings = _from_likelihood(maximum, report, interval)
    else:
        estimates, warnings = resampled_estimates(values, refits(), interval, _scales(maximum))

    diverged, unlimited = [name for name in _divergent(maximum) if name in estimates], []
    for name, (value, _, lower, upper) in estimates.items():
        if math.isinf(value):
            diverged.append(name)
        if upper == math.inf or lower == -math.inf:
            unlimited.append(name)
    reasons = []
    if diverged:
        reasons.append(f"No finite estimate fits best for: {listing(diverged)}.")
        for name in diverged:
            estimates[name] = estimates[name]._replace(value=math.nan, se=math.nan)
    if held := maximum.held:
        names = (maximum.likelihood.names[place] for place in held)
        if on_bound := [name for name in names if name in values and name not in diverged]:
            reasons.append(f"On a bound of its range: {listing(on_bound)}.")
    if unlimited:
        warnings.append(f"The data leave the interval open-ended for: {listing(unlimited)}.")
    if all(math.isnan(estimate.value) for estimate in estimates.values()):
        return Fit.failed(" ".join(reasons + warnings))
    return Fit(
        estimates,
        status="boundary" if reasons else "ok",
        reason=" ".join(reasons),
        loglik=maximum.loglik,
        parameters=len(maximum.likelihood.estimated),
        warnings=(*reasons, *warnings),
    )


def _divergent(maximum: Maximum) -> dict[str, int]:
    sides = {}
    for place, parameter in enumerate(maximum.likelihood.parameters):
        if not parameter.capped:
            continue
        value = maximum.point.item(place)
        if value >= parameter.upper - 1e-6 * abs(parameter.upper):
            sides[parameter.name] = 1
        elif value <= parameter.lower and parameter.natural_scale == "linear":
            sides[parameter.name] = -1
    return sides


def _scales(maximum: Maximum) -> dict[str, Scale]:
    return {p.name: p.natural_scale for p in maximum.likelihood.parameters}


def _from_likelihood(
    maximum: Maximum, report: Report, interval: str
) -> tuple[dict[str, Estimate], list[str]]:
    values, scales = report(maximum.values), _scales(maximum)
    covariance = maximum.covariance
    warnings = []
    if covariance is None:
        errors = [0.0] * len(values)
        interval = "profile"
        warnings.append(
            "The maximum lies on a kink of the likelihood, where standard errors are not valid. "
            "The intervals are profile intervals."
        )
    else:
        gradients, interior = np.zeros((len(values), len(scales))), maximum.interior
        for i, (name, value) in enumerate(maximum.values.items()):
            if interior[i]:
                moved = value + 1e-7 * max(abs(value), 1e-3 * float(maximum.likelihood.box[2, i]))
                there = report({**maximum.values, name: moved}).values()
                changes = (b - a for a, b in zip(values.values(), there, strict=True))
                gradients[:, i] = [c / (moved - value) if math.isfinite(c) else 0 for c in changes]
        errors = np.where(
            covariance.determines(gradients), covariance.errors(gradients), np.nan
        ).tolist()
    positions = {name: i for i, name in enumerate(scales)}
    estimates = {}
    for (name, value), se in zip(values.items(), errors, strict=True):
        estimate = wald(math.nan if math.isnan(se) else value, se, scales.get(name, "log"))
        index = positions.get(name)
        # The Wald interval does not exist on a bound, where the profile interval still does.
        if index is not None and maximum.free[index] and (interval == "profile" or se == 0):
            estimate = Estimate(estimate.value, estimate.se, *profile(maximum, index, se))
        estimates[name] = estimate
    if maximum.likelihood.highest > maximum.loglik + 0.05:
        warnings.append(
            "Profiling met a higher likelihood than the fit's, so the estimates may be a lesser "
            "peak."
        )
    unknown = [name for name, se in zip(values, errors, strict=True) if math.isnan(se)]
    if unknown:
        warnings.append(f"The data do not determine: {listing(unknown)}.")
    return estimates, warnings
