"""The average over mixtures, association by days and false matches, straight from the equations."""

from itertools import combinations, permutations

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import expit, softmax
from scipy.stats import norm


def fixed_classes(point, classes, seen, times, lost=False):
    """Return the log-likelihood, given rows of shares, relative odds and relative hazards."""
    (size, delta, r), (shares, odds, hazards) = point, classes
    sizes = size * np.exp(r * (times - (times[0] + times[-1]) / 2))
    logits = [
        brentq(lambda s, p=p: shares @ expit(s + np.log(odds)) - p, -60, 60, xtol=1e-14)
        if p
        else -np.inf
        for p in seen.sum(axis=0) / sizes
    ]
    p = expit(np.log(odds)[:, None] + logits)
    phi = np.exp(-delta * hazards[:, None] * np.diff(times))
    s, v = np.ones((2, *p.shape))
    for j in range(len(times) - 1):
        kept = np.minimum(1, phi[:, j] * sizes[j] / sizes[j + 1])
        v[:, j + 1] = 1 - kept * (1 - v[:, j] * (1 - p[:, j]))
        s[:, -2 - j] = 1 - phi[:, -1 - j] * (1 - (1 - p[:, -1 - j]) * s[:, -1 - j])
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    between = (np.arange(len(times)) > first[:, None]) & (np.arange(len(times)) <= last[:, None])
    history = np.where(between, np.where(seen, p[:, None], 1 - p[:, None]), 1).prod(axis=2)
    alive = np.exp(-delta * hazards[:, None] * (times[last] - times[first]))
    weights = shares[:, None] * (v * p)[:, first]
    chances = weights / weights.sum(axis=0) * alive * history * np.where(lost, 1, s[:, last])
    return np.log(chances.sum(axis=0)).sum()


def fit_fixed_classes(classes, seen, times, start):
    """Return the highest log-likelihood, log N and the root of mortality, and their variances."""

    def objective(z):
        if z[0] <= np.log(seen.sum(axis=0).max()):
            return np.inf
        return -fixed_classes((np.exp(z[0]), z[1] ** 2, 0), classes, seen, times)

    best = minimize(objective, start, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-6})
    steps = 1e-3 * np.eye(2)
    corners = [
        [
            sum(i * k * objective(best.x + i * a + k * b) for i in (1, -1) for k in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    return -best.fun, np.abs(best.x), np.linalg.inv(np.array(corners) / 4e-6).diagonal()


def averaged_abundance(priors, logliks, log_sizes, variances, counts):
    """Return the median and the limits. The first model is that of one class."""
    given = (counts * (1 - counts / np.exp(log_sizes[0]))).sum() / counts.sum() ** 2
    errors = np.sqrt(np.maximum(variances - given, variances / 4))
    weights = softmax(np.log(priors) + logliks)
    return [
        np.exp(brentq(lambda x, q=q: weights @ norm.cdf(x, log_sizes, errors) - q, -5, 25))
        for q in (0.5, 0.025, 0.975)
    ]


def association(days, animals):
    """Return psi by days, and its bounds. Each day maps the animals seen to their groups."""
    pairs = [day[a] == day[b] for day in days for a, b in combinations(day, 2)]
    together, apart = sum(pairs), len(pairs) - sum(pairs)
    across = np.mean([sum(a != b for a in s for b in t) for s, t in permutations(days, 2)])
    low = 2 * together / ((animals - 1) * sum(map(len, days)))
    return 1 - 2 * apart / (len(days) * across), low, together / len(pairs)


def false_matches(rate, density, c, animal, time, x, y):
    i, j = np.nonzero(time[:, None] < time)
    lag, squared = time[j] - time[i], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
    h = np.exp(-squared / (4 * rate * lag)) / (4 * np.pi * rate * lag)
    chance = h / (density + h) + c
    return np.log(chance[animal[i] == animal[j]]).sum() - chance.sum()
