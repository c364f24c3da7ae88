"""The closed form of the constant model, which may have two equally likely roots."""

import math
from collections.abc import Sequence

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.core.compilation import subroutine
from resight.core.small_jobs import compiled_if_worthwhile

# Association, detection when together, detection when apart.
Root = tuple[float, float, float]


def cell_chances(psi: float, p_a: float, p_b: float) -> tuple[float, float, float, float]:
    """Return the probabilities of the cells A, B, Y and Z."""
    q_a, q_b = 1 - p_a, 1 - p_b
    one = 2 * (psi * p_a * q_a + (1 - psi) * p_b * q_b)
    neither = psi * (q_a * q_a) + (1 - psi) * (q_b * q_b)
    return psi * (p_a * p_a), (1 - psi) * (p_b * p_b), one, neither


_cell_chances = subroutine(cell_chances)


@compiled_if_worthwhile(lambda cells, *_: 5 * len(cells))
def constant_logliks(cells: Floats, roots: Floats, occasions: int) -> Floats:
    """Return eq. 4 by row, conditional on each dyad's being seen unless ``occasions`` is 0."""
    logliks = np.zeros(len(cells))
    for row in range(len(cells)):
        chances = _cell_chances(roots[row, 0], roots[row, 1], roots[row, 2])
        total = 0.0
        for cell in range(4):
            total += cells[row, cell]
            if cells[row, cell]:
                logliks[row] += cells[row, cell] * math.log(chances[cell])
        if occasions:
            logliks[row] -= total / occasions * math.log1p(-math.pow(chances[3], 1.0 * occasions))
    return logliks


def constant_roots(cells: Sequence[float], by_state: bool, occasions: int = 0) -> list[Root]:
    """Return the `roots_by_row` of one set of cells."""
    roots = roots_by_row(np.array([cells], np.float64), by_state, occasions)[0].tolist()
    return [(psi, p_a, p_b) for psi, p_a, p_b in roots if not math.isnan(psi)]


@compiled_if_worthwhile(lambda cells, *_: 20 * len(cells))
def roots_by_row(cells: Floats, by_state: bool, occasions: int) -> Floats:
    """Return each row's two admissible maxima, the one with the higher detection together first.

    Unless ``occasions`` is 0, the cells omit dyads never seen. Where a row has fewer maxima the
    last is NaN, and both are if the maximum lies on a bound or does not exist.
    """
    roots = np.full((len(cells), 2, 3), np.nan)
    for row in range(len(cells)):
        if cells[row, 0] + cells[row, 1] > 0:
            _set_roots(cells[row], by_state, occasions, roots[row])
    return roots


@compiled_if_worthwhile(lambda roots, _: len(roots))
def by_preference(roots: Floats, higher: Booleans) -> Floats:
    """Put the second root first in each row that has two and does not want the ``higher``."""
    for row in range(len(roots)):
        for k in range(0 if higher[row] or math.isnan(roots[row, 1, 0]) else 3):
            roots[row, 0, k], roots[row, 1, k] = roots[row, 1, k], roots[row, 0, k]
    return roots


@subroutine
def _set_roots(cells: Floats, by_state: bool, occasions: int, roots: Floats) -> None:
    a, b, y, z = cells[0], cells[1], cells[2], cells[3]
    total = a + b + y + z
    mean = (a + b + y / 2) / total
    if occasions:
        # Conditioning amounts to putting back the dyads expected never to be seen.
        missed = _missed((a + b + y) / total, 1.0 * occasions)
        total = (a + b + y) / (1 - missed) if missed < 1 else math.inf
    m, radius = (a + b + y / 2) / total, math.sqrt((a + b) / total)
    if not by_state or m >= radius:
        p = 1 - _missed(mean, 2.0 * occasions) if occasions else mean
        if p > 0:
            roots[0, 0], roots[0, 1], roots[0, 2] = a / (a + b), p, p
        return
    centre, turn, found = math.atan2(math.sqrt(b), math.sqrt(a)), math.acos(m / radius), 0
    for theta in (centre + turn, centre - turn):
        if 0 < theta < math.pi / 2:
            cosine = math.cos(theta)
            p_a, p_b = math.sqrt(a / total) / cosine, math.sqrt(b / total) / math.sin(theta)
            if p_a <= 1 and p_b <= 1:
                roots[found, 0], roots[found, 1], roots[found, 2] = cosine * cosine, p_a, p_b
                found += 1


@subroutine
def _missed(seen: float, trials: float) -> float:
    """Solve (1 - z) / (1 - z^trials) = seen: the chance of a miss, given at least one success."""
    if seen * trials <= 1 + 1e-12:
        return 1.0
    # Newton's steps on this convex function rise from 0 to its lower root; the other is 1.
    z = 0.0
    for _ in range(200):
        step = (1 - seen - z + seen * z**trials) / (1 - seen * trials * z ** (trials - 1))
        z += step
        if step < 1e-14:
            break
    return z
