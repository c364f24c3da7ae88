"""Look-alikes for the estimators of movement."""

import math
from typing import Any

import numpy as np

from resight import estimators, simulators
from resight.data.displacements import EARTH_RADIUS, fixes
from resight.data.errors import InputError
from resight.data.reidentifications import Reidentifications, reidentifications
from resight.data.sightings import Sightings
from resight.experiments.lookalikes.base import (
    GROUPS,
    HETEROGENEITY,
    Lookalike,
    counted_sampling,
    rounded,
    supporting_fit,
    value_of,
)
from resight.inference.fit import Fit, indexed


def residence_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """The fitted rates of leaving and returning, sampled at the observed counts."""
    returns = value_of(fit, "population") > 0
    population = simulators.ResidencePopulation(
        animals=max(round(value_of(fit, "population", "abundance")), 1),
        emigration=value_of(fit, "emigration", "loss"),
        reimmigration=value_of(fit, "reimmigration") * returns,
        rates="instantaneous",
        mortality=value_of(fit, "mortality"),
        trend=value_of(fit, "trend"),
    )
    survey = simulators.Survey(population=population, sampling=counted_sampling(data))
    return Lookalike(survey, ("abundance", "emigration", "reimmigration"), HETEROGENEITY | GROUPS)


def migration_lookalike(data: Sightings | Reidentifications, estimator: Any, fit: Fit) -> Lookalike:
    """The fitted areas, each sampled at its observed counts."""
    samples = data.summary(reidentifications) if isinstance(data, Sightings) else data
    names, (times, occasion) = samples.area_names, np.unique(samples.times, return_inverse=True)
    counts = np.zeros((len(names), len(times)))
    counts[samples.areas, occasion] = samples.matrix.diagonal()
    sizes = {name: value_of(fit, indexed("abundance", name)) for name in names}
    if not all(sizes.values()):
        raise InputError(
            "Cannot build a simulator like these data, since an area's abundance is not estimable."
        )
    population = simulators.MigrationPopulation(
        abundance=sizes,
        movement={
            a: {b: value_of(fit, indexed("movement", a, b)) * (1 - 1e-5) for b in names if b != a}
            for a in names
        },
        mortality=value_of(fit, "mortality"),
    )
    sampling = simulators.OccasionSampling(
        times=tuple(times), counts=dict(zip(names, map(tuple, counts), strict=True))
    )
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("abundance", "movement"), HETEROGENEITY | GROUPS)


def diffusion_lookalike(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    """A walk at the fitted rate and density, searched where and when the study was."""
    careful = estimators.Diffusion(drop_suspect=True, interval="none")
    data = careful._usable(data)
    fit, found = supporting_fit(careful, data), data.summary(fixes)
    assert data.x is not None and data.y is not None
    x, y = data.x[found.row], data.y[found.row]
    if data.geographic:
        east = np.radians((x - x[0] + 180) % 360 - 180)
        x, y = EARTH_RADIUS * east * np.cos(np.radians(y)), EARTH_RADIUS * np.radians(y)
    rate = value_of(fit, "diffusion")
    # Walls this far out are seldom met by an animal that is identified twice.
    margin = 1.5 * math.sqrt(2 * rate * np.ptp(found.time))
    x, y = x - x.min() + margin, y - y.min() + margin
    width, height = rounded([x.max() + margin, y.max() + margin])
    animals = round(value_of(fit, "density") * width * height) + 1
    population = simulators.RandomWalk(
        animals=animals,
        width=width,
        height=height,
        diffusion=rate,
        steps="normal",
        lags=getattr(estimator, "lags", None) or None,
    )
    sites = sorted(zip(found.time.tolist(), rounded(x), rounded(y), strict=True))
    # Always taking the nearest animal would favour the lonely, so about 16 are within reach.
    (reach,) = rounded([math.sqrt(16 / (math.pi * value_of(fit, "density")))])
    sampling = simulators.SiteSampling(sites=tuple(sites), reach=reach)
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("diffusion", "density"), HETEROGENEITY | GROUPS)
