"""Whitehead & Wimmer (2005), Appendices A and B, history by history."""

import numpy as np
from scipy.optimize import minimize

STARTS = [
    (0.8, 0.15, 1, 0.5), (0.5, 0.1, 0.5, 1), (0.95, 0.05, 1, 0.2), (0.3, 0.05, 3, 0.7),
    (0.8, 0.5, 1.5, 0.1), (0.2, 0.3, 0.1, 1.5), (0.9, 0.2, 0.6, 4), (0.4, 0.01, 0.1, 1),
]  # fmt: skip


def class_chances(p, alpha, beta):
    b = p * (1 + beta) - alpha * beta + alpha - 1
    odds = (np.sqrt(b**2 + 4 * beta * p * (1 - p)) + b) / (2 * (1 - p))
    return odds / (1 + odds), odds / (odds + beta)


def class_terms(point, seen, times, unmarked=False, lost=False):
    """Return w L_A and (1 - w) L_B for each animal."""
    size, r, alpha, beta, *deltas = point
    sizes = size * np.exp(r * (times - (times[0] + times[-1]) / 2))
    first, last = seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    between = (np.arange(len(times)) > first[:, None]) & (np.arange(len(times)) <= last[:, None])
    weights, likelihoods = [], []
    chances = class_chances(seen.sum(axis=0) / sizes, alpha, beta)
    for share, p, delta in zip((alpha, 1 - alpha), chances, deltas, strict=True):
        phi = np.exp(-delta * np.diff(times))
        s, v = np.ones(len(times)), np.ones(len(times))
        for j in range(len(times) - 2, -1, -1):
            s[j] = 1 - phi[j] + phi[j] * (1 - p[j + 1]) * s[j + 1]
        for j in range(len(times) - 1 if unmarked else 0):
            v[j + 1] = 1 - min(1, phi[j] * sizes[j] / sizes[j + 1]) * (1 - v[j] * (1 - p[j]))
        weights.append(share * (v * p)[first] if unmarked else share)
        history = np.where(between, np.where(seen, p, 1 - p), 1).prod(axis=1)
        alive = np.exp(-delta * (times[last] - times[first]))
        likelihoods.append(alive * np.where(lost, 1, s[last]) * history)
    return [w / sum(weights) * each for w, each in zip(weights, likelihoods, strict=True)]


def loglik(point, seen, times, unmarked=False, lost=False):
    return np.log(sum(class_terms(point, seen, times, unmarked, lost))).sum()


def fit(seen, times, two_rates=False, two_mortalities=False, trend=False, starts=8, base=None):
    """Return the highest log-likelihood and its point, by Nelder-Mead."""
    free = np.array([True, trend, two_rates, two_rates, True, two_mortalities])

    def point_of(x):
        z = np.zeros(6)
        z[free] = x
        deltas = z[4] ** 2, z[5 if two_mortalities else 4] ** 2
        return np.exp(z[0]), z[1], 1 / (1 + np.exp(-z[2])), np.exp(z[3]), *deltas

    def objective(x):
        point = point_of(x)
        if (
            seen.sum(axis=0) >= point[0] * np.exp(point[1] * (times - (times[0] + times[-1]) / 2))
        ).any():
            return np.inf
        return -loglik(point, seen, times)

    guesses = [[np.log(1.5 * seen.sum(axis=0).max()), 0.001, 0, 0, 0.3, 0.3]]
    if two_rates:
        size, *_, delta, _ = base if base is not None else fit(seen, times)[1]
        guesses = [
            [
                np.log(1.2 * size),
                0.001,
                np.log(a / (1 - a)),
                np.log(b),
                *np.sqrt([c * delta, d * delta]),
            ]
            for a, b, c, d in STARTS[:starts]
        ]
    with np.errstate(all="ignore"):
        results = [minimize(objective, np.array(g)[free], method="Nelder-Mead") for g in guesses]
    best = min(results, key=lambda result: result.fun)
    return -best.fun, point_of(best.x)


def simulate(rng, times, counts):
    """Return the histories of the input with two classes that differ in mortality too."""
    in_a, animal, records = np.arange(106) < 95, np.arange(106), []
    for j, count in enumerate(counts):
        if j:
            dead = rng.random(106) > np.exp(-0.144 * in_a * (times[j] - times[j - 1]))
            animal[dead] = animal.max() + 1 + np.arange(dead.sum())
        records.append(
            animal[rng.random(106) < np.where(in_a, *class_chances(count / 106, 0.9, 0.15))]
        )
    names = np.unique(np.concatenate(records))
    return np.column_stack([np.isin(names, each) for each in records])
