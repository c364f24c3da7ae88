"""Look-alikes for the estimators that use who was seen with whom."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from resight import estimators, simulators
from resight.data.encounters import membership
from resight.data.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.lookalikes.base import (
    EMIGRATION,
    HETEROGENEITY,
    Lookalike,
    Violation,
    counted_sampling,
    rounded,
    supporting_fit,
    value_of,
)
from resight.inference.fit import Fit


def social_survey(data: Sightings, fit: Fit) -> simulators.Survey:
    """Return groups and a sampling scheme that give the study's counts and sizes of encounters."""
    from scipy.optimize import brentq

    histories, occasions = data.histories(), data.occasions()
    abundance = value_of(supporting_fit(estimators.Mixture(interval="none"), data), "abundance")
    f = min(max(fit.diagnostics.get("identification", 0.45), 0.01), 0.99)
    members = data.summary(membership)
    # Poisson groups of mean size s leave Poisson(s f) records, of which the zeros go unseen.
    observed = max(members.nnz / members.shape[1], 1.001)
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

    schemes: tuple[Any, ...] = ("even", "group_year", "group")
    return min(
        (
            simulators.Survey(population=population, sampling=replace(sampling, scheme=s))
            for s in schemes
        ),
        key=mismatch,
    )


def social_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """Lasting groups with the fitted mortality and switching."""
    survey = social_survey(data, fit)
    more = min(round(-math.expm1(-value_of(fit, "switching")) + 0.04, 5), 0.99)
    violations = {
        "switching": Violation(
            "a further 4% of the animals switch group each year", {"switch_probability": more}
        ),
        "shifting_effort": Violation(
            "each group's chance of being met has its own strong trend", {"scheme": "group_trend3"}
        ),
    }
    # Simulated groups are known, but need not be separate enough for a jackknife over them.
    adjustments = (
        {"resample": "individuals"} if getattr(estimator, "interval", "") == "jackknife" else {}
    )
    return Lookalike(
        survey, ("mortality",), violations | HETEROGENEITY | EMIGRATION, {}, adjustments
    )


def dyads_lookalike(data: Any, estimator: Any, fit: Fit) -> Lookalike:
    """Fluid groups with the fitted association, sampled at the observed counts."""
    if not isinstance(data, Sightings):
        raise InputError(
            "Validation simulates individuals, so it needs their sightings, not counts of dyads."
        )
    psi = max(
        value_of(supporting_fit(estimators.Dyads(interval="none"), data), "association"), 1e-3
    )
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
    violations = HETEROGENEITY | {
        "missed_groups": Violation(
            "about half of the groups are missed altogether", {"identification": round(inside, 4)}
        )
    }
    if psi * (animals - 1) >= 3:
        violations["social_units"] = Violation(
            "groups are made of permanent units of 4", {"grouping": "units"}
        )
    return Lookalike(
        simulators.Survey(population=population, sampling=sampling), ("association",), violations
    )
