"""Write estimates with no more figures than their errors support."""

import math
from typing import Any

import pandas as pd

from resight.core.estimands import Estimand
from resight.inference.fit import Z95, Estimate


def number_text(value: Any) -> str:
    """Write a cell for reading: numbers to about four figures, and nothing for what is missing."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "open"
    if abs(value) >= 100 and abs(value) < 1e9:
        return f"{value:.0f}" if value.is_integer() else f"{value:.2f}"
    return f"{value:.4g}" if abs(value) > 1e-12 else "0"


def with_error(value: float, error: float) -> str:
    """Write a simulated value and its Monte Carlo error."""
    if not (1e-12 < error < 1e6 and math.isfinite(value)):
        return number_text(float(value))
    places = max(-math.floor(math.log10(error) - 0.3), 0)
    return f"{value:z.{places}f} ± {error:.{places}f}"


def has_interval(estimate: Estimate) -> bool:
    """Whether an estimate has limits."""
    return estimate.lower <= estimate.upper


def rounded(estimate: Estimate, estimand: Estimand, further: int = 0) -> list[str]:
    """Return the value, SE and limits as text, with so many ``further`` figures for a table."""
    places = _places(estimate) + further
    whole = estimand.unit == "animals"
    if estimand.scale == "linear":
        return [_fixed(number, places) for number in estimate]
    texts = []
    for number in estimate:
        # An error that dwarfs a small number must not round it to 0, nor a chance to 1.
        own = max(places, _figures(number, 2))
        if estimand.scale == "logit" and 0.5 < number < 1 - 1e-6:
            own = max(own, _figures(1 - number, 1))
        texts.append(_fixed(number, min(own, 0) if whole and number >= 0.95 else own))
    return texts


def as_percent(trend: Estimate) -> Estimate:
    """Return an exponential rate as the percentage by which each period changes abundance."""
    value, _, lower, upper = (100 * math.expm1(min(number, 50)) for number in trend)
    return Estimate(value, 100 * trend.se, lower, upper if trend.upper < 50 else math.inf)


def percent_texts(change: Estimate) -> list[str]:
    """Return a percentage and its limits, each with its sign."""
    places, numbers = max(_places(change), 0), (change.value, change.lower, change.upper)
    texts = (_fixed(number, min(places, 3)) for number in numbers)
    return [
        f"{'+' * (number > 0)}{text}{'%' * math.isfinite(number)}"
        for number, text in zip(numbers, texts, strict=True)
    ]


def p_text(p: float) -> str:
    """Return a P value as a table gives it."""
    if math.isnan(p):
        return ""
    return "< 0.0001" if p < 1e-4 else _fixed(p, _figures(p, 2))


def _places(estimate: Estimate) -> int:
    """Return the decimals at which half the standard error shows."""
    value, se, lower, upper = estimate
    spreads = (se, (upper - lower) / (2 * Z95), (value - lower) / Z95, (upper - value) / Z95)
    spread = next((each for each in spreads if 1e-12 < each < math.inf), None)
    return _figures(spread / 2, 1) if spread else _figures(value, 3)


def _figures(number: float, figures: int) -> int:
    """Return the decimals that give a number so many significant figures."""
    if not 1e-12 < abs(number) < math.inf:
        return 0
    return figures - 1 - math.floor(math.log10(abs(number)))


def _fixed(number: float, places: int) -> str:
    if not math.isfinite(number):
        return "" if math.isnan(number) else "open"
    if abs(number) <= 1e-12:
        return "0"
    if abs(number) >= 1e9 or places > 8:
        return f"{number:.2g}"
    return f"{round(number, places):z,.{max(places, 0)}f}"
