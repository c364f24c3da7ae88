"""Pool the pairs of many positions into a few thousand cells that give the same likelihood."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Floats, Integers, Places
from resight.core.compilation import compiled, subroutine
from resight.data.displacements import Fixes

# Up to the first number of pairs each keeps a cell of its own. Beyond it they are pooled, and
# beyond the second the pairs of different animals are also sampled.
EXACT_PAIRS, SAMPLED_PAIRS = 15_000, 8_000_000

# Bins are the leading bits of a float: 8 to each doubling of speed and 4 to each of lag.
_LAG_SHIFT, _SPEED_SHIFT, _SPEED_BINS = 50, 49, 8 * 44
# A bin holds the sums of 1, u, s, u^2, u s and s^2, for u = 1 / lag and s = r^2 / lag.
_MOMENTS = 6
# One pass over the pairs serves so many of a jackknife's blocks.
_BLOCKS_AT_ONCE = 10
# The rows of a table of fixes. `_measure` makes pairs of them, with three rows put to new use.
_X, _Y, _Z, _TIME, _COPIES, _LAYER = range(6)
_S, _U, _WEIGHT = _X, _TIME, _COPIES
# The globe's radius or 0, the shortest and longest lag, and the leading bits of the top u and s.
_Ranges = tuple[float, float, float, int, int]


def _spatial_order(found: Fixes) -> Integers:
    """Order fixes so that neighbours in space are mostly neighbours in the order."""
    from scipy.spatial import KDTree

    canonical = np.lexsort((*found.places.T, found.time))
    return canonical[KDTree(found.places[canonical], leafsize=8).indices]


class PooledPairs:
    """The pairs of many fixes, as cells.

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
        # In order of time, one pair after another falls in nearly the same bins.
        self._order, self._edges = found.time.argsort(kind="stable"), np.arange(1, size + 1)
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
        return self._cells(copies, np.zeros(len(copies), np.int64), lags)[0]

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
        return self._cells(np.ones(len(block)), layer - first, lags)

    def _cells(self, copies: Floats, layer: Integers, lags: tuple[float, float]) -> list[Floats]:
        """Return the cells of all pairs, and then without each layer of fixes from 1 up."""
        bins, layers = int(self._ends[0] - self._ends[1] + 1) * _SPEED_BINS, int(layer.max()) + 1
        # Few bins are ever filled, so each gets a row only then. The last of `rows` counts them.
        rows, sums = np.zeros(2 * bins + 1, np.uint32), np.empty((2 * bins + 1, layers, _MOMENTS))
        found, rng = self._found, np.random.default_rng(self._seed)
        fixes = np.array([*found.places.T, found.time, copies, layer])
        ranges = found.radius, 1.0 * lags[0], 1.0 * lags[1], self._ends.item(0), self._ends.item(2)
        order = self._order
        ordered = fixes.take(order, axis=1), found.animal[order], order
        _add_pairs(sums, rows, fixes, found.animal, *ordered, self._edges, ranges, rng)
        if layers > 1:
            # Every pair is in two layers, counting 0.
            sums[1 : rows[-1] + 1, 0] = np.ones(layers) @ sums[1 : rows[-1] + 1] / 2
        filled, matched = rows[rows > 0][:-1], int(np.count_nonzero(rows[bins:-1]))
        return [_cells_of(sums, filled, matched, left_out) for left_out in range(layers)]


@subroutine
def _measure(
    fixes: Floats, i: int, others: Floats, size: int, ranges: _Ranges, codes: Integers
) -> None:
    """Turn the first columns of some fixes into their pairs' u, s and weight, and find their bins.

    The loops have no branches, so that several pairs are taken at a time.
    """
    radius, shortest, longest, top_lag, top_speed = ranges
    x, y, z, time, copies = (
        fixes[_X, i],
        fixes[_Y, i],
        fixes[_Z, i],
        fixes[_TIME, i],
        fixes[_COPIES, i],
    )
    us, ss, weights = others[_U], others[_S], others[_WEIGHT]
    for k in range(size):
        ss[k] = (x - ss[k]) ** 2 + (y - others[_Y, k]) ** 2 + (z - others[_Z, k]) ** 2
    for k in range(size if radius else 0):
        ss[k] = (2.0 * radius * math.asin(min(math.sqrt(ss[k]) / (2.0 * radius), 1.0))) ** 2
    for k in range(size):
        lag = abs(us[k] - time)
        weights[k] *= copies * ((shortest < lag) & (lag <= longest))
        us[k] = 1.0 / lag
        ss[k] *= us[k]
    for k in range(size):
        speed = top_speed - int(np.float64(ss[k]).view(np.int64) >> _SPEED_SHIFT)
        lag_bin = top_lag - (np.float64(us[k]).view(np.int64) >> _LAG_SHIFT)
        codes[k] = lag_bin * _SPEED_BINS + min(max(speed, 0), _SPEED_BINS - 1)


