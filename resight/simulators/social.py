"""Animals in lasting groups, and the four sampling schemes of Whitehead & Gero (2014)."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers, dense_codes, run_starts
from resight.core.charts import Chart, Series
from resight.core.compilation import compiled
from resight.core.options import Count, NonNegative, Positive, Probability, options
from resight.simulators.realised import realised_growth, realised_hazard
from resight.simulators.survey import (
    Census,
    Population,
    Sample,
    Sampling,
    Times,
    by_occasion,
    by_time,
    mortality_truth,
)

_DAYS = 365
Chance = Annotated[float, Field(ge=0, lt=1)]


@options
class SocialPopulation(Population):
    """Groups whose members die, switch group and are replaced.

    Parameters
    ----------
    groups, group_size
        The number of groups, and the mean of their Poisson initial sizes.
    death_probability, switch_probability
        Chances a year. The truths ``mortality`` and ``switching`` are the hazards that estimators
        return; these chances and the replicate's own ``realised_mortality`` are truths too.
    growth
        The exponential rate at which recruits make the population grow. No animal is removed, so
        it cannot shrink faster than its members die. The truths ``trend`` and ``abundance`` (at the
        midpoint) follow the sizes reached; ``nominal_trend`` and ``nominal_abundance`` follow this.

    References
    ----------
    Whitehead & Gero (2014). Using social structure to improve mortality estimates: an example with
    sperm whales.
    """

    groups: Count = 20
    group_size: Positive = 10
    death_probability: Chance = 0.03
    switch_probability: Chance = 0.0
    growth: Annotated[float, Field(ge=-1, le=1)] = 0.0

    def live(self, times: Floats, rng: Generator) -> Census:
        unit = np.arange(self.groups).repeat(rng.poisson(self.group_size, self.groups))
        mortality = -math.log1p(-self.death_probability)
        switch_probability = self.switch_probability if self.groups > 1 else 0.0
        switching = -math.log1p(-switch_probability)
        growth = np.exp(self.growth * (times - times[0]))
        targets = np.rint(len(unit) * growth).astype(np.int64).tolist()
        # A row is an animal and its unit.
        alive, born, deaths = np.column_stack([np.arange(len(unit)), unit]), len(unit), 0
        by_year, gaps = [alive], times[1:] - times[:-1]
        for gap, target in zip(gaps.tolist(), targets[1:], strict=True):
            before = len(alive)
            alive = alive.compress(rng.random(before) < math.exp(-mortality * gap), axis=0)
            deaths += before - len(alive)
            if switching:
                (moves,) = (rng.random(len(alive)) > math.exp(-switching * gap)).nonzero()
                steps = rng.integers(1, self.groups, len(moves))
                alive[moves, 1] = (alive[moves, 1] + steps) % self.groups
            if 0 < len(alive) < target:
                born, alive = _recruited(alive, born, rng.random(target - len(alive)))
            by_year.append(alive)
        sizes = np.array([len(each) for each in by_year])
        midpoint = targets[0] * math.sqrt(growth[-1])
        trend, abundance = realised_growth(times, sizes, self.growth, midpoint)
        truth = {
            **mortality_truth(mortality),
            "death_probability": self.death_probability,
            "realised_mortality": realised_hazard(sizes[:-1], gaps, deaths),
            "switching": switching,
            "switch_probability": switch_probability,
            "trend": trend,
            "abundance": abundance,
            "nominal_trend": self.growth,
            "nominal_abundance": midpoint,
            **by_time("abundance", times, sizes),
        }
        animal, unit = np.concatenate(by_year).T.copy()
        occasion = np.arange(len(times)).repeat(sizes)
        return Census(animal, occasion, truth, sizes.astype(np.float64), unit)


@compiled
def _recruited(alive: Integers, born: int, draws: Floats) -> tuple[int, Integers]:
    """Add an animal for each draw, in the unit of a random one; return how many ever lived too."""
    grown = np.empty((len(alive) + len(draws), 2), np.int64)
    for row in range(len(alive)):
        grown[row, 0], grown[row, 1] = alive[row, 0], alive[row, 1]
    for k in range(len(draws)):
        grown[len(alive) + k, 0] = born + k
        grown[len(alive) + k, 1] = alive[int(draws[k] * len(alive)), 1]
    return born + len(draws), grown


@options
class GroupSampling(Sampling):
    """Each group is met on a Poisson number of days a year, and its members identified by chance.

    Parameters
    ----------
    scheme
        A group's mean number of days is uniform from 0 to twice ``days``. It is drawn each year
        (``group_year``) or once (``group``), or drawn once and given a linear trend of its own
        (``group_trend``) or that trend cubed (``group_trend3``). Under ``even`` it is ``days`` for
        every group.
    years
        The number of consecutive years, from 2001.
    times
        The years sampled, in place of ``years``.
    days
        The mean number of days, or one for each year.
    identification
        The chance of identifying a member on a day when its group is met.

    References
    ----------
    Whitehead & Gero (2014). Using social structure to improve mortality estimates: an example with
    sperm whales.
    """

    scheme: Literal["group_year", "group", "group_trend", "group_trend3", "even"] = "group_year"
    years: Count = 10
    times: Times | None = None
    days: NonNegative | tuple[NonNegative, ...] = 10
    identification: Probability = 0.45

    def schedule(self) -> Floats:
        return np.array(self.times) if self.times else 2001.0 + np.arange(self.years)

    def _mean_days(self, groups: int, rng: Generator) -> Floats:
        times = self.schedule()
        days = by_occasion(self.days, len(times), "days")[:, None].repeat(groups, axis=1)
        if self.scheme == "even":
            return days
        days *= rng.uniform(0, 2, days.shape if self.scheme == "group_year" else groups)
        if self.scheme in ("group_trend", "group_trend3"):
            # The paper prints w as uniform on 0 to 1, which does not give its Table 1.
            w = rng.uniform(-1, 1, groups)
            progress = (times - times[0]) / max(times[-1] - times[0], 1)
            days *= (1 + 2 * w * (progress[:, None] - 0.5)) ** (3 if "3" in self.scheme else 1)
        return days

    def sample(self, census: Census, rng: Generator) -> Sample:
        party, parties = dense_codes(census.parties)
        days = np.minimum(rng.poisson(self._mean_days(len(parties), rng)), _DAYS).ravel()
        cell = census.occasion * len(parties) + party
        odds = self.identification * (np.ones(len(cell)) if census.odds is None else census.odds)
        chance = odds / (1 - self.identification + odds)
        starts = run_starts(cell, len(days))
        # One draw picks each day, and one says whether each member is identified on it.
        draws = rng.random(days @ (starts[1:] - starts[:-1] + 1))
        rows, group, day = _meet(cell, starts, days, chance, draws)
        return Sample(rows, group, day)

    def sketch(self, rng: Generator) -> Chart:
        """Show how often each of 20 groups can be met in each year (the paper's Fig. 1)."""
        days = self._mean_days(20, rng)
        year, group = np.indices(days.shape) + 1
        discs = Series("discs", year.ravel(), group.ravel(), size=days.ravel())
        caption = (
            "A disc's area shows the days on which that group is expected to be met that year."
        )
        return Chart("", "Year", "Group", [discs], caption=caption, simulated=True)


@compiled
def _meet(
    cell: Integers, starts: Integers, days: Integers, chance: Floats, draws: Floats
) -> tuple[Integers, Integers, Integers]:
    """Return each identification's row, group and day. A cell is one party in one year."""
    members, filled = np.zeros(len(cell), np.uint32), starts.copy()
    for row in range(len(cell)):
        members[filled[cell[row]]] = row
        filled[cell[row]] += 1
    records, calendar = np.empty((3, len(draws) + 1), np.int64), np.arange(_DAYS)
    size = drawn = group = 0
    for each in range(len(days)):
        for visit in range(days[each]):
            # A partial shuffle draws distinct days.
            pick = visit + int(draws[drawn] * (_DAYS - visit))
            day = calendar[pick]
            calendar[visit], calendar[pick] = day, calendar[visit]
            for place in range(np.uint64(starts[each]), np.uint64(starts[each + 1])):
                row, at, drawn = members[place], np.uint64(size), drawn + 1
                records[0, at], records[1, at], records[2, at] = row, group, day
                size += draws[np.uint64(drawn)] < chance[row]
            group, drawn = group + 1, drawn + 1
    return records[0, :size], records[1, :size], records[2, :size]
