"""The closed form of the constant model, which may have two equally likely roots."""

import math
from collections.abc import Sequence

# Association, detection when together, detection when apart.
Root = tuple[float, float, float]


def cell_chances(psi: float, p_a: float, p_b: float) -> tuple[float, float, float, float]:
    """Return the probabilities of the cells A, B, Y and Z."""
    one = 2 * (psi * p_a * (1 - p_a) + (1 - psi) * p_b * (1 - p_b))
    return psi * p_a**2, (1 - psi) * p_b**2, one, psi * (1 - p_a) ** 2 + (1 - psi) * (1 - p_b) ** 2


def constant_loglik(cells: Sequence[float], root: Root, occasions: int | None) -> float:
    """Return eq. 4, conditional on each dyad's being seen if ``occasions`` is given."""
    chances = cell_chances(*root)
    loglik = 0.0
    for cell, count in enumerate(cells):
        if count:
            loglik += count * math.log(chances[cell])
    if occasions:
        loglik -= sum(cells) / occasions * math.log1p(-(chances[3] ** occasions))
    return loglik


def constant_roots(cells: Sequence[float], by_state: bool, occasions: int | None) -> list[Root]:
    """Return the admissible maxima, the one with the higher detection together first.

    With ``occasions``, the cells omit dyads never seen. The list is empty if the maximum lies on a
    bound, or does not exist.
    """
    a, b, y, z = cells
    total = a + b + y + z
    mean = (a + b + y / 2) / total
    if occasions:
        # Conditioning amounts to putting back the dyads expected never to be seen.
        missed = _missed((a + b + y) / total, occasions)
        total = (a + b + y) / (1 - missed) if missed < 1 else math.inf
    m, radius = (a + b + y / 2) / total, math.sqrt((a + b) / total)
    if not by_state or m >= radius:
        p = 1 - _missed(mean, 2 * occasions) if occasions else mean
        return [(a / (a + b), p, p)] if p > 0 else []
    centre, turn = math.atan2(math.sqrt(b), math.sqrt(a)), math.acos(m / radius)
    roots = []
    for theta in (centre + turn, centre - turn):
        if 0 < theta < math.pi / 2:
            p_a, p_b = (
                math.sqrt(a / total) / math.cos(theta),
                math.sqrt(b / total) / math.sin(theta),
            )
            if p_a <= 1 and p_b <= 1:
                roots.append((math.cos(theta) ** 2, p_a, p_b))
    return roots


def _missed(seen: float, trials: int) -> float:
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
