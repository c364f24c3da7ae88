"""What an estimator's performance on data like a user's means for the user's fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple, get_args

import pandas as pd

from resight.core.estimands import Estimand
from resight.families.family import Doubt, Family, Lookalike, Rating

_HEADLINES = {
    "trust": "On data like yours, '{}' can be trusted as long as its assumptions hold.",
    "caution": "On data like yours, '{}' should be used with caution.",
    "distrust": "On data like yours, '{}' should not be trusted.",
}
FITTED = "fitted"
_FEWEST_REPLICATES = 100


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

    def words(self, estimand: Estimand) -> str:
        if not self.usable:
            return "no fit is usable"
        relative = estimand.scale != "linear" and not math.isnan(self.relative_bias)
        size = f"{self.relative_bias:+.1%}" if relative else f"{self.bias:+.2g}"
        parts = [f"the bias is {size} ({abs(self.bias) / max(self.sd, 1e-300):.1f} SD)"]
        if not math.isnan(self.coverage):
            parts.append(f"95% intervals cover the truth {self.coverage:.0%} of the time")
        if self.usable < 0.9:
            parts.append(f"only {self.usable:.0%} of fits are usable")
        return ", and ".join(parts)


def _scores(
    summary: pd.DataFrame, estimands: tuple[str, ...]
) -> dict[tuple[str, str, str], _Score]:
    rows = summary.assign(
        base=[Estimand.of(key).name for key in summary["estimand"]],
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
    label: str,
    summary: pd.DataFrame,
    family: Family,
    found: Lookalike,
    doubts: Sequence[Doubt],
    likeness: pd.DataFrame,
) -> tuple[Rating, list[str]]:
    """Return a rating, and the sentences that give its grounds."""
    scores = _scores(summary, found.estimands)
    own = {
        estimand: s
        for (who, scenario, estimand), s in scores.items()
        if (who, scenario) == (label, FITTED)
    }
    ratings: list[Rating] = [score.rating for score in own.values()] or ["distrust"]
    lines = [
        f"For {estimand}, {score.words(family.estimand(estimand))}."
        for estimand, score in own.items()
    ]
    lines = lines or ["No fit to the simulated data gave a usable estimate."]
    ratings += [doubt.rating for doubt in doubts]
    lines += [doubt.sentence for doubt in doubts]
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
                lines.append(
                    f"With {keys}, for {estimand} {other.words(family.estimand(estimand))}.{gain}"
                )
    if unlike := [row["feature"] for row in likeness.to_dict("records") if not row["resembles"]]:
        ratings.append("caution")
        lines.append(
            f"The simulated data differ from yours in {' and '.join(unlike)}, so the model misses "
            "something, and these figures may flatter it."
        )
    for name, violation in found.violations.items():
        worse = [
            f"for {estimand} {score.words(family.estimand(estimand))}"
            for (who, scenario, estimand), score in scores.items()
            if (who, scenario) == (label, name) and score.rating != "trust"
        ]
        lines.append(f"If {violation.strength}: {'; '.join(worse) or 'it holds up'}.")
    rating = max(ratings, key=get_args(Rating).index)
    return rating, [_HEADLINES[rating].format(label), *lines]
