"""The family of estimators of residence in one area (Whitehead 2001)."""

import math
from dataclasses import replace

import numpy as np

from resight import estimators, simulators
from resight.data.sightings import Sightings
from resight.families import plans, violations
from resight.families.building import (
    counted_sampling,
    jackknife_remedy,
    rounded,
    supporting_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Rival, Violation, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class ResidenceFamily(Family):
    """The family ``residence``: animals that leave a study area and return."""

    name = "residence"
    estimands = known(
        "abundance", "population", "emigration", "reimmigration", "emigration_probability",
        "reimmigration_probability", "residence_in", "residence_out", "mortality", "survival",
        "trend",
    )  # fmt: skip

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        description, population = (
            "emigration and return",
            simulators.ResidencePopulation(animals=100),
        )
        if isinstance(estimator, estimators.Residence) and estimator.closed:
            description, population = "a closed population", replace(population, emigration=0)
        elif isinstance(estimator, estimators.Residence) and not estimator.returns:
            description, population = "emigration for good", replace(population, reimmigration=0)
        sampling = simulators.OccasionSampling(times=100, capture=0.2)
        survey = simulators.Survey(population=population, sampling=sampling)
        return Reference(description, enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        if not isinstance(estimator, estimators.Residence | estimators.ResidenceModels):
            fit = supporting_fit(estimators.Residence(interval="none"), data)
        rivals = dict(violations.OF_MOVEMENT)
        if "mortality" not in fit.estimates:
            rivals = {"deaths": _deaths(data, estimator), **rivals}
        return Lookalike(
            simulators.Survey(population=_population(fit), sampling=counted_sampling(data)),
            ("abundance", "emigration", "reimmigration"),
            rivals,
            jackknife_remedy(estimator),
        )

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.residence_model(self, estimator, fieldwork)


def _population(fit: Fit) -> simulators.ResidencePopulation:
    returns = value_of(fit, "population") > 0
    return simulators.ResidencePopulation(
        animals=max(round(value_of(fit, "population", "abundance")), 1),
        emigration=value_of(fit, "emigration", "loss"),
        reimmigration=value_of(fit, "reimmigration") if returns else 0.0,
        rates="instantaneous",
        mortality=value_of(fit, "mortality"),
        trend=value_of(fit, "trend"),
    )


def _with_deaths(data: Sightings) -> Fit:
    return estimators.Residence(mortality=True, interval="none").fit(data)


def _mortality(data: Sightings) -> float:
    return value_of(data.summary(_with_deaths), "mortality", default=math.nan)


def _deaths(data: Sightings, estimator: Estimator) -> Rival:
    span, fit = float(np.ptp(data.histories().times)), data.summary(_with_deaths)
    words = "{:.0%} of the animals die, or leave for good, during the study"
    rate = rounded([math.log(2) / span])[0]
    fitted = words.format(-math.expm1(-value_of(fit, "mortality") * span))
    own = isinstance(estimator, estimators.Residence) and estimator.likelihood != "histories"
    return Rival(
        "deaths",
        Violation(words.format(0.5), {"mortality": rate}),
        _mortality,
        [Violation(fitted, {"population": _population(fit)})],
        remedies={"deaths": {"mortality": True}} if own else {},
    )
