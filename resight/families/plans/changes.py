"""Populations that change part of the way through a study."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Floats, Integers, run_starts
from resight.core.errors import ensure_room
from resight.simulators import Census, Population
from resight.simulators.survey import by_time


@dataclass(frozen=True)
class Trending(Population):
    """A steady population whose numbers follow a ``trend`` from the time ``start``.

    It has its own size at the time ``anchor``. A decline takes recruits first, and kills only if
    there are none left to take, so the numbers are met exactly at any rate. Animals that may be
    recruited are drawn from further copies of the population.
    """

    steady: Population
    trend: float
    start: float
    anchor: float

    def live(self, times: Floats, rng: Generator) -> Census:
        since = np.maximum(times, self.start) - max(self.anchor, self.start)
        factors, first = np.exp(self.trend * since), self.steady.live(times, rng)
        copies = math.ceil(factors.max() - 1e-9)
        remedy = "Use fewer years, or a target.effect nearer to 0."
        ensure_room(400.0 * copies * len(first.animal), "So much growth", remedy)
        pool = _pooled([first, *(self.steady.live(times, rng) for _ in range(copies - 1))])
        expected = first.expected * factors
        kept = _members(pool, np.rint(expected).astype(np.int64), rng)
        sizes = np.bincount(pool.occasion[kept], minlength=len(times))
        truth = {"trend": self.trend, "abundance": float(sizes.mean())}
        truth |= by_time("abundance", times, sizes)
        return pool.take(kept)._replace(truth=truth, expected=expected)


def _pooled(copies: list[Census]) -> Census:
    """Return the animals of several censuses as one, whose units they share."""
    offsets = np.cumsum([0, *(each.animal.max(initial=0) + 1 for each in copies)])
    columns = {
        name: np.concatenate([getattr(each, name) for each in copies])
        for name in ("occasion", "unit", "odds")
        if getattr(copies[0], name) is not None
    }
    animal = np.concatenate([each.animal + k for each, k in zip(copies, offsets, strict=False)])
    pool = Census(
        animal, columns["occasion"], {}, copies[0].expected, columns.get("unit"),
        odds=columns.get("odds"),
    )  # fmt: skip
    return pool.take(np.argsort(pool.occasion, kind="stable"))


def _members(pool: Census, sizes: Integers, rng: Generator) -> Integers:
    """Return the rows of so many animals at each time. One that has left never returns."""
    starts = run_starts(pool.occasion, len(sizes))
    member, used, met = np.zeros((3, pool.animal.max(initial=0) + 1), np.bool_)
    kept = []
    for k, size in enumerate(sizes.tolist()):
        rows = rng.permutation(np.arange(starts[k], starts[k + 1]))
        animals = pool.animal[rows]
        # Survivors come first, and then the newborn, so that recruits are of the usual classes.
        rank = np.select([member[animals], ~met[animals], ~used[animals]], [0, 1, 2], 3)
        rows = rows[np.argsort(rank, kind="stable")[: min(size, int((rank < 3).sum()))]]
        member[:] = False
        met[animals] = member[pool.animal[rows]] = used[pool.animal[rows]] = True
        kept.append(np.sort(rows))
    return np.concatenate(kept)


@dataclass(frozen=True)
class Hastened(Population):
    """A steady population whose hazards are multiplied by ``factor`` from the time ``start``."""

    steady: Population
    factor: float
    start: float

    def live(self, times: Floats, rng: Generator) -> Census:
        # With no trend, a higher hazard is the same as a longer interval.
        stretched = times + (self.factor - 1) * np.maximum(times - self.start, 0)
        census = self.steady.live(stretched, rng)
        sizes = np.bincount(census.occasion, minlength=len(times))
        return census._replace(truth=by_time("abundance", times, sizes))
