"""Behaviour that breaks estimators' assumptions, for any population and sampling scheme."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Booleans, Integers, combined_codes, dense_codes, first_rows
from resight.core.estimands import Estimand, indexed
from resight.core.options import Count, NonNegative, Positive, Probability, options
from resight.data.sightings import Sightings
from resight.simulators.occasions import Chances, Counts
from resight.simulators.survey import Census, Effect, by_occasion


@options
class Heterogeneity(Effect):
    """Each animal's log odds of identification differ by a normal amount with this ``spread``.

    Parameters
    ----------
    spread
        The standard deviation of the log odds.
    share
        If given, there are two classes instead: this share have ``spread`` added to their log odds,
        and the rest have it taken away.
    """

    spread: NonNegative = 1.0
    share: Probability | None = None

    def before(self, census: Census, rng: Generator) -> Census:
        animals = census.animal.max(initial=0) + 1
        if self.share is None:
            odds = rng.lognormal(0, self.spread, animals)[census.animal]
        else:
            odds = np.exp(self.spread * np.sign(self.share - rng.random(animals)))[census.animal]
        return census._replace(
            odds=odds if census.odds is None else odds * census.odds, classes=None
        )


@options
class ShiftingEffort(Effect):
    """Effort moves across the range, so some animals become easier to identify and others harder.

    Parameters
    ----------
    spread
        The standard deviation of the log odds at either end of the study. In the middle it is 0.
    """

    spread: NonNegative = 0.8

    def before(self, census: Census, rng: Generator) -> Census:
        place = rng.normal(0, self.spread, census.parties.max(initial=0) + 1)[census.parties]
        odds = np.exp(place * np.linspace(-1, 1, len(census.expected))[census.occasion])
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

    def truth(self, truth: Mapping[str, float]) -> Mapping[str, float]:
        if isinstance(self.presence, tuple):
            return {}
        leaving = (1 - self.persistence) * (1 - self.presence)
        return {"leaving": leaving, "staying_away": self.persistence + leaving}


@options
class MarkovEmigration(Effect):
    """Animals, or whole units, leave and return with the chances of the robust design.

    The truths ``abundance`` and ``mean_abundance`` then count the animals present, as that model
    does, and ``population`` is the mean number with those away.

    Parameters
    ----------
    leaving
        The chance that an animal which is present is away next time (gamma double prime).
    staying_away
        The chance that one which is away stays so (gamma prime). By default it is ``leaving``,
        which is random emigration.
    """

    leaving: Probability = 0.2
    staying_away: Annotated[float, Field(ge=0, lt=1)] | None = None

    @property
    def _staying(self) -> float:
        return self.leaving if self.staying_away is None else self.staying_away

    def before(self, census: Census, rng: Generator) -> Census:
        party, parties = dense_codes(census.parties)
        draws = rng.random((len(census.expected), len(parties)))
        share = self.leaving / (1 - self._staying + self.leaving)
        away = draws < share
        for k in range(1, len(draws)):
            away[k] = draws[k] < np.where(away[k - 1], self._staying, self.leaving)
        present = census.take(~away[census.occasion, party])
        return present._replace(
            truth=_recounted(census, present), expected=census.expected * (1 - share)
        )

    def truth(self, truth: Mapping[str, float]) -> Mapping[str, float]:
        return {"leaving": self.leaving, "staying_away": self._staying}


def _recounted(whole: Census, present: Census) -> dict[str, float]:
    """Return the truths, with each abundance by time counting only the animals present."""
    truth, size = dict(whole.truth), len(whole.expected)
    counts: dict[tuple[str, ...], Integers] = {(): np.bincount(present.occasion, minlength=size)}
    for code, name in enumerate(present.stratum_names):
        counts[name,] = np.bincount(present.occasion[present.stratum == code], minlength=size)
    sizes = [each for each in map(Estimand.of, truth) if each.name == "abundance" and each.indices]
    for where, numbers in counts.items():
        keys = [e.key for e in sizes if e.indices[:-1] == where and e.indices not in counts]
        if len(keys) == size:
            truth |= dict(zip(keys, numbers.tolist(), strict=True))
        truth[indexed("abundance", *where)] = float(numbers.mean())
    return truth | {"mean_abundance": truth["abundance"], "population": len(whole.animal) / size}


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

    def truth(self, truth: Mapping[str, float]) -> Mapping[str, float]:
        added = {"transients": self.share}
        if "survival" in truth:
            # That is over one period, so it is the truth where sessions are a period apart.
            added["survival[new]"] = truth["survival"] * (1 - self.share)
        return added


@options
class Passers(Effect):
    """Further animals pass through and are identified once. The truths count the residents alone.

    Parameters
    ----------
    rate
        The passers identified for each resident identified: one value, or one an occasion.
    """

    rate: Counts = 0.15

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        occasions = data.occasions()
        rates = by_occasion(self.rate, len(occasions.times), "rate")
        rows = first_rows(combined_codes(data.individual, occasions.of_row))
        # Each passer is met where and when some resident was.
        beside = np.repeat(rows, rng.poisson(rates[occasions.of_row[rows]]))
        individual = np.concatenate([data.individual, data.individuals + np.arange(len(beside))])
        every = np.concatenate([np.arange(len(data)), beside])
        return data.take(every, individual=individual, individual_names=None)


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

    def truth(self, truth: Mapping[str, float]) -> Mapping[str, float]:
        changed = {}
        for key, chance in truth.items():
            if (estimand := Estimand.of(key)).name == "capture":
                *where, last = estimand.indices or ("",)
                timed = last[:1].isdigit()
                indices = (*where, "recapture", last) if timed else (*estimand.indices, "recapture")
                changed[key] = first = chance / max(self.ratio, 1)
                changed[indexed("capture", *indices)] = first * self.ratio
        return changed


def _after_first(data: Sightings) -> Booleans:
    later: Booleans = data.occasions().of_row > data.histories().first[data.individual]
    return later
