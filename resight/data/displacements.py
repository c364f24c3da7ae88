"""Pairs of positions by time lag and distance (Whitehead 2001, eqs 20 to 27)."""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers, Places, combined_codes, first_rows
from resight.core.compilation import compiled, subroutine
from resight.core.errors import ensure_room
from resight.data.sightings import Sightings

EARTH_RADIUS = 6371.0088


class Fixes(NamedTuple):
    """One position for each animal and occasion, ordered by animal and time.

    ``places`` has three columns: x, y and 0, or a point on the globe, with ``radius`` above 0.
    """

    animal: Integers
    time: Floats
    places: Floats
    radius: float
    row: Integers

    @property
    def pairs(self) -> int:
        """The number of pairs of fixes."""
        return math.comb(len(self.animal), 2)


def places_of(data: Sightings) -> tuple[Floats, float]:
    """Return each row's position in three dimensions, and the radius of the globe or 0."""
    assert data.x is not None and data.y is not None
    if not data.geographic:
        return np.column_stack([data.x, data.y, np.zeros(len(data))]), 0.0
    east, north = np.radians(data.x), np.radians(data.y)
    across = np.cos(north)
    unit = np.column_stack([across * np.cos(east), across * np.sin(east), np.sin(north)])
    return EARTH_RADIUS * unit, EARTH_RADIUS


def distances(start: Floats, end: Floats, radius: float) -> Floats:
    """Return straight distances, or great-circle distances on a globe."""
    chord: Floats = np.sqrt(((end - start) ** 2).sum(axis=-1))
    return 2 * radius * np.arcsin(np.minimum(chord / (2 * radius), 1)) if radius else chord


def fixes(data: Sightings) -> Fixes:
    """Keep each animal's earliest position on each occasion, which by default is a day."""
    occasions = data.occasions("day")
    places, radius = places_of(data)
    clock = np.zeros(len(data)) if data.clock is None else data.clock
    order = np.lexsort((*places.T, clock, data.time))
    rows = order[first_rows(combined_codes(data.individual[order], occasions.of_row[order]))]
    return Fixes(
        data.individual[rows], occasions.times[occasions.of_row[rows]], places[rows], radius, rows
    )


class Pairs(NamedTuple):
    """Every pair of fixes at different times, the slowest first."""

    first: Places
    second: Places
    lag: Floats
    spread: Floats


def exact_pairs(found: Fixes) -> Pairs:
    """List all pairs. In this order the binomial likelihood skips far ones at little cost."""
    ensure_room(100 * found.pairs, "Exact pairs of positions", "Set estimator.exact=false.")
    columns = _all_pairs(found.time, found.places, found.radius)
    order = np.argsort(columns[3])
    return Pairs._make(column[order] for column in columns)


@subroutine
def _squared_distance(places: Floats, i: int, j: int, radius: float) -> float:
    squared = 0.0
    for axis in range(3):
        squared += (places[i, axis] - places[j, axis]) ** 2
    if radius:
        return (2.0 * radius * math.asin(min(math.sqrt(squared) / (2.0 * radius), 1.0))) ** 2
    return squared


@compiled
def _all_pairs(
    time: Floats, places: Floats, radius: float
) -> tuple[Places, Places, Floats, Floats]:
    most, size = len(time) * (len(time) - 1) // 2, 0
    first, second = np.zeros(most, np.uint32), np.zeros(most, np.uint32)
    lag, spread = np.zeros(most), np.zeros(most)
    for i in range(len(time)):
        for j in range(i):
            if time[i] != time[j]:
                first[size], second[size], lag[size] = i, j, abs(time[j] - time[i])
                spread[size] = _squared_distance(places, i, j, radius) / lag[size]
                size += 1
    return first[:size], second[:size], lag[:size], spread[:size]


@compiled
def exact_cells(
    first: Places, second: Places, lag: Floats, spread: Floats, animal: Integers,
    copies: Floats, shortest: float, longest: float,
) -> Floats:  # fmt: skip
    """Return the columns of `PooledPairs.cells` with a cell for each pair."""
    kept, size = np.empty(len(lag) + 1, np.uint32), 0
    for pair in range(len(lag)):
        kept[np.uint64(size)] = pair
        present = copies[first[pair]] * copies[second[pair]] > 0.0
        size += present & (shortest < lag[pair]) & (lag[pair] <= longest)
    cells = np.empty((4, size))
    for cell in range(size):
        pair = kept[cell]
        i, j = first[pair], second[pair]
        cells[0, cell], cells[1, cell] = lag[pair], spread[pair]
        cells[2, cell], cells[3, cell] = copies[i] * (animal[i] == animal[j]), copies[i] * copies[j]
    return cells


@compiled
def own_displacements(
    animal: Integers, time: Floats, places: Floats, radius: float, copies: Floats,
    shortest: float, longest: float, successive: bool,
) -> tuple[float, float, float]:  # fmt: skip
    """Return the number of pairs of one animal, and their summed lags and squared distances."""
    pairs = lags = squares = 0.0
    for i in range(len(time)):
        j = i + 1
        while copies[i] and j < len(time) and animal[j] == animal[i]:
            if copies[j] and shortest < time[j] - time[i] <= longest:
                pairs += copies[i]
                lags += copies[i] * (time[j] - time[i])
                squares += copies[i] * _squared_distance(places, i, j, radius)
            if successive and copies[j]:
                break
            j += 1
    return pairs, lags, squares