@subroutine
def _add(sums: Floats, rows: Places, own: int, pairs: Floats, size: int, codes: Integers) -> None:
    """Add a fix's pairs to its ``own`` layer, and to the other fix's layer or else to layer 0."""
    for k in range(size):
        weight, u, s = pairs[_WEIGHT, k], pairs[_U, k], pairs[_S, k]
        if not weight:
            continue
        # Unsigned indices spare the test for negative ones, in the loop that takes most of a fit.
        code, other = np.uint64(codes[k]), int(pairs[_LAYER, k])
        if not rows[code]:
            rows[code] = rows[-1] = rows[-1] + 1
            for layer in range(sums.shape[1]):
                for moment in range(_MOMENTS):
                    sums[rows[code], layer, moment] = 0.0
        terms = weight, weight * u, weight * s, weight * u * u, weight * u * s, weight * s * s
        moments = sums[rows[code], np.uint64(own)]
        for moment, term in enumerate(terms):
            moments[moment] += term
        if sums.shape[1] > 1:
            moments = sums[rows[code], np.uint64(other * (other != own))]
            for moment, term in enumerate(terms):
                moments[moment] += term


@subroutine
def _copy(source: Floats, first: int, target: Floats, place: int, size: int) -> None:
    for row in range(len(source)):
        here, there = source[row, first:], target[row, place:]
        for k in range(size):
            there[k] = here[k]


@compiled
def _add_pairs(
    sums: Floats, rows: Places, fixes: Floats, animal: Integers, ordered: Floats, owner: Integers,
    order: Integers, edges: Integers, ranges: _Ranges, rng: Generator,
) -> None:  # fmt: skip
    """Add up the moments of each bin. The second half of the bins has the matches once more.

    ``ordered`` and ``owner`` are the fixes and their animals in ``order``.
    """
    size, single = len(order), 0
    others, codes = np.empty((len(fixes), 2 * size)), np.empty(2 * size, np.int64)
    weights = others[_WEIGHT]
    # So many of the nearest bands hold a single fix.
    while single + 1 < len(edges) and edges[single + 1] == single + 2:
        single += 1
    for place in range(size):
        i, strangers, later = order[place], min(single, size - place - 1), owner[place + 1 :]
        _copy(ordered, place + 1, others, 0, strangers)
        for k in range(strangers):
            weights[k] *= later[k] != animal[i]
        for band in range(single, len(edges) - 1):
            if place + edges[band] >= size:
                break
            width = edges[band + 1] - edges[band]
            other = place + edges[band] + (int(rng.random() * width) if width > 1 else 0)
            if other < size and owner[other] != animal[i]:
                _copy(ordered, other, others, strangers, 1)
                weights[strangers], strangers = weights[strangers] * width, strangers + 1
        matches, layer = 0, int(fixes[_LAYER, i])
        while i + matches + 1 < size and animal[i + matches + 1] == animal[i]:
            matches += 1
        _copy(fixes, i + 1, others, strangers, matches)
        _measure(fixes, i, others, strangers + matches, ranges, codes)
        _add(sums, rows, layer, others, strangers + matches, codes)
        _copy(others, strangers, others, 0, matches)
        for k in range(matches):
            weights[k] = fixes[_COPIES, i] if weights[k] else 0.0
            codes[k] = codes[strangers + k] + len(rows) // 2
        _add(sums, rows, layer, others, matches, codes)


@compiled
def _cells_of(sums: Floats, filled: Places, matched: int, left_out: int) -> Floats:
    """Return cells with the moments that remain: four for a bin, or one if its pairs are alike.

    The last rows that are ``filled``, so many as are ``matched``, hold matches.
    """
    cells, size, part = np.zeros((4 * len(filled), 4)), 0, np.zeros(_MOMENTS)
    for place in range(len(filled)):
        layers = sums[filled[place]]
        count = layers[0, 0] - (layers[left_out, 0] if left_out else 0.0)
        if count <= 0.0:
            continue
        for k in range(_MOMENTS):
            part[k] = (layers[0, k] - (layers[left_out, k] if left_out else 0.0)) / count
        u, s = part[1], max(part[2], 0.0)
        u_variance, covariance, s_variance = part[3] - u * u, part[4] - u * s, part[5] - s * s
        # The Cholesky factor of the covariance, without the rounding errors in a variance of 0.
        a = math.sqrt(u_variance) if u_variance > 1e-10 * u * u else 0.0
        b = covariance / a if a else 0.0
        c = math.sqrt(s_variance - b * b) if s_variance - b * b > 1e-10 * s * s else 0.0
        share = count / ((2 if a else 1) * (2 if c else 1))
        kind = 2 if place >= len(filled) - matched else 3
        for y in range(1, -2 if c else 0, -2):
            for x in range(1, -2 if a else 0, -2):
                cell = cells[np.uint64(size)]
                cell[0], cell[1], cell[kind] = 1.0 / (u + x * a), s + x * b + y * c, share
                size += 1
    columns = np.zeros((4, size))
    for column in range(4):
        for cell in range(size):
            columns[column, cell] = cells[cell, column]
    return columns
