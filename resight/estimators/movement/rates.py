"""Binned lagged identification rates, with jackknife standard errors."""

from collections.abc import Iterable

import numpy as np

from resight.core.arrays import Floats
from resight.core.charts import Series
from resight.data.lags import LagCounts
from resight.inference.resampling import jackknife_estimate


def rate_table(counts: LagCounts, parts: Iterable[LagCounts], edges: Floats) -> dict[str, Floats]:
    """Tabulate the rate in each bin. ``parts`` are the counts with each block left out."""
    binned = counts.binned(edges)
    refits = np.array([part.binned(edges).rates for part in parts]).T
    errors = [
        jackknife_estimate(rate, draws[~np.isnan(draws)], "linear").se
        for rate, draws in zip(binned.rates.tolist(), refits, strict=True)
    ]
    return {
        "up_to_lag": edges,
        "mean_lag": binned.lags,
        "matches": binned.matches,
        "pairs": binned.pairs,
        "rate": binned.rates,
        "se": np.array(errors),
    }


RATES_CAPTION = (
    "The lagged identification rate is the chance that an animal identified at one time is the one "
    "picked in an identification so much later. Points are the observed rates, pooled over ranges "
    "of lags, with bars of one jackknife standard error each way. A rate of zero means "
    "that no animal was matched at such a lag."
)


def rate_series(table: dict[str, Floats], panel: str = "") -> Series:
    """Return the rates as points with bars of one standard error."""
    rate, se = table["rate"], table["se"]
    bars = np.maximum(rate - se, 0), rate + se
    return Series("points", table["mean_lag"], rate, "Observed", *bars, panel=panel)
