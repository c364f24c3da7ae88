"""Look-alikes for the estimators of capture histories."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from resight import estimators, simulators
from resight.data.arrays import Floats
from resight.data.seasons import SeasonCounts, season_counts
from resight.data.sightings import Sightings
from resight.experiments.lookalikes.base import (
    CAPTURE_VIOLATIONS,
    Lookalike,
    counted_sampling,
    rounded,
    supporting_fit,
    value_of,
)
from resight.inference.fit import Fit, indexed


def mixture_population(fit: Fit) -> simulators.MixturePopulation:
    """Return the population that a mixture fit describes."""
    mortality = value_of(
        fit, "mortality", "mortality_a", default=5.0 * ("mortality_a" in fit.estimates)
    )
    population = simulators.MixturePopulation(
        abundance=value_of(fit, "abundance"),
        mortality=mortality,
        mortality_b=value_of(fit, "mortality_b") if "mortality_b" in fit.estimates else None,
        share_a=value_of(fit, "share_a", default=1.0),
        identifiability_ratio=value_of(fit, "identifiability_ratio", default=1.0),
    )
    return with_trend(population, value_of(fit, "trend"))


def with_trend(
    population: simulators.MixturePopulation, trend: float
) -> simulators.MixturePopulation:
    """Set the trend. A decline that deaths cannot explain raises mortality to match."""
    a, b = population.mortality, population.mortality_b
    extra = max(
        -trend - population.share_a * a - (1 - population.share_a) * (a if b is None else b), 0
    )
    return replace(
        population, trend=trend, mortality=a + extra, mortality_b=None if b is None else b + extra
    )


def mixture_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """The fitted classes, sampled at the observed counts."""
    survey = simulators.Survey(population=mixture_population(fit), sampling=counted_sampling(data))
    biased = "share_a" in fit.estimates and estimator.weight == "share"
    remedies = {"unmarked": {"weight": "unmarked"}} if biased else {}
    return Lookalike(
        survey, ("abundance", "trend", "mortality", "mortality_a"), CAPTURE_VIOLATIONS, remedies
    )


def generic_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """For any estimator of histories: the one-class population that fits them."""
    closed = len(data.histories().times) < 3
    found = mixture_lookalike(
        data, estimator, supporting_fit(estimators.Mixture(closed=closed, interval="none"), data)
    )
    return found._replace(estimands=("abundance", "trend", "mortality", "survival"))


def open_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """The fitted survival, capture and entry of each stratum."""
    histories, labels = data.histories(), data.occasions().labels
    stratified = estimator._stratified(data)
    strata = {
        name: histories.stratum == code
        for code, name in enumerate(data.stratum_names)
        if stratified
    }
    strata = {name: own for name, own in strata.items() if own.any()} or {"": histories.first >= 0}

    def series(name: str, where: list[str], size: int, default: float) -> Floats:
        """Look up each occasion's estimate, with the others' mean for any not estimable."""
        keys = (
            [indexed(name, *w, *t) for w in (where, []) for t in ([label], [])]
            for label in labels[:size]
        )
        values = np.array([value_of(fit, *names, default=math.nan) for names in keys])
        known = values[~np.isnan(values)]
        return np.where(np.isnan(values), known.mean() if len(known) else default, values)

    entrants, survival, capture = {}, {}, {}
    for name, own in strata.items():
        where = [name] * bool(name)
        phi, p = (
            series("survival", where, len(labels) - 1, 1.0),
            series("capture", where, len(labels), 0.5),
        )
        first = np.bincount(histories.first[own], minlength=len(labels))
        unmarked = first / np.maximum(p, 1e-9)
        new = np.maximum(
            unmarked - np.r_[0, (unmarked - first)[:-1] * phi ** np.diff(histories.times)], 0
        )
        if closed := value_of(fit, indexed("abundance", *where)):
            new = np.r_[closed, np.zeros(len(phi))]
        fitted = [
            indexed("abundance", *where, labels[0]),
            *(indexed("entrants", *where, k) for k in labels[:-1]),
        ]
        entrants[name] = rounded(
            value_of(fit, key, default=guess) for key, guess in zip(fitted, new, strict=True)
        )
        survival[name], capture[name] = rounded(phi), rounded(p)
    if "" in strata:
        population = simulators.OpenPopulation(entrants=entrants[""], survival=survival[""])
    else:
        population = simulators.OpenPopulation(entrants=dict(entrants), survival=dict(survival))
    chances = dict(capture) if len(set(capture.values())) > 1 else next(iter(capture.values()))
    sampling = simulators.OccasionSampling(times=tuple(histories.times), capture=chances)
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("survival", "abundance", "superpopulation"), CAPTURE_VIOLATIONS)


def seasons_lookalike(data: Sightings | SeasonCounts, estimator: Any, fit: Fit) -> Lookalike:
    """Each season's fitted abundance, in two samples of the observed sizes."""
    if isinstance(data, Sightings) and not (data.dated and estimator.split):
        return generic_lookalike(data, estimator, fit)
    counts = data if isinstance(data, SeasonCounts) else season_counts(data, estimator.split)
    kept = np.flatnonzero(counts.both)
    sizes = np.array([value_of(fit, indexed("abundance", counts.seasons[k])) for k in kept])
    years = (
        [float(counts.seasons[k]) for k in kept] if isinstance(data, Sightings) else 2001.0 + kept
    )
    effort = -np.log1p(
        -np.minimum(np.array([counts.first, counts.second]).T[kept] / sizes[:, None], 0.999)
    )
    sampling = simulators.OccasionSampling(
        times=tuple(years),
        capture=rounded(-np.expm1(-effort.sum(axis=1))),
        visits=("06-01", "09-01"),
        visit_shares=tuple(map(rounded, effort / effort.sum(axis=1, keepdims=True))),
    )
    # Each season is estimated by itself, so each may as well have a population of its own.
    population = simulators.OpenPopulation(entrants=tuple(sizes), survival=0, exact=True)
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("abundance",), CAPTURE_VIOLATIONS, {}, {"split": "08-01"})
