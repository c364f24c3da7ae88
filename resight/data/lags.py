"""Pairs of identifications by time lag (Whitehead 2001, eqs 2 to 4)."""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers, dense_codes, first_rows, run_starts
from resight.core.compilation import compiled
from resight.core.errors import ensure_room
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

_MOST_TICKS = 2_000_000
# So many interpolate a 10,000-fold change within 1e-10, which is more than any population makes.
TREND_NODES = 24


class LagCounts(NamedTuple):
    """For each lag that occurs, m (pairs of one animal) and g (all pairs)."""

    lags: Floats
    matches: Floats
    pairs: Floats

    def binned(self, edges: Floats) -> "LagCounts":
        """Sum within bins that end at ``edges``; a bin's lag is the mean over its pairs."""
        place = np.searchsorted(edges, self.lags)
        lag, matches, pairs = (
            np.bincount(place, weights, len(edges) + 1)[:-1].astype(np.float64)
            for weights in (self.lags * self.pairs, self.matches, self.pairs)
        )
        return LagCounts(lag / np.where(pairs > 0, pairs, np.nan), matches, pairs)

    @property
    def rates(self) -> Floats:
        """The lagged identification rate, NaN where there is no pair."""
        return self.matches / np.where(self.pairs > 0, self.pairs, np.nan)


def doubling_edges(lags: Floats, bins: int = 14) -> Floats:
    """Return about ``bins`` edges that grow geometrically and leave no bin without a lag."""
    wanted = np.geomspace(lags.min(), lags.max(), bins)
    ordered = np.unique(lags)
    return np.unique(ordered[np.searchsorted(ordered, wanted * (1 + 1e-9), "right") - 1])


class Visits(NamedTuple):
    """Each animal's occasions, once each and in order, with time in whole ticks.

    Parameters
    ----------
    row
        A row of the data for each visit.
    copies
        The weight of each visit, which resampling varies.
    """

    animal: Integers
    occasion: Integers
    row: Integers
    copies: Floats
    ticks: Integers
    tick: float

    def resampled(self, copies: Integers) -> "Visits":
        """Return the visits of a resample that holds so many copies of each row."""
        weight = copies[self.row].astype(np.float64)
        (kept,) = weight.nonzero()
        return Visits(
            self.animal[kept], self.occasion[kept], self.row[kept], weight[kept], *self[4:]
        )

    @property
    def sizes(self) -> Floats:
        """The number of animals identified on each occasion."""
        return np.bincount(self.occasion, self.copies, len(self.ticks)).astype(np.float64)

    def _range(self, shortest: float, longest: float | None) -> tuple[int, int]:
        last = (
            self.ticks[-1] if longest is None else min(longest / self.tick + 1e-6, self.ticks[-1])
        )
        return max(math.ceil(shortest / self.tick - 1e-6), 1), int(last)

    def lag_counts(self, shortest: float = 0, longest: float | None = None) -> LagCounts:
        """Count the pairs at each lag from ``shortest`` to ``longest``."""
        first, last = self._range(shortest, longest)
        starts = run_starts(self.animal, self.animal.item(-1) + 1 if len(self.animal) else 0)
        # Copies of an animal are different animals: k of them make k times its matches, not k^2.
        matches = _lag_sums(self.ticks[self.occasion], np.sqrt(self.copies), starts, last)
        pairs = _lag_sums(self.ticks, self.sizes, np.array([0, len(self.ticks)]), last)
        lags = first + pairs[first:].nonzero()[0]
        return LagCounts(lags * self.tick, matches[lags], pairs[lags])

    def occasion_pairs(self, shortest: float, longest: float | None) -> Floats:
        """Return columns of lag, later time, later size, matches and earlier size, a pair each."""
        first, last = self._range(shortest, longest)
        sizes = self.sizes
        earliest = np.searchsorted(self.ticks, self.ticks - last)
        latest = np.maximum(np.searchsorted(self.ticks, self.ticks - first, "right"), earliest)
        total = int((latest - earliest).sum())
        remedy = f"Use the Poisson likelihood without a trend, or estimator.max_lag. Or: {COARSER}"
        ensure_room(90 * total, f"All pairs of {len(sizes):,} occasions", remedy)
        pairs = _occasion_pairs(*self[:2], self.copies, self.ticks, sizes, earliest, latest, total)
        pairs[:2] *= self.tick
        return pairs

    def pairs_under_trend(self, lags: Floats) -> tuple[Floats, Floats]:
        """Return a few times, and for each the weight that it has at each lag.

        Over the pairs at a lag, the sum of any smooth function of the later time is then its
        weighted sum at those times. They are Chebyshev's nodes, and the weights interpolate.
        """
        angles = (np.arange(TREND_NODES) + 0.5) * np.pi / TREND_NODES
        span, degrees = int(self.ticks[-1]), np.arange(TREND_NODES)[:, None]
        polynomials = np.cos(degrees * np.arccos(2 * self.ticks / span - 1))
        polynomials[0] /= 2
        shares = 2 / TREND_NODES * np.cos(degrees * angles).T @ polynomials
        size, sizes = 1 << (2 * span).bit_length(), self.sizes
        earlier = np.fft.rfft(np.bincount(self.ticks, sizes), size).conj()
        places = np.rint(lags / self.tick).astype(np.int64)
        later = (np.fft.rfft(np.bincount(self.ticks, sizes * share), size) for share in shares)
        weights = np.array([np.fft.irfft(each * earlier, size)[places] for each in later])
        return (1 + np.cos(angles)) * span * self.tick / 2, weights

    def mean_time_of_matches(self, shortest: float, longest: float | None) -> float:
        """Return the mean over matches of the later time."""
        matches = self._partners(shortest, longest)[0] * self.copies
        return float(matches @ self.ticks[self.occasion] * self.tick / max(matches.sum(), 1))

    def log_sizes_of_matches(self, shortest: float, longest: float | None) -> float:
        """Return the sum of log(n_i n_j) over matches, by which eq. 11 exceeds eq. 14."""
        partners = self._partners(shortest, longest).sum(axis=0)
        return float(partners * self.copies @ np.log(self.sizes[self.occasion]))

    def _partners(self, shortest: float, longest: float | None) -> Integers:
        """Count for each visit the animal's earlier and its later visits within the range."""
        first, last = self._range(shortest, longest)
        place = self.animal * (2 * int(self.ticks[-1]) + 2) + self.ticks[self.occasion]
        highest, lowest = place + np.array([[-first], [last]]), place + np.array([[-last], [first]])
        partners: Integers = np.searchsorted(place, highest, "right") - np.searchsorted(
            place, lowest
        )
        return partners


