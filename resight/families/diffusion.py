"""The family of estimators of diffusion (Whitehead 2001)."""

import math

import numpy as np

from resight import estimators, simulators
from resight.data.displacements import EARTH_RADIUS, fixes
from resight.data.sightings import Sightings
from resight.families import violations
from resight.families.building import (
    jackknife_remedy,
    rounded,
    supporting_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Rival, Violation, known
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged

_FALSE_MATCHES = [
    Violation(
        f"{share:.1%} of the identifications are matched to the wrong animal",
        {"errors.false_matches": simulators.FalseMatches(probability=share)},
    )
    for share in (0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
]


class DiffusionFamily(Family):
    """The family ``diffusion``: a random walk, searched where and when the study was."""

    name = "diffusion"
    estimands = known("diffusion", "density", "squared_displacement")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        survey = simulators.Survey(
            population=simulators.RandomWalk(animals=60, width=20, height=20, steps="normal"),
            sampling=simulators.SectionSampling(times=30, area=((0, 20, 0, 20),), records=60),
        )
        return Reference("a random walk", enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        robust = isinstance(estimator, estimators.Diffusion) and estimator.false_matches
        survey = _survey(data, getattr(estimator, "lags", None) or None, robust)
        own = isinstance(estimator, estimators.Diffusion) and estimator.method == "poisson"
        remedies = {"false_matches": {"false_matches": True}} if own and not robust else {}
        wrong = Rival("false matches", _FALSE_MATCHES[2], _leaps, _FALSE_MATCHES, remedies=remedies)
        broken: violations.Rivals = {"false_matches": wrong, **violations.OF_MOVEMENT}
        return Lookalike(survey, ("diffusion", "density"), broken, jackknife_remedy(estimator))


def _leaps(data: Sightings) -> float:
    """Return how far allowing for false matches lowers the logarithm of the rate."""
    plain, robust = (
        value_of(estimators.Diffusion(false_matches=each, interval="none").fit(data), "diffusion")
        for each in (False, True)
    )
    return math.log(plain / robust) if plain and robust else math.nan


def _survey(
    data: Sightings, lags: tuple[float, ...] | None, false_matches: bool
) -> simulators.Survey:
    careful = estimators.Diffusion(drop_suspect=True, false_matches=false_matches, interval="none")
    data = careful.usable_rows(data)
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
        lags=lags,
    )
    sites = sorted(zip(found.time.tolist(), rounded(x), rounded(y), strict=True))
    # Always taking the nearest animal would favour the lonely, so about 16 are within reach.
    (reach,) = rounded([math.sqrt(16 / (math.pi * value_of(fit, "density")))])
    sampling = simulators.SiteSampling(sites=tuple(sites), reach=reach)
    return simulators.Survey(population=population, sampling=sampling)
