"""Survival over social units, with sets for the units and a full forward pass for each animal."""

import math
from collections import Counter, defaultdict
from itertools import combinations, pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, softmax


def labels(groups, times):
    """``groups`` are sets of animals, largest first, and ``times`` their years."""
    label = list(range(len(groups)))
    for _ in range(2):
        for _ in range(30):
            before = list(label)
            for e in range(len(groups)):
                label[e] = _winner(e, groups, times, label)
            if label == before:
                break
        label = _merged(groups, times, label)
    return np.unique(label, return_inverse=True)[1]


def _winner(e, groups, times, label):
    votes = Counter()
    for animal in groups[e]:
        others = [o for o, group in enumerate(groups) if o != e and animal in group]
        weights = np.array([(1 + abs(times[o] - times[e])) ** -2 for o in others])
        for other, weight in zip(others, weights, strict=True):
            votes[label[other]] += weight / weights.sum()
    tied = [name for name, vote in votes.items() if vote > max(votes.values()) - 1e-9]
    return label[e] if label[e] in tied or not tied else min(tied)


def _merged(groups, times, label):
    held = Counter(zip(label, times, strict=True))
    seen = Counter((i, label[e], times[e]) for e, group in enumerate(groups) for i in group)
    f = sum(x - 1 for x in seen.values()) / max(sum(held[k, y] - 1 for _, k, y in seen), 1)
    while True:
        years = defaultdict(lambda: defaultdict(list))
        for group, time, name in zip(groups, times, label, strict=True):
            for animal in group:
                years[name][animal].append(time)

        def members(name, time, years=years):
            return {i for i, own in years[name].items() if min(own) <= time <= max(own)}

        best, pair = 0, None
        for a, b in combinations(sorted(years), 2):
            if shared := len(years[a].keys() & years[b].keys()):
                missed = sum(
                    len(members(a + b - name, time) - members(name, time))
                    for name, time in zip(label, times, strict=True)
                    if name in (a, b)
                )
                if (score := 7 * shared + missed * math.log1p(-min(f, 1 - 1e-9))) > best:
                    best, pair = score, (a, b)
        if pair is None:
            return label
        label = [pair[0] if name == pair[1] else name for name in label]


def lifelong_units(groups, year, threshold):
    """Move each animal in turn to the unit with whose members it most exceeds the threshold."""
    animals = range(max(map(max, groups)) + 1)
    own = [
        sorted((e for e, g in enumerate(groups) if i in g), key=year.__getitem__) for i in animals
    ]

    def score(i, j):
        first, last = max(year[own[k][0]] for k in (i, j)), min(year[own[k][-1]] for k in (i, j))
        chances = sum(first <= year[e] <= last for e in own[i] + own[j])
        return 2 * len(set(own[i]) & set(own[j])) - threshold * chances

    unit = list(animals)
    for _ in range(10):
        for i in animals:
            met = dict.fromkeys(unit[j] for e in own[i] for j in sorted(groups[e]) if j != i)
            scores = {k: sum(score(i, j) for j in animals if j != i and unit[j] == k) for k in met}
            scores = {
                k: s + 1e-9 * (k == unit[i]) for k, s in scores.items() if s > 0 or k == unit[i]
            }
            unit[i] = max(scores, key=scores.get, default=unit[i])
    return unit


def course_score(i, course, groups, year, home, f):
    """Score an animal's unit in each year of a mapping, given the others' ``home`` by year."""
    total = -7.0 * sum(a != b for a, b in pairwise(course.values()))
    for group, y in zip(groups, year, strict=True):
        if y in course and any(home[j, y] == course[y] for j in group - {i}):
            total += 3.5 if i in group else math.log1p(-f)
    return total


def counts(groups, year, label, years):
    """Return trials and successes, as animals by years by units."""
    animals = max(map(max, groups)) + 1
    associates = [set().union(*(g for g in groups if i in g)) - {i} for i in range(animals)]
    d, x = np.zeros((2, animals, years, max(label) + 1))
    for group, y, k in zip(groups, year, label, strict=True):
        for i in range(animals):
            if any(associates[other] - {i} for other in group - {i}):
                d[i, y, k] += 1
                x[i, y, k] += i in group
    real = d.any(axis=(0, 1))
    return d[:, :, real], x[:, :, real]


def loglik(point, d, x, times, earliest=None, last=None):
    """Return the log-likelihood. The state is nodes of f by units, with death last."""
    mu, beta, mean, variance, epsilon = point
    nodes, masses = np.polynomial.hermite_e.hermegauss(5)
    f, units, total = expit(mean + math.sqrt(variance) * nodes)[:, None], d.shape[2], 0.0
    for i in range(len(d)):
        years = np.flatnonzero(x[i].any(axis=1))
        years = years if earliest is None else years[years >= earliest[i]]
        if not len(years):
            continue
        first, v = years[0], np.ones((5, 1))
        for y in range(first):
            phi = math.exp(-mu * (times[y + 1] - times[y]))
            v = 1 - phi + phi * v * (1 - f) ** d[i, y, x[i, first].argmax()]
        hits, misses = x[i, :, None], (d[i] - x[i])[:, None]
        there = hits * np.log(f) + misses * np.log(1 - f)
        elsewhere = hits * np.log(epsilon) + misses * np.log(1 - epsilon)
        dead = elsewhere.sum(axis=2, keepdims=True)
        logs = there + dead - elsewhere
        state = np.column_stack([softmax(np.log(masses[:, None] * v) + logs[first]), np.zeros(5)])
        for y in range(first + 1, len(times) if last is None else last[i] + 1):
            phi, stay = np.exp(-np.array([mu, beta]) * (times[y] - times[y - 1]))
            step = np.zeros((units + 1, units + 1))
            step[:-1, :-1] = phi * (1 - stay) / max(units - 1, 1)
            np.fill_diagonal(step, phi * stay if units > 1 else phi)
            step[:, -1] = [1 - phi] * units + [1]
            with np.errstate(divide="ignore"):
                state = np.log(state @ step) + np.column_stack([logs[y], [dead[y, 0]] * 5])
            total += logsumexp(state)
            state = softmax(state)
    return total


def fit(d, x, times):
    """Return the highest log-likelihood and its point, by Nelder-Mead."""

    def point_of(z):
        return z[0] ** 2, z[1] ** 2, z[2], z[3] ** 2, 1e-9 + z[4] ** 2

    start = [0.2, 0.1, 0.1, 0.3, 0.01]
    best = minimize(lambda z: -loglik(point_of(z), d, x, times), start, method="Nelder-Mead")
    return -best.fun, point_of(best.x)
