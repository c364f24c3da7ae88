"""The summed likelihood of movement among areas (Whitehead 2001, eqs 16 to 19 and 28 to 34).

A point holds the abundances, then one number for each origin and destination, then mortality. Each
number is the chance of that move among animals that made none listed before it, so that simple
bounds keep every row of the transition matrix a distribution. At equilibrium the first abundance
is the total.
"""

import math

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled
from resight.core.errors import InputError, ensure_room
from resight.data.histories import COARSER
from resight.data.reidentifications import Reidentifications
from resight.inference.optimiser import Tables

LAG, ORIGIN, DESTINATION, LATER, ROW, COLUMN = range(6)
MATCHES, EARLIER_SIZE, LATER_SIZE = range(3)


def migration_tables(
    samples: Reidentifications, start: float, binomial: bool, equilibrium: bool
) -> Tables:
    """Return the counts and the places of every pair of samples at different times."""
    steps = samples.times - start
    if (steps % 1).any():
        raise InputError("Migration is in whole steps, so it needs whole-numbered times.")
    areas, horizon = len(samples.area_names), steps.max(initial=0)
    ensure_room(16 * horizon * areas**2, f"Movement over {horizon:,.0f} periods", COARSER)
    i, j = np.nonzero(steps[:, None] < steps)
    sizes = samples.matrix.diagonal()
    places: Integers = np.array(
        [steps[j] - steps[i], samples.areas[i], samples.areas[j], steps[j], i, j], np.int64
    )
    counts = np.array([samples.matrix[i, j], sizes[i], sizes[j]], np.float64)
    return counts, places, np.array([binomial, equilibrium, areas, horizon], np.float64)


@compiled
def transitions(point: Floats, areas: int) -> Floats:
    """Return the transition matrix T."""
    matrix = np.zeros((areas, areas))
    for a in range(areas):
        rest = 1.0
        for b in range(areas):
            matrix[a, b] = rest * point[areas + a * areas + b]
            rest -= matrix[a, b]
        matrix[a, a] = rest
    return matrix


@compiled
def _fundamental(matrix: Floats) -> Floats:
    """Return the inverse of I - T + 1, whose column sums are the stationary distribution."""
    return np.linalg.inv(np.eye(len(matrix)) - matrix + 1.0)


@compiled
def project(point: Floats, settings: Floats) -> Floats:
    """Return, for each step, the powers of T and beneath them the row of abundances."""
    areas, horizon = int(settings[2]), int(settings[3])
    matrix = transitions(point, areas)
    path = np.zeros((horizon + 1, areas + 1, areas))
    for a in range(areas):
        path[0, a, a], path[0, areas, a] = 1.0, point[a]
    if settings[1]:
        inverse = _fundamental(matrix)
        for a in range(areas):
            path[0, areas, a] = point[0] * inverse[:, a].sum()
    for step in range(horizon):
        for row in range(areas + 1):
            for a in range(areas):
                for b in range(areas):
                    path[step + 1, row, b] += path[step, row, a] * matrix[a, b]
    return path


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative summed log-likelihood."""
    counts, places, settings = tables
    areas, horizon, survival = int(settings[2]), int(settings[3]), 1.0 - point[-1]
    path = project(point, settings)
    by_path = np.zeros_like(path)
    loglik = by_survival = 0.0
    for cell in range(counts.shape[1]):
        lag, a, b = places[LAG, cell], places[ORIGIN, cell], places[DESTINATION, cell]
        matches, earlier = counts[MATCHES, cell], counts[EARLIER_SIZE, cell]
        abundance = path[places[LATER, cell], areas, b]
        reach = survival**lag * counts[LATER_SIZE, cell] / abundance
        q = reach * path[lag, a, b]
        if not settings[0]:
            loglik, by_q = loglik - earlier * q, -earlier
        elif q < 1.0 - 1e-9:
            loglik += (earlier - matches) * math.log(1.0 - q)
            by_q = (matches - earlier) / (1.0 - q)
        else:
            loglik += (earlier - matches) * math.log(1e-9) - 2.0 * earlier * math.log(q)
            by_q = -2.0 * earlier / q
        if matches:
            loglik += matches * math.log(q if settings[0] else earlier * q)
            by_q += matches / q
        by_path[lag, a, b] += by_q * reach
        by_path[places[LATER, cell], areas, b] -= by_q * q / abundance
        by_survival += by_q * q * lag / survival

    matrix, by_matrix = transitions(point, areas), np.zeros((areas, areas))
    for step in range(horizon - 1, -1, -1):
        for row in range(areas + 1):
            for a in range(areas):
                for b in range(areas):
                    by_matrix[a, b] += path[step, row, a] * by_path[step + 1, row, b]
                    by_path[step, row, a] += matrix[a, b] * by_path[step + 1, row, b]
    for a in range(areas):
        gradient[a] = 0.0 if settings[1] else -by_path[0, areas, a]
    if settings[1]:
        inverse = _fundamental(matrix)
        for a in range(areas):
            gradient[0] -= by_path[0, areas, a] * path[0, areas, a] / point[0]
            for b in range(areas):
                for c in range(areas):
                    by_matrix[a, b] += path[0, areas, a] * inverse[b, c] * by_path[0, areas, c]
    for a in range(areas):
        by_rest, row = by_matrix[a, a], areas + a * areas
        for b in range(areas - 1, -1, -1):
            rest = 1.0
            for c in range(b):
                rest *= 1.0 - point[row + c]
            gradient[row + b] = rest * (by_rest - by_matrix[a, b])
            by_rest += point[row + b] * (by_matrix[a, b] - by_rest)
    gradient[-1] = by_survival
    return -loglik
