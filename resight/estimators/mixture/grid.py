"""The fixed kinds of heterogeneity over which `mixture_average` averages, and their prior."""

import functools
import math
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers

Kind = Literal["alike", "continuous", "two_classes"]

PRIOR_MASS: dict[Kind, float] = {"alike": 0.5, "continuous": 0.15, "two_classes": 0.35}
_NODES = 15
# Class B's hazard over class A's, with its prior.
_HAZARD_RATIOS = {1.0: 0.6, 1 / 3: 0.2, 0.0: 0.2}


class GridPoint(NamedTuple):
    """One way in which animals may differ.

    Attributes:
        classes: Rows of each class's share, relative odds, and hazard over the mean hazard.
        spread: The SD of the log odds of identification, if they are continuous.
        share_a, identifiability_ratio, mortality_ratio: alpha, beta and delta_B / delta_A.
    """

    kind: Kind
    prior: float
    classes: Floats
    spread: float = 0.0
    share_a: float = 1.0
    identifiability_ratio: float = 1.0
    mortality_ratio: float = 1.0


@functools.cache
def grid() -> tuple[GridPoint, ...]:
    """Return the 283 points, in chains that lead from alike animals to ever more uneven ones."""
    points = [GridPoint("alike", 1.0, np.ones((3, 1))), *_continuous(), *_two_classes()]
    totals = {kind: sum(p.prior for p in points if p.kind == kind) for kind in PRIOR_MASS}
    return tuple(p._replace(prior=PRIOR_MASS[p.kind] * p.prior / totals[p.kind]) for p in points)


class Packed(NamedTuple):
    """The grid as arrays.

    Attributes:
        classes, starts: All the points' classes end to end, and where each point's begin.
        before: The point before each in its chain. All chains begin at the first point.
        hazards: Each point's highest relative hazard.
    """

    classes: Floats
    starts: Integers
    before: Integers
    hazards: Floats


@functools.cache
def packed() -> Packed:
    """Return the grid as compiled code needs it."""
    classes = [point.classes.ravel() for point in grid()]
    chains = [(point.kind, point.share_a, point.mortality_ratio) for point in grid()]
    before = [g - 1 if chain == chains[g - 1] else 0 for g, chain in enumerate(chains)]
    hazards = np.array([point.classes[2].max() for point in grid()])
    starts = np.cumsum([0, *map(len, classes)])
    return Packed(np.concatenate(classes), starts, np.array(before), hazards)


def _continuous() -> list[GridPoint]:
    nodes, masses = np.polynomial.hermite_e.hermegauss(_NODES)
    return [
        GridPoint(
            "continuous",
            math.exp(-(sigma**2) / 0.98),
            np.array([masses / masses.sum(), np.exp(sigma * nodes), np.ones(_NODES)]),
            spread=sigma,
        )
        for sigma in (step / 5 for step in range(1, 13))
    ]


def _two_classes() -> list[GridPoint]:
    points = []
    for ratio, tenths in product(_HAZARD_RATIOS, range(1, 10)):
        alpha = tenths / 10
        hazard_a = 1 / (alpha + (1 - alpha) * ratio)
        for step in range(1, 11):
            beta = math.exp(-0.4 * step)
            prior = math.exp(-(math.log(beta) ** 2) / 8) * _HAZARD_RATIOS[ratio]
            classes = np.array([[alpha, 1 - alpha], [beta, 1], [hazard_a, ratio * hazard_a]])
            points.append(GridPoint("two_classes", prior, classes, 0.0, alpha, beta, ratio))
    return points
