"""The family of two-sample estimates of abundance."""

from typing import Any

import numpy as np

from resight import simulators
from resight.core.estimands import indexed
from resight.data.seasons import SeasonCounts, season_counts
from resight.data.sightings import Sightings
from resight.estimators import Petersen
from resight.estimators.residents import evidence
from resight.families import remarks, violations, yearly
from resight.families.building import rounded, supporting_fit, value_of
from resight.families.family import Lookalike, Remarks
from resight.families.histories import HistoriesFamily
from resight.inference.contract import Estimator
from resight.inference.fit import Fit


class SeasonsFamily(HistoriesFamily):
    """The family ``seasons``: each season's abundance, in two samples of the observed sizes."""

    name = "seasons"

    def lookalike(
        self, data: Sightings | SeasonCounts, estimator: Estimator, fit: Fit
    ) -> Lookalike:
        own = estimator if isinstance(estimator, Petersen) else Petersen()
        if isinstance(data, Sightings) and not (data.dated and own.split):
            return super().lookalike(data, estimator, fit)
        rivals = violations.untested(violations.OF_CAPTURE)
        if isinstance(data, Sightings) and evidence.can_be_tested(data):
            # The evidence comes from comparing years, which the simulated seasons do not allow.
            rivals |= yearly.of_animals(data)
        return Lookalike(
            _survey(data, own.split, fit if own is estimator else supporting_fit(own, data)),
            ("abundance", "mean_abundance"),
            rivals,
            adjustments={"split": "08-01"} if own is estimator else {},
            comparable=False,
        )

    def remarks(self, data: Any, estimator: Estimator, fit: Fit) -> Remarks:
        if not (isinstance(data, Sightings) and evidence.can_be_tested(data)):
            return Remarks()
        return Remarks(remarks.on_two_samples(data))


def _survey(data: Sightings | SeasonCounts, split: str | None, fit: Fit) -> simulators.Survey:
    counts = data if isinstance(data, SeasonCounts) else season_counts(data, split)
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
    return simulators.Survey(population=population, sampling=sampling)
