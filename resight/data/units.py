"""The social units of a catalogue, and the unit of each encounter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Integers, combined_codes, dense_codes, first_rows, run_starts
from resight.data.clustering import Meetings, index_of, label_encounters
from resight.data.encounters import encounters
from resight.data.homes import homes
from resight.data.sightings import Sightings

Digests = NDArray[np.uint64]

# With a smaller share of mixed encounters, labelling them whole follows switches better.
MINGLED_FROM = 0.02


class Units(NamedTuple):
    """Encounters, or where units mingle the parties within them, each of one unit.

    Attributes:
        label: The unit of each.
        animal_of_row: The animal in each row of the data, as ``met`` numbers them.
        mingled: The share of encounters that hold two units, or 0 if too few were found to split.
        loyalty: The mean share of an animal's companions that are in its own party.
    """

    met: Meetings
    label: Integers
    animal_of_row: Integers
    mingled: float = 0.0
    loyalty: float = 1.0


def inferred_units(data: Sightings) -> Units:
    """Find the social units of data that say who was seen together."""
    met, animal_of_row = meetings(data)
    index = index_of(met)
    home, mingled = homes(met, index)
    if mingled < MINGLED_FROM:
        return Units(met, label_encounters(met, index), animal_of_row)
    units = int(home.max()) + 1
    party, keys = dense_codes(met.encounter * units + _with_last_strays(met, home))
    encounter, unit = np.divmod(keys, units)
    order = np.argsort(party, kind="stable")
    parties = Meetings(party[order], met.animal[order], met.year[encounter], met.times)
    own, company = ((np.bincount(each) - 1)[each] for each in (party, met.encounter))
    loyalty = float(np.mean(own[company > 0] / company[company > 0]))
    return Units(parties, dense_codes(unit)[0], animal_of_row, mingled, loyalty)


def _with_last_strays(met: Meetings, home: Integers) -> Integers:
    """Put an animal that is never again seen with its own unit in its encounter's largest party.

    It may have switched. As a party of its own it would have no witness, and would pass for dead.
    """
    party = combined_codes(met.encounter, home)
    size, year = np.bincount(party)[party], met.year[met.encounter]
    latest = np.full(met.animal.max() + 1, -1)
    np.maximum.at(latest, met.animal[size > 1], year[size > 1])
    ends = run_starts(met.encounter, len(met.year))[1:] - 1
    host = np.lexsort((home, size, met.encounter))[ends][met.encounter]
    return np.where((year > latest[met.animal]) & (size[host] > 1), home[host], home)


def meetings(data: Sightings) -> tuple[Meetings, Integers]:
    """Number encounters and animals by their records, so that names and row order cannot matter."""
    occasions, encounter = data.occasions("year"), _separate_encounters(data)
    rows = first_rows(encounter)
    pairs = dense_codes(encounter * data.individuals + data.individual)[1]
    encounter, animal = np.divmod(pairs, data.individuals)
    sizes, time = np.bincount(encounter), data.time[rows]
    of_encounter = _mixed(time.view(np.uint64)) + sizes.astype(np.uint64)
    for _ in range(3):
        of_animal = _digests(animal, of_encounter[encounter], data.individuals)
        of_encounter += _digests(encounter, of_animal[animal], len(rows))
    order = np.lexsort((of_encounter, time, -sizes))
    number = np.argsort(np.argsort(of_animal, kind="stable"))
    pairs = np.sort(np.argsort(order)[encounter] * data.individuals + number[animal])
    met = Meetings(
        *np.divmod(pairs, data.individuals), occasions.of_row[rows[order]], occasions.times
    )
    return met, number[data.individual]


def _separate_encounters(data: Sightings) -> Integers:
    """Return each row's encounter. Windows of time that overlap are one encounter."""
    met = data.summary(encounters)
    if data.window is None:
        return met.encounter
    starts = run_starts(met.encounter, met.total)
    latest = np.zeros(len(data), np.int64)
    np.maximum.at(latest, met.row, met.encounter)
    # Windows are in order of time, so one overlaps the next if its last row is in a later one.
    ends_chain = latest[met.row[starts[1:] - 1]] == np.arange(met.total)
    chain: Integers = np.cumsum(ends_chain) - ends_chain
    return chain[latest]


def _mixed(values: Digests) -> Digests:
    for _ in range(2):
        values = (values ^ (values >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return values


def _digests(owner: Integers, values: Digests, owners: int) -> Digests:
    digests = np.zeros(owners, np.uint64)
    np.add.at(digests, owner, _mixed(values))
    return digests
