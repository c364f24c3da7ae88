"""The family of estimators of a closed population."""

import numpy as np

from resight import simulators
from resight.data.secondary import calendar_of, marks_of
from resight.data.sightings import Sightings
from resight.estimators import Closed
from resight.estimators.capture.closure import closure_test
from resight.families import plans, remarks, violations
from resight.families.building import (
    covariates_of,
    quantities,
    rounded,
    strata_of,
    stratum_by_name,
    supporting_fit,
    traits_of,
    trial_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Remarks, Rival, Violation, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class ClosedFamily(Family):
    """The family ``closed``: animals that neither arrive nor leave during the study."""

    name = "closed"
    estimands = known("abundance", "capture")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        population = simulators.MixturePopulation(abundance=200, mortality=0)
        sampling = simulators.OccasionSampling(times=8, capture=0.3)
        survey = simulators.Survey(population=population, sampling=sampling)
        description, fit = "a closed population", trial_fit(estimator, survey)
        if fit and "share" in quantities(fit):
            two = simulators.MixturePopulation(
                abundance=300, mortality=0, share_a=0.6, identifiability_ratio=0.15
            )
            description = "a closed population of two classes"
            survey = simulators.Survey(population=two, sampling=sampling)
        return Reference(description, enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        size = value_of(fit, "abundance") or value_of(supporting_fit(Closed(), data), "abundance")
        calendar = data.summary(calendar_of, "closed")
        counts = (marks_of(data, calendar, None)[0] > 0).sum(axis=0)
        # As sessions of one occasion each, a response to capture is a lasting one.
        sampling = simulators.SessionSampling(
            times=len(counts),
            visits=1,
            capture=rounded(np.minimum(counts / size, 1)),
            covariates=covariates_of(data, calendar, estimator),
        )
        population = simulators.RecruitingPopulation(
            abundance=size,
            survival=1,
            exact=True,
            strata=strata_of(data, estimator),
            traits=traits_of(data, estimator),
        )
        turnover = [
            Violation(
                f"{share:.0%} of the animals are replaced during the study",
                {"survival": round((1 - share) ** (1 / (len(counts) - 1)), 5)},
            )
            for share in (0.1, 0.2, 0.4, 0.6, 0.8, 0.95)
        ]
        classes = {"classes": {"capture": "time+mixture"}, "chao": {"estimator": "chao"}}
        broken: violations.Rivals = {
            "turnover": Rival("arrivals and departures", turnover[1], _bunching, turnover, True),
            "heterogeneity": violations.heterogeneity("closed")._replace(
                remedies=classes if isinstance(estimator, Closed) else {}
            ),
            "social_units": violations.UNITS,
            "trap_response": violations.TRAP_RESPONSE,
        }
        survey = simulators.Survey(population=population, sampling=sampling)
        return Lookalike(
            survey,
            ("abundance",),
            broken,
            adjustments=stratum_by_name(data, estimator),
            comparable=False,
        )

    def remarks(self, data: Sightings, estimator: Estimator, fit: Fit) -> Remarks:
        return remarks.on_sessions(data, estimator, fit, "closed")

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.closed_model(estimator, fieldwork)


def _bunching(data: Sightings) -> float:
    return -closure_test(data, "closed").statistic
