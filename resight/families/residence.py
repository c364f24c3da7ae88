"""The family of estimators of residence in one area (Whitehead 2001)."""

from dataclasses import replace

from resight import estimators, simulators
from resight.data.sightings import Sightings
from resight.families import plans, violations
from resight.families.building import counted_sampling, jackknife_remedy, supporting_fit, value_of
from resight.families.family import Family, Lookalike, Reference, known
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
        returns = value_of(fit, "population") > 0
        population = simulators.ResidencePopulation(
            animals=max(round(value_of(fit, "population", "abundance")), 1),
            emigration=value_of(fit, "emigration", "loss"),
            reimmigration=value_of(fit, "reimmigration") if returns else 0.0,
            rates="instantaneous",
            mortality=value_of(fit, "mortality"),
            trend=value_of(fit, "trend"),
        )
        return Lookalike(
            simulators.Survey(population=population, sampling=counted_sampling(data)),
            ("abundance", "emigration", "reimmigration"),
            violations.OF_MOVEMENT,
            jackknife_remedy(estimator),
        )

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.residence_model(self, estimator, fieldwork)
