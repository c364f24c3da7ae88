"""The family of estimators of association (Klaich et al. 2011)."""

from dataclasses import replace
from typing import Any

from resight import estimators, simulators
from resight.families import plans, violations
from resight.families.building import (
    counted_sampling,
    jackknife_remedy,
    sightings_only,
    supporting_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Violation, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class DyadsFamily(Family):
    """The family ``dyads``: fluid groups with the fitted association."""

    name = "dyads"
    estimands = known("association", "detection", "detection_together", "detection_apart")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        survey = simulators.Survey(
            population=simulators.GroupingPopulation(animals=10),
            sampling=simulators.OccasionSampling(times=20, capture=0.5),
        )
        if not _allows_missed_groups(estimator):
            return Reference("fluid groups", enlarged(survey, scale))
        found = getattr(estimator, "identification", None) or 0.8
        sampling = simulators.OccasionSampling(times=30, capture=found / 2, identification=found)
        survey = replace(survey, sampling=sampling)
        return Reference("fluid groups, half of which are missed", enlarged(survey, scale))

    def lookalike(self, data: Any, estimator: Estimator, fit: Fit) -> Lookalike:
        data = sightings_only(data, "counts of dyads")
        if not _allows_missed_groups(estimator):
            fit = supporting_fit(estimators.Dyads(interval="none"), data)
        psi = max(value_of(fit, "association"), 1e-3)
        # The animals never seen are part of the society too.
        size = value_of(
            estimators.Mixture(closed=True, interval="none").fit(data),
            "abundance",
            default=2 * data.individuals,
        )
        animals = round(min(max(size, data.individuals), 10 * data.individuals))
        population = simulators.GroupingPopulation(animals=animals, association=psi)
        sampling = counted_sampling(data)
        inside = min(2 * float(data.histories().counts.mean()) / animals, 1.0)
        broken = violations.HETEROGENEITY | {
            "missed_groups": Violation(
                "about half of the groups are missed altogether",
                {"identification": round(inside, 4)},
            )
        }
        if _allows_missed_groups(estimator):
            del broken["missed_groups"]
            # Days differ by the groups that are found, so each has the same expected count.
            count = float(data.histories().counts.mean())
            found = min(max(fit.diagnostics["association_low"] / psi, 1.01 * count / animals), 1.0)
            sampling = replace(sampling, counts=round(count, 3), identification=round(found, 4))
        if psi * (animals - 1) >= 3:
            broken["social_units"] = Violation(
                "groups are made of permanent units of 4", {"grouping": "units"}
            )
        survey = simulators.Survey(population=population, sampling=sampling)
        return Lookalike(survey, ("association",), broken, jackknife_remedy(estimator))

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.association_model(self, estimator, fieldwork)


def _allows_missed_groups(estimator: Estimator) -> bool:
    return isinstance(estimator, estimators.Dyads) and bool(
        estimator.missed_groups or estimator.identification
    )
