"""The likelihood of residents and transients, summed history by history."""

import numpy as np
from scipy.special import expit


def loglik(seen, lost, times, variance, share, entrants, log_odds, survival, passing):
    grid = np.linspace(-4.5, 4.5, 11)
    nodes, weights = np.array(
        [grid, np.exp(-(grid**2) / 2)] if share is None else [[-1, 1], [1 - share, share]]
    )
    weights, size = weights / weights.sum(), len(times)
    phi = survival ** np.diff(times)
    p = expit(log_odds + np.sqrt(variance) * nodes[:, None])

    def expected(history, gone=False):
        """Sum over every occasion of entry and of last being alive."""
        caught, total = np.flatnonzero(history), 0.0
        for enters in range(caught[0] + 1 if len(caught) else size):
            for leaves in range(max([enters, *caught]), caught[-1] + 1 if gone else size):
                dies = 1 if gone or leaves == size - 1 else 1 - phi[leaves]
                records = np.where(history, p, 1 - p)[:, enters : leaves + 1].prod(axis=1)
                total += entrants[enters] * phi[enters:leaves].prod() * dies * (weights @ records)
        return total

    alive = np.array(
        [sum(entrants[b] * phi[b:t].prod() for b in range(t + 1)) for t in range(size)]
    )
    passers = passing * alive * (weights @ p)
    total = -(entrants.sum() - expected(np.zeros(size, bool))) - passers.sum()
    for history, gone in zip(seen, lost, strict=True):
        total += np.log(expected(history, gone) + (history.sum() == 1) * passers[history.argmax()])
    return total - np.log(alive[1] / alive[0]) ** 2 / (2 * 0.3**2)
