"""Klaich et al. (2011), dyad by dyad."""

from itertools import combinations

import numpy as np


def outcomes(data):
    """Return occasions by dyads: 0 together, 1 apart, 2 one seen, 3 neither."""
    table = []
    for time in np.unique(data.time):
        rows = [
            np.flatnonzero((data.time == time) & (data.individual == i))
            for i in range(data.individuals)
        ]
        table.append([])
        for a, b in combinations(rows, 2):
            if not (len(a) and len(b)):
                table[-1].append(2 if len(a) or len(b) else 3)
            elif data.window is None:
                table[-1].append(0 if set(data.group[a]) & set(data.group[b]) else 1)
            else:
                table[-1].append(
                    0 if np.abs(data.clock[a][:, None] - data.clock[b]).min() <= data.window else 1
                )
    return np.array(table)


def loglik(table, psi, p_a, p_b, conditional=False):
    """Each probability has one value an occasion."""
    q_a, q_b = 1 - p_a, 1 - p_b
    one = 2 * (psi * p_a * q_a + (1 - psi) * p_b * q_b)
    cells = np.column_stack(
        [psi * p_a**2, (1 - psi) * p_b**2, one, psi * q_a**2 + (1 - psi) * q_b**2]
    )
    chances = np.take_along_axis(cells, table.astype(int), axis=1).prod(axis=0)
    if conditional:
        chances = chances[(table != 3).any(axis=0)] / (1 - cells[:, 3].prod())
    return np.log(chances).sum()
