"""The family of estimators for animals in lasting groups (Whitehead & Gero 2014)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from resight import estimators, simulators
from resight.data.encounters import membership
from resight.data.sightings import Sightings
from resight.estimators.sociality import TRUSTED_SHARE
from resight.families import plans, violations
from resight.families.building import (
    quantities,
    rounded,
    supporting_fit,
    trial_fit,
    value_of,
)
from resight.families.family import Doubt, Family, Lookalike, Reference, Violation, known
from resight.families.planning import (
    Fieldwork,
    PlanningModel,
    unless_changed,
)
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class SocialFamily(Family):
    """The family ``social``: lasting groups, whose members die and switch."""

    name = "social"
    estimands = known("mortality", "survival", "switching", "abundance", "trend")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        population = simulators.SocialPopulation(
            groups=10, death_probability=0.05, switch_probability=0.02
        )
        sampling = simulators.GroupSampling(scheme="even", days=6)
        description, survey = (
            "lasting groups",
            simulators.Survey(population=population, sampling=sampling),
        )
        fit = trial_fit(estimator, survey)
        if fit and "switching" not in quantities(fit):
            description = "closed groups"
            survey = replace(survey, population=simulators.SocialPopulation(groups=10))
        return Reference(description, enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        adjustments = {}
        if not isinstance(estimator, estimators.Sociality | estimators.UnitSurvival):
            fit = supporting_fit(estimators.Sociality(interval="none"), data)
        elif estimator.interval == "jackknife":
            # Simulated groups need not be separate enough for a jackknife over them.
            adjustments = {"resample": "individuals"}
        more = min(round(-math.expm1(-value_of(fit, "switching")) + 0.04, 5), 0.99)
        trends = [
            Violation(f"each group's chance of being met has its own {words}", {"scheme": scheme})
            for words, scheme in (("trend", "group_trend"), ("strong trend", "group_trend3"))
        ]
        broken: violations.Rivals = {
            "switching": Violation(
                "a further 4% of the animals switch group each year", {"switch_probability": more}
            ),
            "heterogeneity": violations.heterogeneity("nested"),
            "transients": violations.TRANSIENTS,
            "temporary_emigration": violations.emigration(),
            "shifting_effort": violations.SHIFTING_EFFORT._replace(usual=trends[1], fitted=trends),
        }
        if not fit.diagnostics.get("mingled"):
            broken["mingling"] = Violation(
                "a group is with another on 30% of the days that it is met",
                {"behaviour.mingling": simulators.Mingling()},
            )
        return Lookalike(
            _survey(data, fit), ("mortality", "survival"), broken, adjustments=adjustments
        )

    def doubts(self, data: Sightings, estimator: Estimator, fit: Fit) -> list[Doubt]:
        if (share := fit.diagnostics.get("known_associates", 1.0)) >= TRUSTED_SHARE:
            return []
        sentence = (
            f"Your animals were with known associates {share:.0%} of the time, and the method "
            f"needs {TRUSTED_SHARE:.0%}."
        )
        return [Doubt("distrust", sentence)]

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        trend = fieldwork.estimand == "trend"
        return unless_changed(estimator, estimators.Sociality, interval="wald", trend=trend)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.groups_model(self, estimator, fieldwork)


def _survey(data: Sightings, fit: Fit) -> simulators.Survey:
    """Return groups and a sampling scheme that give the study's counts and sizes of encounters."""
    from scipy.optimize import brentq

    histories, occasions = data.histories(), data.occasions()
    abundance = value_of(supporting_fit(estimators.Mixture(interval="none"), data), "abundance")
    f = min(max(fit.diagnostics.get("identification", 0.45), 0.01), 0.99)
    members = data.summary(membership)
    # An encounter of two units is twice as large, and takes up a day of each.
    mingled = fit.diagnostics.get("mingled", 0.0)
    observed = max(members.nnz / members.shape[1] / (1 + mingled), 1.001)
    # Poisson groups of mean size s leave Poisson(s f) records, of which the zeros go unseen.
    size = min(
        brentq(lambda m: m / -math.expm1(-m) - observed, 1e-6, observed + 1) / f, abundance / 2
    )
    groups = max(round(abundance / size), 2)
    population = simulators.SocialPopulation(
        groups=groups,
        group_size=round(abundance / groups, 2),
        death_probability=round(-math.expm1(-value_of(fit, "mortality")), 5),
        switch_probability=round(-math.expm1(-value_of(fit, "switching")), 5),
    )
    _, rows = np.unique(np.column_stack([data.individual, data.time]), axis=0, return_index=True)
    records = np.bincount(
        occasions.of_row[rows if data.dated else slice(None)], minlength=len(occasions.times)
    )
    # The scheme's days lie within calendar years, so other periods are numbered as years.
    times = (
        occasions.times
        if occasions.period == "year"
        else 2001 + occasions.times - occasions.times[0]
    )
    sampling = simulators.GroupSampling(
        times=tuple(times), days=rounded(records / (abundance * f)), identification=round(f, 5)
    )

    def mismatch(survey: simulators.Survey) -> float:
        rng = np.random.default_rng(0)
        made = [survey.simulate(rng).data.histories().seen.sum(axis=1) for _ in range(20)]
        real = histories.seen.sum(axis=1)
        return float(
            sum(abs(np.mean([size(m) for m in made]) / size(real) - 1) for size in (len, np.sum))
        )

    schemes: tuple[Literal["even", "group_year", "group"], ...] = ("even", "group_year", "group")
    best = min(
        (
            simulators.Survey(population=population, sampling=replace(sampling, scheme=s))
            for s in schemes
        ),
        key=mismatch,
    )
    if not mingled:
        return best
    mingling = simulators.Mingling(probability=round(2 * mingled / (1 + mingled), 3))
    return replace(best, behaviour={"mingling": mingling})
