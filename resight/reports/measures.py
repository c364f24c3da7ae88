"""The performance measures in words, with what a reader needs to know of each."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from resight.core.charts import UNBOUNDED, Range


class Measure(NamedTuple):
    """How a measure is named and drawn.

    Parameters
    ----------
    name, joint
        Its words, and the word that joins them to an estimand's.
    unit
        ``own`` is the estimand's unit.
    term
        The entry of `TERMS` that explains it.
    ideal
        What a faultless estimator would give, as it is shown.
    bounds
        The values that it can take, as it is shown. None stands for the estimand's.
    """

    name: str
    joint: str = "of"
    unit: Literal["own", "squared", "%", ""] = "own"
    term: str = ""
    ideal: float | None = None
    bounds: Range | None = UNBOUNDED


_POSITIVE, _SHARE = (0.0, math.inf), (0.0, 100.0)
_MEASURES = {
    "truth": Measure("true value", bounds=None),
    "attempted": Measure("fits tried", "for", "", bounds=_POSITIVE),
    "usable": Measure("usable fits", "for", "", "Usable fits", bounds=_POSITIVE),
    "boundary": Measure("fits on a bound", "for", "", bounds=_POSITIVE),
    "intervals": Measure("fits with an interval", "for", "", bounds=_POSITIVE),
    "open_intervals": Measure("intervals with no end", "for", "", bounds=_POSITIVE),
    "mean": Measure("mean estimate", bounds=None),
    "median": Measure("median estimate", bounds=None),
    "percentile_2_5": Measure("2.5th percentile", bounds=None),
    "percentile_97_5": Measure("97.5th percentile", bounds=None),
    "mean_lower": Measure("mean lower limit"),
    "mean_upper": Measure("mean upper limit"),
    "bias": Measure("bias", "in", term="Bias", ideal=0),
    "relative_bias": Measure("bias", "in", "%", "Bias", 0),
    "median_ratio": Measure("median ratio to the truth", "for", "", "Median ratio", 1),
    "sd": Measure("SD", term="SD", bounds=_POSITIVE),
    "iqr_sd": Measure("robust SD", term="Robust SD", bounds=_POSITIVE),
    "rmse": Measure("RMSE", term="RMSE", bounds=_POSITIVE),
    "relative_rmse": Measure("RMSE", unit="%", term="RMSE", bounds=_POSITIVE),
    "mse": Measure("mean squared error", "of", "squared", "Mean squared error", None, _POSITIVE),
    "mean_se": Measure("mean SE", term="SE", bounds=_POSITIVE),
    "model_se": Measure("root mean square SE", term="SE", bounds=_POSITIVE),
    "se_error": Measure("error of the SE", "for", "%", "SE", 0),
    "width": Measure("mean width of intervals", "for", bounds=_POSITIVE),
    "coverage": Measure("coverage", "of", "%", "Coverage", 95, _SHARE),
    "wald_coverage": Measure("coverage by estimate ± 1.96 SE", "for", "%", "Coverage", 95, _SHARE),
    "bias_eliminated_coverage": Measure("bias-free coverage", "for", "%", "Coverage", 95, _SHARE),
    "power": Measure("power", "for", "%", "Power", bounds=_SHARE),
}

# Each follows the words "<term> is".
TERMS = {
    "Bias": "how far the estimates lie above the truth on average",
    "RMSE": "the root mean square error: the typical size of an error, from bias and scatter",
    "Mean squared error": "the mean of the squared errors, which grows with bias and with scatter",
    "Median ratio": "the median of estimate divided by truth, which a few wild fits cannot move",
    "SD": "the standard deviation of the estimates from one simulated data set to the next",
    "Robust SD": "the interquartile range over 1.349: an SD that a few wild fits cannot move",
    "SE": "the standard error that a fit reports, which should match the SD of the estimates",
    "Coverage": "the share of 95% intervals that contain the truth",
    "Power": "the share of intervals that exclude zero",
    "Usable fits": "the number that gave an estimate. The measures leave the others out",
    "Monte Carlo error": (
        "the standard error that comes from simulating only so many data sets. It follows ±"
    ),
}
PERCENTAGES = {key for key, measure in _MEASURES.items() if measure.unit == "%"}


def measure_of(key: str) -> Measure:
    """Return the description of a column of the summary."""
    if key.endswith("_mcse"):
        name = measure_of(key.removesuffix("_mcse")).name
        return Measure(f"Monte Carlo error of the {name}", "for", "", bounds=_POSITIVE)
    return _MEASURES[key]


def terms_in(columns: Iterable[str]) -> list[str]:
    """Return the terms that these columns call for."""
    columns = list(columns)
    terms = [_MEASURES[name].term for name in columns if name in _MEASURES]
    terms += ["Monte Carlo error" for name in columns if name.endswith("_mcse")]
    return list(dict.fromkeys(filter(None, terms)))
