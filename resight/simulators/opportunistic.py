"""Opportunistic sampling: random animals, random parts of a study area, or set places."""

import functools
import math
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Booleans, Floats, Integers, dense_codes, run_starts
from resight.core.charts import Chart, Series
from resight.core.compilation import compiled
from resight.core.errors import InputError
from resight.core.options import Count, Positive, Share, options
from resight.simulators.survey import Census, Sample, Sampling

# West, east, south and north edges; then, optionally, the first and last time sampled.
Rectangle = Annotated[tuple[float, ...], Field(min_length=4, max_length=6)]
AreaName = Literal[
    "all", "strip", "central_square", "central_rectangle", "corners", "top_bottom_strips"
]
_STUDY_AREAS: dict[str, tuple[Rectangle, ...]] = {
    "all": ((0, 10, 0, 10),),
    "strip": ((4.875, 5.125, 0, 10),),
    "central_square": ((4, 6, 4, 6),),
    "central_rectangle": ((4.5, 5.5, 4, 6),),
    "corners": ((0, 2, 0, 2, 0, 50), (8, 10, 8, 10, 51)),
    "top_bottom_strips": ((0, 10, 0, 1), (0, 10, 9, 10)),
}


@options
class RandomDraws(Sampling):
    """Draw a time and then an animal or group in the area, ``draws`` times (Whitehead 2001).

    Parameters
    ----------
    identification
        The chance of identifying each member of a group that is drawn.
    times, draws
        The number of times, from 1, and of draws among them.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    times: Count = 100
    draws: Count = 200
    identification: Share = 1.0

    def schedule(self) -> Floats:
        return np.arange(1.0, self.times + 1)

    def sample(self, census: Census, rng: Generator) -> Sample:
        starts = run_starts(census.occasion, self.times)
        odds = np.ones(len(census.animal)) if census.odds is None else census.odds
        reach = np.concatenate([[0.0], np.cumsum(odds)])
        drawn = rng.integers(self.times, size=self.draws)
        drawn = drawn[starts[drawn + 1] > starts[drawn]]
        target = rng.uniform(reach[starts[drawn]], reach[starts[drawn + 1]])
        met = np.minimum(np.searchsorted(reach, target, "right"), len(odds)) - 1
        empty = "On some draws the area held no animal." if len(drawn) < self.draws else ""
        return _with_companions(census, met, self.identification, rng)._replace(warning=empty)


@options
class SectionSampling(Sampling):
    """Draw a time and a square of the study area, and record the animals there (Whitehead 2001).

    Parameters
    ----------
    area
        One of the paper's six study areas in a 10 by 10 habitat, or a list of rectangles: west,
        east, south, north and optionally the first and last time.
    records
        Drawing stops at this many, or with a warning when the area has no more.
    section
        The side of the squares, which are clipped to the area.
    replace
        Whether a square and time may be drawn again. Repeats count towards ``records``.
    identification
        The chance of identifying each animal in a square that is drawn.
    times
        The number of times, from 1.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    times: Count = 100
    area: AreaName | Annotated[tuple[Rectangle, ...], Field(min_length=1)] = "all"
    records: Count = 100
    section: Positive = 1.0
    replace: bool = False
    identification: Share = 1.0

    def __post_init__(self) -> None:
        if any(east <= west or north <= south for west, east, south, north, *_ in self._rectangles):
            raise ValueError(
                "a rectangle is west, east, south, north, with east > west, north > south"
            )

    @property
    def _rectangles(self) -> tuple[Rectangle, ...]:
        return _STUDY_AREAS[self.area] if isinstance(self.area, str) else self.area

    def schedule(self) -> Floats:
        return np.arange(1.0, self.times + 1)

    def sample(self, census: Census, rng: Generator) -> Sample:
        x, y = _positions(census)
        inside = np.zeros(len(x), np.bool_)
        for west, east, south, north, *span in self._rectangles:
            first, last = (*span, *(-math.inf, math.inf)[len(span) :])
            within: Booleans = (west <= x) & (x <= east) & (south <= y) & (y <= north)
            inside |= within & (first <= census.occasion + 1) & (census.occasion + 1 <= last)
        if self.identification < 1:
            odds = self.identification * (1.0 if census.odds is None else census.odds)
            inside &= rng.random(len(x)) < odds / (1 - self.identification + odds)
        rows = np.flatnonzero(inside)
        column, line = ((v[rows] / self.section).astype(np.int64) for v in (x, y))
        square = column * (line.max(initial=0) + 1) + line
        # An empty square leaves no record, so only occupied ones need be drawn.
        cell, cells = dense_codes(square * self.times + census.occasion[rows])
        if self.replace and len(cells):
            order = rng.integers(len(cells), size=self.records)
        else:
            order = rng.permutation(len(cells))
        running = np.cumsum(np.bincount(cell)[order])
        chosen = np.zeros(len(cells), np.bool_)
        chosen[order[: np.searchsorted(running, self.records) + 1]] = True
        rows = rows[chosen[cell]]
        warning = ""
        if not len(running) or running[-1] < self.records:
            warning = f"The study area ran out of animals before {self.records} records."
        return Sample(rows, None if census.unit is None else census.unit[rows], warning=warning)

    def sketch(self, rng: Generator) -> Chart:
        """Show the study area within the habitat (the paper's Fig. 2)."""
        outline = Series("dashes", [0, 10, 10, 0, 0], [0, 0, 10, 10, 0])
        parts = [
            Series("area", [west, east, east, west], [south, south, north, north])
            for west, east, south, north, *_ in self._rectangles
        ]
        return Chart(
            "",
            "West to east",
            "South to north",
            [*parts, outline],
            square=True,
            caption="Shading marks what is searched, and the dashed line is the habitat's edge.",
        )


