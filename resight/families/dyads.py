"""The family of estimators of association (Klaich et al. 2011)."""

import math
from dataclasses import replace
from typing import Any

from resight import estimators, simulators
from resight.data.sightings import Sightings
from resight.families import plans, violations
from resight.families.building import (
    counted_sampling,
    jackknife_remedy,
    sightings_only,
    supporting_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Rival, Violation, known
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
        broken: violations.Rivals = {"heterogeneity": violations.heterogeneity("closed")}
        if _allows_missed_groups(estimator):
            broken["changing_effort"] = Violation(
                "the days differ in effort as much as they do in the numbers identified",
                {"counts": sampling.counts},
            )
            sampling = replace(sampling, **_met_in_groups(data, fit, animals))  # type: ignore[arg-type]
        else:
            broken = {"missed_groups": _missed_groups(data, animals), **broken}
        if psi * (animals - 1) >= 3:
            broken["social_units"] = Violation(
                "groups are made of permanent units of 4", {"grouping": "units"}
            )
        survey = simulators.Survey(population=population, sampling=sampling)
        # Only the variation among days shows missed groups, so the rivals start without any.
        plain = {"counts": round(float(data.histories().counts.mean()), 3)}
        return Lookalike(survey, ("association",), broken, jackknife_remedy(estimator), plain=plain)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.association_model(self, estimator, fieldwork)


def _allows_missed_groups(estimator: Estimator) -> bool:
    return isinstance(estimator, estimators.Dyads) and bool(
        estimator.missed_groups or estimator.identification
    )


def _met_in_groups(data: Sightings, fit: Fit, animals: int) -> dict[str, float]:
    """Days differ by the groups that are found, so each has the same expected count."""
    count = float(data.histories().counts.mean())
    found = fit.diagnostics["association_low"] / max(value_of(fit, "association"), 1e-3)
    inside = min(max(found, 1.01 * count / animals), 1.0)
    return {"counts": round(count, 3), "identification": round(inside, 4)}


def _with_missed_groups(data: Sightings) -> Fit:
    return estimators.Dyads(missed_groups=True, interval="none").fit(data)


def _overstatement(data: Sightings) -> float:
    """Return how far allowing for missed groups lowers the logarithm of the association."""
    found = data.summary(_with_missed_groups).diagnostics
    plain, allowing = (found.get(f"association_{name}", math.nan) for name in ("high", "by_days"))
    return math.log(plain / max(allowing, 1e-3)) if plain > 0 else math.nan


def _missed_groups(data: Sightings, animals: int) -> Rival:
    share = float(data.histories().counts.mean()) / animals
    usual = Violation(
        "about half of the groups are missed altogether",
        {"identification": round(min(2 * share, 1.0), 4)},
    )
    fitted, fit = usual, data.summary(_with_missed_groups)
    if psi := value_of(fit, "association"):
        changes = _met_in_groups(data, fit, animals)
        missed = max(1 - share / changes["identification"], 0)
        words = f"{missed:.0%} of the groups are missed altogether"
        fitted = Violation(words, {"association": max(psi, 1e-3), **changes})
    remedy = {"estimator": "dyads", "missed_groups": True}
    return Rival(
        "missed groups, or days of unequal effort",
        usual,
        _overstatement,
        [fitted],
        remedies={"missed_groups": remedy},
    )
