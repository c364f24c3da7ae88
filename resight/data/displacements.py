"""Pairs of positions by time lag and distance (Whitehead 2001, eqs 20 to 27)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Floats, Integers, combined_codes, first_rows
from resight.core.compilation import compiled
from resight.core.errors import ensure_room
from resight.data.sightings import Sightings

EARTH_RADIUS = 6371.0088

# Up to the first number of pairs each keeps a cell of its own. Beyond it they are binned, and
# beyond the second the pairs of different animals are also sampled.
EXACT_PAIRS, SAMPLED_PAIRS = 500_000, 8_000_000

# Bins are the leading bits of a float: 32 to each doubling, so at most 3% wide.
_SHIFT, _LAG_BINS, _SPEED_BINS = 47, 32 * 24, 32 * 44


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


def spatial_order(found: Fixes) -> Integers:
    """Order fixes so that neighbours in space are mostly neighbours in the order."""
    from scipy.spatial import KDTree

    canonical = np.lexsort((*found.places.T, found.time))
    return canonical[KDTree(found.places[canonical], leafsize=8).indices]


class Pairs(NamedTuple):
    """Every pair of fixes at different times, the slowest first."""

    first: Integers
    second: Integers
    lag: Floats
    spread: Floats


def exact_pairs(found: Fixes) -> Pairs:
    """List all pairs. In this order a likelihood passes over the far ones at almost no cost."""
    ensure_room(100 * found.pairs, "Exact pairs of positions", "Set estimator.exact=false.")
    columns = _all_pairs(found.time, found.places, found.radius)
    order = np.argsort(columns[3])
    return Pairs._make(column[order] for column in columns)


def binned_cells(
    found: Fixes, copies: Floats, lags: tuple[float, float], order: Integers, seed: int
) -> Floats:
    """Return columns of lag, squared distance over lag, matched pairs and all pairs, by bin.

    Each fix is paired with its nearest followers in a spatial ``order``, and with one drawn from
    each of a series of ever wider bands, weighted by the band's width. That is unbiased, and spends
    the draws on near pairs, which carry the likelihood. All matches are kept, and one seed draws
    the same pairs each time.
    """
    arguments = found.animal, found.time, found.places, found.radius, copies, *lags
    size = len(order)
    edges = np.arange(1, size + 1)
    if found.pairs > SAMPLED_PAIRS:
        bands = max(SAMPLED_PAIRS // size, 60)
        edges = np.unique(np.rint(np.geomspace(bands / 4, size + bands / 4, bands) - bands / 4))
        edges = 1 + edges.astype(np.int64)
    span, extent = np.ptp(found.time), np.ptp(found.places, axis=0)
    fastest = 3 * float(extent @ extent) / np.diff(np.unique(found.time)).min(initial=math.inf)
    tops = np.array([span, fastest]).view(np.int64) >> _SHIFT
    rng = np.random.default_rng(seed)
    sums = _binned_cells(*arguments, order, edges, tops, rng)
    cells = np.ascontiguousarray(sums[sums[:, 3] > 0].T)
    cells[:2] /= cells[3]
    return cells


@compiled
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
) -> tuple[Integers, Integers, Floats, Floats]:
    most, size = len(time) * (len(time) - 1) // 2, 0
    first, second = np.zeros(most, np.int64), np.zeros(most, np.int64)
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
    first: Integers, second: Integers, lag: Floats, spread: Floats, animal: Integers,
    copies: Floats, shortest: float, longest: float,
) -> Floats:  # fmt: skip
    """Return the columns of `binned_cells` with a cell for each pair."""
    cells, size = np.zeros((4, len(lag) + 1)), 0
    for pair in range(len(lag)):
        i, j = first[pair], second[pair]
        cells[0, size], cells[1, size] = lag[pair], spread[pair]
        cells[2, size], cells[3, size] = copies[i] * (animal[i] == animal[j]), copies[i] * copies[j]
        size += (cells[3, size] > 0.0) & (shortest < lag[pair]) & (lag[pair] <= longest)
    kept = np.empty((4, size))
    for row in range(4):
        for cell in range(size):
            kept[row, cell] = cells[row, cell]
    return kept


@compiled
def _binned_cells(
    animal: Integers, time: Floats, places: Floats, radius: float, copies: Floats,
    shortest: float, longest: float, order: Integers, edges: Integers, tops: Integers,
    rng: Generator,
) -> Floats:  # fmt: skip
    sums = np.zeros((_LAG_BINS * _SPEED_BINS, 4))
    pair = np.zeros(2)
    bits = pair.view(np.int64)
    size = len(time)
    for place in range(size):
        i, band, mate = order[place], 0, order[place] + 1
        while True:
            if band + 1 < len(edges) and place + edges[band] < size:
                width = edges[band + 1] - edges[band]
                other = place + edges[band] + (int(rng.random() * width) if width > 1 else 0)
                band += 1
                if other >= size or animal[order[other]] == animal[i]:
                    continue
                j, matched, weight = order[other], 0.0, width * copies[i] * copies[order[other]]
            elif mate < size and animal[mate] == animal[i]:
                j, matched, weight = mate, copies[i] * (copies[mate] > 0), copies[i] * copies[mate]
                mate += 1
            else:
                break
            lag = abs(time[j] - time[i])
            if weight and shortest < lag <= longest:
                pair[0], pair[1] = lag, _squared_distance(places, i, j, radius) / lag
                row = min(max(tops[0] - (bits[0] >> _SHIFT), 0), _LAG_BINS - 1) * _SPEED_BINS
                row += min(max(tops[1] - (bits[1] >> _SHIFT), 0), _SPEED_BINS - 1)
                sums[row, 0] += weight * lag
                sums[row, 1] += weight * pair[1]
                sums[row, 2] += matched
                sums[row, 3] += weight
    return sums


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
