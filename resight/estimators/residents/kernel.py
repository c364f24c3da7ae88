"""The POPAN likelihood with heterogeneity and a stream of transients.

A resident of quality z has log odds a_t + sigma z of capture, so its history enters only through
its first and last occasions and its number of captures (Coull & Agresti 1999). Transients add
tau_t histories of a single capture for each resident that is expected to be caught.

The tables are: the matrix that turns a point into the rates; a row for each kind of history; and
the counts and intervals by occasion, the stiffness of the tie between N_1 and N_2, and the nodes of
z and their weights. Two nodes are two classes, whose share is one of the rates.
"""

import math

import numpy as np

from resight.core.arrays import Floats
from resight.core.compilation import compiled
from resight.inference.optimiser import Tables

# The rates are sigma squared and the share of the second class, and then these by occasion.
VARIANCE, SHARE, BY_OCCASION = range(3)
ENTRY, LOG_ODDS, SURVIVAL, PASSING = range(4)
FIRST, LAST, CAPTURES, LOST, ANIMALS = range(5)


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative Poisson log-likelihood, without its constant."""
    design, kinds, extras = tables
    rates, by_rates = np.zeros(len(design)), np.zeros(len(design))
    for i in range(len(design)):
        for c in range(len(point)):
            rates[i] += design[i, c] * point[c]
    size = (len(design) - BY_OCCASION) // 4
    counts, gaps, stiffness = extras[:size], extras[size : 2 * size], extras[2 * size]
    nodes = (len(extras) - 2 * size) // 2
    z, weights = extras[-2 * nodes : -nodes], np.zeros(nodes)
    for j in range(nodes):
        weights[j] = extras[j - nodes]
    if nodes == 2:
        weights[0], weights[1] = 1.0 - rates[SHARE], rates[SHARE]
    entrants, a = rates[BY_OCCASION + ENTRY * size :], rates[BY_OCCASION + LOG_ODDS * size :]
    survival, tau = rates[BY_OCCASION + SURVIVAL * size :], rates[BY_OCCASION + PASSING * size :]
    sigma = math.sqrt(rates[VARIANCE])

    phi, log_phi, alive = np.zeros(size), np.zeros(size), np.zeros(size)
    for t in range(size):
        log_phi[t] = gaps[t] * math.log(survival[t])
        phi[t] = min(math.exp(log_phi[t]), 1.0)
        alive[t] = entrants[t] + (alive[t - 1] * phi[t - 1] if t else 0.0)

    # A history's log expectation at a node is opening[first] + closing[last] + captures sigma z.
    # Unpacking arrays, and arithmetic on whole ones, would make this slower to compile.
    grid = np.zeros((10, size, nodes))
    p, q, unmarked, chi = grid[0], grid[1], grid[2], grid[3]
    opening, closing, vanishing = grid[4], grid[5], grid[6]
    mean_p = np.zeros(size)
    loglik = 0.0
    for j in range(nodes):
        run = 0.0
        for t in range(size):
            odds = math.exp(a[t] + sigma * z[j])
            q[t, j] = 1.0 / (1.0 + odds)
            p[t, j] = odds * q[t, j]
            carried = unmarked[t - 1, j] * q[t - 1, j] * phi[t - 1] if t else 0.0
            unmarked[t, j] = entrants[t] + carried + 1e-200
            opening[t, j] = math.log(weights[j] * unmarked[t, j]) - run
            closing[t, j] = run = run + math.log(q[t, j])
            run += log_phi[t]
            mean_p[t] += weights[j] * p[t, j]
            loglik -= weights[j] * unmarked[t, j] * p[t, j]
        chi[-1, j] = 1.0
        for t in range(size - 2, -1, -1):
            chi[t, j] = 1.0 - phi[t] + phi[t] * q[t + 1, j] * chi[t + 1, j] + 1e-200
            vanishing[t, j] = closing[t, j] + math.log(chi[t, j])
        vanishing[-1, j] = closing[-1, j]

    # Each by_x is the log-likelihood's derivative by x, as far as it has been gathered.
    by_opening, by_closing, by_vanishing = grid[7], grid[8], grid[9]
    by_a, by_passers, passers = np.zeros(size), np.zeros(size), np.zeros(size)
    terms = np.zeros(nodes)
    for t in range(size):
        by_a[t], by_passers[t], passers[t] = counts[t], -1.0, tau[t] * alive[t] * mean_p[t]
    by_sigma = 0.0
    for kind in kinds:
        first, last, captures = kind[FIRST], kind[LAST], kind[CAPTURES]
        ends, by_ends = (closing, by_closing) if kind[LOST] else (vanishing, by_vanishing)
        top = -a[first] if captures == 1 else -np.inf
        for j in range(nodes):
            terms[j] = opening[first, j] + ends[last, j] + captures * sigma * z[j]
            top = max(top, terms[j])
        # The sum of a_t over captures is added apart, so a transient's term must leave it out.
        unit = math.exp(-a[first] - top) if captures == 1 else 0.0
        total = passers[first] * unit + 1e-300
        for j in range(nodes):
            terms[j] = math.exp(terms[j] - top)
            total += terms[j]
        loglik += kind[ANIMALS] * (top + math.log(total))
        share = kind[ANIMALS] / total
        by_passers[first] += share * unit
        by_a[first] -= share * unit * passers[first]
        for j in range(nodes):
            by_opening[first, j] += share * terms[j]
            by_ends[last, j] += share * terms[j]
            by_sigma += share * terms[j] * captures * z[j]

    by_phi, by_entrants, by_p = np.zeros(size), np.zeros(size), np.zeros(size)
    for j in range(nodes):
        by_chi = spanning = 0.0
        for t in range(size):
            by_p[t] = by_passers[t] * tau[t] * alive[t] * weights[j]
            if t:
                by_p[t] -= by_chi * phi[t - 1] * chi[t, j]
                by_chi *= phi[t - 1] * q[t, j]
            by_chi += by_vanishing[t, j] / chi[t, j]
            spanning += by_opening[t, j]
            by_a[t] -= spanning * p[t, j]
            by_sigma -= spanning * p[t, j] * z[j]
            spanning -= by_closing[t, j] + by_vanishing[t, j]
            if t + 1 < size:
                by_phi[t] += spanning / phi[t] - by_chi * (1.0 - q[t + 1, j] * chi[t + 1, j])
        by_unmarked = 0.0
        for t in range(size - 1, -1, -1):
            by_phi[t] += by_unmarked * unmarked[t, j] * q[t, j]
            by_p[t] -= (weights[j] + by_unmarked * phi[t]) * unmarked[t, j]
            by_unmarked = by_unmarked * q[t, j] * phi[t] - weights[j] * p[t, j]
            by_unmarked += by_opening[t, j] / unmarked[t, j]
            by_entrants[t] += by_unmarked
            if nodes == 2:
                by_weight = (by_passers[t] * tau[t] * alive[t] - unmarked[t, j]) * p[t, j]
                by_rates[SHARE] += (by_weight + by_opening[t, j] / weights[j]) * (2 * j - 1)
            by_a[t] += by_p[t] * p[t, j] * q[t, j]
            by_sigma += by_p[t] * p[t, j] * q[t, j] * z[j]

    step = math.log(alive[1] / alive[0])
    loglik -= stiffness * step**2 / 2
    by_alive = 0.0
    for t in range(size - 1, -1, -1):
        loglik += counts[t] * a[t] - passers[t]
        by_phi[t] += by_alive * alive[t]
        by_alive = by_alive * phi[t] + by_passers[t] * tau[t] * mean_p[t]
        if t < 2:
            by_alive -= (1.0 if t else -1.0) * stiffness * step / alive[t]
        by_rates[BY_OCCASION + ENTRY * size + t] = by_entrants[t] + by_alive
        by_rates[BY_OCCASION + LOG_ODDS * size + t] = by_a[t]
        by_rates[BY_OCCASION + SURVIVAL * size + t] = by_phi[t] * gaps[t] * phi[t] / survival[t]
        by_rates[BY_OCCASION + PASSING * size + t] = by_passers[t] * alive[t] * mean_p[t]
    by_rates[VARIANCE] = by_sigma / (2 * sigma) if sigma else 0.0
    for c in range(len(point)):
        gradient[c] = 0.0
    for i in range(len(design)):
        for c in range(len(point)):
            gradient[c] -= design[i, c] * by_rates[i]
    return float(-loglik)
