"""Behaviour that breaks estimators' assumptions, for any population and sampling scheme."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Booleans, dense_codes, first_rows
from resight.core.options import Count, NonNegative, Positive, Probability, options
from resight.data.sightings import Sightings
from resight.simulators.occasions import Chances
from resight.simulators.survey import Census, Effect, by_occasion


@options
class Heterogeneity(Effect):
    """Each animal's log odds of identification differ by a normal amount with this ``spread``.

    Parameters
    ----------
    spread
        The standard deviation of the log odds.
    """

    spread: NonNegative = 1.0

    def before(self, census: Census, rng: Generator) -> Census:
        odds = rng.lognormal(0, self.spread, census.animal.max(initial=0) + 1)[census.animal]
        return census._replace(
            odds=odds if census.odds is None else odds * census.odds, classes=None
        )


@options
class SocialUnits(Effect):
    """Animals that appeared at about the same time are met together, in units of ``size``.

    Parameters
    ----------
    size
        The animals in a unit.
    """

    size: Count = 5

    def before(self, census: Census, rng: Generator) -> Census:
        animal, _ = dense_codes(census.animal)
        entry = census.occasion[first_rows(animal)]
        rank = np.argsort(np.argsort(entry + rng.random(len(entry))))
        return census._replace(unit=rank[animal] // self.size)


@options
class TemporaryEmigration(Effect):
    """Animals, or whole units, are away on some occasions.

    Parameters
    ----------
    presence
        The share present: one value, or one an occasion.
    persistence
        The chance of being as on the last occasion. Otherwise the state is drawn afresh, so 0 gives
        random emigration and more gives Markovian emigration.
    """

    presence: Chances = 0.7
    persistence: Annotated[float, Field(ge=0, lt=1)] = 0.0

    def before(self, census: Census, rng: Generator) -> Census:
        party, parties = dense_codes(census.parties)
        presence = by_occasion(self.presence, len(census.expected), "presence")
        level = rng.random((len(presence), len(parties)))
        if self.persistence:
            for k in range(1, len(presence)):
                kept = rng.random(len(parties)) < self.persistence
                level[k, kept] = level[k - 1, kept]
        present = level[census.occasion, party] < presence[census.occasion]
        return census.take(present)._replace(expected=census.expected * presence)


@options
class Transients(Effect):
    """This ``share`` of the animals pass through, and are never identified on a second occasion.

    Parameters
    ----------
    share
        The share of the animals identified that are transients.
    """

    share: Probability = 0.2

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        transient = rng.random(data.individuals) < self.share
        return data.take(~(transient[data.individual] & _after_first(data)))


@options
class TrapResponse(Effect):
    """Once identified, an animal is ``ratio`` times as likely to be identified on an occasion.

    Records are only ever removed: later ones if the ratio is below 1, and if it is above, those
    before the first that is kept.

    Parameters
    ----------
    ratio
        Below 1 for shy animals, and above 1 for eager ones.
    """

    ratio: Positive = 0.5

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        occasions = data.occasions()
        visit, visits = dense_codes(data.individual * len(occasions.times) + occasions.of_row)
        kept = (rng.random(len(visits)) < min(self.ratio, 1 / self.ratio))[visit]
        if self.ratio < 1:
            return data.take(kept | ~_after_first(data))
        first_kept = np.full(data.individuals, len(occasions.times))
        np.minimum.at(first_kept, data.individual[kept], occasions.of_row[kept])
        return data.take(occasions.of_row >= first_kept[data.individual])


def _after_first(data: Sightings) -> Booleans:
    later: Booleans = data.occasions().of_row > data.histories().first[data.individual]
    return later
