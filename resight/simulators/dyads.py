"""Association: the independent dyads of Klaich et al. (2011), and real animals in groups."""

import math
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled
from resight.core.errors import ensure_room
from resight.core.options import Count, Probability, options
from resight.data.dyads import APART, NEITHER, ONE, TOGETHER, DyadCounts, Outcomes
from resight.simulators.survey import Census, Population, Simulation, by_time

Animals = Annotated[int, Field(ge=2)]
_UNIT = 4


@options
class IndependentDyads:
    """Every pair of ``animals`` is associated and detected independently of every other pair.

    No real animals behave so, since an animal that is seen is seen in all of its dyads.

    Parameters
    ----------
    association
        The chance that a dyad is together on an occasion.
    detection_together, detection_apart
        The chance of seeing each of its members then.
    animals, occasions
        The size of the study.

    References
    ----------
    Klaich, Kinas, Pedraza, Coscarella & Crespo (2011). Estimating dyad association probability
    under imperfect and heterogeneous detection.
    """

    animals: Animals = 40
    occasions: Count = 5
    association: Probability = 0.5
    detection_together: Probability = 0.4
    detection_apart: Probability = 0.4

    def simulate(self, rng: Generator) -> Simulation:
        """Simulate one study."""
        psi, p_a, p_b = self.association, self.detection_together, self.detection_apart
        dyads = math.comb(self.animals, 2)
        ensure_room(12 * dyads * self.occasions, "These dyads", "Use fewer animals or occasions.")
        together, apart = psi * p_a**2, (1 - psi) * p_b**2
        neither = psi * (1 - p_a) ** 2 + (1 - psi) * (1 - p_b) ** 2
        draws = rng.random((self.occasions, dyads), np.float32)
        outcomes = _outcomes(draws, together, together + apart, 1 - neither)
        higher = p_a > p_b if p_a != p_b else rng.random() < 0.5
        truth = {"association": psi, "detection_together": p_a, "detection_apart": p_b}
        if p_a == p_b:
            truth["detection"] = p_a
        return Simulation(DyadCounts.of(outcomes, "higher" if higher else "lower"), truth)


assert (TOGETHER, APART, ONE, NEITHER) == (0, 1, 2, 3), "`_outcomes` counts thresholds passed"


@compiled
def _outcomes(draws: Floats, together: float, both_seen: float, any_seen: float) -> Outcomes:
    """Return the cell in which each draw falls."""
    first, second, third = np.float32(together), np.float32(both_seen), np.float32(any_seen)
    outcomes = np.empty(draws.shape, np.int8)
    for occasion in range(len(draws)):
        for dyad in range(draws.shape[1]):
            draw = draws[occasion, dyad]
            outcomes[occasion, dyad] = (draw >= first) + (draw >= second) + (draw >= third)
    return outcomes


@options
class GroupingPopulation(Population):
    """A closed population that forms groups anew on every occasion.

    Parameters
    ----------
    association
        The long-run chance that two animals are in one group.
    grouping
        Animals choose among four groups of ``fixed`` appeal, or form ``fluid`` groups by a Chinese-
        restaurant process, or live in ``units`` of four that merge in that way.
    animals
        The size of the population.
    """

    animals: Animals = 40
    association: Annotated[float, Field(gt=0, le=1)] = 0.3
    grouping: Literal["fluid", "fixed", "units"] = "fluid"

    def __post_init__(self) -> None:
        if self.association < self._lowest:
            raise ValueError(f"with this grouping, association is at least {self._lowest:.3g}")

    @property
    def _lowest(self) -> float:
        units, rest = divmod(self.animals, _UNIT)
        within = (units * math.comb(_UNIT, 2) + math.comb(rest, 2)) / math.comb(self.animals, 2)
        return {"fluid": 0.0, "fixed": 0.25, "units": within}[self.grouping]

    def live(self, times: Floats, rng: Generator) -> Census:
        shape = (len(times), self.animals)
        if self.grouping == "fixed":
            # One group has the weight w and three share the rest, so that squares sum to psi.
            w = (1 + math.sqrt(12 * self.association - 3)) / 4
            group = rng.choice(4, shape, p=[w, *[(1 - w) / 3] * 3])
        elif self.grouping == "fluid":
            group = _restaurant(shape, self.association, rng)
        else:
            merging = (self.association - self._lowest) / max(1 - self._lowest, 1e-12)
            units = _restaurant((len(times), -(-self.animals // _UNIT)), merging, rng)
            group = units[:, np.arange(self.animals) // _UNIT]
        occasion, animal = np.indices(shape).reshape(2, -1)
        sizes = np.bincount(
            occasion * max(self.animals, 4) + group.ravel(),
            minlength=len(times) * max(self.animals, 4),
        )
        pairs = (sizes * (sizes - 1)).reshape(len(times), -1).sum(axis=1) / (
            2 * math.comb(self.animals, 2)
        )
        truth = {
            "association": self.association,
            "realised_association": float(pairs.mean()),
            **by_time("association", times, pairs),
            "abundance": self.animals,
        }
        return Census(
            animal, occasion, truth, np.full(len(times), self.animals, float), group.ravel()
        )


def _restaurant(shape: tuple[int, int], together: float, rng: Generator) -> Integers:
    """Partition each row so that any two members are together with the given chance."""
    position = np.arange(shape[1])
    theta = 1 / max(together, 1e-12) - 1
    # Each joins a random earlier member or starts a group; following the links finds its founder.
    leader = np.minimum((rng.random(shape) * (position + theta)).astype(np.int64), position)
    rows = shape[1] * np.arange(shape[0])[:, None]
    leader += rows
    for _ in range(shape[1].bit_length()):
        leader = leader.take(leader)
    founder: Integers = leader - rows
    return founder
