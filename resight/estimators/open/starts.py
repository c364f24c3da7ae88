"""Where the search for an open-population model begins."""

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.small_jobs import compiled_if_worthwhile
from resight.estimators.open.design import ONE
from resight.estimators.open.kernel import CAPTURE, CAUGHT, ENTRY, FIRST, MISSED, SCALE, SURVIVAL


@compiled_if_worthwhile(lambda counts, *_: counts.size)
def guessed_rates(
    counts: Floats, positions: Integers, parameters: int, capture_factor: float, survival: float
) -> Floats:
    """Guess capture from the animals known alive, and entry from the first captures.

    The counts, the positions and the rates are each by stratum, kind and occasion.
    """
    strata, _, size = positions.shape
    caught, alive, all_caught, all_alive = np.zeros(parameters), np.zeros(parameters), 0.0, 0.0
    for s in range(strata):
        for k in range(size):
            again, known = counts[s, CAUGHT, k], counts[s, CAUGHT, k] + counts[s, MISSED, k]
            caught[positions[s, CAPTURE, k]] += again
            alive[positions[s, CAPTURE, k]] += known
            all_caught, all_alive = all_caught + again, all_alive + known
    overall, rates = (all_caught + 0.5) / (all_alive + 1), np.zeros((strata, 3, size))
    for s in range(strata):
        for k in range(size):
            own = positions[s, CAPTURE, k]
            p = (caught[own] + 3 * overall) / (alive[own] + 3)
            p *= 1.0 if own == ONE else capture_factor
            rates[s, SURVIVAL, k], rates[s, CAPTURE, k] = survival, p
            rates[s, ENTRY, k] = (counts[s, FIRST, k] + 1) / p
    return rates


@compiled_if_worthwhile(lambda rates, *_: 2 * rates.size)
def nearest_point(
    rates: Floats, positions: Integers, parameters: int, multipliers: Floats
) -> Floats:
    """Return the point that comes nearest to some rates, and exactly so if it can."""
    strata, _, size = positions.shape
    point, weights, entrants = np.zeros(parameters), np.zeros(parameters), np.zeros(strata)
    for s in range(strata):
        for k in range(size):
            entrants[s] += rates[s, ENTRY, k]
    for s in range(strata):
        scale = positions[s, SCALE, 0]
        share = 1.0 if scale == ONE else entrants[s] / entrants[0]
        point[scale], weights[scale] = share, 1.0
        for kind in range(3):
            for k in range(size):
                point[positions[s, kind, k]] += rates[s, kind, k]
                weights[positions[s, kind, k]] += share * multipliers[k] if kind == ENTRY else 1.0
    for i in range(parameters):
        point[i] /= max(weights[i], 1e-9)
    return point
