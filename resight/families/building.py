"""Helpers that turn a study and its fit into a simulator's options."""

import copy
import math
from collections.abc import Iterable

import numpy as np

from resight import simulators
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator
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
