"""c-hat of dyads' histories, by the parametric bootstrap (MacKenzie & Bailey 2004)."""

import numpy as np

from resight.core.arrays import Floats
from resight.data.dyads import DyadCounts, Outcomes
from resight.estimators.dyads.roots import cell_chances, constant_roots

# A history must fit in one integer, and with more occasions nearly every one is unique anyway.
MOST_OCCASIONS = 30


def bootstrap_c_hat(outcomes: Outcomes, resamples: int, seed: int) -> float:
    """Return Pearson's statistic over its mean for independent dyads from the fullest model."""
    rng = np.random.default_rng(seed)
    observed, chances = _pearson(outcomes)
    cuts = np.cumsum(chances, axis=1)[:, :3, None]
    total = 0.0
    for _ in range(resamples):
        draws = rng.random(outcomes.shape)[:, None, :]
        total += _pearson((draws >= cuts).sum(axis=1, dtype=np.int8))[0]
    return observed * resamples / total if total > 0 else 1.0


def _pearson(outcomes: Outcomes) -> tuple[float, Floats]:
    """Fit each occasion by itself; return the statistic over all histories, and the fit."""
    chances = np.array([_fitted(cells) for cells in DyadCounts.of(outcomes).cells.tolist()])
    occasions, dyads = outcomes.shape
    keys = 4 ** np.arange(occasions) @ outcomes
    _, examples, counts = np.unique(keys, return_index=True, return_counts=True)
    expected = dyads * chances[np.arange(occasions)[:, None], outcomes[:, examples]].prod(axis=0)
    return float((counts**2 / expected).sum() - dyads), chances


def _fitted(cells: list[int]) -> tuple[float, ...]:
    if not cells[0] + cells[1]:
        p = cells[2] / (2 * sum(cells))
        return cell_chances(0.5, p, p)
    roots = constant_roots(cells, True)
    return cell_chances(*roots[0]) if roots else tuple(count / sum(cells) for count in cells)
