"""Who was seen with whom, from groups or from a window of time."""

from typing import NamedTuple

import numpy as np
import scipy

from resight.core.arrays import Floats, Integers, combined_codes, dense_codes, expand_ranges
from resight.core.errors import InputError, ensure_room
from resight.core.small_jobs import compiled_if_worthwhile
from resight.data.displacements import distances, places_of
from resight.data.sightings import Sightings


class Encounters(NamedTuple):
    """Sets of animals that were all together: the rows of the data, by encounter.

    Association by time is not transitive, so under a window a row may be in several encounters.
    """

    encounter: Integers
    row: Integers
    total: int


def association_field(data: Sightings) -> str:
    """Return the field that says who was together, or explain what association needs."""
    if data.window is not None:
        if data.origin and data.distance is None and "area" in data.origin.doubts:
            raise InputError(f"A window joins animals within an area. {data.origin.doubts['area']}")
        return "clock time"
    if data.group is not None or (data.origin and "group" in data.origin.doubts):
        return "group"
    if data.clock is not None:
        raise InputError(
            "Association needs to know who was seen together, and these data have clock times "
            "but no groups. Say how close in time counts as together, such as data.window=2h."
        )
    raise InputError(
        "Association needs to know who was seen together, and these data have neither groups nor "
        "clock times. Give a column of groups (data.group=COLUMN), or one of clock times "
        "(data.time=COLUMN) with a window such as data.window=2h."
    )


def encounters(data: Sightings) -> Encounters:
    """Return the encounters of data that have their `association_field`."""
    if data.window is not None:
        return _within_window(data, data.window)
    assert data.group is not None
    rows = np.arange(len(data))
    group = data.group
    if len(group) and group.min() < 0:
        group = np.where(group < 0, group.max() + 1 + rows, group)
    encounter, distinct = dense_codes(group)
    if not _at_one_time(encounter, data.time, len(distinct)):
        # A code reused at another time is another group.
        encounter = combined_codes(data.time, encounter)
        return Encounters(encounter, rows, int(encounter.max()) + 1)
    return Encounters(encounter, rows, len(distinct))


@compiled_if_worthwhile(lambda encounter, *_: 2 * len(encounter))
def _at_one_time(encounter: Integers, time: Floats, total: int) -> bool:
    times, differing = np.zeros(total), 0
    for row in range(len(time)):
        times[np.uint64(encounter[row])] = time[row]
    for row in range(len(time)):
        differing += times[np.uint64(encounter[row])] != time[row]
    return not differing


def _within_window(data: Sightings, window: float) -> Encounters:
    assert data.clock is not None
    # Days are set far apart, so that no window reaches from one into the next, and so are areas.
    areas = data.area if data.area is not None and (data.area >= 0).all() else None
    apart = combined_codes(
        *(column for column in (data.time, data.visit, areas) if column is not None)
    )
    moment = apart * (2 * 86400.0 + window) + data.clock
    order = np.argsort(moment, kind="stable")
    ends = np.searchsorted(moment[order], moment[order] + window, "right")
    # A window that ends where the one before it did holds nothing new.
    starts = np.flatnonzero(np.diff(ends, prepend=0))
    sizes = ends[starts] - starts
    ensure_room(64 * sizes.sum(), "Association by time", "Use a shorter data.window.")
    encounter = np.repeat(np.arange(len(starts)), sizes)
    met = Encounters(encounter, order[expand_ranges(starts, sizes)], len(starts))
    if data.distance is None and (data.area is None or areas is not None):
        return met
    return _in_one_place(data, met, sizes)


def _in_one_place(data: Sightings, met: Encounters, sizes: Integers) -> Encounters:
    """Break each encounter that holds rows from different places into its pairs that do not."""
    later = np.cumsum(sizes)[met.encounter] - np.arange(len(met.row)) - 1
    ensure_room(100 * later.sum(), "Association by time and place", "Use a shorter data.window.")
    entry = np.repeat(np.arange(len(met.row)), later)
    first, second = met.row[entry], met.row[expand_ranges(np.arange(len(met.row)) + 1, later)]
    near = np.ones(len(first), np.bool_)
    if data.area is not None:
        here, there = data.area[first], data.area[second]
        near = (here == there) | (here < 0) | (there < 0)
    if data.distance is not None:
        places, radius = places_of(data)
        near &= distances(places[first], places[second], radius) <= data.distance
    broken = np.zeros(met.total, np.bool_)
    broken[met.encounter[entry[~near]]] = True
    whole = ~broken[met.encounter]
    pairs = np.unique(np.column_stack([first, second])[near & ~whole[entry]], axis=0)
    alone = np.setdiff1d(met.row, np.concatenate([met.row[whole], pairs.ravel()]))
    added = np.repeat(np.arange(len(pairs) + len(alone)), [2] * len(pairs) + [1] * len(alone))
    encounter, distinct = dense_codes(np.concatenate([met.encounter[whole], met.total + added]))
    rows = np.concatenate([met.row[whole], pairs.ravel(), alone])
    return Encounters(encounter, rows, len(distinct))


def incidence(
    rows: Integers, columns: Integers, shape: tuple[int, int]
) -> "scipy.sparse.csr_array":
    """Return the sparse 0/1 matrix with ones at the given cells, which may repeat."""
    matrix = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
    matrix.data[:] = 1
    return matrix


def membership(data: Sightings) -> "scipy.sparse.csr_array":
    """Return the 0/1 matrix of animals by encounters."""
    met = data.summary(encounters)
    pairs = float((np.bincount(met.encounter).astype(np.float64) ** 2).sum())
    ensure_room(
        16 * min(pairs, data.individuals**2), "The pairs seen together", "Select fewer rows."
    )
    return incidence(data.individual[met.row], met.encounter, (data.individuals, met.total))


def social_units(data: Sightings) -> Integers:
    """Return each animal's social unit: the clusters of animals that keep company.

    Two animals are linked if one is the other's most frequent associate, or if they were together
    at least half as often as each was with its most frequent associate.
    """
    from scipy.sparse.csgraph import connected_components

    members = membership(data)
    together = scipy.sparse.triu(members @ members.T, k=1).tocoo()
    first, second, times = together.row, together.col, together.data
    most = np.zeros(data.individuals)
    np.maximum.at(most, first, times)
    np.maximum.at(most, second, times)
    linked = (times == np.minimum(most[first], most[second])) | (
        2 * times >= np.maximum(most[first], most[second])
    )
    shape = (data.individuals, data.individuals)
    links = scipy.sparse.csr_array((times[linked], (first[linked], second[linked])), shape=shape)
    return np.asarray(connected_components(links, directed=False)[1], np.int64)
