"""Animals that differ in identifiability and mortality (Whitehead & Wimmer 2005, Appendix B)."""

from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.data.arrays import Floats
from resight.data.charts import Chart, Series
from resight.data.options import NonNegative, Positive, Probability, options
from resight.simulators.occasions import identification_chances
from resight.simulators.survey import Census, Population, by_time, mortality_truth


@options
class MixturePopulation(Population):
    """One or two classes of animal, whose dead are replaced. The defaults make one class.

    Attributes:
        abundance, trend: The size at the midpoint of the study, and its exponential rate of growth.
        mortality: The hazard of class A, and of class B unless ``mortality_b`` is given.
        share_a, identifiability_ratio: Class A's share, and its odds of identification over B's.
        recruits: Whether recruits keep the classes' shares exact (``inherit``) or ``draw`` a class.
        continuous: In place of classes, give each animal the odds 1 / (1 - 0.99 sqrt(u)).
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
        expected = self.abundance * np.exp(self.trend * (times - (times[0] + times[-1]) / 2))
        survival = np.exp(-np.outer(np.diff(times, prepend=times[0]), self._hazards))
        # Class B has the odd numbers, so that an animal's class needs no table of its own.
        animal, animals, born = np.zeros(0, np.int64), [], 0
        for size, phi in zip(np.rint(expected).astype(np.int64).tolist(), survival, strict=True):
            animal = animal[rng.random(len(animal)) < phi[animal & 1]]
            recruits = np.arange(2 * born, 2 * (born + size - len(animal)), 2)
            if self.recruits == "draw":
                recruits += rng.random(len(recruits)) >= self.share_a
            else:
                missing_b = size - round(self.share_a * size) - np.count_nonzero(animal & 1)
                recruits[: max(missing_b, 0)] += 1
            animal, born = np.concatenate([animal, recruits]), born + len(recruits)
            animals.append(animal)
        sizes = np.array([len(animal) for animal in animals])
        animal = np.concatenate(animals)
        truth = {
            **mortality_truth(self._mean_mortality),
            "mortality_a": self._hazards[0],
            "mortality_b": self._hazards[1],
            "abundance": self.abundance,
            "trend": self.trend,
            **by_time("abundance", times, sizes),
        }
        census = Census(animal, np.repeat(np.arange(len(times)), sizes), truth, expected)
        if self.continuous:
            return census._replace(odds=_continuous_odds(rng.random(born))[animal // 2])
        if 0 < self.share_a < 1:
            truth.update(share_a=self.share_a, identifiability_ratio=self.identifiability_ratio)
            classes = np.array([[self.identifiability_ratio, 1], [self.share_a, 1 - self.share_a]])
            return census._replace(odds=classes[0][animal & 1], classes=classes)
        return census

    def sketch(self, rng: Generator) -> Chart:
        """Show how identifiability is spread when a quarter are identified (Fig. B1)."""
        u = (np.arange(1000) + 0.5) / 1000
        odds = np.where(u < self.share_a, self.identifiability_ratio, 1.0)
        chances = identification_chances(_continuous_odds(u) if self.continuous else odds, 0.25)
        counts, edges = np.histogram(chances, np.linspace(0, 1, 26))
        bars = Series("bars", (edges[1:] + edges[:-1]) / 2, counts / len(u))
        return Chart("", "Chance of identification", "Share of animals", [bars])


def _continuous_odds(u: Floats) -> Floats:
    return 1 / (1 - 0.99 * np.sqrt(u))