def visits(data: Sightings) -> Visits:
    """List each animal's occasions, a day each unless the data set another period."""
    occasions = data.occasions("day")
    size = len(occasions.times)
    codes, keys = dense_codes(data.individual * size + occasions.of_row)
    offsets = occasions.times - occasions.times[0]
    tick = 1.0
    while (
        np.abs(offsets / tick - np.rint(offsets / tick)).max() > 1e-6 and offsets[-1] / tick < 1e9
    ):
        tick /= 10
    # Times too fine to tabulate are rounded by at most a millionth of the study's length.
    tick = max(tick, float(offsets[-1]) / _MOST_TICKS)
    ticks = np.rint(offsets / tick).astype(np.int64)
    return Visits(*np.divmod(keys, size), first_rows(codes), np.ones(len(keys)), ticks, tick)


def _lag_sums(ticks: Integers, weights: Floats, starts: Integers, longest: int) -> Floats:
    """Sum the products of weights within each run, by lag: directly, or by FFT for long runs."""
    sums, long_runs = _direct_sums(ticks, weights, starts, longest)
    if len(long_runs):
        size = 1 << (int(ticks.max()) + 1 + longest).bit_length()
        power = np.zeros(size // 2 + 1)
        for run in long_runs:
            rows = slice(starts[run], starts[run + 1])
            power += np.abs(np.fft.rfft(np.bincount(ticks[rows], weights[rows]), size)) ** 2
        sums += np.fft.irfft(power, size)[: longest + 1]
    return np.rint(sums)


@compiled
def _direct_sums(
    ticks: Integers, weights: Floats, starts: Integers, longest: int
) -> tuple[Floats, Integers]:
    """Return the sums over the short runs, and which the others are."""
    sums, long_runs, count, span = np.zeros(longest + 1), np.zeros(len(starts), np.int64), 0, 1
    for i in range(len(ticks)):
        span = max(span, ticks[i] + 1)
    for run in range(len(starts) - 1):
        first, stop = np.uint32(starts[run]), np.uint32(starts[run + 1])
        if (starts[run + 1] - starts[run]) ** 2 >= 100 * span + 20_000:
            long_runs[count], count = run, count + 1
            continue
        for i in range(first, stop):
            tick, weight = ticks[i], weights[i]
            for j in range(np.uint32(i + 1), stop):
                if ticks[j] - tick > longest:
                    break
                sums[np.uint64(ticks[j] - tick)] += weight * weights[j]
    return sums, long_runs[:count]


@compiled
def _occasion_pairs(
    animal: Integers, occasion: Integers, copies: Floats, ticks: Integers, sizes: Floats,
    earliest: Integers, latest: Integers, total: int,
) -> Floats:  # fmt: skip
    pairs, offsets = np.zeros((5, total)), np.zeros(len(ticks), np.int64)
    column = 0
    for j in range(len(ticks)):
        offsets[j] = column - earliest[j]
        for i in range(earliest[j], latest[j]):
            pairs[0, column], pairs[1, column] = ticks[j] - ticks[i], ticks[j]
            pairs[2, column], pairs[4, column] = sizes[j], sizes[i]
            column += 1
    for later in range(len(animal)):
        j, earlier = occasion[later], later - 1
        while earlier >= 0 and animal[earlier] == animal[later]:
            if earliest[j] <= occasion[earlier] < latest[j]:
                pairs[3, offsets[j] + occasion[earlier]] += copies[later]
            earlier -= 1
    return pairs
