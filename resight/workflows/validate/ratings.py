"""Rate each quantity of a fit by how its estimator does where the data point."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.estimands import Estimand
from resight.families.family import Rating
from resight.inference.fit import Fit
from resight.workflows.validate.findings import FITTED, SUPPORTED, WITH_SUSPECTS, Finding

# The coverage of 95% intervals below which a quantity earns caution, and distrust.
CAUTION_BELOW, DISTRUST_BELOW = 0.92, 0.8
# A rival that the data leave open costs the rating if it would bring coverage below this.
RUINOUS_BELOW = 0.5


class Score(NamedTuple):
    """One quantity's performance in one scenario, averaged over its indices.

    Parameters
    ----------
    error
        The mean absolute bias, less twice its Monte Carlo error.
    scale
        The larger of the estimates' spread and their mean standard error.
    coverage, intervals
        The shares of all studies whose interval held the truth, and that had an interval.
    """

    bias: float
    relative_bias: float
    error: float
    scale: float
    coverage: float
    intervals: float
    usable: float
    replicates: float

    @property
    def best_coverage(self) -> float:
        """The coverage plus twice its Monte Carlo error, so that a shortfall is no accident."""
        return self.coverage + 2 * math.sqrt(self.coverage * (1 - self.coverage) / self.replicates)

    @property
    def rating(self) -> Rating:
        """What the quantity would earn from this scenario alone."""
        if self.usable < 0.5:
            return "distrust"
        if not self.intervals:
            return "distrust" if self.error > self.scale else "caution"
        if self.best_coverage < DISTRUST_BELOW:
            return "distrust"
        short = self.best_coverage < CAUTION_BELOW or self.error > self.scale / 2
        return "caution" if short else "trust"


Scores = dict[tuple[str, str, str], Score]


def scores_of(summary: pd.DataFrame, fit: Fit, label: str) -> Scores:
    """Return the scores by estimator, scenario and name of the quantity."""
    rows = summary.assign(name=[Estimand.of(key).name for key in summary["estimand"]])
    fits = rows.groupby(["estimator", "scenario"])["usable"].transform("max")
    rows["trials"] = rows["attempted"]
    if fit.candidates and "models_averaged" not in fit.diagnostics:
        # A quantity is not missing merely because the model that was picked does without it.
        rows["trials"] -= (fits - rows["usable"]) * (rows["estimator"] == label)
    given = [key for key, estimate in fit.estimates.items() if not math.isnan(estimate.value)]
    rows["own"] = rows["estimand"].isin(given)
    rows = rows[rows.groupby(["estimator", "estimand"])["truth"].transform("count") > 0]
    rows = rows[(rows["truth"].notna() | (rows["usable"] == 0)) & (rows["trials"] > 0)]
    scores = {}
    for (who, where, what), every in rows.groupby(["estimator", "scenario", "name"], sort=False):
        # Simulated studies may name their occasions or states otherwise than the real one does.
        usable = every["usable"] >= every["usable"].max() / 2
        scores[str(who), str(where), str(what)] = _score(
            every[every["own"] if every["own"].any() else usable]
        )
    return scores


def _score(rows: pd.DataFrame) -> Score:
    def column(name: str) -> Floats:
        return np.asarray(np.nan_to_num(rows[name].to_numpy(float)))

    trials, intervals = column("trials"), column("intervals")
    return Score(
        bias=float(column("bias").mean()),
        relative_bias=float(rows["relative_bias"].mean()),
        error=float((np.abs(column("bias")) - 2 * column("bias_mcse")).mean()),
        scale=float(np.maximum(column("sd"), column("mean_se")).mean()),
        coverage=float((column("coverage") * intervals / trials).mean()),
        intervals=float((intervals / trials).mean()),
        usable=float((column("usable") / trials).mean()),
        replicates=float(trials.mean()),
    )


class Grade(NamedTuple):
    """A quantity's rating, and the scenario that decided it, if any could."""

    rating: Rating
    scenario: str | None


def grades_of(
    scores: Scores, fit: Fit, label: str, findings: Mapping[str, Finding]
) -> dict[str, Grade]:
    """Grade each quantity that the fit gives a number for."""
    names = (
        each.name for key, each in fit.estimands.items() if not math.isnan(fit.estimates[key].value)
    )
    grades = {}
    for name in dict.fromkeys(names):
        own = {where: s for (who, where, what), s in scores.items() if (who, what) == (label, name)}
        grades[name] = _grade(own, findings)
    return grades


def _grade(scores: Mapping[str, Score], findings: Mapping[str, Finding]) -> Grade:
    if SUPPORTED not in scores:
        # Only the user's own model knows this quantity, and it cannot vouch for itself.
        own = scores.get(FITTED)
        return Grade(worst(["caution", own.rating]), FITTED) if own else Grade("caution", None)
    if (rating := scores[SUPPORTED].rating) != "trust":
        return Grade(rating, SUPPORTED)
    if WITH_SUSPECTS in scores and scores[WITH_SUSPECTS].rating != "trust":
        return Grade("caution", WITH_SUSPECTS)
    if FITTED in scores and scores[FITTED].rating == "distrust":
        return Grade("caution", FITTED)
    for name, finding in findings.items():
        if finding.is_unsettled and name in scores and scores[name].best_coverage < RUINOUS_BELOW:
            return Grade("caution", name)
    return Grade("trust", SUPPORTED)


def worst(ratings: Iterable[Rating]) -> Rating:
    """Return the poorest of some ratings."""
    return max(ratings, key=get_args(Rating).index)
