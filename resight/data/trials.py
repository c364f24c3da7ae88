"""Each animal's chances of being identified in each social unit, and its successes."""

from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers, dense_codes, run_starts
from resight.core.errors import ensure_room
from resight.data.clustering import Meetings
from resight.data.histories import COARSER
from resight.data.sightings import Sightings
from resight.data.units import inferred_units


class UnitTrials(NamedTuple):
    """Trials and successes by animal, unit and year.

    An encounter is a trial for an animal if it holds another that has some associate besides it.
    So a unit's effort is counted without the animal whose fate is in question.

    Attributes:
        trials: Units by years; the trials of an animal that has nothing to do with the unit.
        animal, unit: The other pairs of animal and unit, ordered by both.
        own_trials, successes: Those pairs by years.
        second: Each animal's year of its second identification, or the number of years.
        last: The last year in which each could be identified.
    """

    times: Floats
    trials: Integers
    animal: Integers
    unit: Integers
    own_trials: Integers
    successes: Integers
    second: Integers
    last: Integers


def unit_trials(data: Sightings) -> UnitTrials:
    """Infer the units, and count each animal's trials in them."""
    met, label, animal_of_row, *_ = data.summary(inferred_units)
    years, animals = len(met.times), data.individuals
    is_trial, exceptions = _witnessed(met, animals)
    # Animals that were only ever seen alone make clusters without a trial, which are no units.
    unit_of = np.full(len(label), -1)
    unit_of[is_trial], distinct = dense_codes(label[is_trial])
    size = max(len(distinct), 1)
    place = unit_of * years + met.year
    trials = np.bincount(place[is_trial], minlength=size * years).reshape(size, years)
    present = met.encounter * animals + met.animal
    hits = present[is_trial[met.encounter] & ~np.isin(present, exceptions)]
    encounter, animal = np.divmod(np.concatenate([hits, exceptions]), animals)
    pair, year = np.divmod(animal * trials.size + place[encounter], years)
    pair, pairs = dense_codes(pair)
    ensure_room(64.0 * len(pairs) * years, f"Trials of {animals:,} animals in units", COARSER)
    successes, fewer = (
        np.bincount(cells, minlength=len(pairs) * years).reshape(-1, years)
        for cells in np.split(pair * years + year, [len(hits)])
    )
    animal, unit = np.divmod(pairs, size)
    limits = _second_and_last(data, animal_of_row)
    return UnitTrials(met.times, trials, animal, unit, trials[unit] - fewer, successes, *limits)


def _witnessed(met: Meetings, animals: int) -> tuple[Booleans, Integers]:
    """Return which encounters are trials, and the exceptions as encounter * animals + animal.

    Three animals together vouch for one another, so only smaller encounters have exceptions.
    """
    starts = run_starts(met.encounter, len(met.year))
    sizes, lowest, highest = np.diff(starts), met.animal[starts[:-1]], met.animal[starts[1:] - 1]
    in_couple = sizes[met.encounter] == 2
    couple, own = met.encounter[in_couple], met.animal[in_couple]
    other = (lowest + highest)[couple] - own
    associate = np.full(animals, -1)
    associate[own] = other
    has_several = np.zeros(animals, np.bool_)
    has_several[met.animal[sizes[met.encounter] > 2]] = True
    has_several[own[associate[own] != other]] = True
    is_trial = (sizes > 1) | has_several[lowest] | (associate[lowest] >= 0)
    alone = np.flatnonzero(is_trial & (sizes == 1))
    attached = alone[~has_several[lowest[alone]]]
    exceptions = [
        alone * animals + lowest[alone],
        attached * animals + associate[lowest[attached]],
        (couple * animals + own)[~has_several[other]],
    ]
    return is_trial, np.concatenate(exceptions)


def _second_and_last(data: Sightings, animal: Integers) -> tuple[Integers, Integers]:
    occasions = data.occasions("year")
    year, years = occasions.of_row, len(occasions.times)
    first = np.full(data.individuals, np.inf)
    np.minimum.at(first, animal, data.time)
    second, later = np.full(data.individuals, years), data.time > first[animal]
    np.minimum.at(second, animal[later], year[later])
    last = np.full(data.individuals, years - 1)
    if data.lost is not None:
        last[animal[data.lost]] = 0
        removed = np.isin(animal, animal[data.lost])
        np.maximum.at(last, animal[removed], year[removed])
    return second, last
