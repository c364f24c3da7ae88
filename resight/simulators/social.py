"""Animals in lasting groups, and the four sampling schemes of Whitehead & Gero (2014)."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers, dense_codes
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
        founders = rng.poisson(self.group_size, self.groups)
        mortality = -math.log1p(-self.death_probability)
        switch_probability = self.switch_probability if self.groups > 1 else 0.0
        switching = -math.log1p(-switch_probability)
        growth, gaps = np.exp(self.growth * (times - times[0])), times[1:] - times[:-1]
        targets = np.rint(sum(founders.tolist()) * growth).astype(np.int64)
        (animal, occasion, unit), sizes, deaths = _generations(
            founders, targets, gaps, mortality, switching, rng
        )
        midpoint = targets.item(0) * math.sqrt(growth[-1])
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
        return Census(animal, occasion, truth, sizes.astype(np.float64), unit)


@compiled
def _generations(
    founders: Integers, targets: Integers, gaps: Floats, mortality: float, switching: float,
    rng: Generator,
) -> tuple[tuple[Integers, Integers, Integers], Integers, int]:  # fmt: skip
    """Return each row's animal, occasion and unit, the numbers alive, and the number of deaths."""
    groups, most = len(founders), 0
    for target in targets:
        most = max(most, target)
    rows, sizes = np.empty((3, most * len(targets)), np.int64), np.zeros(len(targets), np.int64)
    animal, occasion, unit, end = rows[0], rows[1], rows[2], 0
    for group in range(groups):
        for _ in range(founders[group]):
            animal[end], occasion[end], unit[end], end = end, 0, group, end + 1
    born, sizes[0], deaths = end, end, 0
    for k in range(1, len(targets)):
        start, survival = end, math.exp(-mortality * gaps[k - 1])
        for row in range(start - sizes[k - 1], start):
            if rng.random() < survival:
                animal[end], occasion[end], unit[end], end = animal[row], k, unit[row], end + 1
        survivors, staying = end - start, math.exp(-switching * gaps[k - 1])
        deaths += sizes[k - 1] - survivors
        if switching:
            # All are told whether they move before any is told where.
            moves = np.zeros(survivors, np.bool_)
            for i in range(survivors):
                moves[i] = rng.random() > staying
            for i in range(survivors):
                if moves[i]:
                    unit[start + i] = (unit[start + i] + rng.integers(1, groups)) % groups
        while survivors and end - start < targets[k]:
            home = unit[start + int(rng.random() * survivors)]
            animal[end], occasion[end], unit[end], born, end = born, k, home, born + 1, end + 1
        sizes[k] = end - start
    return (animal[:end], occasion[:end], unit[:end]), sizes, deaths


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
        odds = self.identification * (1.0 if census.odds is None else census.odds)
        chance = np.full(len(cell), odds / (1 - self.identification + odds))
        # One draw picks each day, and one says whether each member is identified on it.
        draws = rng.random(days @ (np.bincount(cell, minlength=len(days)) + 1))
        rows, group, day = _meet(cell, days, chance, draws)
        # The data outlive the others, and a view would keep all of its spare room.
        return Sample(rows, group.copy(), day)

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
    cell: Integers, days: Integers, chance: Floats, draws: Floats
) -> tuple[Integers, Integers, Integers]:
    """Return each identification's row, group and day. A cell is one party in one year."""
    # A counting sort. Each run's start moves up one place as the run is filled.
    members, starts = np.zeros(len(cell), np.uint32), np.zeros(len(days) + 2, np.int64)
    for row in range(len(cell)):
        starts[cell[row] + 2] += 1
    for each in range(len(days)):
        starts[each + 2] += starts[each + 1]
    for row in range(len(cell)):
        members[starts[cell[row] + 1]] = row
        starts[cell[row] + 1] += 1
    most, calendar = len(draws) + 1, np.arange(_DAYS)
    rows, groups = np.empty(most, np.int64), np.empty(most, np.int64)
    dates = np.empty(most, np.int64)
    size = drawn = group = 0
    for each in range(len(days)):
        for visit in range(days[each]):
            # A partial shuffle draws distinct days.
            pick = visit + int(draws[drawn] * (_DAYS - visit))
            day = calendar[pick]
            calendar[visit], calendar[pick] = day, calendar[visit]
            for place in range(np.uint64(starts[each]), np.uint64(starts[each + 1])):
                row, at, drawn = members[place], np.uint64(size), drawn + 1
                rows[at], groups[at], dates[at] = row, group, day
                size += draws[np.uint64(drawn)] < chance[row]
            group, drawn = group + 1, drawn + 1
    return rows[:size], groups[:size], dates[:size]
