"""Errors of identification, for any simulator of individuals."""

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Integers, combined_codes, first_rows
from resight.core.options import NonNegative, Probability, options
from resight.data.sightings import Sightings
from resight.simulators.survey import Effect


@options
class MissedMatches(Effect):
    """With this ``probability`` an identification is not matched, and makes a ghost animal.

    Parameters
    ----------
    probability
        The chance for each identification.
    """

    probability: Probability = 0.05

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        ghost = rng.random(len(data)) < self.probability
        return _renamed(data, np.where(ghost, data.individuals + np.cumsum(ghost), data.individual))


@options
class FalseMatches(Effect):
    """With this ``probability`` an identification goes to another animal, catalogued earlier.

    Parameters
    ----------
    probability
        The chance for each identification.
    """

    probability: Probability = 0.02

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        first_seen = np.full(data.individuals, np.inf)
        np.minimum.at(first_seen, data.individual, data.time)
        catalogue = np.argsort(first_seen, kind="stable")
        others = np.searchsorted(first_seen[catalogue], data.time)
        others -= first_seen[data.individual] < data.time
        wrong = (rng.random(len(data)) < self.probability) & (others > 0)
        pick = (rng.random(len(data)) * others).astype(np.int64)
        pick += pick >= np.argsort(catalogue)[data.individual]
        individual = data.individual.copy()
        individual[wrong] = catalogue[pick[wrong]]
        return _renamed(data, individual)


@options
class MarkChange(Effect):
    """At this ``rate`` a period an animal's marks change, and it is catalogued as a new animal.

    Parameters
    ----------
    rate
        The hazard of a change.
    """

    rate: NonNegative = 0.03

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        occasions = data.occasions()
        visit = combined_codes(data.individual, occasions.of_row)
        rows = first_rows(visit)
        gap = np.diff(occasions.times[occasions.of_row[rows]], prepend=0.0)
        new = np.diff(data.individual[rows], prepend=-1) > 0
        changed = rng.random(len(rows)) > np.exp(-self.rate * np.abs(gap))
        return _renamed(data, np.cumsum(new | changed, dtype=np.int64)[visit])


@options
class Unmarked(Effect):
    """This ``share`` of the animals has no marks. The true abundance still counts them.

    Parameters
    ----------
    share
        The share that can never be identified.
    """

    share: Probability = 0.2

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        return data.take((rng.random(data.individuals) >= self.share)[data.individual])


@options
class LabelOnSight(Effect):
    """On each occasion seen, an animal earns a lasting ``label`` with this ``probability``.

    The rest are put in the stratum ``otherwise``, so animals seen more often are labelled more.

    Parameters
    ----------
    probability
        The chance on each occasion seen.
    label, otherwise
        The names of the two strata.
    """

    probability: Probability = 0.369
    label: str = "Female"
    otherwise: str = "Other"

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        chances = data.histories().seen.sum(axis=1)
        unlabelled = rng.random(data.individuals) < (1 - self.probability) ** chances
        return data.take(
            np.arange(len(data)),
            stratum=unlabelled[data.individual].astype(np.int64),
            stratum_names=(self.label, self.otherwise),
        )


def _renamed(data: Sightings, individual: Integers) -> Sightings:
    return data.take(np.arange(len(data)), individual=individual, individual_names=None)
