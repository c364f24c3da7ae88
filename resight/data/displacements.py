"""Pairs of positions by time lag and distance (Whitehead 2001, eqs 20 to 27)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Floats, Integers, Places, combined_codes, first_rows
from resight.core.compilation import compiled, subroutine
from resight.core.errors import ensure_room
from resight.data.sightings import Sightings

EARTH_RADIUS = 6371.0088

# Up to the first number of pairs each keeps a cell of its own. Beyond it they are pooled, and
# beyond the second the pairs of different animals are also sampled.
EXACT_PAIRS, SAMPLED_PAIRS = 15_000, 8_000_000

# Bins are the leading bits of a float: 8 to each doubling of speed and 4 to each of lag.
_LAG_SHIFT, _SPEED_SHIFT, _SPEED_BINS = 50, 49, 8 * 44
# A bin holds the sums of 1, u, s, u^2, u s and s^2, for u = 1 / lag and s = r^2 / lag.
_MOMENTS = 6
# One pass over the pairs serves so many of a jackknife's blocks.
_BLOCKS_AT_ONCE = 10
_NOTHING = np.zeros((0, _MOMENTS))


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


def _spatial_order(found: Fixes) -> Integers:
    """Order fixes so that neighbours in space are mostly neighbours in the order."""
    from scipy.spatial import KDTree

    canonical = np.lexsort((*found.places.T, found.time))
    return canonical[KDTree(found.places[canonical], leafsize=8).indices]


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


class PooledPairs:
    """The pairs of many fixes, as a few thousand cells that give the same likelihood.

    Pairs are binned by lag and speed, and each bin becomes four cells with its mean and covariance.
    A sum over those cells has an error of the fourth order in the width of a bin.

    If there are too many pairs to visit, each fix is paired with its nearest followers in a spatial
    order, and with one drawn from each of a series of ever wider bands, weighted by the band's
    width. That is unbiased, and spends the draws on near pairs, which carry the likelihood. All
    matches are kept, and one seed draws the same pairs each time.

    Given each fix's ``block`` for a jackknife, one pass serves the fit and its first refits.
    """

    def __init__(self, found: Fixes, seed: int, block: Integers | None = None) -> None:
        self._block = block
        self._first_passes: dict[tuple[float, float], list[Floats]] = {}
        self._found, self._seed, size = found, seed, len(found.time)
        self._order, self._edges = np.arange(size), np.arange(1, size + 1)
        if found.pairs > SAMPLED_PAIRS:
            bands = max(SAMPLED_PAIRS // size, 60)
            edges = np.rint(np.geomspace(bands / 4, size + bands / 4, bands) - bands / 4)
            self._order, self._edges = _spatial_order(found), 1 + np.unique(edges).astype(np.int64)
        extent, span = np.ptp(found.places, axis=0), np.ptp(found.time) or 1.0
        shortest = np.diff(np.unique(found.time)).min(initial=span)
        ends = np.array([1 / shortest, 1 / span, 3 * float(extent @ extent) / shortest])
        self._ends = ends.view(np.int64) >> [_LAG_SHIFT, _LAG_SHIFT, _SPEED_SHIFT]

    def cells(self, copies: Floats, lags: tuple[float, float]) -> Floats:
        """Return columns of lag, squared distance over lag, matched pairs and all pairs."""
        if self._block is not None and (copies == 1).all():
            return self._first_pass(lags)[0]
        sums = self._sums(copies, np.zeros(len(copies), np.int64), lags)
        return _cells_of(sums[0], _NOTHING)

    def cells_without_each(self, lags: tuple[float, float]) -> Iterator[Floats]:
        """Yield the cells with each block of fixes left out in turn."""
        assert self._block is not None
        yield from self._first_pass(lags)[1:]
        for first in range(_BLOCKS_AT_ONCE, int(self._block.max()) + 1, _BLOCKS_AT_ONCE):
            yield from self._pass(lags, first)[1:]

    def _first_pass(self, lags: tuple[float, float]) -> list[Floats]:
        if lags not in self._first_passes:
            self._first_passes[lags] = self._pass(lags, 0)
        return self._first_passes[lags]

    def _pass(self, lags: tuple[float, float], first: int) -> list[Floats]:
        """Return the cells of all fixes, and then those without each of some blocks."""
        block = self._block
        assert block is not None
        layer = np.where((first <= block) & (block < first + _BLOCKS_AT_ONCE), 1 + block, first)
        whole, *parts = self._sums(np.ones(len(block)), layer - first, lags)
        return [_cells_of(whole, part) for part in (_NOTHING, *parts)]

    def _sums(self, copies: Floats, layer: Integers, lags: tuple[float, float]) -> Floats:
        """Sum over all pairs, and then over those that touch each layer of fixes from 1 up."""
        bins = int(self._ends[0] - self._ends[1] + 1) * _SPEED_BINS
        sums = np.zeros((int(layer.max()) + 1, 2 * bins, _MOMENTS))
        rng = np.random.default_rng(self._seed)
        _add_pairs(
            sums, *self._found[:4], copies, layer, *lags, self._order, self._edges, self._ends, rng
        )
        return sums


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


@subroutine
def _add(sums: Floats, layer: int, row: int, weight: float, u: float, s: float) -> None:
    # Unsigned indices spare the test for negative ones, in the loop that takes most of a fit.
    moments = sums[np.uint64(layer), np.uint64(row)]
    for k, term in enumerate((1.0, u, s, u * u, u * s, s * s)):
        moments[k] += weight * term


@subroutine
def _add_to_layers(
    sums: Floats, one: int, other: int, row: int, weight: float, u: float, s: float
) -> None:
    """Add a pair to the whole, and once to each layer that holds one of its fixes."""
    _add(sums, 0, row, weight, u, s)
    if one:
        _add(sums, one, row, weight, u, s)
    if other and other != one:
        _add(sums, other, row, weight, u, s)


@compiled
def _add_pairs(
    sums: Floats, animal: Integers, time: Floats, places: Floats, radius: float, copies: Floats,
    layer: Integers, shortest: float, longest: float, order: Integers, edges: Integers,
    ends: Integers, rng: Generator,
) -> None:  # fmt: skip
    """Add up the moments of each bin. The second half of the bins has the matches once more."""
    size, half = len(time), sums.shape[1] // 2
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
                j, matched, weight = mate, copies[i], copies[i] * copies[mate]
                mate += 1
            else:
                break
            lag = abs(time[j] - time[i])
            if not (weight and shortest < lag <= longest):
                continue
            u = np.float64(1.0 / lag)
            s = np.float64(_squared_distance(places, i, j, radius) * u)
            row = (ends[0] - (u.view(np.int64) >> _LAG_SHIFT)) * _SPEED_BINS
            row += min(max(ends[2] - (s.view(np.int64) >> _SPEED_SHIFT), 0), _SPEED_BINS - 1)
            _add_to_layers(sums, layer[i], layer[j], row, weight, u, s)
            if matched:
                _add_to_layers(sums, layer[i], layer[j], half + row, matched, u, s)


@compiled
def _cells_of(whole: Floats, left_out: Floats) -> Floats:
    """Return cells with the moments that remain: four for a bin, or one if its pairs are alike."""
    filled, part = 0, np.zeros(_MOMENTS)
    for row in range(len(whole)):
        filled += whole[row, 0] > 0.0
    cells, size = np.zeros((4 * filled, 4)), 0
    for row in range(len(whole)):
        count = whole[row, 0] - (left_out[row, 0] if len(left_out) else 0.0)
        if count <= 0.0:
            continue
        for k in range(_MOMENTS):
            part[k] = (whole[row, k] - (left_out[row, k] if len(left_out) else 0.0)) / count
        u, s = part[1], max(part[2], 0.0)
        u_variance, covariance, s_variance = part[3] - u * u, part[4] - u * s, part[5] - s * s
        # The Cholesky factor of the covariance, without the rounding errors in a variance of 0.
        a = math.sqrt(u_variance) if u_variance > 1e-10 * u * u else 0.0
        b = covariance / a if a else 0.0
        c = math.sqrt(s_variance - b * b) if s_variance - b * b > 1e-10 * s * s else 0.0
        along, across = 2 if a else 1, 2 if c else 1
        for corner in range(along * across):
            x, y = 1 - 2 * (corner % along), 1 - 2 * (corner // along)
            cells[size, 0], cells[size, 1] = 1.0 / (u + x * a), s + x * b + y * c
            cells[size, 2 if 2 * row >= len(whole) else 3] = count / (along * across)
            size += 1
    columns = np.zeros((4, size))
    for column in range(4):
        for cell in range(size):
            columns[column, cell] = cells[cell, column]
    return columns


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
