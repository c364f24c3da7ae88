"""Helpers that turn a study and its fit into a simulator's options."""

import copy
import math
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from resight import simulators
from resight.core.errors import InputError, listing
from resight.data.covariates import Column, find_covariates, is_stratum
from resight.data.secondary import Calendar, calendar_of
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator
from resight.estimators.capture.estimator import CaptureModel
from resight.estimators.capture.layout import GENERAL, PARTICULAR
from resight.inference.contract import Estimator, checked_fit
from resight.inference.fit import Fit
from resight.simulators.contract import Simulator, checked_simulation


def value_of(fit: Fit, *names: str, default: float = 0.0) -> float:
    """Return the first of these estimates that exists, rounded so that settings are readable."""
    for name in names:
        if name in fit.estimates and math.isfinite(value := fit.estimates[name].value):
            return float(f"{value:.5g}")
    return default


def supporting_fit(estimator: Estimator, data: object) -> Fit:
    """Fit a model whose estimates a simulator needs."""
    fit = checked_fit(estimator, data)
    if fit.status == "failed":
        raise InputError(f"Cannot build a simulator like these data. {fit.reason}")
    return fit


def trial_fit(estimator: Estimator, simulator: Simulator) -> Fit | None:
    """Fit simulated data, to learn what an estimator gives. None means that it cannot."""
    for seed in range(3):
        data = checked_simulation(simulator, np.random.default_rng(seed)).data
        try:
            # A faulty estimator may alter itself, and must come to its checks unused.
            fit = checked_fit(copy.deepcopy(estimator), data)
        except (Exception, SystemExit):
            return None
        if fit.status != "failed":
            return fit
    return None


def quantities(fit: Fit) -> set[str]:
    """Return the names of what a fit estimates, without their indices."""
    return {estimand.name for estimand in fit.estimands.values()}


def sightings_only(data: object, what: str) -> Sightings:
    """Return data that are sightings, and refuse a table of counts."""
    if not isinstance(data, Sightings):
        raise InputError(
            f"Validation simulates individuals, so it needs their sightings, not {what}."
        )
    return data


def rounded(values: Iterable[float]) -> tuple[float, ...]:
    """Round to five figures, so that a saved experiment is readable."""
    return tuple(float(f"{value:.5g}") for value in values)


def counted_sampling(data: Sightings) -> simulators.OccasionSampling:
    """Return the scheme that expects the study's own count on each of its occasions."""
    histories = data.histories()
    return simulators.OccasionSampling(
        times=tuple(histories.times), counts=tuple(histories.counts.tolist())
    )


def jackknife_remedy(estimator: Estimator) -> dict[str, dict[str, object]]:
    """Return the remedy for Wald intervals of a likelihood that sums dependent terms."""
    offered = isinstance(estimator, BaseEstimator) and getattr(estimator, "interval", "") == "wald"
    return {"jackknife": {"interval": "jackknife"}} if offered else {}


def own_variables(estimator: Estimator) -> list[str]:
    """Return the names in an estimator's formulas that the data must supply."""
    names = estimator.variables if isinstance(estimator, CaptureModel) else ()
    return [name for name in names if name not in GENERAL + PARTICULAR]


def with_variables(survey: simulators.Survey, estimator: Estimator) -> simulators.Survey:
    """Give an ideal study the covariates that formulas name, with no effect on anything."""
    own, population, sampling = own_variables(estimator), survey.population, survey.sampling
    assert isinstance(population, simulators.RecruitingPopulation)
    assert isinstance(sampling, simulators.SessionSampling)
    effort = tuple(10.0 + 5 * (k % 3) for k in range(len(sampling.schedule())))
    traits = {name: (0.0, 0.0) for name in own if name != "effort"}
    return replace(
        survey,
        population=replace(population, traits=traits),
        sampling=replace(sampling, covariates={"effort": effort} if "effort" in own else {}),
    )


def covariates_of(
    data: Sightings, calendar: Calendar, estimator: Estimator
) -> dict[str, tuple[float, ...]]:
    """Return the numeric covariates of occasions that an estimator's formulas use."""
    own = own_variables(estimator)
    found = find_covariates(data, calendar, [name for name in own if not is_stratum(data, name)])
    columns = {
        name: each.by_occasion if len(calendar.times) == 1 else each.by_session
        for name, each in found.of_occasions.items()
    }
    others = [name for name, c in columns.items() if c.dtype.kind != "f"]
    if others := others + [name for name, c in found.of_animals.items() if not _is_trait(c)]:
        raise InputError(
            f"Cannot build a simulator with the covariates {listing(others)}: only strata, and "
            "one number for each occasion or animal, can be simulated. Validate without them."
        )
    # A gap is in a cell that the model never reaches, such as survival after the last occasion.
    return {name: rounded(np.where(np.isnan(c), np.nanmean(c), c)) for name, c in columns.items()}


def stratum_by_name(data: Sightings, estimator: Estimator) -> dict[str, object]:
    """Return the formulas that call the stratum by its column's name, which simulations lack."""
    aliases = [re.escape(name) for name in own_variables(estimator) if is_stratum(data, name)]
    if not (aliases and isinstance(estimator, CaptureModel)):
        return {}
    pattern = re.compile(rf"\b({'|'.join(aliases)})\b")
    return {
        option: [pattern.sub("stratum", each) for each in formulas]
        if isinstance(formulas, tuple)
        else pattern.sub("stratum", formulas)
        for option, formulas in estimator.formulas.items()
        if getattr(estimator, option)
    }


def _is_trait(column: Column) -> bool:
    return column.dtype.kind == "f" and column.ndim == 1


def traits_of(data: Sightings, estimator: Estimator) -> dict[str, tuple[float, float]]:
    """Return the traits of animals that an estimator's formulas use, each with no effect."""
    own = [name for name in own_variables(estimator) if not is_stratum(data, name)]
    found = find_covariates(data, data.summary(calendar_of, "pooled"), own)
    return dict.fromkeys(found.of_animals, (0.0, 0.0))


def mean_of(fit: Fit, name: str, *indices: str, default: float = 0.0) -> float:
    """Return the mean of a quantity's estimates with these first indices, new animals' aside."""
    values = [
        fit.estimates[key].value
        for key, estimand in fit.estimands.items()
        if estimand.name == name
        and estimand.indices[: len(indices)] == indices
        and not {"new", "recapture", "trap"}.intersection(estimand.indices)
        and math.isfinite(fit.estimates[key].value)
    ]
    return rounded([sum(values) / len(values)])[0] if values else default


def strata_of(data: Sightings, estimator: Estimator) -> dict[str, float]:
    """Return the animals in each stratum, if the estimator tells the strata apart."""
    is_stratified = getattr(estimator, "is_stratified", None)
    if not (is_stratified and is_stratified(data)):
        return {}
    counts = np.bincount(data.histories().stratum + 1, minlength=len(data.stratum_names) + 1)[1:]
    return {name: int(n) for name, n in zip(data.stratum_names, counts, strict=True) if n}


def differs_by_stratum(name: str, data: Sightings, fit: Fit) -> bool:
    """Whether a fit gives the strata their own values of a quantity."""
    indices = (each.indices for each in fit.estimands.values() if each.name == name)
    return len(data.stratum_names) > 1 and any(map(set(data.stratum_names).intersection, indices))
