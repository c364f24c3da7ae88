"""Whitehead (2001), pair by pair."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy


def _summed(m, n_i, q, binomial):
    if binomial:
        return (xlogy(m, q) + (n_i - m) * np.log1p(-q)).sum()
    return (xlogy(m, n_i * q) - n_i * q).sum()


def residence(point, seen, times, binomial=False, longest=np.inf):
    size, leave, back, delta, rho = point
    lags = times - times[:, None]
    i, j = np.nonzero((lags > 0) & (lags <= longest))
    lag, n, m = lags[i, j], seen.sum(axis=0), (seen.T.astype(int) @ seen)[i, j]
    stay = np.exp(-delta * lag) * (leave * np.exp(-(leave + back) * lag) + back) / (leave + back)
    return _summed(m, n[i], stay * n[j] / (size * np.exp(rho * (times[j] - times[0]))), binomial)


def histories(size, leave, back, seen, times):
    """``leave`` and ``back`` are chances a step."""
    step = np.array([[1 - leave, leave], [back, 1 - back]])
    rows = np.vstack([seen, np.zeros(len(times), bool)])
    state = np.tile(np.array([back, leave]) / (leave + back), (len(rows), 1))
    for j, p in enumerate(seen.sum(axis=0) / size):
        if j:
            state = state @ np.linalg.matrix_power(step, int(times[j] - times[j - 1]))
        state = state * np.where(rows[:, [j]], [p, 0], [1 - p, 1])
    logs, whole, known = np.log(state.sum(axis=1)), size * (leave + back) / back, len(seen)
    return (
        logs[:-1].sum()
        + (whole - known) * logs[-1]
        + gammaln(whole + 1)
        - gammaln(whole - known + 1)
    )


def fit_histories(seen, times):
    def objective(x):
        size, leave, back = np.exp(x)
        if (
            size <= seen.sum(axis=0).max()
            or size * (leave + back) / back < len(seen)
            or leave + back >= 1
        ):
            return np.inf
        return -histories(size, leave, back, seen, times)

    return minimize(objective, np.log([15, 0.15, 0.04]), method="Nelder-Mead")


def migration(sizes, step, delta, samples, binomial=False):
    total, n, start = 0.0, samples.matrix.diagonal(), samples.times.min()
    for i, j in zip(*np.nonzero(samples.times[:, None] < samples.times), strict=True):
        lag, a, b = int(samples.times[j] - samples.times[i]), samples.areas[i], samples.areas[j]
        there = (sizes @ np.linalg.matrix_power(step, int(samples.times[j] - start)))[b]
        q = (1 - delta) ** lag * np.linalg.matrix_power(step, lag)[a, b] * n[j] / there
        total += _summed(samples.matrix[i, j], n[i], q, binomial)
    return total


def diffusion(rate, density, animal, time, x, y, binomial=False):
    i, j = np.nonzero(time[:, None] < time)
    lag, squared = time[j] - time[i], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
    h = np.exp(-squared / (4 * rate * lag)) / (4 * np.pi * rate * lag)
    return _summed(1.0 * (animal[i] == animal[j]), 1, h / (density + h), binomial)
