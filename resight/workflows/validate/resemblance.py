"""Whether simulated data look like the real ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.charts import Chart, Series
from resight.core.phrases import capital
from resight.data.calendar import Period
from resight.data.lags import doubling_edges, visits
from resight.data.sightings import Sightings
from resight.experiments.running.replicates import simulate
from resight.simulators.contract import Simulator

_LOOKALIKES = 100
_CAPTION = (
    f"Points are your data. The line is the median of {_LOOKALIKES} simulated studies with the "
    "rivals that your data support, and the band holds 95% of them."
)


class Resemblance(NamedTuple):
    """How much of each feature of the real data lies within the range of the simulated."""

    table: pd.DataFrame
    charts: dict[str, Chart]


def resemblance(data: object, simulator: Simulator | None, period: Period) -> Resemblance:
    """Compare counts by occasion, times seen and the lagged rate with simulated ones."""
    if not isinstance(data, Sightings) or simulator is None:
        return Resemblance(pd.DataFrame(), {})
    rng = np.random.default_rng(0)
    simulated = [simulate(simulator, rng).data for _ in range(_LOOKALIKES)]
    occasions = data.occasions(period)
    real_lags = data.summary(visits).lag_counts()
    edges = doubling_edges(real_lags.lags, 10) if len(real_lags.lags) else np.zeros(0)
    frequencies = doubling_edges(
        np.arange(1.0, data.histories(period).seen.sum(axis=1).max() + 1), 16
    )

    def features(one: Sightings) -> list[Floats]:
        histories = one.histories(period)
        place = np.minimum(
            np.searchsorted(frequencies, histories.seen.sum(axis=1)), len(frequencies) - 1
        )
        counts = np.resize(histories.counts, len(occasions.times)) * 1.0
        rates = one.summary(visits).lag_counts().binned(edges).rates
        return [counts, np.bincount(place, minlength=len(frequencies)) * 1.0, np.nan_to_num(rates)]

    axes = {
        "counts_by_occasion": (
            occasions.times - occasions.times[0],
            f"{occasions.unit.capitalize()}s from the start",
            "Animals identified",
        ),
        "times_seen": (frequencies, "Occasions on which identified (up to)", "Animals"),
        "lagged_rate": (
            real_lags.binned(edges).lags,
            f"Lag ({occasions.unit}s)",
            "Lagged identification rate",
        ),
    }
    rows, charts = [], {}
    for (name, (x, x_label, y_label)), real, *draws in zip(
        axes.items(), features(data), *map(features, simulated), strict=True
    ):
        if not len(real):
            continue
        lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
        inside = ((lower <= real) & (real <= upper)) | (np.abs(real - middle) <= 0.1 * middle)
        rows.append(
            {
                "feature": name.replace("_", " "),
                "points": len(real),
                "matched": int(inside.sum()),
                "resembles": bool(inside.mean() >= 0.7),
            }
        )
        series = [
            Series("line", x, middle, "Simulated, with 95% range", lower, upper),
            Series("points", x, real, "Your data"),
        ]
        wide = name == "lagged_rate" and x[-1] > 30 * x[0]
        charts[f"resemblance_{name}"] = Chart(
            capital(name.replace("_", " ")), x_label, y_label, series, wide, caption=_CAPTION
        )
    return Resemblance(pd.DataFrame(rows), charts)