@options
class SiteSampling(Sampling):
    """At each of a list of times and places, identify one animal not yet identified then.

    Parameters
    ----------
    sites
        Rows of time, x and y.
    reach
        The animal is drawn from those within this distance, or failing any is the nearest.
    identification
        The chance of identifying each member of that animal's group.
    """

    sites: Annotated[tuple[tuple[float, float, float], ...], Field(min_length=1)]
    reach: Positive = 1.0
    identification: Share = 1.0

    def schedule(self) -> Floats:
        return np.unique(_table_of(self.sites)[:, 0])

    def sample(self, census: Census, rng: Generator) -> Sample:
        x, y = _positions(census)
        sites, times = _table_of(self.sites), self.schedule()
        starts = run_starts(census.occasion, len(times))
        # The first to be found in a race of exponential waits is drawn in proportion to its odds.
        wait = rng.standard_exponential(len(x))
        if census.odds is not None:
            wait /= census.odds
        occasion = np.searchsorted(times, sites[:, 0])
        met = _first_met(x, y, wait, sites, starts[occasion], starts[occasion + 1], self.reach)
        return _with_companions(census, met[met >= 0], self.identification, rng)


@functools.lru_cache(maxsize=4)
def _table_of(sites: tuple[tuple[float, float, float], ...]) -> Floats:
    return np.array(sites)


@compiled
def _first_met(
    x: Floats, y: Floats, wait: Floats, sites: Floats, first: Integers, last: Integers, reach: float
) -> Integers:
    """Return the row that each site meets among ``first`` to ``last``, or -1 if there is none."""
    met = np.zeros(len(sites), np.int64)
    for site in range(len(sites)):
        best, soonest, within = -1, math.inf, math.inf
        for row in range(first[site], last[site]):
            east, north = x[row] - sites[site, 1], y[row] - sites[site, 2]
            if east * east + north * north <= within:
                delay = wait[row] + 1e12 * max(math.hypot(east, north) - reach, 0.0) / reach
                if delay < soonest or best < 0:
                    # An animal further off than this would be later still.
                    best, soonest, within = row, delay, (reach * (1.001 + 1e-12 * delay)) ** 2
        met[site] = best
        if best >= 0:
            wait[best] = math.inf
    return met


def _positions(census: Census) -> tuple[Floats, Floats]:
    if census.x is None or census.y is None:
        raise InputError("This sampling scheme needs a population with positions: RandomWalk.")
    return np.require(census.x, float, ["C", "W"]), np.require(census.y, float, ["C", "W"])


def _with_companions(
    census: Census, met: Integers, identification: float, rng: Generator
) -> Sample:
    """Identify the members of each party met, giving them a chance each time it was met."""
    party, parties = dense_codes(census.parties * len(census.expected) + census.occasion)
    meetings = np.bincount(party[met], minlength=len(parties))[party]
    rows = np.flatnonzero(meetings)
    rows = rows[rng.random(len(rows)) >= (1 - identification) ** meetings[rows]]
    return Sample(rows, None if census.unit is None else party[rows])
