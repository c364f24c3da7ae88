"""How an estimator performs on data like a user's, and what that means for the user's fit."""

import math
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from resight.data.arrays import Floats
from resight.data.calendar import Period
from resight.data.charts import Chart, Series
from resight.data.lags import doubling_edges, visits
from resight.data.sightings import Sightings
from resight.estimators import Petersen
from resight.estimators.sociality import TRUSTED_SHARE
from resight.experiments.components import Settings, settings_of
from resight.experiments.lookalikes.base import Lookalike
from resight.inference.fit import Fit

Rating = Literal["trust", "caution", "distrust"]
_RATINGS: tuple[Rating, ...] = ("trust", "caution", "distrust")
_HEADLINES = {
    "trust": "On data like yours, '{}' can be trusted as long as its assumptions hold.",
    "caution": "On data like yours, '{}' should be used with caution.",
    "distrust": "On data like yours, '{}' should not be trusted.",
}
FITTED = "fitted"
_LOOKALIKES = _FEWEST_REPLICATES = 100


def validation_experiment(label: str, estimator: Settings, found: Lookalike, fit: Fit) -> Settings:
    """Return the ordinary experiment that scores an estimator on a look-alike."""
    estimator = estimator | found.adjustments
    shown = [name for name in fit.estimates if name.partition("[")[0] in found.estimands]
    where = {"estimand": sorted(shown, key=lambda name: "[" in name)[:4]}
    lines = [f"{name}: {violation.strength}." for name, violation in found.violations.items()]
    opening = (
        "The scenario 'fitted' is simulated to resemble the study. The others add one violation "
        "each."
    )
    return {
        "name": "validation",
        "title": f"Validation of {label}",
        "description": "\n".join([opening, *lines]),
        "replicates": 300,
        "simulator": settings_of(found.survey),
        "factors": {
            "scenario": {FITTED: {}} | {name: v.changes for name, v in found.violations.items()}
        },
        "estimators": {label: estimator}
        | {f"{label}_{name}": estimator | c for name, c in found.remedies.items()},
        "tables": {
            "performance": {
                "where": {"estimand": shown},
                "measures": ["truth", "bias", "relative_bias", "rmse", "coverage"],
            }
        },
        "figures": {
            measure: {
                "where": where,
                "x": "scenario",
                "panels": ["estimand"],
                "measures": [measure],
            }
            for measure in ("bias", "coverage")
        },
    }


class Resemblance(NamedTuple):
    """How much of each feature of the real data lies within the range of the simulated."""

    table: pd.DataFrame
    charts: dict[str, Chart]


def resemblance(data: Any, estimator: Any, found: Lookalike, period: Period) -> Resemblance:
    """Compare counts by occasion, times seen and the lagged rate with simulated ones."""
    if not isinstance(data, Sightings) or (isinstance(estimator, Petersen) and found.adjustments):
        return Resemblance(pd.DataFrame(), {})
    rng = np.random.default_rng(0)
    simulated = [found.survey.simulate(rng).data for _ in range(_LOOKALIKES)]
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
            Series("line", x, middle, "simulated, with 95% range", lower, upper),
            Series("points", x, real, "your data"),
        ]
        charts[f"resemblance_{name}"] = Chart(
            "", x_label, y_label, series, log_x=name == "lagged_rate" and x[-1] > 30 * x[0]
        )
    return Resemblance(pd.DataFrame(rows), charts)


def with_period(data: Any, period: Period) -> Any:
    """Fix the length of an occasion, so that every model fitted to the data uses the same."""
    return replace(data, period=data.period or period) if isinstance(data, Sightings) else data


class _Score(NamedTuple):
    """One estimand's performance in one scenario, averaged over its indices."""

    bias: float
    bias_mcse: float
    relative_bias: float
    sd: float
    coverage: float
    coverage_mcse: float
    usable: float

    @property
    def rating(self) -> Rating:
        # Each shortfall must stand clear of its Monte Carlo error.
        bias, coverage = abs(self.bias) - 2 * self.bias_mcse, self.coverage + 2 * self.coverage_mcse
        if coverage < 0.8 or self.usable < 0.5 or (bias > self.sd and not coverage >= 0.9):
            return "distrust"
        return (
            "caution" if coverage < 0.92 or self.usable < 0.9 or bias > 0.4 * self.sd else "trust"
        )

    def words(self, estimand: str) -> str:
        if not self.usable:
            return "no fit is usable"
        relative = estimand != "trend" and not math.isnan(self.relative_bias)
        size = f"{self.relative_bias:+.1%}" if relative else f"{self.bias:+.2g}"
        parts = [f"the bias is {size} ({abs(self.bias) / max(self.sd, 1e-300):.1f} SD)"]
        parts += [f"95% intervals cover the truth {self.coverage:.0%} of the time"] * (
            self.coverage >= 0
        )
        parts += [f"only {self.usable:.0%} of fits are usable"] * (self.usable < 0.9)
        return ", and ".join(parts)


