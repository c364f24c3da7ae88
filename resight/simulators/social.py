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
        unit = np.repeat(np.arange(self.groups), rng.poisson(self.group_size, self.groups))
        animal = np.arange(len(unit))
        mortality = -math.log1p(-self.death_probability)
        switch_probability = self.switch_probability if self.groups > 1 else 0.0
        switching = -math.log1p(-switch_probability)
        growth = np.exp(self.growth * (times - times[0]))
        targets = np.rint(len(unit) * growth).astype(np.int64).tolist()
        animals, units, born = [animal], [unit], len(unit)
        deaths = 0
        for gap, target in zip(np.diff(times).tolist(), targets[1:], strict=True):
            lives = rng.random(len(animal)) < math.exp(-mortality * gap)
            animal, unit = animal[lives], unit[lives]
            deaths += len(lives) - len(animal)
            if switching:
                moves = rng.random(len(unit)) > math.exp(-switching * gap)
                unit[moves] = (
                    unit[moves] + rng.integers(1, self.groups, moves.sum())
                ) % self.groups
            if 0 < len(animal) < target:
                recruits = target - len(animal)
                joined = (rng.random(recruits) * len(unit)).astype(np.int64)
                animal = np.concatenate([animal, np.arange(born, born + recruits)])
                unit, born = np.concatenate([unit, unit[joined]]), born + recruits
            animals.append(animal)
            units.append(unit)
        sizes = np.array([len(animal) for animal in animals])
        midpoint = targets[0] * math.sqrt(growth[-1])
        trend, abundance = realised_growth(times, sizes, self.growth, midpoint)
        truth = {
            **mortality_truth(mortality),
            "death_probability": self.death_probability,
            "realised_mortality": realised_hazard(sizes[:-1], np.diff(times), deaths),
            "switching": switching,
            "switch_probability": switch_probability,
            "trend": trend,
            "abundance": abundance,
            "nominal_trend": self.growth,
            "nominal_abundance": midpoint,
            **by_time("abundance", times, sizes),
        }
        occasion = np.repeat(np.arange(len(times)), sizes)
        return Census(
            np.concatenate(animals),
            occasion,
            truth,
            sizes.astype(np.float64),
            np.concatenate(units),
        )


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
        days = np.tile(by_occasion(self.days, len(times), "days")[:, None], groups)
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
        rows, group, day = _meet(
            np.argsort(cell, kind="stable"), run_starts(cell, len(days)), days, chance, rng
        )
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
    members: Integers, starts: Integers, days: Integers, chance: Floats, rng: Generator
) -> tuple[Integers, Integers, Integers]:
    room = 1
    for cell in range(len(days)):
        room += days[cell] * (starts[cell + 1] - starts[cell])
    records = np.empty((3, room), np.int64)
    calendar = np.arange(_DAYS)
    size = group = 0
    for cell in range(len(days)):
        for visit in range(days[cell]):
            # A partial shuffle draws distinct days.
            pick = visit + int(rng.random() * (_DAYS - visit))
            calendar[visit], calendar[pick] = calendar[pick], calendar[visit]
            for place in range(starts[cell], starts[cell + 1]):
                row = members[place]
                records[0, size], records[1, size], records[2, size] = row, group, calendar[visit]
                size += rng.random() < chance[row]
            group += 1
    return records[0, :size], records[1, :size], records[2, :size]
