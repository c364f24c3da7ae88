"""Animals that differ in identifiability and mortality (Whitehead & Wimmer 2005, Appendix B)."""

import functools
import math
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers
from resight.core.charts import Chart, Series
from resight.core.compilation import compiled
from resight.core.options import NonNegative, Positive, Probability, options
from resight.simulators.occasions import identification_chances
from resight.simulators.realised import realised_growth, realised_hazard
from resight.simulators.survey import Census, Population, by_time, mortality_truth


@options
class MixturePopulation(Population):
    """One or two classes of animal, whose dead are replaced. The defaults make one class.

    The truths are what the population realises. The longer-lived class gains on the other if
    recruits ``draw`` their class, or in a decline, and a decline cannot outrun the deaths. So
    ``share_a`` is the mean over the occasions, ``mortality`` is the one hazard that gives both
    classes' expected deaths, and ``trend`` and ``abundance`` follow the sizes reached. The settings
    are truths too, as ``nominal_share_a``, ``nominal_mortality`` and so on.

    Parameters
    ----------
    abundance, trend
        The size at the midpoint of the study, and its exponential rate of growth.
    mortality
        The hazard of class A, and of class B unless ``mortality_b`` is given.
    share_a, identifiability_ratio
        Class A's share, and its odds of identification over B's. Estimators give the name A to the
        more elusive class, or else to the shorter-lived one, so do the same here.
    recruits
        Whether recruits keep the classes' shares exact (``inherit``) or ``draw`` a class.
    continuous
        In place of classes, give each animal the odds 1 / (1 - 0.99 sqrt(u)).
    mortality_b
        The hazard of class B.

    References
    ----------
    Whitehead & Wimmer (2005). Heterogeneity and the mark-recapture assessment of the Scotian Shelf
    population of northern bottlenose whales.
    """

    abundance: Annotated[float, Field(ge=1, le=1e7)] = 100
    trend: Annotated[float, Field(ge=-1, le=1)] = 0.0
    mortality: NonNegative = 0.1
    mortality_b: NonNegative | None = None
    share_a: Probability = 1.0
    identifiability_ratio: Positive = 1.0
    recruits: Literal["inherit", "draw"] = "inherit"
    continuous: bool = False

    def __post_init__(self) -> None:
        if self._mean_mortality + self.trend < -1e-9:
            raise ValueError("the population cannot shrink (trend) faster than its animals die")

    @property
    def _hazards(self) -> tuple[float, float]:
        return self.mortality, self.mortality if self.mortality_b is None else self.mortality_b

    @property
    def _mean_mortality(self) -> float:
        return self.share_a * self._hazards[0] + (1 - self.share_a) * self._hazards[1]

    def live(self, times: Floats, rng: Generator) -> Census:
        expected, targets, survival = _course(
            tuple(times.tolist()), self.abundance, self.trend, self._hazards
        )
        animal, sizes, born = _turn_over(
            targets, survival, float(self.share_a), self.recruits == "draw", rng
        )
        occasion = np.arange(len(times)).repeat(sizes)
        by_class = np.bincount(2 * occasion + (animal & 1), minlength=2 * len(times)).reshape(-1, 2)
        trend, abundance = realised_growth(times, sizes, self.trend, self.abundance)
        truth = {
            **self._mortalities(by_class, times[1:] - times[:-1]),
            "abundance": abundance,
            "trend": trend,
            "nominal_abundance": self.abundance,
            "nominal_trend": self.trend,
            "nominal_mortality": self._mean_mortality,
            **by_time("abundance", times, sizes),
        }
        census = Census(animal, occasion, truth, expected.copy())
        if self.continuous:
            return census._replace(odds=_continuous_odds(rng.random(born))[animal // 2])
        if 0 < self.share_a < 1:
            truth.update(
                share_a=self._share(by_class),
                nominal_share_a=self.share_a,
                identifiability_ratio=self.identifiability_ratio,
            )
            classes = np.array([[self.identifiability_ratio, 1], [self.share_a, 1 - self.share_a]])
            return census._replace(odds=classes[0][animal & 1], classes=classes)
        return census

    def _mortalities(self, by_class: Integers, gaps: Floats) -> dict[str, float]:
        a, b = self._hazards
        # With one class, a model of two should find the same hazard in both.
        if self.share_a == 1:
            b = a
        elif self.share_a == 0:
            a = b
        if a == b or not len(gaps):
            overall = a if a == b else self._mean_mortality
        else:
            at_risk = by_class[:-1]
            deaths = -float(np.vdot(at_risk, np.expm1(gaps[:, None] * (-a, -b))))
            overall = realised_hazard(at_risk[:, 0] + at_risk[:, 1], gaps, deaths)
        return {**mortality_truth(overall), "mortality_a": a, "mortality_b": b}

    def _share(self, by_class: Integers) -> float:
        if self.recruits == "draw" and self._hazards[0] == self._hazards[1]:
            return self.share_a
        shares = [a / (a + b) for a, b in by_class.tolist() if a + b]
        return math.fsum(shares) / len(shares) if shares else math.nan

    def sketch(self, rng: Generator) -> Chart:
        """Show how identifiability is spread when a quarter are identified (Fig. B1)."""
        u = (np.arange(1000) + 0.5) / 1000
        odds = np.where(u < self.share_a, self.identifiability_ratio, 1.0)
        chances = identification_chances(_continuous_odds(u) if self.continuous else odds, 0.25)
        counts, edges = np.histogram(chances, np.linspace(0, 1, 26))
        bars = Series("bars", (edges[1:] + edges[:-1]) / 2, counts / len(u))
        caption = (
            "A bar is the share of the animals that have such a chance, on an occasion when a "
            "quarter of all of them are identified."
        )
        labels = "Chance of identification", "Share of animals"
        return Chart("", *labels, [bars], caption=caption, simulated=True, x_range=(0, 1))


@functools.lru_cache(maxsize=16)
def _course(
    schedule: tuple[float, ...], abundance: float, trend: float, hazards: tuple[float, float]
) -> tuple[Floats, Integers, Floats]:
    """Return the expected sizes, those rounded, and each class's survival up to each time."""
    times = np.array(schedule)
    expected = abundance * np.exp(trend * (times - (times[0] + times[-1]) / 2))
    gaps = np.diff(times, prepend=times[0])
    return expected, np.rint(expected).astype(np.int64), np.exp(-gaps[:, None] * hazards)


@compiled
def _turn_over(
    targets: Integers, survival: Floats, share_a: float, draw: bool, rng: Generator
) -> tuple[Integers, Integers, int]:
    """Return the animals alive at each time in turn, their numbers, and how many ever lived.

    Class B has the odd numbers, so that an animal's class needs no table of its own.
    """
    most = 0
    for target in targets:
        most = max(most, target)
    animal, sizes = np.zeros(most * len(targets), np.int64), np.zeros(len(targets), np.int64)
    end = born = 0
    for k in range(len(targets)):
        start, in_b = end, 0
        for row in range(start - sizes[k - 1], start):
            if rng.random() < survival[k, animal[row] & 1]:
                animal[end], in_b, end = animal[row], in_b + (animal[row] & 1), end + 1
        while end - start < targets[k]:
            is_b = (
                rng.random() >= share_a if draw else in_b < targets[k] - round(share_a * targets[k])
            )
            animal[end], in_b, end, born = 2 * born + is_b, in_b + is_b, end + 1, born + 1
        sizes[k] = end - start
    return animal[:end], sizes, born


def _continuous_odds(u: Floats) -> Floats:
    return 1 / (1 - 0.99 * np.sqrt(u))