def _scores(
    summary: pd.DataFrame, estimands: tuple[str, ...]
) -> dict[tuple[str, str, str], _Score]:
    rows = summary.assign(
        base=summary["estimand"].str.partition("[")[0],
        usable=summary["usable"] / summary["attempted"],
    )
    # An estimand that the model can never estimate says nothing about the others.
    estimable = rows.groupby(["estimator", "estimand"])["usable"].transform("max") > 0
    rows = rows[
        rows["base"].isin(estimands) & estimable & (rows["truth"].notna() | (rows["usable"] == 0))
    ]
    means = rows.groupby(["estimator", "scenario", "base"], sort=False)[list(_Score._fields)].mean()
    return {
        key: _Score(*values)
        for key, values in zip(means.index, means.to_numpy().tolist(), strict=True)
    }


def verdict(
    label: str, summary: pd.DataFrame, found: Lookalike, fit: Fit, likeness: pd.DataFrame
) -> tuple[Rating, list[str]]:
    """Return a rating, and the sentences that give its grounds."""
    scores = _scores(summary, found.estimands)
    own = {
        estimand: s
        for (who, scenario, estimand), s in scores.items()
        if (who, scenario) == (label, FITTED)
    }
    ratings: list[Rating] = [score.rating for score in own.values()] or ["distrust"]
    lines = [f"For {estimand}, {score.words(estimand)}." for estimand, score in own.items()]
    lines = lines or ["No fit to the simulated data gave a usable estimate."]
    if (share := fit.diagnostics.get("known_associates", 1.0)) < TRUSTED_SHARE:
        ratings.append("distrust")
        lines.append(
            f"Your animals were with known associates {share:.0%} of the time, and the method "
            f"needs {TRUSTED_SHARE:.0%}."
        )
    if rejected := [
        name
        for name in ("overall", "times_seen_bootstrap")
        if name in fit.tests and fit.tests[name].p < 0.05
    ]:
        ratings.append("caution")
        lines.append(
            f"Your data fail the model's goodness-of-fit test (P = {fit.tests[rejected[0]].p:.2g})."
        )
    if (replicates := summary["attempted"].min()) < _FEWEST_REPLICATES:
        ratings.append("caution")
        lines.append(f"{replicates} replicates are too few to reveal anything but a gross fault.")
    for remedy, changes in found.remedies.items():
        keys = ", ".join(f"estimator.{key}={value}" for key, value in changes.items())
        for estimand, score in own.items():
            if score.rating != "trust" and (
                other := scores.get((f"{label}_{remedy}", FITTED, estimand))
            ):
                removed = (
                    min(1 - abs(other.bias / score.bias), 1)
                    if abs(score.bias) > 3 * score.bias_mcse
                    else 0
                )
                gain = f" That removes {removed:.0%} of the bias." if removed > 0.05 else ""
                lines.append(f"With {keys}, for {estimand} {other.words(estimand)}.{gain}")
    if unlike := [row["feature"] for row in likeness.to_dict("records") if not row["resembles"]]:
        ratings.append("caution")
        lines.append(
            f"The simulated data differ from yours in {' and '.join(unlike)}, so the model misses "
            "something, and these figures may flatter it."
        )
    for name, violation in found.violations.items():
        worse = [
            f"for {estimand} {score.words(estimand)}"
            for (who, scenario, estimand), score in scores.items()
            if (who, scenario) == (label, name) and score.rating != "trust"
        ]
        lines.append(f"If {violation.strength}: {'; '.join(worse) or 'it holds up'}.")
    rating = max(ratings, key=_RATINGS.index)
    return rating, [_HEADLINES[rating].format(label), *lines]
